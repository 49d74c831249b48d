"""Play a FlexMatch rule set, after the service's developer guide.

Each pass cuts the waiting tickets into batches. In each batch it builds a match around the oldest
ticket, then around the next, under the limits to which their age has expanded. Where the guide is
silent the choices are ours, and docs/rule-sets.md lists them.
"""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from heapq import heappop, heappush
from math import ceil, inf

from marketsim._base.checks import positive, whole_number
from marketsim._base.errors import InputError
from marketsim._model.market import Market
from marketsim._model.rule_sets.holdups import Holdups
from marketsim._model.rule_sets.rule_set import RuleSet
from marketsim._model.rule_sets.schedules import parse_schedules, with_schedules
from marketsim._model.rule_sets.step import Step
from marketsim._model.rule_sets.tickets import Ticket
from marketsim._model.seating import Seating
from marketsim._strategies.platforms.rule_set_search import Batch, Match, MatchSearch
from marketsim._strategies.strategy import Request, Strategy

_SPLITS_TRIED = 100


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
    honours_rules = True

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
        self._times = [step.time for step in self._rules.steps]
        self._tickets: dict[int, Ticket] = {}
        self._requests: dict[Ticket, Request] = {}
        self._changed: set[Ticket] = set()
        """Those that have arrived, or reached a new step, since the last pass."""
        self._wakings: list[tuple[float, int]] = []
        self._closed = False
        self._without = cache(Step.without)
        self._holdups = Holdups([rule.name for rule in self._rules.steps[0].rules])

    def on_arrival(self, request: Request) -> None:
        rows = self.rows(request)
        if self._loaded and not request.id:
            self._loaded.notes(list(rows[0]))  # Raises if a column is missing.
        ticket = self._tickets[request.id] = self._rules.ticket(rows)
        self._requests[ticket] = request
        self._changed.add(ticket)
        for time in self._times[1:]:
            heappush(self._wakings, (request.time + time, request.id))
        self._call_pass(self.now)

    def on_departure(self, request: Request) -> None:
        self._forget(self._tickets[request.id])

    def on_close(self) -> None:
        self._closed = True
        self._changed = set(self._requests)
        self._call_pass(self.now)

    def on_timer(self) -> None:
        self._holdups.begin_pass(self.now, self.waiting)
        wakings = self._wakings
        while wakings and (wakings[0][0] <= self.now or wakings[0][1] not in self._tickets):
            if (number := heappop(wakings)[1]) in self._tickets:
                self._changed.add(self._tickets[number])
        batches = self._batches()
        if len(batches) > 1:
            self._changed = set(self._requests)
        for batch in batches:
            self._play(batch)
        self._changed = set()
        self._sample_holdups()
        if len(batches) > 1:  # Those whom the batches kept apart may meet next time.
            self._changed = set(self._requests)
            self._call_pass(self.now + self.period / 2)
        elif wakings:
            self._call_pass(wakings[0][0])

    def details(self) -> Mapping[str, float]:
        return self._holdups.shares(self.now, self.waiting)

    def _call_pass(self, earliest: float) -> None:
        """Passes fall on multiples of `period`. One that could change nothing is left out."""
        due = max(earliest, ceil(earliest / self.period - 1e-9) * float(self.period))
        self.timer = due if self.timer is None else min(self.timer, due)

    def _batches(self) -> list[Batch]:
        tickets = [ticket for ticket in self._requests if ticket.is_complete]
        size = max(self.batch_size, 2 * self._rules.max_players)
        if self._closed or len(tickets) <= size:
            return [Batch(tickets)] if tickets else []
        tickets = [tickets[index] for index in self.rng.permutation(len(tickets))]
        tickets.sort(key=self._rules.algorithm.batch_key)
        count = ceil(len(tickets) / size)
        cuts = [len(tickets) * number // count for number in range(count + 1)]
        return [
            Batch(sorted(tickets[start:end], key=lambda ticket: self._requests[ticket].id))
            for start, end in zip(cuts, cuts[1:], strict=False)
        ]

    def _play(self, batch: Batch) -> None:
        index_of = {ticket: index for index, ticket in enumerate(batch.tickets)}
        changed = sum(1 << index for ticket, index in index_of.items() if ticket in self._changed)
        free = (1 << len(batch.tickets)) - 1
        reached = self._reached(batch)
        for first in range(len(batch.tickets)):
            if not free >> first & 1:
                continue
            free ^= 1 << first
            fresh = -1 if changed >> first & 1 else changed
            if found := self._best_match(batch, first, [free & own for own in reached], fresh):
                members, seating = found
                free &= ~sum(1 << index_of[ticket] for ticket in members)
                self._ledger.match([self._requests[ticket] for ticket in members], seating)
                for ticket in members:
                    self._forget(ticket)

    def _step_of(self, ticket: Ticket) -> int:
        start = self._requests[ticket].time
        return bisect_right(self._times, self.now, key=lambda time: start + time) - 1

    def _reached(self, batch: Batch) -> list[int]:
        """For each step, the tickets that can be in a match under it."""
        if self._rules.algorithm.by_oldest:
            return [-1] * len(self._times)
        steps = [self._step_of(ticket) for ticket in batch.tickets]
        return [
            sum(1 << index for index, own in enumerate(steps) if own >= step)
            for step in range(len(self._times))
        ]

    def _best_match(
        self, batch: Batch, first: int, candidates: list[int], fresh: int, without: str = ""
    ) -> Match | None:
        """The fullest match around `first`, from the `candidates` of some step.

        It has no new chance unless one of `fresh` is among them.
        """
        best: Match | None = None
        own, players = self._step_of(batch.tickets[first]), 0
        order: Sequence[int] = ()
        for number in [own] if self._rules.algorithm.by_oldest else range(own, -1, -1):
            if number < own and candidates[number] == candidates[number + 1]:
                continue
            step = self._step(number, without)
            partners = candidates[number] & batch.partners(step, first)
            if players == step.max_players or not (partners | 1 << first) & fresh:
                continue
            order = order or self._rules.order(batch.tickets, first)
            search = MatchSearch(batch, step, order, partial(self._seat, without))
            found = search.around(first, partners)
            if found and (size := sum(ticket.size for ticket in found[0])) > players:
                best, players = found, size
        return best

    def _step(self, number: int, without: str) -> Step:
        step = self._rules.steps[number]
        return self._without(step, without) if without else step

    def _seat(self, without: str, members: list[Ticket]) -> Seating | None:
        """Under the step that these members have reached, and within the market's hard rules."""
        choose = max if self._rules.algorithm.by_oldest else min
        step = self._step(choose(map(self._step_of, members)), without)
        seating = step.seat(members, self._rules.algorithm.balanced is not None, _SPLITS_TRIED)
        is_own = self._rules is self.market.rule_set and len(self.market.hard_rules) == 1
        if seating is None or is_own or without:
            return seating
        return self._within_market([self._requests[ticket] for ticket in members], seating)

    def _within_market(self, requests: list[Request], seating: Seating) -> Seating | None:
        return seating if self._ledger.cost(requests, seating) < inf else None

    def _forget(self, ticket: Ticket) -> None:
        request = self._requests.pop(ticket)
        del self._tickets[request.id]
        self._holdups.end_wait(self.now, request)

    def _sample_holdups(self) -> None:
        """Ask, for one waiting ticket, which one rule stands between it and a match."""
        if (request := self._holdups.pick(self.waiting)) is None:
            return
        ticket = self._tickets[request.id]
        if ticket.is_complete:
            others = [t for t in self._requests if t.is_complete and t is not ticket]
            batch = Batch([ticket, *others[: self.batch_size]])
            candidates = [own & (1 << len(batch.tickets)) - 2 for own in self._reached(batch)]
            rules = self._holdups.rules
            self._holdups.blame([n for n in rules if self._best_match(batch, 0, candidates, -1, n)])
