"""The engine without a simulation: the caller brings the tickets and the time."""

from collections.abc import Sequence
from copy import copy
from math import inf
from numbers import Real

import pandas as pd

from marketsim._base.errors import InputError
from marketsim._base.seeds import Seed
from marketsim._engine.clock import Clock
from marketsim._engine.endings import Ending, ending
from marketsim._engine.ledger import Ledger
from marketsim._engine.matcher import Matcher
from marketsim._engine.rows import Member, RowReader
from marketsim._engine.simulation import rates_of
from marketsim._model.fleet.market import without_fleet
from marketsim._model.groups.costs import Charge, Costs
from marketsim._model.market import Market
from marketsim._model.request import Members, Request
from marketsim._model.requests import Requests
from marketsim._strategies.lookup import StrategyLike, check_fit, make_strategy

_Party = list[tuple[int, Member]]
"""The ticket and the row of each member."""


class Matchmaker:
    """Runs a strategy on live tickets. Fed the same arrivals, it matches as `simulate` does.

    Times are the caller's, from 0 on, and never go back. `expected` is a table of typical
    arrivals, for a strategy such as `radius` that is told the rates.
    """

    def __init__(
        self,
        market: Market,
        strategy: StrategyLike = "adaptive",
        seed: int = 0,
        *,
        expected: pd.DataFrame | None = None,
    ) -> None:
        if not isinstance(market, Market):
            raise InputError(f"market must be an ms.Market, not {market!r:.60}.")
        market = without_fleet(market)
        own = copy(make_strategy(strategy))  # One object may serve several matchmakers.
        check_fit(own, market)
        self._clock = Clock()
        self._reader = RowReader(market, Seed(seed))
        self._ledger = Ledger(self._clock, Costs(market, self._members, self._ticket), Seed(seed))
        self._ledger.listeners.append(self._note_ending)
        if expected is not None:
            rates = rates_of(Requests.from_table(market, expected, Seed(seed)))
            self._ledger.true_rates = lambda: rates
        self._matcher = Matcher(self._ledger, own)
        self._tickets_given = self._next_id = 0
        self._gathering: dict[str | int, _Party] = {}
        """This instant's arrivals from the first party on, as more of its members may follow."""
        self._parties: dict[int, _Party] = {}
        self._request_ids: dict[int, int] = {}
        self._ended: list[Ending] = []

    def submit(self, time: float, /, **columns: object) -> int:
        """A row of arrivals, such as `x=1500`; returns its ticket. Tickets count from 0.

        Rows with the same `party` and time play together: submit them all before any other call.
        """
        member = self._reader.member({**columns, "time": time})
        if not self._ledger.market.is_plain or self._ledger.market.teams > 1:
            self._ledger.costs.reader.read([member.row], [member.place])
        self._move_to(time)
        ticket = self._tickets_given
        if party := self._gathering.get(member.party):
            self._reader.check_party(len(party) + 1)
            self._ledger.admit_parties()
        self._tickets_given += 1
        if member.party or self._gathering:
            self._gathering.setdefault(member.party or ticket, []).append((ticket, member))
        else:
            self._post([(ticket, member)])
        return ticket

    def cancel(self, time: float, ticket: int) -> None:
        """Take a ticket back, with its party. It ends as `abandoned`, unless it has ended."""
        if ticket not in range(self._tickets_given):
            raise InputError(f"There is no ticket {ticket!r}.")
        self._move_to(time)
        self._post_gathered()
        self._matcher.withdraw(self._request_ids.get(ticket, -1))

    def advance(self, time: float) -> list[Ending]:
        """Do all that is due up to `time`, and return what has ended since the last call.

        Each has `outcome`, `time` and `members`, the tickets; and `teams`, `roles` and `region`.
        """
        self._move_to(time)
        self._post_gathered()
        self._clock.run_through(self._clock.now)
        return self._take_ended()

    @property
    def next_due(self) -> float | None:
        """When `advance` next has work, or None."""
        if self._ended or self._gathering:
            return float(self._clock.now)
        due = inf if self._matcher.closed else self._matcher.next_due()
        return None if due == inf else due

    def close(self) -> list[Ending]:
        """No more tickets will come: let the strategy finish, and return the rest."""
        if not self._matcher.closed:
            self._post_gathered()
            self._matcher.close()
            self._clock.run_through(inf)
            self._matcher.finish()
        return self._take_ended()

    def _move_to(self, time: float) -> None:
        now = self._clock.now
        if self._matcher.closed:
            raise InputError("This matchmaker has been closed.")
        if not (type(time) is float or isinstance(time, Real)) or not now <= time < inf:
            raise InputError(f"time must be a finite number, {now:.12g} or later, not {time!r}.")
        if time > now:
            self._post_gathered()
            self._clock.run_up_to(float(time))

    def _post_gathered(self) -> None:
        if self._gathering:
            parties, self._gathering = self._gathering.values(), {}
            for party in parties:
                self._post(party)

    def _post(self, party: _Party) -> None:
        members = [member for _, member in party]
        request, deadline = self._reader.request(self._next_id, self._clock.now, members)
        self._next_id += request.size
        self._parties[request.id] = party
        for ticket, _ in party:
            self._request_ids[ticket] = request.id
        self._matcher.replace_tickets([member.player for member in members], request.id)
        self._matcher.arrive(request, deadline)

    def _members(self, request: Request) -> Members:
        party = self._parties[request.id]
        return [member.row for _, member in party], [member.place for _, member in party]

    def _ticket(self, request_id: int) -> int:
        return self._parties[request_id][0][0] if request_id in self._parties else request_id

    def _note_ending(self, outcome: str, group: Sequence[Request], charge: Charge | None) -> None:
        tickets = [ticket for r in sorted(group) for ticket, _ in self._parties.pop(r.id)]
        for ticket in tickets:
            del self._request_ids[ticket]
        self._ended.append(ending(outcome, self._clock.now, tickets, charge))

    def _take_ended(self) -> list[Ending]:
        ended = self._ended
        if ended:
            self._ended = []
            self._ledger.clear_records()
            self._clock.drop_unheard()
            return ended
        return []
