"""The compiled sums of the bets: each request's balance after each later arrival."""

from typing import NamedTuple

import numpy as np

from marketsim._base.arrays import Floats, Ints
from marketsim._base.jit import kernel, kernel_inline
from marketsim._experiments.online_bound.law import Gaps
from marketsim._experiments.online_bound.prices import Places
from marketsim._experiments.online_bound.sample import Sample
from marketsim.spaces._compiled import distance

MEASURES = 4
"""Of how much an arrival matters to a request: see `_measures`."""


class Draws(NamedTuple):
    """What happened in a run, and what was to be expected."""

    places: Places
    time: Floats
    side: Ints
    weight: Floats
    usual_price: Floats
    price: Floats
    per_reach: float
    """1 over the market's usual reach."""
    mean: Floats
    """At [request, stream], the mean measures of an arrival."""
    gaps: Gaps
    stream_side: Ints


class Balances(NamedTuple):
    """Request `i` has `least[start[i] + n]` for the gap after arrival `i + n`, and its last entry
    for all later gaps: a floor under its charges less refunds, plus its wait within the gap."""

    time: Floats
    end: Floats
    """When each must have gone: its deadline, or the close."""
    start: Ints
    least: Floats
    final: Floats
    """A floor under its charges less refunds, if it stays to its `end`."""


@kernel
def fill_means(draws: Draws, sample: Sample) -> None:
    """Estimate `draws.mean` from `sample`."""
    places = draws.places
    for i in range(len(draws.time)):
        price, per_reach = draws.price[i], draws.per_reach
        for s in range(len(sample.start) - 1):
            gain = near = far = 0.0
            sides = draws.side[i] * draws.stream_side[s]
            for y in range(sample.start[s], sample.start[s + 1]):
                apart = places.scale * distance(places.metric, places.place, i, sample.place, y)
                own, share = (
                    _measures(apart, price + sample.price[y], per_reach, sides),
                    sample.share[y],
                )
                gain, near, far = gain + share * own[0], near + share * own[1], far + share * own[2]
            for m, mean in enumerate((gain, near, far, -sides * 1.0)):
                draws.mean[i, s, m] = mean


@kernel
def fill_balances(draws: Draws, stakes: Floats, out: Balances) -> None:
    """`stakes[gap, is a driver]` are what is charged for each measure of an arrival."""
    time, gaps = draws.time, draws.gaps
    for i in range(len(time)):
        own, balance, ends_in_gap = int(draws.side[i] > 0), 0.0, False
        last = out.start[i + 1] - 1
        for entry in range(out.start[i], last):
            k = i + entry - out.start[i]
            refund = bend = charge = 0.0
            for s in range(len(draws.stream_side)):
                mean = 0.0
                for m in range(MEASURES):
                    mean += stakes[k, own, m] * draws.mean[i, s, m]
                refund += mean * gaps.expected[k, s]
                bend += abs(mean) * gaps.bend[k, s]
            length, share = time[k + 1] - time[k], 1.0
            ends_in_gap = time[k + 1] > out.end[i]
            if ends_in_gap:
                share = (out.end[i] - time[k]) / length
                out.final[i] = balance - share * refund - bend
            out.least[entry] = balance + share * min(length - refund, 0.0) - bend
            for m, measure in enumerate(_measures_of_arrival(draws, i, k + 1)):
                charge += stakes[k, own, m] * measure
            balance += draws.weight[k + 1] * charge - refund
        out.least[last] = out.least[last - 1] if ends_in_gap else balance
        if not ends_in_gap:
            out.final[i] = balance


@kernel
def fill_best_stops(balances: Balances, groups: Ints, extra: Floats, stop: Ints) -> None:
    """For each group, the gap in which ending it costs least, and what it then costs beyond its
    waits until its last member came. With bets, a delay can pay."""
    time, start, least = balances.time, balances.start, balances.least
    for row in range(len(groups)):
        first, end, latest = 0, np.inf, 0
        for i in groups[row]:
            if i >= 0:
                first, end = max(first, i), min(end, balances.end[i])
                latest = max(latest, i + start[i + 1] - start[i] - 1)
        best, best_gap = np.inf, first
        for k in range(first, latest + 1):
            if time[k] > end:
                break
            total = 0.0
            for i in groups[row]:
                if i >= 0:
                    total += time[k] - time[first] + least[min(start[i] + k - i, start[i + 1] - 1)]
            if total < best:
                best, best_gap = total, k
        extra[row], stop[row] = best, best_gap


@kernel
def fill_slopes(draws: Draws, stop: Ints, slopes: Floats) -> None:
    """How the sum of the balances changes with each stake, if each bet ends at arrival `stop`."""
    for i in range(len(stop)):
        own = int(draws.side[i] > 0)
        for k in range(i, stop[i]):
            for m, measure in enumerate(_measures_of_arrival(draws, i, k + 1)):
                slopes[k, own, m] += draws.weight[k + 1] * measure
                for s in range(len(draws.stream_side)):
                    slopes[k, own, m] -= draws.gaps.expected[k, s] * draws.mean[i, s, m]


_Measures = tuple[float, float, float, float]


@kernel_inline
def _measures(apart: float, prices: float, per_reach: float, sides: int) -> _Measures:
    """A partner's gain. Then, with two sides, a step towards a shortage of the request's own side,
    which fades with distance fast, slowly and not at all. `sides` is the product of both."""
    near, far = max(1 - 0.4 * apart * per_reach, 0.0), max(1 - 0.15 * apart * per_reach, 0.0)
    gain = max(prices - apart, 0.0) if sides <= 0 else 0.0
    return gain, -sides * near, -sides * far, -sides * 1.0


@kernel_inline
def _measures_of_arrival(draws: Draws, i: int, j: int) -> _Measures:
    places, prices = draws.places, draws.price[i] + draws.usual_price[j]
    apart = places.scale * distance(places.metric, places.place, i, places.place, j)
    return _measures(apart, prices, draws.per_reach, draws.side[i] * draws.side[j])
