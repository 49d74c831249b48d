"""A FlexMatch rule set, and the matches that its loosest steps allow."""

import json
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

from marketsim._base.errors import InputError
from marketsim._model.rule_sets.algorithm import SORT_TYPES, Algorithm, Sort, fastest_region
from marketsim._model.rule_sets.document import Node, as_number, read_document
from marketsim._model.rule_sets.expansions import (
    every_rule,
    loosest,
    read_expansions,
    read_teams,
    step_at,
)
from marketsim._model.rule_sets.expressions import Names
from marketsim._model.rule_sets.tickets import PING, PLAYER_ID, Attribute, Column, Ticket
from marketsim._model.seating import Row, Seating

Parties = Sequence[Sequence[Row] | Ticket]
"""Each party as its members' rows or, which is faster, as `RuleSet.ticket` of them."""

KEYS = (
    "name",
    "ruleLanguageVersion",
    "playerAttributes",
    "algorithm",
    "teams",
    "rules",
    "expansions",
)
_CONFIGURATION = {
    "acceptanceRequired": "every match is accepted",
    "acceptanceTimeoutSeconds": "every match is accepted",
    "requestTimeoutSeconds": "set market.patience for a ticket's timeout",
    "backfillMode": "a match never takes players later",
    "additionalPlayerCount": "a match never takes players later",
}
"""Keys of the service's matchmaking configuration, which some tools keep in the rule set."""
_LARGEST_SMALL_MATCH = 40


class RuleSet:
    """The rules of a matchmaker, from the JSON of an Amazon GameLift FlexMatch rule set."""

    def __init__(self, document: Mapping[str, Any]) -> None:
        root = Node(document)
        root.only(*KEYS, *_CONFIGURATION)
        if as_number(root.value("ruleLanguageVersion")) != 1:
            raise root.error("ruleLanguageVersion", 'must be "1.0"')
        self.document: dict[str, Any] = json.loads(json.dumps(document))
        teams, chosen = read_teams(root)
        self.team_names = list(teams)
        attributes = {n: Attribute.parse(a) for n, a in root.named("playerAttributes").items()}
        self.rating = _rating(root, Names(attributes, chosen))
        """The attribute that teams are balanced by. Without a column of its name it is `x`."""
        self._rating = attributes.get(self.rating or "", Attribute("x", "number"))
        if self.rating:
            self._rating = attributes[self.rating] = self._rating._replace(stand_in="x")
        self.attributes = attributes
        names = Names(attributes, chosen)
        self.algorithm = Algorithm(root.child("algorithm"), names)
        rules = root.children("rules")
        self.sorts = [Sort(rule, names) for rule in rules if rule.text("type") in SORT_TYPES]
        step_at(0.0, root, names, [])  # A rule's own faults come before those of its expansion.
        self.expansions = read_expansions(root, names)
        times = sorted({0.0, *(time for expansion in self.expansions for time in expansion.steps)})
        self.steps = [step_at(time, root, names, self.expansions) for time in times]
        self.loosest = loosest(self.steps)
        self.team_sizes = [
            (min(least for least, _ in sizes), max(most for _, most in sizes))
            for sizes in zip(*(step.sizes for step in self.steps), strict=True)
        ]
        self.min_players = min(step.min_players for step in self.steps)
        self.max_players = max(step.max_players for step in self.steps)
        columns = [column for step in self.steps for rule in step.rules for column in rule.columns]
        columns += [sort.column for sort in self.sorts] + self.algorithm.sorted_by
        columns += [Column(self._rating)] if self.algorithm.balanced else []
        self._columns = list({column.label: column for column in columns}.values())

    @classmethod
    def load(cls, path: str | Path) -> "RuleSet":
        """Read a file. An error names it, and the JSON path of the fault."""
        try:
            return cls(read_document(Path(path)))
        except InputError as error:
            raise InputError(f"Rule set {path}: {error}") from None

    def ticket(self, rows: Sequence[Row]) -> Ticket:
        """A party's rows, read once for all later questions."""
        return Ticket(rows, self._columns, self._rating)

    def may_join(self, parties: Parties) -> bool:
        """False only if no allowed match has all of these parties in it."""
        tickets = self._tickets(parties)
        return bool(tickets) and any(step.may_join(tickets) for step in self.loosest)

    def seat(self, parties: Parties) -> Seating | None:
        """Even teams and the nearest region under which the match is allowed; or None."""
        tickets = self._tickets(parties)
        for step in self.loosest if tickets else ():
            if seating := step.seat(tickets):
                return seating
        return None

    def allows(self, parties: Parties, seating: Seating) -> bool:
        tickets = self._tickets(parties)
        if not tickets or len(seating.teams) != len(tickets):
            return False
        return any(step.allows(tickets, seating) for step in self.loosest)

    def order(self, tickets: Sequence[Ticket], first: int) -> Sequence[int]:
        """The order in which `tickets`, given oldest first, are tried in a match around one."""
        order: Sequence[int] = range(len(tickets))
        for sort in reversed(self.sorts):
            order = sorted(order, key=list(map(sort.order(tickets[first]), tickets)).__getitem__)
        if self.algorithm.batching == "fastestRegion":
            home = fastest_region(tickets[first])
            order = sorted(order, key=lambda index: fastest_region(tickets[index]) != home)
        return order

    def notes(self, columns: Collection[str]) -> list[str]:
        """What a run with these columns assumes or leaves out. It raises if one is missing."""
        read = {column.attribute.name: column.attribute for column in self._columns}
        notes = [note for attribute in read.values() if (note := _source(attribute, columns))]
        left_out = {key: why for key, why in _CONFIGURATION.items() if key in self.document}
        if "backfillPriority" in (self.document.get("algorithm") or {}):
            left_out["algorithm.backfillPriority"] = _CONFIGURATION["backfillMode"]
        for why in dict.fromkeys(left_out.values()):
            keys = " and ".join(key for key in left_out if left_out[key] == why)
            notes.append(f"Not simulated from the rule set: {keys} ({why}).")
        if self.max_players > _LARGEST_SMALL_MATCH and not self.algorithm.balanced:
            notes.append("The service needs the balanced algorithm for more than 40 players.")
        kinds = {rule.node.text("type") for rule in every_rule(self.steps[0])}
        if self.algorithm.balanced and (others := sorted(kinds - {"latency", "batchDistance"})):
            notes.append(
                f"The rule set's {', '.join(others)} rules are honoured here, though the service's "
                "guide gives the balanced algorithm only latency and batchDistance rules."
            )
        return notes

    def _tickets(self, parties: Parties) -> list[Ticket]:
        """None at all if one of them lacks a value."""
        tickets = [party if isinstance(party, Ticket) else self.ticket(party) for party in parties]
        return tickets if all(ticket.is_complete for ticket in tickets) else []

    def __reduce__(self) -> tuple[Any, ...]:
        return RuleSet, (self.document,)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, RuleSet) and self.document == other.document

    def __hash__(self) -> int:
        return hash(tuple(self.team_names))

    def __repr__(self) -> str:
        return f"RuleSet({self.document!r})"


