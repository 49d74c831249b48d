"""The recent arrivals, and what they say that waiting at a place is worth.

Each past arrival stands for one to come. A request that will go as far as `reach` for a partner
gains `reach - distance` from each one nearer than that, and pays 1 for each unit of time. Its reach
is where the two break even, and its radius is its own share of that reach.
"""

from math import log
from typing import Any, NamedTuple

import numpy as np

from marketsim._base.arrays import Floats, Ints
from marketsim._base.jit import jit_inline, summing_kernel
from marketsim._strategies.adaptive.distances import Metric, measure

CAPACITY = 4096
"""How many arrivals of a side are remembered."""
ROWS = 2 * CAPACITY + 1
FAR_FADE = 0.5
"""Round about a request, one that is `u` radii away counts `1 / (1 + FAR_FADE * u)`."""
LEAST_RADIUS = 1e-150
"""Stands for 0, so that a distance can be measured in radii."""

_FIRST_LOOK = 48
"""The look back takes in at least this many arrivals."""
_RADIUS_PER_TIME_OPEN = 0.8
_PARTNER_REACHES, _PARTNER_DOUBT = 1.5, 0.3
_SURPRISE = 7.0

_TIME, _INSTANT, _PRICE, _DISTANCE, _INSTANT_TIME = range(5)
_INSTANTS = 2


class Memory(NamedTuple):
    """Each side's latest arrivals, oldest first. The 0th only marks where the record begins.

    Passengers are at index 1 of each array, and drivers or a one-sided market at index 0.
    """

    places: Floats
    facts: Floats
    """By side, fact and arrival. Side 0 also holds a ring of the times at which anyone arrived."""
    ends: Ints
    """Where each side's next arrival goes; then the number of the latest instant."""
    surcharges: Floats
    """For the request being priced, what any match of it costs beyond its distance. Then, where
    distance is not all, what more a match with each of the latest partners would, latest first."""


class Appraisal(NamedTuple):
    """What waiting at a place is worth."""

    radius: float
    contest: float
    """From 0 to 1, how far others who wait will compete for its partners. On one side, they will
    not if its partners are all at its very place, or all as far from it as from anybody."""
    above: float
    """How far the prices of recent partners nearby were above `radius`."""
    partner_rate: float
    """How fast partners come round about."""
    span: float
    """The time that the look back stands for."""


def empty_memory(dimensions: int, opened: float, surcharges: Floats) -> Memory:
    facts = np.zeros((2, _INSTANT_TIME + 1, ROWS))
    facts[:, [_TIME, _INSTANT_TIME], 0] = opened
    ends = np.array([1, 1, 0], np.int64)
    return Memory(np.zeros((2, ROWS, dimensions)), facts, ends, surcharges)


def make_room(memory: Memory) -> None:
    """Forget what is beyond `CAPACITY`."""
    for own in (0, 1):
        kept = slice(max(memory.ends[own] - CAPACITY - 1, 0), memory.ends[own])
        memory.ends[own] = end = kept.stop - kept.start
        memory.places[own, :end] = memory.places[own, kept]
        memory.facts[own, :_DISTANCE, :end] = memory.facts[own, :_DISTANCE, kept]


def latest(memory: Memory, side: int, count: int) -> tuple[Floats, Floats]:
    """The times and places of up to `count` of a side's latest seats."""
    own = int(side < 0)
    rows = slice(max(memory.ends[own] - count, 1), memory.ends[own])
    return memory.facts[own, _TIME, rows], memory.places[own, rows]


@jit_inline
def note_time(facts: Floats, ends: Ints, now: float) -> None:
    """Someone arrives now."""
    if now > facts[0, _INSTANT_TIME, ends[_INSTANTS] % CAPACITY]:
        ends[_INSTANTS] += 1
        facts[0, _INSTANT_TIME, ends[_INSTANTS] % CAPACITY] = now


@jit_inline
def remember(memory: Memory, place: Floats, side: int, now: float, price: float) -> None:
    """Record one seat of an arrival."""
    places, facts, ends, _ = memory
    own = 1 if side < 0 else 0
    end = ends[own]
    for axis in range(len(place)):
        places[own, end, axis] = place[axis]
    facts[own, _TIME, end], facts[own, _PRICE, end] = now, price
    facts[own, _INSTANT, end] = ends[_INSTANTS]
    ends[own] = end + 1


