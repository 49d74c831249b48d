"""The lobbies of a few requests that cost least beyond their members' prices.

A lobby is a bit mask of ids. It is built up from its last party, and given up once its waits and
diameter, with the best that any earlier parties could add, are too much.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from marketsim._base.arrays import Floats, Ints
from marketsim._optimum.costs import least_cost_per_diameter
from marketsim._optimum.lobbies.all_tours import shared_tour_costs
from marketsim._optimum.memo import Memo
from marketsim._optimum.problem import Problem

MOST_REQUESTS = 62
_AT_ONCE = 4_000


class TooMuchWork(Exception):
    """The listing was given up."""


class Listed(NamedTuple):
    """Lobbies and their costs. No other costs less than `complete_below` beyond its prices."""

    masks: Ints
    costs: Floats
    complete_below: float


class _Begun(NamedTuple):
    """Lobbies that may yet take earlier parties."""

    mask: Ints
    first: Ints
    start: Floats
    seats: Ints
    net: Floats
    """Waits less prices."""
    diameter: Floats
    farthest: Floats
    """For each party, the diameter's cost if it joined; infinite if it may not."""


class Lister:
    """`effort` limits the lobbies that are begun in all, and those whose cost is asked."""

    def __init__(self, problem: Problem, effort: tuple[float, float]) -> None:
        requests = problem.requests
        self._problem, self._market, self._effort = problem, requests.market, effort
        self.leaders = leaders = np.flatnonzero(requests.party_size)
        self._size, self._time = requests.party_size[leaders], requests.time[leaders]
        self._time = self._time - self._time[0]
        self._masks = ((1 << self._size) - 1) << leaders
        apart = self._market.space.distances(requests.place[:, None], requests.place)
        apart = np.maximum.reduceat(np.maximum.reduceat(apart, leaders), leaders, axis=1)
        self._apart = least_cost_per_diameter(requests) * apart
        self._own_diameter = self._apart.diagonal().copy()
        self._apart[~problem.may_meet(leaders[:, None], leaders)] = np.inf
        self._memo = Memo(shared_tour_costs(problem) or (lambda own: problem.costs(self.ids(own))))
        self._begun = 0

    def ids(self, masks: Ints) -> Ints:
        """The lobbies as rows."""
        bits = np.arange(len(self._problem))
        rows = np.sort(np.where(masks[:, None] >> bits & 1, bits, -1), axis=1)
        size = self._market.group_size
        return np.pad(rows, ((0, 0), (size, 0)), constant_values=-1)[:, -size:].copy()

    def holds(self, masks: Ints) -> Ints:
        """At [lobby, party], 1 if it is a member."""
        return np.asarray(masks[:, None] >> self.leaders & 1)

    def cheapest(self, price: Floats, below: float, most: int) -> Listed:
        """Up to `most` lobbies that cost less than `below` beyond their parties' prices."""
        self._price, self._below = price, below
        self._most_gain = self._gains(price + self._size * self._time)
        count, masks, costs, nets = len(price), np.zeros(0, np.int64), np.zeros(0), np.zeros(0)
        farthest = np.maximum(self._apart, self._own_diameter)
        lasts = self._masks, np.arange(count), self._time, self._size, -price, self._own_diameter
        for found in self._completed(_Begun(*lasts, farthest)):
            own = self._memo.costs(found)
            masks, costs = np.append(masks, found), np.append(costs, own)
            nets = np.append(nets, own - self.holds(found) @ price)
            order = np.argsort(nets, kind="stable")
            if len(order) > most:
                self._below = min(self._below, nets[order[most]])
            kept = order[:most][nets[order[:most]] <= min(self._below, np.finfo(float).max)]
            masks, costs, nets = masks[kept], costs[kept], nets[kept]
        return Listed(masks, costs, self._below)

    def _gains(self, worth: Floats) -> Floats:
        """At [party, seats], the most that earlier parties with just those seats are worth."""
        gains = np.full((len(worth), self._market.group_size + 1), -np.inf)
        gains[:, 0] = 0
        for party, size in enumerate(self._size[:-1]):
            gains[party + 1] = before = gains[party]
            gains[party + 1, size:] = np.maximum(before[size:], before[:-size] + worth[party])
        return gains

    def _completed(self, begun: _Begun) -> Iterator[Ints]:
        market = self._market
        self._begun += len(begun.mask)
        if self._begun > self._effort[0] or self._memo.computed > self._effort[1]:
            raise TooMuchWork
        floor = (
            begun.net + begun.diameter + market.empty_seat_cost * (market.group_size - begun.seats)
        )
        if (is_done := (begun.seats >= market.least_size) & (floor < self._below)).any():
            yield begun.mask[is_done]
        earlier = np.arange(len(self._size)) < begun.first[:, None]
        diameter = np.maximum(begun.farthest, begun.diameter[:, None])
        fits = begun.seats[:, None] + self._size <= market.group_size
        row, party = np.nonzero(earlier & fits & (diameter < np.inf))
        start, seats = begun.start[row], begun.seats[row] + self._size[party]
        net = begun.net[row] + self._size[party] * (start - self._time[party]) - self._price[party]
        diameter = diameter[row, party]
        hope = net + diameter + self._least_to_come(party, start, seats)
        order = np.flatnonzero(hope < self._below)
        order = order[np.argsort(hope[order], kind="stable")]
        for some in np.array_split(order, -(-len(order) // _AT_ONCE) or 1):
            if len(some := some[hope[some] < self._below]):
                own, joins = row[some], party[some]
                farthest = np.maximum(begun.farthest[own], self._apart[joins])
                columns = joins, start[some], seats[some], net[some], diameter[some], farthest
                yield from self._completed(_Begun(begun.mask[own] | self._masks[joins], *columns))

    def _least_to_come(self, first: Ints, start: Floats, seats: Ints) -> Floats:
        market, least = self._market, np.full(len(first), np.inf)
        for size in range(market.least_size, market.group_size + 1):
            more = np.maximum(size - seats, 0)
            empty = market.empty_seat_cost * (market.group_size - seats - more)
            least = np.minimum(least, more * start - self._most_gain[first, more] + empty)
        return least
