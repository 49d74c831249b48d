"""Match when a group's distance is below what its members' further waiting would cost."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, nan
from struct import Struct

from marketsim._strategies.adaptive.board import Board, empty_board, enlarged
from marketsim._strategies.adaptive.lobbies import worthwhile_lobby
from marketsim._strategies.adaptive.memory import empty_memory
from marketsim._strategies.adaptive.rule import compiled_rules, rule_of
from marketsim._strategies.adaptive.steps import ARRIVE, HOPELESS, JOIN, LEAVE, REVIEW, step
from marketsim._strategies.adaptive.together import best_pairs, newcomers_options
from marketsim._strategies.parts.rounds import closing_round
from marketsim._strategies.strategy import Request, Strategy


@dataclass
class Adaptive(Strategy):
    """Prices each request from recent arrivals, and matches a group that is closer than its prices.

    A request is priced as it arrives, and again at reviews. It is rejected when it finds no match
    and is expected to cost more than its penalty.
    """

    honours_parties = True

    def on_start(self) -> None:
        self._rules = {side: rule_of(self.market, side) for side in self.market.sides}
        self._seats = self.market.group_size
        self._is_open = False
        self._latest = nan
        self._expects_more = False
        """Whether several came at the latest instant, as they then will at the next."""
        self._simultaneous: list[Request] = []

    def on_arrival(self, request: Request) -> None:
        if request.size == self._seats:
            self.match(request)
            return
        if request.time == self._latest or self._expects_more:
            # More may come at this instant, and the timer falls due after them all.
            self._simultaneous.append(request)
            self.timer = self.now
        else:
            self._act(*self._admit(request, ARRIVE))
        self._latest = request.time

    def on_departure(self, request: Request) -> None:
        if self._is_open:
            self._withdraw(request)

    def on_timer(self) -> None:
        self.timer = self.now
        if self._simultaneous:
            self._admit_together()
        while self.timer == self.now:
            self._act(*step(REVIEW, 0, 0, 0, self.now, *self._state))
        if not self._can_act():
            self.timer = None

    def on_close(self) -> None:
        self.timer, self._is_open = None, False
        for group in closing_round(self.market, list(self.waiting.values())):
            self.match(*group)

    def _open(self, first: Request) -> None:
        dimensions = len(first.place)
        metric, rules = self.market.space.compiled, compiled_rules(self._rules)
        self._learned = (first.time, metric, rules, *empty_memory(dimensions, first.time))
        self._place_layout = Struct(f"{dimensions}d")
        self._use(empty_board(dimensions))
        self._is_open = True

    def _use(self, board: Board) -> None:
        self._board, self._state = board, (*self._learned, *board)
        # Reading and writing through these takes a third of the time that it does through NumPy.
        self._places, self._counts = board.places.data, board.counts.data

    def _admit(self, request: Request, event: int) -> tuple[int, int, float]:
        if not self._is_open:
            self._open(request)
        slot, layout = self._counts[0], self._place_layout
        if slot == len(self._places):
            self._use(enlarged(self._board))
        layout.pack_into(self._places, slot * layout.size, *request.place)
        return step(event, request.id, request.side, request.size, self.now, *self._state)

    def _admit_together(self) -> None:
        """Those left over, and all who want a lobby, are due for review at once."""
        options = []
        for request in self._simultaneous:
            self._admit(request, JOIN)
            if self._seats == 2:
                options.append(newcomers_options(self._board))
        for pair in best_pairs(self._board, options) if options else ():
            self._match_and_withdraw([self.waiting[member] for member in pair])
        self._expects_more = len(self._simultaneous) > 1
        self._simultaneous.clear()

    def _act(self, considered: int, verdict: int, due: float) -> None:
        self.timer = due if due < inf else None
        if verdict >= 0:
            waiting = self.waiting
            self.match(waiting[verdict], waiting[considered])
            return
        if self._seats > 2:
            self._form_lobby(considered)
        if verdict == HOPELESS and (request := self.waiting.get(considered)):
            self._withdraw(request)
            self.reject(request)

    def _form_lobby(self, anchor: int) -> None:
        scale = self._rules[0].scale
        if lobby := worthwhile_lobby(self.market, scale, self._board, self.waiting, anchor):
            self._match_and_withdraw(lobby)

    def _match_and_withdraw(self, group: Sequence[Request]) -> None:
        for member in group:
            self._withdraw(member)
        self.match(*group)

    def _withdraw(self, request: Request) -> None:
        due = step(LEAVE, request.id, 0, 0, self.now, *self._state)[2]
        self.timer = due if due < inf else None

    def _can_act(self) -> bool:
        """Whether reviews could match or reject anyone. If not, they wait for the next arrival."""
        if any(self._counts[side] and rule.penalty < inf for side, rule in self._rules.items()):
            return True
        return all(self._counts[side] for side in self._rules) and self._ledger.can_form_group()