def _rating(root: Node, names: Names) -> str | None:
    """The number that is balanced, or named like a rating, or averaged, or declared first."""
    numbers = [name for name, attribute in names.attributes.items() if attribute.type == "number"]
    balanced = root.child("algorithm").data.get("balancedAttribute")
    measured = [str(rule.data.get("measurements")) for rule in root.children("rules")]

    def likelihood(name: str) -> tuple[bool, ...]:
        return (
            name == balanced,
            any(word in name.lower() for word in ("skill", "rating", "mmr", "elo")),
            any("avg(" in text and f"[{name}]" in text for text in measured),
        )

    return max(numbers, key=likelihood, default=None)


def _source(attribute: Attribute, columns: Collection[str]) -> str | None:
    """A note on where an attribute comes from, unless that is a column of its name."""
    name, found = attribute.name, attribute.columns(columns)
    if found == [attribute.stand_in] and name != attribute.stand_in:
        return f"The rule set's '{name}' is the players' rating: there is no column of that name."
    if found:
        return None
    if attribute.default is not None:
        return f"There is no column '{name}', so every player has the rule set's default for it."
    needed = f"a column '{name}{'_<key>' * (attribute.type == 'string_number_map')}'"
    if attribute is PING:
        needed = "columns such as 'ping_eu' and 'ping_us', in milliseconds, for its latency rule"
    elif attribute is PLAYER_ID:
        needed += " for playerId"
    else:
        needed += ", or a default for that attribute"
    raise InputError(f"The rule set needs {needed}. The players have: {', '.join(columns)}.")
