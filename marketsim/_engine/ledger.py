"""Checks each answer of a strategy, and records how every request ended."""

from array import array
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from itertools import islice
from types import MappingProxyType

import simpy

from marketsim._base.errors import InputError, StrategyError
from marketsim._base.seeds import Seed, Stream
from marketsim._engine.clock import Clock
from marketsim._model.groups.costs import Charge, Costs
from marketsim._model.market import SIDE_NAMES
from marketsim._model.parties import fill_lobby, fits_teams
from marketsim._model.request import Request
from marketsim._model.seating import Seating
from marketsim._strategies.lookup import check_fit, label_of
from marketsim._strategies.strategy import Forecast, Strategy

Listener = Callable[[str, Sequence[Request], Charge | None], None]
"""Told an outcome and who had it, with a match's charge where the market needs one."""


class Ledger:
    """The `Engine` that a strategy answers to."""

    strategy: Strategy

    def __init__(self, clock: Clock, costs: Costs, seed: Seed) -> None:
        self.clock, self.costs, self.market = clock, costs, costs.market
        self.rng = seed.generator(Stream.STRATEGY)
        self.forecast: Callable[[], Forecast | None] = lambda: None
        self.true_rates: Callable[[], Forecast] = self._refuse_rates
        self.queue: dict[int, Request] = {}
        self.waiting: Mapping[int, Request] = MappingProxyType(self.queue)
        self.watchers: dict[int, simpy.Event] = {}
        """Events that succeed when a request ends: with its group, or with None if unserved."""
        self.listeners: list[Listener] = []
        self.arrival_listeners: list[Callable[[Request], None]] = []
        self.needs_charges = not self.market.is_plain or self.market.teams > 1
        """Whether a match has more to it than its members' distance."""
        self.members = array("q")
        """The ids of all matched requests, `group_size` to a match; -1 for an empty seat."""
        self.match_times = array("d")
        self.charges: list[Charge] = []
        self.unserved: dict[str, list[tuple[int, float]]] = defaultdict(list)
        """By outcome, each id and when it ended."""
        self.notes: list[str] = []
        self._has_parties = False

    def match(self, requests: Sequence[Request], seating: Seating | None = None) -> None:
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
            self._check_shape(requests, seats, sides)
            members.extend([-1] * (self.market.group_size - seats))
        charge = self._charge(requests, seating) if self.needs_charges else None
        self.match_times.append(self.clock.now)
        if self.watchers or self.listeners or self.costs.slots:
            self._tell("matched", requests, charge)

    def reject(self, request: Request) -> None:
        if type(request) is not Request or self.queue.get(request.id) is not request:
            raise self.illegal(f"rejected {self._why_absent(request, 0)}")
        if self.market.penalties[request.side] is None:
            raise self.illegal(f"rejected {self._name(request)}, which has no penalty to pay")
        if not self.market.may_reject:
            raise self.illegal(f"rejected {self._name(request)}, though may_reject is false")
        self.end_unserved(request, "rejected")

    def end_unserved(self, request: Request, outcome: str) -> None:
        """A waiting request leaves without a match."""
        del self.queue[request.id]
        now = self.clock.now
        self.unserved[outcome] += [(request.id + seat, now) for seat in range(request.size)]
        if self.watchers or self.listeners or self.costs.slots:
            self._tell(outcome, (request,), None)

    def clear_records(self) -> None:
        """Forget those who have ended: for a matchmaker that runs for ever."""
        del self.members[:], self.match_times[:], self.charges[:]
        self.unserved.clear()

    def admit_parties(self) -> None:
        """Raise if the strategy cannot keep a party together."""
        if not self._has_parties:
            check_fit(self.strategy, self.market, has_parties=True)
            self._has_parties = True

    def can_form_group(self) -> bool:
        """Whether enough wait for a match, the hard rules aside."""
        least = self.market.least_size
        if least < self.market.group_size or self.market.rule_set:
            return sum(request.size for request in islice(self.queue.values(), least)) >= least
        return self.can_fill_group()

    def can_fill_group(self) -> bool:
        """Whether enough wait for a match with no empty seat, the hard rules aside."""
        waiting, seats = self.queue.values(), self.market.group_size
        if self.market.two_sided:
            return all(any(r.side == side for r in reversed(waiting)) for side in SIDE_NAMES)
        if sum(request.size == 1 for request in islice(reversed(waiting), seats)) == seats:
            return True
        sizes = [request.size for request in waiting]
        return fill_lobby(sizes, self.market.group_size, self.market.teams) is not None

    def illegal(self, answer: str) -> StrategyError:
        """The error that stops the run over `answer`."""
        label = label_of(self.strategy)
        return StrategyError(f"At time {self.clock.now:.12g}, strategy '{label}' {answer}.")

    def _charge(self, requests: Sequence[Request], seating: Seating | None) -> Charge:
        charge = self.costs.charge(requests, self.clock.now, seating)
        if charge.fault:
            names = ", ".join(map(self._name, requests))
            raise self.illegal(
                f"matched {names}, which market.{charge.fault} forbids. `self.cost(*group)` is "
                "infinite for such a group"
            )
        self.costs.record(requests, charge, self.clock.now)
        self.charges.append(charge)
        return charge

    def _tell(self, outcome: str, requests: Sequence[Request], charge: Charge | None) -> None:
        if self.watchers:
            group = tuple(requests) if outcome == "matched" else None
            for request in requests:
                if watcher := self.watchers.pop(request.id, None):
                    self.clock.trigger(watcher, group)
        for listener in self.listeners:
            listener(outcome, requests, charge)
        if self.costs.slots:
            self.costs.forget(requests)

    def _why_absent(self, request: object, seats_taken: int) -> str:
        if not isinstance(request, Request):
            return f"{request!r:.80}, where each argument must be a Request"
        if request.id in self.members[len(self.members) - seats_taken :]:
            return f"{self._name(request)} twice in one match"
        if request.id in self.members:
            return f"{self._name(request)}, which was already matched"
        for outcome, record in self.unserved.items():
            if request.id in dict(record):
                how = "was already rejected" if outcome == "rejected" else f"has left: {outcome}"
                return f"{self._name(request)}, which {how}"
        return f"{request}, which never arrived, or is a copy of one that did"

    def _check_shape(self, requests: Sequence[Request], seats: int, sides: int) -> None:
        size, teams = self.market.group_size, self.market.teams
        if not self.market.least_size <= seats <= size:
            fault = f"a group of {seats} where group_size is {size}"
            if self.market.least_size < size:
                fault += f", and at least {self.market.least_size}"
        elif sides:
            fault = f"two of one side ({SIDE_NAMES[sides // 2]}s)"
        elif self.market.is_plain and not fits_teams([r.size for r in requests], size, teams):
            fault = f"parties that cannot form {teams} equal teams"
        else:
            return
        raise self.illegal(f"matched {fault}: {', '.join(map(self._name, requests))}")

    def _name(self, request: Request) -> str:
        return f"request {request.id} (row {self.costs.row_of(request.id)})"

    def _refuse_rates(self) -> Forecast:
        raise InputError(
            f"Strategy '{label_of(self.strategy)}' is told the arrival rates. Give the matchmaker "
            "a table of typical arrivals as `expected`."
        )
