"""The optimum where a match joins two: exact in one piece, or bracketed in windows of time."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from marketsim._base.arrays import Floats, Ints
from marketsim._optimum.bracket import Bounds
from marketsim._optimum.pairs.columns import cheapest_pairs, completed, in_turn
from marketsim._optimum.pairs.exits import has_exits, with_exits
from marketsim._optimum.problem import Problem, renumbered, waits

WINDOW = 40_000
"""The most requests that are solved in one piece."""

_STRETCHES = (1, 30, 1_000)


def best_pairs(problem: Problem) -> Bounds:
    """The best pairs found, and a lower bound on the cost of any."""
    if problem.requests.has_parties:
        return _with_parties(problem)
    return with_exits(problem, _among_singles) if has_exits(problem) else _among_singles(problem)


def _among_singles(problem: Problem) -> Bounds:
    if len(problem) > WINDOW:
        note = (
            f"Above {WINDOW:,} requests the optimum is bracketed in windows of time, which leaves "
            "a gap at each cut."
        )
        return Bounds(_pairs_by_windows(problem), _bound_by_windows(problem), (note,))
    if len(problem) < 2:
        return Bounds(np.zeros((0, 2), np.int64), problem.unserved.sum())
    for stretch in _STRETCHES if problem.dearer_costs else (0,):
        cap, price, surcharges = _terms(problem, stretch)
        pairs, bound = cheapest_pairs(problem, cap, price)
        legal = completed(problem, pairs)
        is_served = np.isin(np.flatnonzero(problem.must_serve), pairs)
        if is_served.all() or (problem.must_serve.all() and len(legal) == len(pairs)):
            break
    return Bounds(legal, bound - surcharges)


def _terms(problem: Problem, stretch: float = 1) -> tuple[Floats, Floats, float]:
    """What each request costs if single, a guess at its price, and the sum of the surcharges.

    Where all who can must match, the number of singles is known. Each pays a surcharge that is
    enough to make any pair cheaper than two singles. Costs beyond distance can only be
    guessed at, as `stretch` times the most in a sample; the bound holds even if that is too little.
    """
    requests, market, cap = problem.requests, problem.requests.market, problem.unserved
    if not problem.must_serve.any():
        return cap.copy(), np.zeros(len(cap)), 0.0
    radius = market.space.distances(requests.place, requests.place[0]).max()
    surcharge = 2 * market.cost_per_distance * radius
    if problem.dearer_costs:
        sample = in_turn(requests, np.arange(len(cap)))
        beyond = problem.costs(sample) - waits(requests, sample)
        surcharge += stretch * beyond[beyond < np.inf].max(initial=1.0)
    if not problem.must_serve.all():
        return cap + 2 * surcharge * problem.must_serve, np.zeros(len(cap)), 0.0
    singles = abs(requests.side.sum()) if market.two_sided else len(cap) % 2
    # With distances ignored, a driver's price rises with the time that drivers stay in surplus.
    surplus = np.sign(requests.side.cumsum())
    steps = surplus * np.append(np.diff(requests.time), surcharge)
    return cap + surcharge, requests.side * steps[::-1].cumsum()[::-1], surcharge * singles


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
        to_close = window.requests.close_time - window.requests.time
        to_close += np.nan_to_num(window.requests.penalties())
        window = replace(window, unserved=np.minimum(window.unserved, to_close))
        pairs = cheapest_pairs(window, *_terms(window)[:2])[0]
        found.append(own[pairs])
        waiting = np.concatenate([held_back, np.delete(own, pairs.ravel())])
    return completed(problem, np.concatenate(found))


def _with_parties(problem: Problem) -> Bounds:
    """A party of two fills a match by itself, so it has no bearing on anyone else."""
    requests = problem.requests
    parties = np.flatnonzero(requests.party_size == 2)[:, None] + np.arange(2)
    matched = problem.costs(parties)
    unserved = np.where(problem.must_serve, np.inf, problem.unserved)[parties].sum(axis=1)
    alone = np.flatnonzero(requests.party_size == 1)
    pairs, lower, notes = best_pairs(problem.part(alone))
    groups = np.concatenate([parties[matched <= unserved], renumbered(pairs, alone)])
    return Bounds(groups, lower + np.minimum(matched, unserved).sum(), notes)
