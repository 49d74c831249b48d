"""What changes where a market has hard rules, further costs or short matches.

A remembered arrival is as far from a request as their distance plus a *surcharge*: what else a
match of the two would cost, and without end if they may not meet. Groups are the market's to price.

Pairs cannot show all that makes a lobby hard to form, such as a rare role. So while lobbies both
cost more and take longer than their prices foretold, partners are taken to be ever scarcer.
"""

from collections.abc import Sequence
from math import exp, inf

import numpy as np

from marketsim._base.arrays import Floats
from marketsim._base.jit import kernel
from marketsim._model.groups.roster import HIGH, KIND, LOW, NEEDS
from marketsim._strategies.adaptive.board import BASE, DISTANCE, LEAST, PRICE, SIDE, Board
from marketsim._strategies.adaptive.partners import Partners
from marketsim._strategies.parts.searching.search import Found, Search
from marketsim._strategies.strategy import Request, Strategy

_REMEMBERED = 1024
_USUAL_COST, _USUAL_WAIT = 0.9, 0.8
"""A lobby's cost and waiting, over its members' prices before they age, if those are right."""
_LEARNING, _MOST_SCARCITY = 0.3, 100.0
_OUT_OF_REACH = 1e30
"""Stands for infinity, which sums cannot take."""


class RuledPartners(Partners):
    """`Search` keeps its requests in the board's order, and so can read the board's prices."""

    def __init__(self, strategy: Strategy) -> None:
        super().__init__(strategy)
        self.surcharges = np.zeros(1 + _REMEMBERED)
        self._strategy, self._costs = strategy, strategy._ledger.costs
        self._search = Search(self._costs)
        market, roster = self._market, self._costs.roster.arrays
        are_opponents = market.group_size == market.teams == 2
        self._terms = (
            float(NEEDS + len(roster.seats)),
            min(roster.max_gap, roster.max_team_gap if are_opponents else inf),
            roster.balance_cost if are_opponents else 0.0,
            roster.max_latency,
            roster.latency_cost,
        )
        self._past = np.zeros((2, _REMEMBERED, 0))
        """For each side, a ring of its latest seats' traits."""
        self._seen = [0, 0]

    def add(self, request: Request) -> None:
        self._search.add(request)
        traits, own = self._traits(request), int(request.side < 0)
        for _ in range(request.size):
            self._past[own, self._seen[own] % _REMEMBERED] = traits
            self._seen[own] += 1

    def remove(self, request: Request) -> None:
        self._search.remove(request)

    def prepare(self, request: Request) -> None:
        traits, other = self._traits(request), int(request.side > 0)
        _fill_surcharges(traits, self._past[other], self._seen[other], self._terms, self.surcharges)

    def reopening(self) -> float:
        return self._search.next_reopening()

    def reopened(self) -> list[Request]:
        return self._search.reopened(self._strategy.now)

    def measure(self, request: Request, board: Board) -> None:
        super().measure(request, board)
        table, own = board.table[:, : board.counts[0]], self._search.positions[request.id]
        # Distance is a floor under the cost, so the market need only be asked about the near.
        most = np.maximum(table[PRICE], table[LEAST])
        is_near = (table[SIDE] == -request.side) & (table[DISTANCE] <= most + most[own])
        is_near[own] = False
        table[DISTANCE] = inf
        if near := [self._search.requests[slot] for slot in np.flatnonzero(is_near).tolist()]:
            table[DISTANCE, is_near] = self._costs.pair_costs(request, near, self._strategy.now)

    def around(self, request: Request, board: Board) -> Sequence[Request] | None:
        if self._market.group_size == 2:
            return super().around(request, board)
        found = self._search.cheapest(request, self._strategy.now, board.table[PRICE], below=0.0)
        if found:
            self._learn_from(found, board)
        return found.group if found else None

    def _learn_from(self, lobby: Found, board: Board) -> None:
        positions, now = self._search.positions, self._strategy.now
        foretold = sum(r.size * board.table.item(BASE, positions[r.id]) for r in lobby.group)
        waited = sum(r.size * (now - r.time) for r in lobby.group)
        # Dear lobbies alone may mean too much haste, and long waits alone a surplus.
        shown = min(lobby.cost / _USUAL_COST, waited / _USUAL_WAIT)
        if total := shown + abs(foretold):
            self.scarcity *= exp(_LEARNING * (shown - foretold) / total)
            self.scarcity = min(max(self.scarcity, 1.0), _MOST_SCARCITY)

    def _traits(self, request: Request) -> Floats:
        slot = self._costs.slot(request)
        traits = self._costs.roster.arrays.traits[slot]
        if (more := len(traits) - self._past.shape[2]) > 0:
            # A region is only known once somebody has a ping to it.
            self._past = np.pad(self._past, ((0, 0), (0, 0), (0, more)), constant_values=inf)
        return np.asarray(traits)


@kernel
def _fill_surcharges(
    own: Floats, ring: Floats, seen: int, terms: tuple[float, ...], out: Floats
) -> None:
    """For the `seen` traits that have gone into `ring`, as `Memory.surcharges` has them."""
    first_ping, max_gap, gap_cost, max_latency, latency_cost = terms
    minds_ping = latency_cost > 0 or max_latency < np.inf
    best_ping = _OUT_OF_REACH
    for region in range(int(first_ping), len(own)):
        best_ping = min(best_ping, own[region])
    out[0] = latency_cost * best_ping
    for age in range(min(seen, _REMEMBERED)):
        row = (seen - 1 - age) % _REMEMBERED
        gap = max(own[HIGH], ring[row, HIGH]) - min(own[LOW], ring[row, LOW])
        latency = _OUT_OF_REACH if minds_ping else 0.0
        for region in range(int(first_ping), len(own) if minds_ping else 0):
            latency = min(latency, max(own[region], ring[row, region]))
        may_meet = (own[KIND] == ring[row, KIND]) & (gap <= max_gap) & (latency <= max_latency)
        cost = gap_cost * gap + latency_cost * (latency - best_ping)
        out[1 + age] = cost if may_meet else _OUT_OF_REACH
