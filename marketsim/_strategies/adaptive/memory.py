"""The recent arrivals, and what they say that waiting at a place is worth.

Each past arrival stands for one to come. A request that will go as far as `reach` for a partner
gains `reach - distance` from each one nearer than that, and pays 1 for each unit of time. Its reach
is where the two break even, and its radius is its own share of that reach.
"""

from math import log

import numpy as np

from marketsim._base.arrays import Floats
from marketsim._base.jit import jit
from marketsim._strategies.adaptive.rule import Rules
from marketsim._strategies.strategy import Request
from marketsim.spaces._compiled import fill_distances

Appraisal = tuple[float, float, float]
"""A radius; how far recent partners' prices were above it; and the rate of partners round about."""

CAPACITY = 4096
"""How many arrivals of a side are remembered."""
WINDOW = 40.0
"""How many radii of time are looked back over."""
FAR_FADE = 0.5
"""Round about a request, one that is `u` radii away counts `1 / (1 + FAR_FADE * u)`."""
LEAST_RADIUS = 1e-150
"""Stands for 0, so that a distance can be measured in radii."""

_FIRST_LOOK = 32
_RADIUS_PER_TIME_OPEN = 0.8
_PARTNER_REACHES, _PARTNER_DOUBT = 1.5, 0.3
_INSTANTS_KEPT, _SURPRISE = 1024, 7.0
_TIME, _INSTANT, _PRICE = range(3)


class Memory:
    """Each side's latest arrivals, oldest first. Row 0 only marks where the record begins."""

    def __init__(self, metric: Floats, rules: Rules, first: Request) -> None:
        self.opened = self.latest = first.time
        self._metric, self._rules = metric, rules
        self._instant = 0
        self._instant_times = np.full(_INSTANTS_KEPT, first.time)
        self._probe = np.empty(len(first.place))
        self._distances = np.empty(2 * CAPACITY + 1)
        sides = (first.side, -first.side)
        self._places = {side: np.zeros((2 * CAPACITY + 1, len(first.place))) for side in sides}
        self._facts = {side: np.zeros((2 * CAPACITY + 1, 3)) for side in sides}
        self._ends = dict.fromkeys(sides, 1)
        for facts in self._facts.values():
            facts[0, _TIME] = first.time

    def note_instant(self, time: float) -> None:
        """Requests arrive at `time`, which is later than `latest`."""
        self._instant += 1
        self._instant_times[self._instant % _INSTANTS_KEPT] = self.latest = time

    def remember(self, request: Request, price: float) -> None:
        """Record an arrival of the latest instant, once for each of its seats."""
        side = request.side
        places, facts, end = self._places[side], self._facts[side], self._ends[side]
        for _ in range(request.size):
            if end > 2 * CAPACITY:
                end = CAPACITY + 1
                places[:end], facts[:end] = places[-end:], facts[-end:]
            places[end] = request.place
            facts[end] = self.latest, self._instant, price
            end += 1
        self._ends[side] = end

    def appraise(self, request: Request, now: float) -> Appraisal:
        """What the arrivals that could have been partners of `request` say about it now."""
        partners = -request.side
        self._probe[:] = request.place
        return _appraise(
            self._metric,
            self._rules,
            request.side,
            self._probe,
            self._places[partners],
            self._facts[partners],
            self._ends[partners],
            self._distances,
            self._instant_times,
            self._instant,
            now,
            now - self.opened,
        )


@jit
def _appraise(
    metric: Floats,
    rules: Rules,
    side: int,
    place: Floats,
    places: Floats,
    facts: Floats,
    end: int,
    distances: Floats,
    instant_times: Floats,
    instant: int,
    now: float,
    time_open: float,
) -> Appraisal:
    rule = rules[side]
    # A market that has only just opened has not shown that any long wait is to be expected.
    most_radius = max(_RADIUS_PER_TIME_OPEN * time_open, LEAST_RADIUS)
    known = min(end - 1, CAPACITY)
    if known == 0 or instant == 0:
        return most_radius, 0.0, 0.0
    start, wanted, reach = end, _FIRST_LOOK, np.inf
    while True:
        earlier = end - min(wanted, known)
        fill_distances(metric, place, places[earlier:], start - earlier, distances[earlier:])
        for row in range(earlier, start):
            distances[row] *= rule.scale
        start = earlier
        gaps = max(instant - int(facts[start - 1, _INSTANT]), 1)
        mean_gap = (now - facts[start - 1, _TIME]) / gaps
        span = gaps * _present_gap(instant_times, instant, now, gaps, mean_gap)
        reach = break_even(distances[start:end], rule.gain * span, reach)
        radius = rule.radius_per_reach * reach
        if end - start == known or span >= WINDOW * radius:
            break
        growth = 4.0 if 4 * span < WINDOW * radius else WINDOW * radius / span
        wanted = int(1.1 * growth * (end - start)) + 8
    radius = max(min(radius, most_radius), LEAST_RADIUS)
    above, partners = _partners(distances[start:end], facts[start:end], reach, radius)
    return radius, above, partners / span if span > 0 else 0.0


@jit
def break_even(distances: Floats, cost: float, guess: float) -> float:
    """The reach at which `max(reach - distance, 0)` adds up to `cost`, by Newton's method.

    `guess` must be no less than the least distance. After the first step the reach only falls.
    """
    reach, within_before = guess, -1
    for _ in range(len(distances) + 2):
        total, within = cost, 0
        for distance in distances:
            total += distance if distance <= reach else 0.0
            within += distance <= reach
        if within == within_before or within == 0:
            break
        reach, within_before = total / within, within
    return reach


@jit
def _present_gap(instant_times: Floats, instant: int, now: float, gaps: int, gap: float) -> float:
    """The time between arrivals now, given its mean over the last `gaps`.

    Ever shorter stretches overrule that mean, as far as they would be a surprise under it. Arrivals
    at one instant count once, so that a log in whole minutes is not taken for rushes and lulls.
    """
    recent = min(gaps // 4, _INSTANTS_KEPT - 1)
    while recent >= 2 and gap > 0:
        ratio = (now - instant_times[(instant - recent) % _INSTANTS_KEPT]) / recent / gap
        surprise = (recent * (ratio - 1 - log(ratio)) / _SURPRISE) ** 2
        gap *= ratio + (1 - ratio) / (1 + surprise)
        recent //= 4
    return gap


@jit
def _partners(distances: Floats, facts: Floats, reach: float, radius: float) -> tuple[float, float]:
    """How far the prices of those near were above `radius`, and how many came round about."""
    near, fade = _PARTNER_REACHES * reach, FAR_FADE / radius
    above, weights, count = 0.0, _PARTNER_DOUBT * near + LEAST_RADIUS, 0.0
    for row in range(len(distances)):
        # Squared, as this count serves as the variance of a sum with these weights.
        count += 1 / (1 + fade * distances[row]) ** 2
        if distances[row] < near:
            above += (near - distances[row]) * (facts[row, _PRICE] - radius)
            weights += near - distances[row]
    return above / weights, count
