"""The prices of the waiting requests at one pace of arrivals: the way in to the compiled code."""

from collections.abc import Callable
from copy import deepcopy
from math import inf
from struct import Struct

import numba

from marketsim._base.arrays import Floats
from marketsim._model.market import Market
from marketsim._strategies.adaptive.board import DUE, ID, Board, empty_board, enlarged
from marketsim._strategies.adaptive.distances import metric_of
from marketsim._strategies.adaptive.memory import ROWS, empty_memory, make_room
from marketsim._strategies.adaptive.rule import compiled_rules, rule_of
from marketsim._strategies.adaptive.steps import LEAVE, LOOK, REVIEW, State, step
from marketsim._strategies.strategy import Request

_NOBODY = (0, 0.0, 0, 0)


class Prices:
    """A memory of arrivals and a board of those who wait. `due` is the time of the next review."""

    def __init__(self, state: State, due: float = inf) -> None:
        self.due = due
        self._place_layout = Struct(f"{state.board.places.shape[1]}d")
        self._step = _entry_point(state)
        self._use(state)

    @classmethod
    def opened_by(cls, first: Request, market: Market, surcharges: Floats) -> "Prices":
        rules = {side: rule_of(market, side)._replace(opened=first.time) for side in market.sides}
        dimensions = len(first.place)
        memory, board = empty_memory(dimensions, first.time, surcharges), empty_board(dimensions)
        return cls(State(metric_of(market.space), compiled_rules(rules), memory, board))

    def copy(self) -> "Prices":
        metric, rules, memory, board = self.state
        memory = deepcopy(memory)._replace(surcharges=memory.surcharges)
        return Prices(State(metric, rules.copy(), memory, deepcopy(board)), self.due)

    def revise(self, side: int, **values: float) -> None:
        """Change fields of that side's `Rule`."""
        rule = self.state.rules[side]
        for name, value in values.items():
            rule[name] = value

    def admit(self, request: Request, event: int, now: float) -> int:
        """Put a request on the board. Returns the verdict on it."""
        number, time, place, side, size = request
        slot, layout = self._counts[0], self._place_layout
        if slot == len(self._places):
            self._use(self.state._replace(board=enlarged(self.state.board)))
        if self._ends[side < 0] + size > ROWS:
            make_room(self.state.memory)
        layout.pack_into(self._places, slot * layout.size, *place)
        _, verdict, self.due = self._step(self.state, event, (number, time, side, size), now)
        return verdict

    def first_due(self) -> int:
        """The id of the request that `review` will take."""
        _, table, counts = self.state.board
        ids, dues = table[ID, : counts[0]], table[DUE, : counts[0]]
        return int(ids[dues == dues.min()].min())

    def review(self, now: float) -> tuple[int, int]:
        """The id of the request that is due first, and the verdict on it."""
        number, verdict, self.due = self._step(self.state, REVIEW, _NOBODY, now)
        return number, verdict

    def look_from(self, request: Request, now: float) -> None:
        """Price a request afresh, and measure from it."""
        self.due = self._step(self.state, LOOK, (request.id, 0.0, request.side, 0), now)[2]

    def remove(self, request: Request) -> None:
        self.due = self._step(self.state, LEAVE, (request.id, 0.0, 0, 0), 0.0)[2]

    def holds(self, side: int) -> bool:
        """Whether any of that side are on the board."""
        return self._counts[side] > 0

    @property
    def board(self) -> Board:
        return self.state.board

    def _use(self, state: State) -> None:
        self.state = state
        # Reading and writing through these takes a third of the time that it does through NumPy.
        self._places, self._counts = state.board.places.data, state.board.counts.data
        self._ends = state.memory.ends.data


def _entry_point(state: State) -> Callable[..., tuple[int, int, float]]:
    """`step` for arguments of known types: finding a `State`'s type takes longer than a step."""
    if not hasattr(step, "compile"):  # It has not, under NUMBA_DISABLE_JIT.
        return step
    return step.compile(tuple(map(numba.typeof, (state, LOOK, _NOBODY, 0.0))))  # type: ignore[no-any-return]
