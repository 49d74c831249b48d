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
from marketsim._optimum.pricing import Pricer

_NEAREST, _ADDED = 8, 4
_MOST_ROUNDS = 200
_NEGLIGIBLE = 1e-11
"""The share of a pair's mean cost that a pair may be overpaid without another round."""


def cheapest_pairs(requests: Requests, cap: Floats, price: Floats) -> tuple[Ints, float]:
    """The best pairs where a single request costs its `cap`, and a proven bound on their cost with
    the singles'. `price` is a guess at the dual."""
    count, pricer, order = len(requests), Pricer(requests), _search_order(requests)
    edges = np.concatenate([pricer.nearest(price, _NEAREST), in_turn(requests, np.arange(count))])
    edges = edges[requests.time[edges[:, 1]] <= requests.deadline[edges[:, 0]]]
    keys = _distinct(edges @ [count, 1])
    mate = np.full(count, -1)
    for _ in range(_MOST_ROUNDS):
        first, second = np.divmod(keys, count)
        cost = _costs(requests, np.column_stack([first, second]))
        found = solve_graph(first, second, cost, cap, price, mate, order)
        pairs = pairs_of(found.mate)
        overpaid, excess, safe_price = pricer.violated(found, _ADDED)
        overpaid = overpaid[excess > _NEGLIGIBLE * _costs(requests, pairs).sum() / count]
        keys = _distinct(np.concatenate([keys, overpaid @ [count, 1]]))
        if len(keys) == len(first):
            break
        price, mate = _without_blossoms(found), found.mate
    terms = np.concatenate([np.minimum(safe_price, cap), (1 - found.size) * found.moat])
    return pairs, rounded_down(terms)


def in_turn(requests: Requests, chosen: Ints) -> Ints:
    """As many pairs of `chosen` as there can be, first come first served; the earlier first."""
    if requests.market.two_sided:
        one, other = (chosen[requests.side[chosen] == side] for side in requests.market.sides)
    else:
        one, other = chosen[::2], chosen[1::2]
    return np.sort(np.column_stack([one[: len(other)], other[: len(one)]]))


def _costs(requests: Requests, pairs: Ints) -> Floats:
    market, (first, second) = requests.market, pairs.T
    if market.two_sided:
        distances = requests.distances(pairs)
    else:
        distances = market.space.distances(requests.place[first], requests.place[second])
    waits: Floats = requests.time[second] - requests.time[first]
    return market.cost_per_distance * distances + waits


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


def _distinct(keys: Ints) -> Ints:
    keys = np.sort(keys)
    return keys[np.diff(keys, prepend=-1) > 0]
