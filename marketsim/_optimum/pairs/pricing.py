"""Checking a dual against every allowed pair, without listing the pairs."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from marketsim._base.arrays import Floats, Ints
from marketsim._base.jit import inner_kernel, kernel
from marketsim._matching.graphs import Solution
from marketsim._model.market import DRIVER
from marketsim._model.requests import Requests
from marketsim._optimum.costs import positions
from marketsim.spaces._compiled import distance, hub_times
from marketsim.spaces._space import Form

_HUBS = float(Form.HUBS)
_PAIRS_AT_ONCE = 500_000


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


class _Dual(NamedTuple):
    """And what the dual pays for it."""

    price: Floats
    rank: Ints
    shared: Floats


class _Row(NamedTuple):
    """Possible partners in order of arrival, laid out for a quick scan."""

    id: Ints
    time: Floats
    position: Floats
    price: Floats
    best_ahead: Floats
    """From each on, the most that a price exceeds the wait for it, which ends a scan early."""


class Pricer:
    """Finds each request's cheapest later partners, by wait and distance less the dual."""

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
        dual = _Dual(price, np.arange(len(price)), np.zeros((0, 0)))
        return self._cheapest(dual, count, np.inf)[0]

    def violated(self, dual: Solution, count: int) -> tuple[Ints, Floats, Floats]:
        """Some of the pairs that cost less than `dual` pays, up to `count` for each request; by how
        much; and prices that are lowered until no allowed pair does."""
        price = dual.price.copy()
        pairs, slack = self._cheapest(_Dual(price, dual.rank, _shared_moats(dual)), count, 0.0)
        if len(dual.moat) == 0:
            self._checked = price.copy()
        return pairs, -slack, price

    def all_violated(self, dual: Solution) -> Iterator[tuple[Ints, Floats]]:
        """Every pair that costs less than `dual` pays, and what it pays; some at a time."""
        terms = _Dual(dual.price, dual.rank, _shared_moats(dual))
        room = max(_PAIRS_AT_ONCE, 2 * len(dual.price))
        pairs, paid = np.empty((room, 2), np.int64), np.empty(room)
        for side, askers in self._sides.items():
            others = _in_a_row(self._pairs, self._sides[-side], dual.price)
            while len(askers):
                asked, found = _list_violated(self._pairs, terms, askers, others, (pairs, paid))
                yield pairs[:found], paid[:found]
                askers = askers[asked:]

    def _cheapest(self, dual: _Dual, count: int, limit: float) -> tuple[Ints, Floats]:
        price = dual.price
        partner = np.full((len(price), count), -1)
        slack = np.full((len(price), count), limit)
        risen = price > self._checked
        for side, own in self._sides.items():
            far = self._sides[-side]
            for askers, others in ((own[risen[own]], far), (own[~risen[own]], far[risen[far]])):
                row = _in_a_row(self._pairs, others, price)
                _fill(self._pairs, dual, askers, row, (partner, slack))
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


def _in_a_row(pairs: _Pairs, others: Ints, price: Floats) -> _Row:
    time, own_price = pairs.time[others], price[others]
    since_first = time - time[:1]
    ahead = np.maximum.accumulate((own_price - since_first)[::-1])[::-1] + since_first
    ahead += 1e-15 * (since_first + np.abs(ahead))  # Rounding must not end a scan too soon.
    return _Row(others, time, pairs.position[others], own_price, ahead)


@kernel
def _fill(pairs: _Pairs, dual: _Dual, askers: Ints, row: _Row, out: tuple[Ints, Floats]) -> None:
    """Keep in each asker's rows of `out` the partners with the least slacks, and those, in order.

    If the rows start at 0, prices fall until no slack is negative. The partners' fall first, so
    that the next askers do not all choose the same few.
    """
    partner, slack = out
    later, last = 0, slack.shape[1] - 1
    for u in askers:
        while later < len(row.id) and row.id[later] <= u:
            later += 1
        start_limit = slack[u, last]
        at, value, _ = _next_below(pairs, dual, u, row, (later, start_limit))
        while at >= 0:
            seat = last
            while seat > 0 and slack[u, seat - 1] > value:
                slack[u, seat], partner[u, seat] = slack[u, seat - 1], partner[u, seat - 1]
                seat -= 1
            slack[u, seat], partner[u, seat] = value, row.id[at]
            at, value, _ = _next_below(pairs, dual, u, row, (at + 1, slack[u, last]))
        if start_limit == 0:
            dual.price[u] += slack[u, last]
            for seat in range(last):
                if partner[u, seat] >= 0:
                    dual.price[partner[u, seat]] += slack[u, seat] - slack[u, last]


@kernel
def _list_violated(
    pairs: _Pairs, dual: _Dual, askers: Ints, row: _Row, out: tuple[Ints, Floats]
) -> tuple[int, int]:
    """Write pairs of negative slack, and what they are paid, until `out` may run out of room.

    The answer is how many askers were done, and how many pairs were written.
    """
    members, paid = out
    later = asked = found = 0
    while asked < len(askers) and found + len(row.id) <= len(paid):
        u = askers[asked]
        while later < len(row.id) and row.id[later] <= u:
            later += 1
        at, _, pays = _next_below(pairs, dual, u, row, (later, 0.0))
        while at >= 0:
            members[found, 0], members[found, 1], paid[found] = u, row.id[at], pays
            found += 1
            at, _, pays = _next_below(pairs, dual, u, row, (at + 1, 0.0))
        asked += 1
    return asked, found


@inner_kernel
def _next_below(
    pairs: _Pairs, dual: _Dual, u: int, row: _Row, search: tuple[int, float]
) -> tuple[int, float, float]:
    """From a start in `row`, the first partner of `u` whose slack is below a limit, or -1; that
    slack; and what the dual pays for the pair."""
    start, limit = search
    own_time, own_position, own_price = pairs.time[u], pairs.position[u], dual.price[u]
    deadline, metric, place = pairs.deadline[u], pairs.metric, pairs.place
    for at in range(np.uint64(start), np.uint64(len(row.id))):  # Unsigned indices are quicker.
        wait = (row.time[at] - own_time) - own_price
        if row.time[at] > deadline or wait - row.best_ahead[at] >= limit:
            break
        if wait - row.price[at] + abs(row.position[at] - own_position) >= limit:
            continue
        v = row.id[at]
        origin, goal = (u, v) if pairs.side[u] == DRIVER else (v, u)
        if metric[0] == _HUBS and pairs.side[u] != 0:
            way = hub_times(metric, int(place[origin, 0]), int(place[goal, 0]))[0]
        else:
            way = distance(metric, place, origin, place, goal)
        slack, moats = wait - dual.price[v] + pairs.cost_per_distance * way, 0.0
        if slack < limit and len(dual.shared):
            low, high = min(dual.rank[u], dual.rank[v]), max(dual.rank[u], dual.rank[v])
            level = math.frexp(float(high - low))[1] - 1
            moats = 2 * min(dual.shared[level, low], dual.shared[level, high - (1 << level)])
        if slack + moats < limit:
            return int(np.int64(at)), slack + moats, own_price + dual.price[v] - moats
    return -1, 0.0, 0.0
