"""Finding the group to form around a request, once everybody is priced.

Where distance is the whole cost of a pair, and the same both ways, `step` itself does that.
"""

from collections.abc import Sequence
from math import inf

import numpy as np

from marketsim._base.arrays import Floats
from marketsim._base.jit import kernel
from marketsim._strategies.adaptive.board import DISTANCE, ID, Board, best_partner
from marketsim._strategies.adaptive.lobbies import worthwhile_lobby
from marketsim._strategies.adaptive.rule import is_one_way, rule_of
from marketsim._strategies.strategy import Request, Strategy
from marketsim.spaces._compiled import fill_ways


class Partners:
    """For a market where distance is the whole cost."""

    def __init__(self, strategy: Strategy) -> None:
        self.surcharges = np.zeros(1)
        """Those of `Memory`."""
        self.scarcity = 1.0
        """That of `Rule`."""
        self._is_one_way = is_one_way(strategy.market)
        self._market, self._waiting = strategy.market, strategy.waiting
        self._scale = rule_of(self._market, self._market.sides[0]).scale

    def add(self, request: Request) -> None:
        """It is about to go on the board."""

    def remove(self, request: Request) -> None:
        """It leaves the board."""

    def prepare(self, request: Request) -> None:
        """It is about to be priced, and if it is new, to be added: set `surcharges` for it."""

    def reopening(self) -> float:
        """When a group that is barred for a time may next form."""
        return inf

    def reopened(self) -> list[Request]:
        """Those around whom such a group may have become possible."""
        return []

    def measure(self, request: Request, board: Board) -> None:
        """For the request just priced, make `DISTANCE` what a pair with each would cost."""
        space, (places, table, counts) = self._market.space, board
        if self._is_one_way:
            costs = table[DISTANCE, : counts[0]]
            fill_ways(space.one_way, np.array(request.place), places, costs, request.side > 0)
            costs *= self._scale

    def around(self, request: Request, board: Board) -> Sequence[Request] | None:
        """For the request just priced, the best group that costs no more than its prices."""
        if self._market.group_size > 2:
            return worthwhile_lobby(self._market, self._scale, board, self._waiting, request.id)
        self.measure(request, board)
        partner = _partner(board.table, board.counts.item(0), request.id)
        return None if partner < 0 else (self._waiting[partner], request)


@kernel
def _partner(table: Floats, count: int, number: int) -> int:
    slot = 0
    while table[ID, slot] != number:
        slot += 1
    partner = best_partner(table, count, slot)
    return int(table[ID, partner]) if partner >= 0 else -1
