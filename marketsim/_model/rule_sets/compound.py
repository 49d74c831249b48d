"""Compound rules: `and`, `or`, `xor` and `not` over the rules before them."""

import re
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

from marketsim._base.errors import InputError, unknown_name
from marketsim._model.rule_sets.document import Node
from marketsim._model.rule_sets.expressions import Names
from marketsim._model.rule_sets.rule import Rule
from marketsim._model.rule_sets.tickets import Lineup, Ticket

_OPERANDS = {"and": "two or more", "or": "two or more", "xor": "two", "not": "one"}
_DEEPEST = 50
_MOST_WAYS = 16


class _Operation(NamedTuple):
    name: str
    operands: "list[Rule | _Operation]"

    def verdict(self, lineup: Lineup) -> bool | None:
        """Kleene's logic of three values, in which None is "not known yet"."""
        if self.name in ("and", "or"):
            deciding = self.name == "or"
            result: bool | None = not deciding
            for operand in self.operands:
                verdict = operand.verdict(lineup)
                if verdict is deciding:
                    return deciding
                if verdict is None:
                    result = None
            return result
        verdicts = [operand.verdict(lineup) for operand in self.operands]
        if self.name == "not":
            return None if None in verdicts else not verdicts[0]
        return None if None in verdicts else verdicts[0] != verdicts[1]

    def ways(self) -> list[list[Rule]]:
        if self.name == "not":
            return [[]]
        if self.name == "and":
            return ways_of_all(self.operands)
        return [way for operand in self.operands for way in operand.ways()]


def ways_of_all(rules: Sequence[Rule | _Operation]) -> list[list[Rule]]:
    """`Rule.ways`, for rules that must all hold. One that would make too many is passed over."""
    ways: list[list[Rule]] = [[]]
    for own in (rule.ways() for rule in rules):
        if len(ways) * len(own) <= _MOST_WAYS:
            ways = [way + more for way in ways for more in own]
    return ways


class Compound(Rule):
    """A statement about other rules, which then need not hold on their own."""

    keys = ("statement",)

    def __init__(self, node: Node, names: Names, earlier: Mapping[str, Rule]) -> None:
        self._earlier = earlier
        super().__init__(node, names)

    def _read(self, node: Node) -> None:
        words = [word.strip() for word in re.split(r"([(),])", node.text("statement"))]
        words = [word for word in reversed(words) if word]
        try:
            self._statement = self._parse(words, [])
            if words:
                raise InputError(f"has '{words[-1]}' after its end")
        except InputError as error:
            raise node.error("statement", error) from None
        self.by_team = any(part.by_team for part in self.parts)
        self.expressions = [expression for part in self.parts for expression in part.expressions]
        self.columns = [column for part in self.parts for column in part.columns]

    def _parse(self, words: list[str], within: list[str]) -> Rule | _Operation:
        if not words or words[-1] in ("(", ")", ","):
            raise InputError("lacks the name of a rule")
        word = words.pop()
        if words[-1:] != ["("]:
            return self._part(word, negated=not {"not", "xor"}.isdisjoint(within))
        name = word.lower()
        operands: list[Rule | _Operation] = []
        if name not in _OPERANDS:
            raise unknown_name("operator", word, _OPERANDS)
        if len(within) == _DEEPEST:
            raise InputError(f"is nested more than {_DEEPEST} deep")
        while words[-1:] == ["," if operands else "("]:
            words.pop()
            operands.append(self._parse(words, [*within, name]))
        if not words or words.pop() != ")":
            raise InputError(f"lacks the ')' that closes '{word}('")
        if {1: "one", 2: "two"}.get(len(operands), "more") not in _OPERANDS[name]:
            raise InputError(f"{name} takes {_OPERANDS[name]}, not {len(operands)}")
        return _Operation(name, operands)

    def _part(self, name: str, negated: bool) -> Rule:
        if name not in self._earlier:
            raise unknown_name("earlier rule", name, self._earlier)
        rule = self._earlier[name]
        if rule.node.text("type") == "batchDistance":
            raise InputError(f"'{name}' is a batchDistance rule, which no compound may name")
        self.parts += [part for part in (rule, *rule.parts) if part not in self.parts]
        if negated:
            self.negated |= {part.name for part in (rule, *rule.parts)}
        return rule

    def verdict(self, lineup: Lineup) -> bool | None:
        return self._statement.verdict(lineup)

    def ways(self) -> list[list[Rule]]:
        return self._statement.ways()

    def kind(self, ticket: Ticket) -> Hashable:
        return tuple([part.kind(ticket) for part in self.parts])
