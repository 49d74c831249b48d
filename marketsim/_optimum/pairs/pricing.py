"""Checking a dual against every allowed pair, without listing the pairs."""

import math
from typing import NamedTuple

import numpy as np

from marketsim._base.arrays import Floats, Ints
from marketsim._base.jit import jit, kernel_inline
from marketsim._matching.graphs import Solution
from marketsim._model.market import DRIVER
from marketsim._model.requests import Requests
from marketsim._optimum.costs import positions
from marketsim.spaces._compiled import distance, hub_times
from marketsim.spaces._space import Form

_HUBS = float(Form.HUBS)


class _Pairs(NamedTuple):
    """What compiled code needs to know the cost of a pair."""

    time: Floats
    deadline: Floats
    side: Ints
    position: Floats
    """In cost units: a quick floor under the distance."""
    place: Floats
    metric: Floats
    cost_per_distance: float


class Pricer:
    """Finds each request's cheapest later partners, at a cost less what the dual pays."""

    def __init__(self, requests: Requests) -> None:
        market = requests.market
        place, metric = requests.place, market.space.compiled
        if market.two_sided and metric[0] == Form.TABLE:
            points, index = np.unique(place[:, 0], return_inverse=True)
            ways = market.space.travel(points[:, None, None], points[:, None])
            metric = np.concatenate([[Form.TABLE, len(points)], ways.ravel()])
            place = index[:, None].astype(np.float64)
        rate = float(market.cost_per_distance)
        rules = requests.time, requests.deadline, requests.side
        self._pairs = _Pairs(*rules, rate * positions(requests), place, metric, rate)
        self._sides = {side: np.flatnonzero(requests.side == side) for side in market.sides}
        self._checked = np.full(len(requests), -np.inf)
        """Prices that are known to overpay no pair, with no help from blossoms."""

    def nearest(self, price: Floats, count: int) -> Ints:
        """Pairs of each request with the `count` later ones that cost least beyond both prices."""
        return self._cheapest(price, np.arange(len(price)), np.zeros((0, 0)), count, np.inf)[0]

    def violated(self, dual: Solution, count: int) -> tuple[Ints, Floats, Floats]:
        """Some of the pairs that cost less than `dual` pays, up to `count` for each request; by how
        much; and prices that are lowered until no allowed pair does."""
        price = dual.price.copy()
        pairs, slack = self._cheapest(price, dual.rank, _shared_moats(dual), count, 0.0)
        if len(dual.moat) == 0:
            self._checked = price.copy()
        return pairs, -slack, price

    def _cheapest(
        self, price: Floats, rank: Ints, shared: Floats, count: int, limit: float
    ) -> tuple[Ints, Floats]:
        partner = np.full((len(price), count), -1)
        slack = np.full((len(price), count), limit)
        risen = price > self._checked
        for side, own in self._sides.items():
            far = self._sides[-side]
            for askers, others in ((own[risen[own]], far), (own[~risen[own]], far[risen[far]])):
                _fill(self._pairs, askers, others, price, rank, shared, partner, slack)
        found = partner >= 0
        return np.column_stack([found.nonzero()[0], partner[found]]), slack[found]


def _shared_moats(dual: Solution) -> Floats:
    """At [level, r], the moats of the blossoms that hold ranks r to r + 2**level."""
    count = len(dual.rank)
    if len(dual.moat) == 0:
        return np.zeros((0, 0))
    opened = np.bincount(dual.first_rank, dual.moat, count)
    closed = np.bincount(dual.first_rank + dual.size - 1, dual.moat, count)
    shared = np.tile(np.maximum((opened - closed).cumsum(), 0), (count.bit_length(), 1))
    for level in range(1, len(shared)):
        half = 1 << (level - 1)
        shared[level, :-half] = np.minimum(shared[level - 1, :-half], shared[level - 1, half:])
    return shared


@jit
def _fill(
    pairs: _Pairs,
    askers: Ints,
    others: Ints,
    price: Floats,
    rank: Ints,
    shared: Floats,
    partner: Ints,
    slack: Floats,
) -> None:
    """Keep in each asker's rows of `partner` and `slack` the least slacks, in order.

    If the rows start at 0, prices fall until no slack is negative. The partners' fall first, so
    that the next askers do not all choose the same few.
    """
    time, position, top_price, best_ahead = _in_a_row(pairs, others, price)
    later, last = 0, slack.shape[1] - 1
    for u in askers:
        while later < len(others) and others[later] <= u:
            later += 1
        limit = start_limit = slack[u, last]
        deadline = pairs.deadline[u]
        own_time, own_position, own_price = pairs.time[u], pairs.position[u], price[u]
        for at in range(np.uint64(later), np.uint64(len(others))):  # Unsigned indices are quicker.
            wait = (time[at] - own_time) - own_price
            if time[at] > deadline or wait - best_ahead[at] >= limit:
                break
            if wait - top_price[at] + abs(position[at] - own_position) < limit:
                value = _slack(pairs, price, rank, shared, u, others[at], limit)
                if value < limit:
                    limit = _insert(partner, slack, u, others[at], value)
        if start_limit == 0:
            price[u] += limit
            for seat in range(last):
                if partner[u, seat] >= 0:
                    price[partner[u, seat]] += slack[u, seat] - limit


@jit
def _in_a_row(pairs: _Pairs, others: Ints, price: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """The times, positions and present prices of `others`; and from each on, the most that a price
    exceeds the wait for it, which ends a scan early."""
    rows = np.empty((4, len(others)))
    time, position, own_price, ahead = rows[0], rows[1], rows[2], rows[3]
    for at in range(len(others) - 1, -1, -1):
        v = others[at]
        time[at], position[at] = pairs.time[v], pairs.position[v]
        own_price[at] = ahead[at] = price[v]
        if at + 1 < len(others):
            ahead[at] = max(ahead[at], ahead[at + 1] - (time[at + 1] - time[at]))
    return time, position, own_price, ahead


@kernel_inline
def _slack(
    pairs: _Pairs, price: Floats, rank: Ints, shared: Floats, u: int, v: int, limit: float
) -> float:
    """What a pair costs beyond what the dual pays; or anything from `limit` up, if it is that."""
    metric, place = pairs.metric, pairs.place
    origin, goal = (u, v) if pairs.side[u] == DRIVER else (v, u)
    if metric[0] == _HUBS and pairs.side[u] != 0:
        way = hub_times(metric, int(place[origin, 0]), int(place[goal, 0]))[0]
    else:
        way = distance(metric, place, origin, place, goal)
    value = (pairs.time[v] - pairs.time[u]) - price[u] - price[v] + pairs.cost_per_distance * way
    if value < limit and len(shared):
        low, high = min(rank[u], rank[v]), max(rank[u], rank[v])
        level = math.frexp(float(high - low))[1] - 1
        value += 2 * min(shared[level, low], shared[level, high - (1 << level)])
    return float(value)


@kernel_inline
def _insert(partner: Ints, slack: Floats, u: int, v: int, value: float) -> float:
    """Put `v` in its place in row `u`, and give the row's largest slack."""
    seat = slack.shape[1] - 1
    while seat > 0 and slack[u, seat - 1] > value:
        slack[u, seat], partner[u, seat] = slack[u, seat - 1], partner[u, seat - 1]
        seat -= 1
    slack[u, seat], partner[u, seat] = value, v
    return float(slack[u, -1])
