"""The class that a user's monitor extends."""

from collections.abc import Mapping, Sequence

from marketsim._engine.ledger import Ledger
from marketsim._model.groups.costs import Charge
from marketsim._model.market import Market
from marketsim._model.request import Request
from marketsim._model.seating import Row


class Monitor:
    """Hears what happens in a run, and reports figures of its own. It changes nothing.

    Override the `on_` methods that you need, and `figures`. In a study, each run has its own copy.
    """

    market: Market
    now: float
    """The time of what it is hearing; in `figures`, when the run ended."""
    waiting: Mapping[int, Request]
    """The waiting requests by id, oldest first."""

    def on_start(self) -> None:
        """A run begins. Set up all state here, so that one object can hear many."""

    def on_arrival(self, request: Request) -> None:
        """`request` has joined `waiting`, and the strategy has not heard of it yet."""

    def on_match(self, requests: Sequence[Request]) -> None:
        """These have been matched."""

    def on_unserved(self, request: Request, outcome: str) -> None:
        """`request` ended as `rejected`, `abandoned`, `replaced` or `unmatched`."""

    def figures(self) -> Mapping[str, float]:
        """Numbers that join the result's `details`, a study's table and its limits."""
        return {}

    def rows(self, request: Request) -> Sequence[Row]:
        """The columns of each of the request's members."""
        return self._ledger.costs.members_of(request)[0]

    def _join(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self.market, self.now, self.waiting = ledger.market, 0.0, ledger.waiting
        ledger.arrival_listeners.append(self._hear_arrival)
        ledger.listeners.append(self._hear_ending)
        self.on_start()

    def _leave(self) -> None:
        """Let go of the run, so that the object can be copied and sent to workers."""
        vars(self).pop("_ledger", None)
        self.waiting = {}

    def _hear_arrival(self, request: Request) -> None:
        self.now = request.time
        self.on_arrival(request)

    def _hear_ending(self, outcome: str, group: Sequence[Request], _: Charge | None) -> None:
        self.now = self._ledger.clock.now
        if outcome == "matched":
            self.on_match(tuple(group))
        else:
            self.on_unserved(group[0], outcome)
