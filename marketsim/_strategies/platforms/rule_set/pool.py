"""The waiting tickets, the step that each has reached, and the best match around one of them."""

from bisect import bisect_right
from functools import cache, partial
from heapq import heappop, heappush
from math import inf

from marketsim._model.groups.costs import Costs
from marketsim._model.request import Request
from marketsim._model.rule_sets.rule_set import RuleSet
from marketsim._model.rule_sets.step import Step
from marketsim._model.rule_sets.tickets import Ticket
from marketsim._model.seating import Seating
from marketsim._strategies.platforms.rule_set.search import Batch, Cause, Match, MatchSearch

_SPLITS_TRIED = 100


class TicketPool:
    """Under `rules`, which may be tighter than the market's own, and within the market's."""

    def __init__(self, rules: RuleSet, costs: Costs) -> None:
        self.now = 0.0
        self.tickets: dict[int, Ticket] = {}
        """By the request's id."""
        self.requests: dict[Ticket, Request] = {}
        self.changed: set[Ticket] = set()
        """Those that have arrived, or got a new chance, since the last pass."""
        self._rules, self._costs = rules, costs
        self._times = [step.time for step in rules.steps]
        self._wakings: list[tuple[float, int]] = []
        self._has_other_rules = len(costs.market.hard_rules) > 1
        self._without = cache(Step.without)

    def add(self, request: Request, ticket: Ticket) -> None:
        self.tickets[request.id], self.requests[ticket] = ticket, request
        self.changed.add(ticket)
        for time in self._times[1:]:
            heappush(self._wakings, (request.time + time, request.id))

    def remove(self, request: Request) -> None:
        del self.requests[self.tickets.pop(request.id)]

    def advance(self, now: float) -> float:
        """Move the clock on. Return when a ticket next gets a new chance."""
        self.now, chances = now, self._wakings
        while chances and (chances[0][0] <= now or chances[0][1] not in self.tickets):
            if (number := heappop(chances)[1]) in self.tickets:
                self.changed.add(self.tickets[number])
        return chances[0][0] if chances else inf

    def with_a_chance(self, tickets: list[Ticket]) -> list[Ticket]:
        """Those of `tickets` that might be in a match with one that has changed."""
        batch, everyone, chosen = Batch(tickets), (1 << len(tickets)) - 1, 0
        changed = [index for index, ticket in enumerate(tickets) if ticket in self.changed]
        for step in self._rules.loosest:
            seen = 0
            for first in changed:
                if chosen != everyone and not seen >> first & 1:
                    causes: set[Cause] = {step}
                    for partners in batch.partners(step, first, everyone ^ 1 << first, causes):
                        chosen |= partners | batch.alike_in(causes, first)
                    seen |= batch.alike_in(causes, first)
        return [ticket for index, ticket in enumerate(tickets) if chosen >> index & 1]

    def reached(self, batch: Batch) -> list[int]:
        """For each step, the batch's tickets that can be in a match under it."""
        if self._rules.algorithm.by_oldest:
            return [-1] * len(self._times)
        steps = [self._step_of(ticket) for ticket in batch.tickets]
        return [
            sum(1 << index for index, own in enumerate(steps) if own >= step)
            for step in range(len(self._times))
        ]

    def best_match(
        self, batch: Batch, first: int, candidates: list[int], fresh: int = -1, without: str = ""
    ) -> Match | None:
        """The fullest match around `first`, from the `candidates` of some step.

        A search that involves none of `fresh` has failed before. `without` drops one rule.
        """
        best: Match | None = None
        own = self._step_of(batch.tickets[first])
        for number in [own] if self._rules.algorithm.by_oldest else range(own, -1, -1):
            step, among = self._step(number, without), candidates[number]
            younger = among if number == own else among & ~candidates[number + 1]
            if (number < own and not younger) or batch.hopeless[step] >> first & 1:
                continue
            causes: set[Cause] = {step}
            if step.max_players == 2:  # Sifting all of them costs more than taking the first.
                sets = [younger if fresh >> first & 1 else younger & fresh]
                causes.add(None)
            elif fresh >> first & 1 or batch.may_meet(step, first, among & fresh):
                sets = batch.partners(step, first, among, causes)
            else:
                continue
            found = [
                self._search(batch, step, first, without).around(first, partners, causes)
                for partners in sets
                if batch.players(partners | 1 << first) >= step.min_players
            ]
            if not any(found):
                batch.hopeless[step] |= batch.alike_in(causes, first)
            best = max([best, *found], key=_players)
            if _players(best) == self._rules.max_players:
                break
        return best

    def _search(self, batch: Batch, step: Step, first: int, without: str) -> MatchSearch:
        order = self._rules.order(batch.tickets, first)
        may_join = self._market_may_join if self._has_other_rules else None
        return MatchSearch(batch, step, order, partial(self._seat, without), may_join)

    def _step_of(self, ticket: Ticket) -> int:
        start = self.requests[ticket].time
        return bisect_right(self._times, self.now, key=lambda time: start + time) - 1

    def _step(self, number: int, without: str) -> Step:
        step = self._rules.steps[number]
        return self._without(step, without) if without else step

    def _seat(self, without: str, members: list[Ticket]) -> Seating | None:
        """Under the step that these members have reached."""
        choose = max if self._rules.algorithm.by_oldest else min
        step = self._step(choose(map(self._step_of, members)), without)
        seating = step.seat(members, self._rules.algorithm.balanced is not None, _SPLITS_TRIED)
        is_sure = self._rules is self._costs.market.rule_set and not self._has_other_rules
        if seating is None or is_sure or without:
            return seating
        group = [self.requests[ticket] for ticket in members]
        fault = self._costs.charge(group, self.now, seating).fault
        if fault == "max_team_gap" and (seating := step.seat(members, True, _SPLITS_TRIED)):
            fault = self._costs.charge(group, self.now, seating).fault
        return None if fault else seating

    def _market_may_join(self, members: list[Ticket]) -> bool:
        """By the market's hard rules other than its rule set."""
        costs, market = self._costs, self._costs.market
        group = [self.requests[ticket] for ticket in members]
        parties = [costs.party(request) for request in group]
        if parties[0].kind != parties[-1].kind:
            return False
        if market.max_gap is not None and costs.rating_gap(group) > market.max_gap:
            return False
        if market.max_latency is not None:
            worst = map(max, zip(*(party.pings for party in parties), strict=False))
            if min(worst, default=inf) > market.max_latency:
                return False
        start = costs.allowed_from(group)
        if self.now < start < inf:
            heappush(self._wakings, (start, group[0].id))
        return start <= self.now


def _players(match: Match | None) -> int:
    return sum([ticket.size for ticket in match[0]]) if match else 0
