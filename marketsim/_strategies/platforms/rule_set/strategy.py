"""Play a FlexMatch rule set, after the service's developer guide.

Each pass cuts the waiting tickets into batches. In each batch it builds a match around the oldest
ticket, then around the next, under the limits to which their age has expanded. Where the guide is
silent the choices are ours, and docs/rule-sets.md lists them.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from math import ceil, inf
from typing import cast

from marketsim._base.checks import positive, whole_number
from marketsim._base.errors import InputError
from marketsim._model.market import Market
from marketsim._model.rule_sets.holdups import Holdups
from marketsim._model.rule_sets.rule_set import RuleSet
from marketsim._model.rule_sets.schedules import parse_schedules, with_schedules
from marketsim._model.rule_sets.tickets import Ticket
from marketsim._strategies.platforms.rule_set.pool import TicketPool
from marketsim._strategies.platforms.rule_set.search import Batch
from marketsim._strategies.strategy import Request, Strategy


@dataclass
class RuleSetStrategy(Strategy):
    """A pass every `period`, over batches of up to `batch_size` tickets.

    `file` is another rule set to play, and `steps` changes some limits, as in
    `Fair.maxDistance:40/80@10`. The market's own rule set still says what is allowed.
    """

    period: float = 1.0
    batch_size: int = 200
    file: str | None = None
    steps: str | None = None

    honours_parties = True

    def __post_init__(self) -> None:
        positive("period", self.period)
        whole_number("batch_size", self.batch_size, 2)
        self._loaded = None if self.file is None else RuleSet.load(str(self.file))
        self._schedules = None if self.steps is None else parse_schedules(self.steps)

    def played(self, market: Market) -> RuleSet:
        """The rule set that it plays in `market`."""
        rule_set = self._loaded or market.rule_set
        assert isinstance(rule_set, RuleSet)
        return rule_set if self._schedules is None else with_schedules(rule_set, self._schedules)

    def misfit(self, market: Market) -> str | None:
        if not isinstance(market.rule_set, RuleSet):
            return "it needs a rule set: give --rule-set FILE"
        try:
            played = self.played(market)
        except InputError as error:
            return f"steps: {str(error).rstrip('.')}"
        if len(played.team_sizes) != market.teams or played.max_players > market.group_size:
            return f"the teams of {self.file} are not those of the market's rule set"
        return None

    def on_start(self) -> None:
        self._rules = self.played(self.market)
        self._pool = TicketPool(self._rules, self._ledger.costs)
        self._holdups = Holdups([rule.name for rule in self._rules.steps[0].rules])
        self._closed = False

    def on_arrival(self, request: Request) -> None:
        party = self._ledger.costs.party(request)
        if self._loaded and not request.id:
            self._loaded.notes(list(party.rows[0]))  # Raises if a column is missing.
        ticket = self._rules.ticket(party.rows) if self._loaded else cast(Ticket, party.ticket)
        self._pool.add(request, ticket)
        self._call_pass(self.now)

    def on_departure(self, request: Request) -> None:
        self._pool.remove(request)
        self._holdups.end_wait(self.now, request)

    def on_close(self) -> None:
        self._closed = True
        self._call_pass(self.now)

    def on_timer(self) -> None:
        pool = self._pool
        self._holdups.begin_pass(self.now, self.waiting)
        pool.advance(self.now)
        batches = self._batches()
        # Those whom the batches keep apart may meet in the next pass.
        parted = {ticket for batch in batches for ticket in batch.tickets if len(batches) > 1}
        pool.changed |= parted
        for batch in batches:
            self._play(batch)
        self._sample_holdups()
        pool.changed = parted & pool.requests.keys()
        self._call_pass(self.now + self.period / 2 if pool.changed else pool.advance(self.now))

    def details(self) -> Mapping[str, float]:
        return self._holdups.shares(self.now, self.waiting)

    def _call_pass(self, earliest: float) -> None:
        """Passes fall on multiples of `period`. One that could change nothing is left out."""
        if earliest < inf:
            due = max(earliest, ceil(earliest / self.period - 1e-9) * float(self.period))
            self.timer = due if self.timer is None else min(self.timer, due)

    def _batches(self) -> list[Batch]:
        """After the close there is one, so that the run can end with nothing left to find."""
        requests = self._pool.requests
        tickets = [ticket for ticket in requests if ticket.is_complete]
        size = max(self.batch_size, 2 * self._rules.max_players)
        if len(tickets) > size:
            # Those whom nobody suits would otherwise crowd the batches, pass after pass.
            tickets = self._pool.with_a_chance(tickets)
        if self._closed or len(tickets) <= size:
            return [Batch(tickets)] if tickets else []
        tickets = [tickets[index] for index in self.rng.permutation(len(tickets))]
        tickets.sort(key=self._rules.algorithm.batch_key)
        count = ceil(len(tickets) / size)
        cuts = pairwise(len(tickets) * number // count for number in range(count + 1))
        return [Batch(sorted(tickets[a:b], key=requests.__getitem__)) for a, b in cuts]

    def _play(self, batch: Batch) -> None:
        pool = self._pool
        bits = {ticket: 1 << index for index, ticket in enumerate(batch.tickets)}
        changed = sum(bit for ticket, bit in bits.items() if ticket in pool.changed)
        free, reached = sum(bits.values()), pool.reached(batch)
        for first in range(len(batch.tickets)):
            if not free >> first & 1:
                continue
            free ^= 1 << first
            if found := pool.best_match(batch, first, [free & own for own in reached], changed):
                members, seating = found
                free &= ~sum(map(bits.__getitem__, members))
                group = [pool.requests[ticket] for ticket in members]
                self._ledger.match(group, seating)
                for request in group:
                    self.on_departure(request)

    def _sample_holdups(self) -> None:
        """Ask, for one waiting ticket, which one rule stands between it and a match."""
        pool, request = self._pool, self._holdups.pick(self.waiting)
        if request is not None and (ticket := pool.tickets[request.id]).is_complete:
            others = [other for other in pool.requests if other.is_complete and other is not ticket]
            batch = Batch([ticket, *others[-self.batch_size :]])
            free = (1 << len(batch.tickets)) - 2
            candidates = [free & own for own in pool.reached(batch)]
            names = self._holdups.rules
            self._holdups.blame([n for n in names if pool.best_match(batch, 0, candidates, -1, n)])
