"""Building one match around a ticket, from a batch, by adding tickets and taking them out again.

Sets of a batch's tickets are the bits of an integer. When a ticket cannot join, neither can one
that looks the same to the rules at fault, so all of those are struck off at once.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field

from marketsim._model.rule_sets.rule import Rule
from marketsim._model.rule_sets.step import Step
from marketsim._model.rule_sets.tickets import Lineup, Ticket
from marketsim._model.seating import Seating

Match = tuple[list[Ticket], Seating]
Cause = Rule | Step | None
"""Why tickets cannot play together: a rule; a step, for its teams' quotas; None for all else."""

_EFFORT = 100
"""A search ends once it has tried this many tickets more than it has candidates."""


class Batch:
    """Tickets, oldest first, and which of them look alike."""

    def __init__(self, tickets: Sequence[Ticket]) -> None:
        self.tickets = tickets
        self.hopeless: dict[Step, int] = defaultdict(int)
        """Those who look just like an older ticket that found no match under the step."""
        self._layers: dict[Rule | None, list[int]] = {}
        self._alike: dict[Cause, list[int]] = {}
        self._answers: dict[tuple[Rule, int], tuple[int, int]] = {}
        """For a rule and a kind of ticket: whom it has been tried with, and who of them suit it."""

    def players(self, among: int, needed_by: Rule | None = None) -> int:
        """How many players those tickets have; or how many of the sort that a rule needs."""
        if needed_by not in self._layers:
            counts = [needed_by.supplied(t) if needed_by else t.size for t in self.tickets]
            self._layers[needed_by] = [
                sum(1 << index for index, count in enumerate(counts) if count > layer)
                for layer in range(max(counts))
            ]
        return sum([(among & layer).bit_count() for layer in self._layers[needed_by]])

    def alike_in(self, causes: Iterable[Cause], index: int) -> int:
        """Those that would fail as this ticket did, for these causes."""
        alike = -1
        for cause in causes:
            alike &= self.alike(cause)[index] if cause else 0
        return alike

    def alike(self, cause: Rule | Step) -> list[int]:
        """For each ticket, those of its size that `cause` cannot tell from it."""
        if cause not in self._alike:
            for ticket in self.tickets:
                if cause not in ticket.kinds:
                    ticket.kinds[cause] = ticket.size, cause.kind(ticket)
            kinds = [ticket.kinds[cause] for ticket in self.tickets]
            members: dict[Hashable, int] = {}
            for index, own in enumerate(kinds):
                members[own] = members.get(own, 0) | 1 << index
            self._alike[cause] = [members[own] for own in kinds]
        return self._alike[cause]

    def may_meet(self, step: Step, first: int, among: int) -> bool:
        """Whether any of `among` might play with `first`."""
        for way in step.ways:
            partners = among
            for rule in way:
                partners = partners and self._suited(step, rule, first, partners)
            if partners:
                return True
        return False

    def partners(self, step: Step, first: int, among: int, causes: set[Cause]) -> list[int]:
        """Those `among` who might play with `first`: a set for each way to satisfy the rules.

        A set that is short of players, or of those that a rule needs, is left out. `causes` gains
        the rules that had a say.
        """
        found: list[int] = []
        for way in step.ways:
            partners = among
            causes.update(rule for rule in way if rule.needed)
            for rule in way:
                if not self._are_enough(step, way, partners | 1 << first):
                    break
                partners = self._suited(step, rule, first, partners)
                causes.add(rule)
            if partners not in found and self._are_enough(step, way, partners | 1 << first):
                found.append(partners)
        return found

    def _are_enough(self, step: Step, way: list[Rule], among: int) -> bool:
        if self.players(among) < step.min_players:
            return False
        return all(self.players(among, rule) >= rule.needed for rule in way if rule.needed)

    def _suited(self, step: Step, rule: Rule, first: int, among: int) -> int:
        alike = self.alike(rule)
        asked, suited = self._answers.get((rule, alike[first]), (0, 0))
        while unasked := among & ~asked:
            other = unasked.bit_length() - 1
            pair = [self.tickets[first], self.tickets[other]]
            room = step.max_players - pair[0].size - pair[1].size
            asked |= alike[other]
            if room >= 0 and rule.verdict(Lineup(pair, room)) is not False:
                suited |= alike[other]
        self._answers[rule, alike[first]] = asked, suited
        return among & suited


@dataclass
class MatchSearch:
    """Fills a match as far as it can, and settles for fewer players only where it must."""

    batch: Batch
    step: Step
    order: Sequence[int]
    """The order in which the batch's tickets are tried."""
    seat: Callable[[list[Ticket]], Seating | None]
    may_join: Callable[[list[Ticket]], bool] | None = None
    """A test of the members so far, apart from the step's."""
    _effort: int = 0
    _members: list[Ticket] = field(default_factory=list)

    def around(self, first: int, candidates: int, causes: set[Cause]) -> Match | None:
        self._effort = _EFFORT + candidates.bit_count()
        return self._add(first, candidates, 0, causes)

    def _add(self, index: int, candidates: int, start: int, causes: set[Cause]) -> Match | None:
        """A match of the members, this ticket and some candidates. If none, `causes` says why."""
        step, members = self.step, self._members
        members.append(self.batch.tickets[index])
        players = sum([ticket.size for ticket in members])
        room = min(step.max_players - players, self.batch.players(candidates))
        found = None
        if room >= 0 and players + room >= step.min_players:
            if rule := step.broken_rule(Lineup(members, room)):
                causes.add(rule)
            elif not step.fits(members):
                causes.add(step)
            elif self.may_join and not self.may_join(members):
                causes.add(None)
            else:
                found = self._extend(candidates if room else 0, start, causes)
                found = found or self._finish(players, causes)
        members.pop()
        return found

    def _extend(self, candidates: int, start: int, causes: set[Cause]) -> Match | None:
        for position in range(start, len(self.order)):
            if not candidates or self._effort < 0:
                break
            index = self.order[position]
            if candidates >> index & 1:
                candidates ^= 1 << index
                self._effort -= 1
                own: set[Cause] = set()
                if found := self._add(index, candidates, position + 1, own):
                    return found
                causes |= own
                candidates &= ~self.batch.alike_in(own or [self.step], index)
        return None

    def _finish(self, players: int, causes: set[Cause]) -> Match | None:
        step, members = self.step, self._members
        if step.team_sizes(players):
            if rule := step.broken_rule(Lineup(members)):
                causes.add(rule)
            elif seating := self.seat(members):
                return list(members), seating
            else:
                causes.add(None)
        return None
