"""The cheapest matching over all allowed pairs, found on a few of them.

Solve on each request's nearest partners, check the dual against every pair, add the pairs that it
overpays, and repeat. When none is overpaid, the matching is optimal.
"""

import numpy as np

from marketsim._base.arrays import Floats, Ints
from marketsim._matching.graphs import Solution, solve_graph
from marketsim._matching.pairs import pairs_of
from marketsim._model.requests import Requests
from marketsim._optimum.costs import rounded_down
from marketsim._optimum.pairs.dearer import DearerPricer
from marketsim._optimum.pairs.pricing import Pricer
from marketsim._optimum.problem import Problem
from marketsim.spaces._space import Form

_NEAREST, _ADDED = 8, 4
_MOST_ROUNDS = 200
_LEAST_SAMPLED, _SAMPLE_STEP = 6_000, 5
_NEGLIGIBLE, _ROUNDING = 1e-11, 1e-13
"""A pair overpaid by these shares of the mean cost and of its prices needs no further round."""


def cheapest_pairs(problem: Problem, cap: Floats, price: Floats) -> tuple[Ints, float]:
    """The best pairs where a single request costs its `cap`, and a proven bound on their cost with
    the singles'. `price` is a guess at the dual."""
    found, safe_price = _solved(problem, cap, price)
    terms = np.concatenate([np.minimum(safe_price, cap), (1 - found.size) * found.moat])
    return pairs_of(found.mate), rounded_down(terms)


def _solved(problem: Problem, cap: Floats, guess: Floats) -> tuple[Solution, Floats]:
    """The last round's solution, and its prices lowered until they overpay no allowed pair."""
    guess, price = _outset(problem, cap, guess)
    requests, count = problem.requests, len(problem)
    pricer = DearerPricer(problem) if problem.dearer_costs else Pricer(requests)
    order = _search_order(requests)
    edges = np.concatenate([pricer.nearest(guess, _NEAREST), in_turn(requests, np.arange(count))])
    cost = problem.costs(edges)
    is_allowed = cost < np.inf
    first, second, cost = edges[is_allowed, 0], edges[is_allowed, 1], cost[is_allowed]
    mate = np.full(count, -1)
    for _ in range(_MOST_ROUNDS):
        found = solve_graph(first, second, cost, cap, price, mate, order)
        mean_cost = abs(problem.costs(pairs_of(found.mate)).sum()) / count
        overpaid, excess, safe_price = pricer.violated(found, _ADDED)
        rounding = _ROUNDING * np.abs(found.price[overpaid]).sum(axis=1)
        added = overpaid[excess > rounding + _NEGLIGIBLE * mean_cost]
        if len(added) == 0:
            break
        first, second = np.append(first, added[:, 0]), np.append(second, added[:, 1])
        cost = np.append(cost, problem.costs(added))
        price, mate = _without_blossoms(found), found.mate
    return found, safe_price


def _outset(problem: Problem, cap: Floats, guess: Floats) -> tuple[Floats, Floats]:
    """The prices by which the first partners are chosen, and those that the search starts from.

    Where some of a plentiful side will pay a penalty, that side's prices start high. Then the other
    side does most of the searching, and soon finds someone unserved.
    """
    requests = problem.requests
    plentiful = requests.side * requests.side.sum() > 0
    if problem.must_serve.any() or not plentiful.any():
        return guess, guess
    is_map = requests.market.space.compiled[0] in (Form.STRAIGHT, Form.GRID)
    if len(cap) < _LEAST_SAMPLED or not is_map or requests.place.shape[1] > 3 or plentiful.all():
        return guess, cap
    guess = _prices_from_sample(problem, cap)
    return guess, np.where(plentiful, guess + 0.3 * guess[plentiful].std(), cap)


def _prices_from_sample(problem: Problem, cap: Floats) -> Floats:
    """Solve a thinner market, and give each request the price of the nearest there on its side."""
    from scipy.spatial import KDTree

    requests = problem.requests
    sides = [np.flatnonzero(requests.side == side) for side in requests.market.sides]
    sample = np.sort(np.concatenate([own[::_SAMPLE_STEP] for own in sides]))
    price = np.zeros(len(cap))
    price[sample] = _solved(problem.part(sample), cap[sample], price[sample])[0].price
    points = np.column_stack([requests.time, requests.market.distance_cost * requests.place])
    for own in sides:
        sampled = own[::_SAMPLE_STEP]
        price[own] = price[sampled][KDTree(points[sampled]).query(points[own])[1]]
    return price


def completed(problem: Problem, pairs: Ints) -> Ints:
    """With as many more pairs as it takes to be legal."""
    singles = np.setdiff1d(np.flatnonzero(problem.must_serve), pairs)
    return np.concatenate([pairs, in_turn(problem.requests, singles)])


def in_turn(requests: Requests, chosen: Ints) -> Ints:
    """As many pairs of `chosen` as there can be, first come first served; the earlier first."""
    if requests.market.two_sided:
        one, other = (chosen[requests.side[chosen] == side] for side in requests.market.sides)
    else:
        one, other = chosen[::2], chosen[1::2]
    return np.sort(np.column_stack([one[: len(other)], other[: len(one)]]))


def _search_order(requests: Requests) -> Ints:
    """The scarcer side first, as its searches end soonest; shuffled, so that they spread out."""
    shuffled = np.random.default_rng(0).permutation(len(requests))
    plentiful = requests.side[shuffled] * requests.side.sum() > 0
    if not plentiful.any():
        plentiful = requests.side[shuffled] > 0
    return shuffled[np.argsort(plentiful, kind="stable")]


def _without_blossoms(dual: Solution) -> Floats:
    """Prices that overpay no pair of the graph once the blossoms are forgotten."""
    ranks = len(dual.rank) + 1
    opened = np.bincount(dual.first_rank, dual.moat, ranks)
    closed = np.bincount(dual.first_rank + dual.size, dual.moat, ranks)
    return np.asarray(dual.price - (opened - closed).cumsum()[dual.rank])
