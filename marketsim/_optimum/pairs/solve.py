"""The optimum where a match joins two: exact in one piece, or bracketed in windows of time."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from marketsim._base.arrays import Floats, Ints
from marketsim._model.requests import Requests
from marketsim._optimum.bracket import Bounds
from marketsim._optimum.pairs.columns import cheapest_pairs, in_turn
from marketsim._optimum.problem import Problem, unserved_costs

WINDOW = 40_000
"""The most requests that are solved in one piece."""


def best_pairs(problem: Problem) -> Bounds:
    """The best pairs found, and a lower bound on the cost of any."""
    requests = problem.requests
    if requests.has_parties:
        return _with_parties(problem)
    if len(requests) > WINDOW:
        note = (
            f"Above {WINDOW:,} requests the optimum is bracketed in windows of time, which leaves "
            "a gap at each cut."
        )
        return Bounds(_pairs_by_windows(problem), _bound_by_windows(problem), (note,))
    if len(requests) < 2:
        return Bounds(np.zeros((0, 2), np.int64), problem.unserved.sum())
    cap, price, surcharges = _terms(problem)
    pairs, bound = cheapest_pairs(problem, cap, price)
    return Bounds(_completed(requests, pairs), bound - surcharges)


def _terms(problem: Problem) -> tuple[Floats, Floats, float]:
    """What each request costs if single, a guess at its price, and the sum of the surcharges.

    Where all who can must match, the number of singles is known. Each pays a surcharge that is
    enough to make any pair cheaper than two singles.
    """
    requests, market, cap = problem.requests, problem.requests.market, problem.unserved.copy()
    if not market.must_match:
        return cap, np.zeros(len(cap)), 0.0
    radius = market.space.distances(requests.place, requests.place[0]).max()
    surcharge = 2 * market.cost_per_distance * radius
    singles = abs(requests.side.sum()) if market.two_sided else len(cap) % 2
    # With distances ignored, a driver's price rises with the time that drivers stay in surplus.
    surplus = np.sign(requests.side.cumsum())
    steps = surplus * np.append(np.diff(requests.time), surcharge)
    return cap + surcharge, requests.side * steps[::-1].cumsum()[::-1], surcharge * singles


def _completed(requests: Requests, pairs: Ints) -> Ints:
    if not requests.market.must_match:
        return pairs
    singles = np.delete(np.arange(len(requests)), pairs.ravel())
    return np.concatenate([pairs, in_turn(requests, singles)])


def _windows(count: int) -> Iterator[tuple[int, int]]:
    size = -(-count // -(-count // WINDOW))
    return pairwise([*range(0, count, size + size % 2), count])


def _bound_by_windows(problem: Problem) -> float:
    """Solve a relaxation: a pair across a cut costs at least its members' times to the cut.

    A driver's price at the cut is added for a driver and taken off for a passenger. That cancels in
    a pair, and between two cuts the price changes by no more than the time.
    """
    requests = problem.requests
    time, side = requests.time, requests.side
    cap, price, surcharges = _terms(problem)
    bound = -surcharges
    for start, stop in _windows(len(requests)):
        own = np.arange(start, stop)
        at_cuts = {}
        if start > 0:
            at_cuts[start] = own[time[own] <= requests.deadline[:start].max()]
        if stop < len(requests):
            at_cuts[stop] = own[requests.deadline[own] >= time[stop]]
        for cut, crossing in at_cuts.items():
            to_cut = np.abs(time[crossing] - time[cut]) + side[crossing] * side[cut] * price[cut]
            cap[crossing] = np.minimum(cap[crossing], to_cut)
        bound += cheapest_pairs(problem.part(own), cap[own], price[own])[1]
    return bound


def _pairs_by_windows(problem: Problem) -> Ints:
    """Solve each window as if the market closed there, with the latest of those still waiting."""
    requests, found, waiting = problem.requests, [], np.zeros(0, np.int64)
    for start, stop in _windows(len(requests)):
        waiting = waiting[requests.deadline[waiting] >= requests.time[start]]
        held_back, carried = np.split(waiting, [max(len(waiting) - WINDOW // 4, 0)])
        own = np.concatenate([carried, np.arange(start, stop)])
        window = problem.part(own)
        window = replace(window, unserved=unserved_costs(window.requests))
        pairs = cheapest_pairs(window, *_terms(window)[:2])[0]
        found.append(own[pairs])
        waiting = np.concatenate([held_back, np.delete(own, pairs.ravel())])
    return _completed(requests, np.concatenate(found))


def _with_parties(problem: Problem) -> Bounds:
    """A party of two fills a match by itself, so it has no bearing on anyone else."""
    requests = problem.requests
    parties = np.flatnonzero(requests.party_size == 2)[:, None] + np.arange(2)
    matched = problem.costs(parties)
    unserved = np.inf if requests.market.must_match else problem.unserved[parties].sum(axis=1)
    alone = np.flatnonzero(requests.party_size == 1)
    pairs, lower, notes = best_pairs(problem.part(alone))
    groups = np.concatenate([parties[matched <= unserved], alone[pairs]])
    return Bounds(groups, lower + np.minimum(matched, unserved).sum(), notes)
