"""The one way in for arrivals: SimPy processes that post requests and wait for how they end."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from math import inf
from typing import ClassVar

import numpy as np
import pandas as pd
import simpy
from simpy.events import ProcessGenerator

from marketsim._base.errors import InputError
from marketsim._base.limits import MAX_REQUESTS
from marketsim._base.seeds import Seed, Stream
from marketsim._engine.clock import Clock
from marketsim._engine.endings import ending, member_ids
from marketsim._engine.ledger import Ledger
from marketsim._engine.matcher import Matcher
from marketsim._engine.results.run import Run
from marketsim._engine.rows import RowReader
from marketsim._engine.sources import Progress, in_order
from marketsim._model.groups.costs import Charge, Costs
from marketsim._model.market import Market
from marketsim._model.request import Members, Request
from marketsim._model.requests import Requests
from marketsim._model.seating import Row
from marketsim.spaces._space import Place


class Ticket(simpy.Event):
    """A posted request. Yield it to wait for its end, which has `outcome`, `time` and `members`."""

    id: int
    """Its row in the result's `requests`; for a party, its first member's."""


class Agents:
    """SimPy processes that post and withdraw requests, and wait for how they end.

    Override `agent`, which is started for each of the scenario's arrivals; or `start`, to begin
    processes of your own. Each run works on a deep copy, so report through `figures`.
    """

    env: simpy.Environment
    """The run's environment, for timeouts, processes and resources."""
    market: Market
    arrivals: pd.DataFrame
    """The scenario's arrivals in this replication."""
    rng: np.random.Generator
    """The agents' own random numbers, fixed by the run's seed."""

    _runs_on: ClassVar[bool] = False
    """Whether its processes finish their work once the matching is over."""

    def start(self) -> None:
        """Begin `agent` at each arrival, and close the market after the last."""
        self.env.process(self._start_agents())

    def agent(self, rows: list[dict[str, object]]) -> ProcessGenerator:
        """The life of one arrival. `rows` has its row, or a party's rows."""
        yield self.post(rows)

    def figures(self) -> Mapping[str, float]:
        """Figures of its own, which end up in the result's `details`."""
        return {}

    def post(self, rows: Row | Sequence[Row] = (), /, **columns: object) -> Ticket:
        """Ask for a match now: as `post(x=1500)`, or with a list of rows, which play together.

        Once the market has closed, the ticket never ends, so a process that waits for it stops.
        """
        ticket = Ticket(self.env)
        ticket.id = -1
        if self.closed:
            self._too_late += 1
            return ticket
        ticket.id, now = self._next_id, float(self.env.now)
        given: Sequence[Row] = [rows] if isinstance(rows, Mapping) else rows or [{}]
        party = [self._reader.member({**row, **columns, "time": now}) for row in given]
        if len(party) > 1:
            self._reader.check_party(len(party))
            self._ledger.admit_parties()
        request, deadline = self._reader.request(ticket.id, now, party)
        self._rows += [member.row for member in party]
        self._places += [member.place for member in party]
        self._leaders += [ticket.id] * len(party)
        if not ticket.id:
            self._ledger.listeners.append(self._end_tickets)
        self._tickets[ticket.id] = ticket
        self._matcher.replace_tickets([member.player for member in party], ticket.id)
        self._post(request.place, request.side, deadline, request.size)
        return ticket

    def withdraw(self, ticket: Ticket) -> None:
        """Take a request back, if it still waits. It ends as `abandoned`."""
        self._matcher.withdraw(ticket.id)

    def close(self) -> None:
        """No more requests will come. The market also closes when nothing else can happen."""
        if not self.closed:
            self._matcher.close()

    @property
    def closed(self) -> bool:
        """Whether the market has closed."""
        return self._matcher.closed

    # Agents that keep their own rows in arrays post by `_post`, and override the next three.

    def _members(self, request: Request) -> Members:
        members = slice(request.id, request.id + request.size)
        return self._rows[members], self._places[members]

    def _input_row(self, request_id: int) -> int:
        return request_id

    def _posted(self) -> Requests:
        """After the run, all that was posted."""
        table = pd.DataFrame(self._rows) if self._rows else self.arrivals.iloc[:0]
        return Requests.from_table(self.market, table, self._seed, np.array(self._leaders, int))

    def _amend(self, run: Run) -> None:
        """Add to the finished run."""
        if self._too_late:
            run.notes.append(f"Tickets posted after the close, and left out: {self._too_late:,}.")

    def _post(self, place: Place, side: int = 0, deadline: float = inf, size: int = 1) -> None:
        """A request arrives now, as `_next_id`. It may be matched before this returns."""
        request = tuple.__new__(Request, (self._next_id, self._clock.now, place, side, size))
        self._next_id += size
        if self._next_id > MAX_REQUESTS:
            raise InputError(f"The agents made more than {MAX_REQUESTS:,} requests, the limit.")
        self._matcher.arrive(request, deadline)

    def _ending(self, request_id: int) -> simpy.Event:
        """An event for when a waiting request, or the next one, ends: with its group, or None."""
        event = self._ledger.watchers[request_id] = self._clock.pending()
        return event

    def _prepare(self, requests: Requests, seed: Seed, progress: Progress | None) -> None:
        self.env = self._clock = Clock()
        self.market, self.arrivals = requests.market, requests.table
        self.rng = seed.generator(Stream.AGENTS, 100)
        self._requests, self._seed, self._progress = requests, seed, progress
        self._next_id = self._too_late = 0
        self._rows: list[Row] = []
        self._places: list[Place] = []
        self._leaders: list[int] = []
        self._tickets: dict[int, Ticket] = {}

    def _new_ledger(self) -> Ledger:
        """The books that the strategy answers to, made before it starts."""
        return Ledger(self._clock, Costs(self.market, self._members, self._input_row), self._seed)

    def _join(self, matcher: Matcher) -> None:
        self._matcher, self._ledger = matcher, matcher.ledger

    def _scenario_arrivals(self) -> Iterator[tuple[Request, float, float]]:
        return in_order(self._requests, self._progress)

    @cached_property
    def _reader(self) -> RowReader:
        return RowReader(self.market, self._seed)

    def _start_agents(self) -> ProcessGenerator:
        for request, _, _ in self._scenario_arrivals():
            yield self._clock.at(request.time)
            rows, _ = self._requests.members.of(request)
            self.env.process(self.agent([dict(row) for row in rows]))
        yield self.env.timeout(0)  # The last agent posts first.
        self.close()

    def _end_tickets(self, outcome: str, group: Sequence[Request], charge: Charge | None) -> None:
        ended = ending(outcome, self._clock.now, member_ids(group), charge)
        for request in group:
            self._tickets.pop(request.id).succeed(ended)


class TableAgents(Agents):
    """Posts the scenario's arrivals and nothing else, from one process."""

    _runs_on = True

    def start(self) -> None:
        self.env.process(self._play())

    def _play(self) -> ProcessGenerator:
        at, matcher, players = self._clock.at, self._matcher, self._requests.members.players
        for request, deadline, next_arrival in self._scenario_arrivals():
            yield at(request.time)
            if players:
                matcher.replace_tickets(players[request.id : request.id + request.size], request.id)
            matcher.arrive(request, deadline, next_arrival)
        matcher.close()

    def _members(self, request: Request) -> Members:
        return self._requests.members.of(request)

    def _input_row(self, request_id: int) -> int:
        return self._requests.row.item(request_id)

    def _posted(self) -> Requests:
        return self._requests