@jit_inline
def appraise(
    metric: Metric, rule: Any, memory: Memory, place: Floats, side: int, now: float
) -> Appraisal:
    """What the latest partners say of waiting at `place`."""
    other = 1 if side > 0 else 0
    places, facts, end = memory.places[other], memory.facts[other], memory.ends[other]
    distances, instant = facts[_DISTANCE], memory.ends[_INSTANTS]
    # A market that has only just opened has not shown that any long wait is to be expected.
    most_radius = max(_RADIUS_PER_TIME_OPEN * (now - rule.opened), LEAST_RADIUS)
    surcharged = len(memory.surcharges) - 1
    known = min(min(end - 1, int(rule.memory)), surcharged or CAPACITY)
    if known == 0 or now == rule.opened:
        return Appraisal(most_radius, 1.0, 0.0, 0.0, np.inf)
    start, wanted, reach, gain = end, _FIRST_LOOK, np.inf, rule.gain * rule.scarcity
    while True:
        earlier = end - min(wanted, known)
        measure(metric, rule.scale, place, places[earlier:], distances[earlier:start])
        for row in range(earlier, start if surcharged else 0):
            distances[row] += memory.surcharges[end - row]
        start, count, window = earlier, end - earlier, distances[earlier:end]
        span, delay = count * rule.gap, rule.delay
        if span == 0:
            gaps = max(instant - int(facts[_INSTANT, start - 1]), 1)
            mean_gap = (now - facts[_TIME, start - 1]) / gaps
            span = gaps * _present_gap(memory.facts, instant, now, gaps, mean_gap)
            # Where partners come several to an instant, nobody can wait for just one of them.
            delay = max(span / gaps - span / count, 0.0)
        reach, within = _break_even(window, gain * span, reach)
        radius = rule.radius_per_reach * reach
        if count == known or span >= rule.window * radius:
            break
        growth = 4.0 if 4 * span <= rule.window * radius else rule.window * radius / span
        wanted = int(1.1 * growth * count) + 8
    radius += delay
    if rule.wave_gap:
        # At the worst a wave brings one partner, and a lull lasts as long again as it has.
        silence = now - memory.facts[0, _INSTANT_TIME, instant % CAPACITY]
        lone_reach = _break_even(window, gain * count * max(rule.wave_gap, silence), np.inf)[0]
        radius = min(radius, rule.radius_per_reach * lone_reach)
    radius = max(min(radius, most_radius), LEAST_RADIUS)
    above, partners = _partners(window, facts[_PRICE, start:end], reach, radius)
    nearness = min(gain * span / max(within * reach, LEAST_RADIUS), 1.0)
    contest = 1.0 if side else 4 * nearness * (1 - nearness)
    return Appraisal(radius, contest, above, partners / max(span, LEAST_RADIUS), span + delay)


@summing_kernel
def _break_even(distances: Floats, cost: float, guess: float) -> tuple[float, float]:
    """The reach at which `max(reach - distance, 0)` adds up to `cost`, and how many it takes in.

    By Newton's method, from a `guess` that is no less than the least distance.
    """
    reach, within_before = guess, -1.0
    for _ in range(len(distances) + 2):
        total, within = cost, 0.0
        for row in range(len(distances)):
            is_within = 1.0 if distances[row] <= reach else 0.0
            total += is_within * distances[row]
            within += is_within
        if within == within_before or within == 0:
            break
        reach, within_before = total / within, within
    # Beside distances that stand for infinity, `cost` is rounded away and none may seem within.
    return reach, max(within_before, 1.0)


@jit_inline
def _present_gap(facts: Floats, instant: int, now: float, gaps: int, gap: float) -> float:
    """The time between arrivals now, given its mean over the last `gaps`.

    Ever shorter stretches overrule that mean, as far as they would be a surprise under it. Arrivals
    at one instant count once, so that a log in whole minutes is not taken for rushes and lulls.
    """
    recent = min(gaps // 4, CAPACITY - 1)
    while recent >= 2 and gap > 0:
        ratio = (now - facts[0, _INSTANT_TIME, (instant - recent) % CAPACITY]) / (recent * gap)
        surprise = recent * (ratio - 1 - log(ratio)) / _SURPRISE
        gap *= ratio + (1 - ratio) / (1 + surprise * surprise)
        recent //= 4
    return gap


@summing_kernel
def _partners(
    distances: Floats, prices: Floats, reach: float, radius: float
) -> tuple[float, float]:
    """How far the prices of those near were above `radius`, and how many came round about."""
    near, fade = _PARTNER_REACHES * reach, FAR_FADE / radius
    above, weights, count = 0.0, _PARTNER_DOUBT * near + LEAST_RADIUS, 0.0
    for row in range(len(distances)):
        weight = near - distances[row] if distances[row] < near else 0.0
        above += weight * (prices[row] - radius)
        weights += weight
        # Squared, as this count serves as the variance of a sum with these shares.
        share = 1 / (1 + fade * distances[row])
        count += share * share
    return above / weights, count
