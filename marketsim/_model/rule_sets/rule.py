"""What every type of rule has: a verdict on a match, whole or begun."""

from collections.abc import Hashable, Sequence
from math import inf
from typing import Any

from marketsim._base.errors import InputError
from marketsim._model.rule_sets.document import Node
from marketsim._model.rule_sets.expressions import Expression, Names
from marketsim._model.rule_sets.tickets import Column, Lineup, Ticket

TOLERANCE = 1e-9
"""A mean that is exactly at a limit is within it, however it was rounded."""


class Rule:
    """A rule, with the limits of one step."""

    keys: tuple[str, ...]
    aggregations: tuple[str, ...] = ("avg", "min", "max")

    def __init__(self, node: Node, names: Names) -> None:
        node.only("name", "type", "partyAggregation", *self.keys)
        self.name = node.text("name")
        self.node = node
        self.aggregation = node.choice("partyAggregation", self.aggregations, self.aggregations[0])
        self.expressions: list[Expression] = []
        self.columns: list[Column] = []
        self.parts: list[Rule] = []
        """The rules that a compound names, at any depth."""
        self.negated: set[str] = set()
        """Those under a `not` or `xor`, for which a wider limit is not a looser one."""
        self.by_team = False
        """Whether it matters who is on which team."""
        self.needed = 0
        """How many players of some sort it needs in a match, if it asks for such."""
        self._names = names
        self._read(node)

    def _read(self, node: Node) -> None:
        raise NotImplementedError

    def _may_hold(self, lineup: Lineup) -> bool:
        """Never false if the match can be completed so that it holds; exact once it is complete."""
        raise NotImplementedError

    def verdict(self, lineup: Lineup) -> bool | None:
        """Whether it holds; None while that depends on who else joins, or on the teams."""
        if self.by_team:
            if not lineup.teams:
                return None
            return self._may_hold(lineup) and (None if lineup.room or lineup.unseated else True)
        if self not in lineup.verdicts:
            lineup.verdicts[self] = self._may_hold(lineup) and (None if lineup.room else True)
        return lineup.verdicts[self]

    def kind(self, ticket: Ticket) -> Hashable:
        """All that it sees of a ticket before there are teams. Tickets of a kind fare alike."""
        return () if self.by_team else tuple([ticket.values[c.label] for c in self.columns])

    def supplied(self, ticket: Ticket) -> int:
        """How many of those `needed` the ticket brings."""
        return 0

    def ways(self) -> list[list["Rule"]]:
        """It holds only if all rules in one of these lists do, which can be judged before teams."""
        return [[self] if self.needed or (self.columns and not self.by_team) else []]

    def _expression(self, key: str, text: Any, types: Sequence[str]) -> Expression:
        try:
            if not isinstance(text, str):
                raise InputError(f"must be a property expression, not {text!r:.60}")
            expression = Expression(text, self._names, self.aggregation)
            if expression.type not in types:
                raise InputError(
                    f"gives values of type {expression.type}, and this rule needs "
                    f"{' or '.join(types)}"
                )
        except InputError as error:
            raise self.node.error(key, error) from None
        self.expressions.append(expression)
        self.columns += [expression.column] if expression.column else []
        self.by_team |= expression.by_team
        return expression

    def _measurements(self, *types: str) -> list[Expression]:
        given = self.node.value("measurements")
        if not isinstance(given, list) or not given:
            return [self._expression("measurements", given, types)]
        return [self._expression(f"measurements[{i}]", t, types) for i, t in enumerate(given)]

    def _limits(self, least: str, most: str) -> tuple[float, float]:
        node = self.node
        if least not in node and most not in node:
            raise node.error(most, f"is missing, and so is {least}")
        low, high = node.number(least, 0.0), node.number(most, inf)
        if low > high:
            key = most if most in node.moved else least
            raise node.error(key, f"{least} ({low:g}) is above {most} ({high:g})")
        return low, high
