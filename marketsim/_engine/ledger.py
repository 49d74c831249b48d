"""Checks each answer of a strategy, and records how every request ended."""

from array import array
from collections.abc import Callable, Mapping, Sequence
from itertools import islice
from types import MappingProxyType

import numpy as np
import simpy

from marketsim._base.errors import StrategyError
from marketsim._engine.clock import Clock
from marketsim._model.market import SIDE_NAMES, Market
from marketsim._model.parties import fill_lobby, fits_teams
from marketsim._strategies.strategy import Forecast, Request


class Ledger:
    """The `Engine` that a strategy answers to."""

    def __init__(
        self,
        clock: Clock,
        market: Market,
        strategy_name: str,
        rng: np.random.Generator,
        forecast: Callable[[], Forecast | None],
        true_rates: Callable[[], Forecast],
        input_row: Callable[[int], int],
    ) -> None:
        self.market = market
        self.rng = rng
        self.forecast = forecast
        self.true_rates = true_rates
        self.queue: dict[int, Request] = {}
        self.waiting: Mapping[int, Request] = MappingProxyType(self.queue)
        self.watchers: dict[int, simpy.Event] = {}
        """Events that succeed when a request ends: with its group, or with None if unserved."""
        self.members = array("q")
        """The ids of all matched requests, `group_size` to a match."""
        self.match_times = array("d")
        self.rejected: list[tuple[int, float]] = []
        self.abandoned: list[tuple[int, float]] = []
        self._clock = clock
        self._strategy_name = strategy_name
        self._input_row = input_row

    def match(self, requests: Sequence[Request]) -> None:
        members, queue = self.members, self.queue
        seats = sides = 0
        for request in requests:
            if type(request) is not Request or queue.pop(request.id, None) is not request:
                raise self.illegal(f"matched {self._why_absent(request, seats)}")
            sides += request.side
            seats += request.size
            members.append(request.id)
            if request.size > 1:
                members.extend(range(request.id + 1, request.id + request.size))
        if sides or not seats == len(requests) == self.market.group_size:
            self._check_group(requests, seats, sides)
        self.match_times.append(self._clock.now)
        if self.watchers:
            self._tell_watchers(requests, tuple(requests))

    def reject(self, request: Request) -> None:
        if type(request) is not Request or self.queue.pop(request.id, None) is not request:
            raise self.illegal(f"rejected {self._why_absent(request, 0)}")
        if self.market.penalties[request.side] is None:
            raise self.illegal(f"rejected {self._name(request)}, which has no penalty to pay")
        self._record_unserved(request, self.rejected)

    def abandon(self, request: Request) -> None:
        del self.queue[request.id]
        self._record_unserved(request, self.abandoned)

    def can_form_group(self) -> bool:
        """Whether some of those waiting could be matched."""
        waiting, seats = self.queue.values(), self.market.group_size
        if self.market.two_sided:
            return all(any(r.side == side for r in reversed(waiting)) for side in SIDE_NAMES)
        if sum(request.size == 1 for request in islice(reversed(waiting), seats)) == seats:
            return True
        sizes = [request.size for request in waiting]
        return fill_lobby(sizes, self.market.group_size, self.market.teams) is not None

    def illegal(self, answer: str) -> StrategyError:
        """The error that stops the run over `answer`."""
        return StrategyError(
            f"At time {self._clock.now:.12g}, strategy '{self._strategy_name}' {answer}."
        )

    def _why_absent(self, request: object, seats_taken: int) -> str:
        if not isinstance(request, Request):
            return f"{request!r:.80}, where each argument must be a Request"
        if request.id in self.members[len(self.members) - seats_taken :]:
            return f"{self._name(request)} twice in one match"
        if request.id in self.members:
            return f"{self._name(request)}, which was already matched"
        if request.id in dict(self.rejected):
            return f"{self._name(request)}, which was already rejected"
        if request.id in dict(self.abandoned):
            return f"{self._name(request)}, which has left: it ran out of patience"
        return f"{request}, which never arrived, or is a copy of one that did"

    def _check_group(self, requests: Sequence[Request], seats: int, sides: int) -> None:
        size, teams = self.market.group_size, self.market.teams
        if seats != size:
            fault = f"a group of {seats} where group_size is {size}"
        elif sides:
            fault = f"two of one side ({SIDE_NAMES[sides // 2]}s)"
        elif not fits_teams([request.size for request in requests], size, teams):
            fault = f"parties that cannot form {teams} equal teams"
        else:
            return
        raise self.illegal(f"matched {fault}: {', '.join(map(self._name, requests))}")

    def _record_unserved(self, request: Request, record: list[tuple[int, float]]) -> None:
        record.extend((request.id + seat, self._clock.now) for seat in range(request.size))
        self._tell_watchers([request], None)

    def _tell_watchers(
        self, requests: Sequence[Request], group: tuple[Request, ...] | None
    ) -> None:
        for request in requests:
            if watcher := self.watchers.pop(request.id, None):
                self._clock.trigger(watcher, group)

    def _name(self, request: Request) -> str:
        return f"request {request.id} (row {self._input_row(request.id)})"
