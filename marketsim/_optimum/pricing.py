"""Checking a dual against every allowed pair, without listing the pairs."""

from typing import NamedTuple

import numpy as np

from marketsim._base.arrays import Floats, Ints
from marketsim._base.jit import jit
from marketsim._matching.graphs import Solution
from marketsim._model.market import DRIVER
from marketsim._model.requests import Requests
from marketsim.spaces._compiled import distance, hub_times
from marketsim.spaces._space import Form

_HUBS = float(Form.HUBS)


class _Pairs(NamedTuple):
    """What compiled code needs to know the cost of a pair."""

    time: Floats
    deadline: Floats
    side: Ints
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
        self._pairs = _Pairs(requests.time, requests.deadline, requests.side, place, metric, rate)
        self._sides = {side: np.flatnonzero(requests.side == side) for side in market.sides}

    def nearest(self, price: Floats, count: int) -> Ints:
        """Pairs of each request with the `count` later ones that cost least beyond both prices."""
        return self._cheapest(price, np.arange(len(price)), np.zeros((0, 0)), count, np.inf)[0]

    def violated(self, dual: Solution, count: int) -> tuple[Ints, Floats, Floats]:
        """Some of the pairs that cost less than `dual` pays, up to `count` for each request; by how
        much; and prices that are lowered until no allowed pair does."""
        price = dual.price.copy()
        pairs, slack = self._cheapest(price, dual.rank, _shared_moats(dual), count, 0.0)
        return pairs, -slack, price

    def _cheapest(
        self, price: Floats, rank: Ints, shared: Floats, count: int, limit: float
    ) -> tuple[Ints, Floats]:
        partner = np.full((len(price), count), -1)
        slack = np.full((len(price), count), limit)
        for side, askers in self._sides.items():
            _fill(self._pairs, askers, self._sides[-side], price, rank, shared, partner, slack)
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
    time, deadline, side, place, metric, cost_per_distance = pairs
    # The most that a price exceeds the wait for it, from each of `others` on: it ends a scan early.
    best_ahead = np.empty(len(others))
    for at in range(len(others) - 1, -1, -1):
        best_ahead[at] = price[others[at]]
        if at + 1 < len(others):
            wait = time[others[at + 1]] - time[others[at]]
            best_ahead[at] = max(best_ahead[at], best_ahead[at + 1] - wait)
    level_of = np.zeros(len(time) + 1, np.int64)
    for span in range(2, len(level_of)):
        level_of[span] = level_of[span // 2] + 1
    later, last = 0, slack.shape[1] - 1
    for u in askers:
        while later < len(others) and others[later] <= u:
            later += 1
        limit = slack[u, last]
        repair = limit == 0
        for at in range(later, len(others)):
            v = others[at]
            value = (time[v] - time[u]) - price[u]
            if time[v] > deadline[u] or value - best_ahead[at] >= limit:
                break
            value -= price[v]
            if value >= limit:
                continue
            origin, goal = (u, v) if side[u] == DRIVER else (v, u)
            if metric[0] == _HUBS and side[u] != 0:
                way = hub_times(metric, int(place[origin, 0]), int(place[goal, 0]))[0]
            else:
                way = distance(metric, place, origin, place, goal)
            value += cost_per_distance * way
            if value < limit and len(shared):
                low, high = min(rank[u], rank[v]), max(rank[u], rank[v])
                level = level_of[high - low]
                value += 2 * min(shared[level, low], shared[level, high - (1 << level)])
            if value < limit:
                seat = last
                while seat > 0 and slack[u, seat - 1] > value:
                    slack[u, seat], partner[u, seat] = slack[u, seat - 1], partner[u, seat - 1]
                    seat -= 1
                slack[u, seat], partner[u, seat] = value, v
                limit = slack[u, last]
        if repair:
            price[u] += limit
            for seat in range(last):
                if partner[u, seat] >= 0:
                    price[partner[u, seat]] += slack[u, seat] - limit
