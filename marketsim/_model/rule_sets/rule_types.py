"""The rules on players' values: distance, comparison, batchDistance and collection."""

from collections.abc import Hashable, Sequence
from math import ceil, inf
from typing import Any

from marketsim._model.rule_sets.document import Node, as_number
from marketsim._model.rule_sets.expressions import Bounds, Expression, is_expression
from marketsim._model.rule_sets.rule import TOLERANCE, Rule
from marketsim._model.rule_sets.tickets import Lineup, Ticket


class Distance(Rule):
    """Each measured number is from `minDistance` to `maxDistance` away from the reference."""

    keys: tuple[str, ...] = ("measurements", "referenceValue", "minDistance", "maxDistance")

    def _read(self, node: Node) -> None:
        self.measured = self._measurements("number")
        self.reference = self._reference("number")
        self.least, self.most = self._limits("minDistance", "maxDistance")

    def _reference(self, value_type: str) -> Any:
        given = self.node.value("referenceValue")
        if is_expression(given):
            reference = self._expression("referenceValue", given, [value_type])
            if reference.depth and len(reference.scopes) + len(reference.scopes[0]) > 2:
                raise self.node.error("referenceValue", "gives several values where one is needed")
            return reference
        if value_type == "string" and isinstance(given, str | int | float):
            return str(given)
        if as_number(given) is None:
            cause = f"must be a {value_type} or a property expression, not {given!r:.60}"
            raise self.node.error("referenceValue", cause)
        return float(given)

    def _may_hold(self, lineup: Lineup) -> bool:
        reference = self.reference
        if isinstance(reference, Expression):
            references = list(zip(*reference.bounds(lineup), strict=True))
        else:
            references = [(reference, reference)]
        for expression in self.measured:
            bounds = expression.bounds(lineup)
            for low, high in references if bounds[0] else ():
                if not self._may_compare(bounds, low, high):
                    return False
        return True

    def _may_compare(self, measured: Bounds, low: float, high: float) -> bool:
        """Whether the numbers can suit some reference from `low` to `high`."""
        if not _may_be_near(measured, low, high, self.most):
            return False
        return not self.least or all(
            max(most - low, high - least) >= self.least - TOLERANCE
            for least, most in zip(*measured, strict=True)
        )


def _may_be_near(measured: Bounds, low: float, high: float, distance: float) -> bool:
    lows, highs = measured
    return max(max(lows) - distance, low) <= min(min(highs) + distance, high) + TOLERANCE


class Comparison(Distance):
    """Each value compares so with the reference. Without one, all are alike or all differ."""

    keys = ("measurements", "referenceValue", "operation")

    def _read(self, node: Node) -> None:
        self.measured = self._measurements("number", "string")
        self.operation = node.choice("operation", ("<", "<=", "=", "!=", ">", ">="))
        self.type = self.measured[0].type
        if any(expression.type != self.type for expression in self.measured):
            raise node.error("measurements", "mixes numbers and strings")
        self.reference = self._reference(self.type) if "referenceValue" in node else None
        if self.operation not in ("=", "!=") and (self.reference is None or self.type == "string"):
            raise node.error("operation", f"'{self.operation}' needs numbers and a referenceValue")

    def _may_hold(self, lineup: Lineup) -> bool:
        reference = self.reference
        if reference is not None and self.type == "number":
            return super()._may_hold(lineup)
        lists = [values for expression in self.measured for values in expression.lists(lineup)]
        if reference is None:
            return all(map(self._agree, lists))
        wanted = reference.lists(lineup) if isinstance(reference, Expression) else [[reference]]
        found = {value for values in lists for value in values}
        return all(self._agree([a, b]) for values in wanted for a in values for b in found)

    def _agree(self, values: list[Any]) -> bool:
        different = len(set(values))
        if self.operation == "!=":
            return different == len(values)
        return different < 2 or (self.type == "number" and max(values) - min(values) <= TOLERANCE)

    def _may_compare(self, measured: Bounds, low: float, high: float) -> bool:
        lows, highs = measured
        if self.operation == "=":
            return _may_be_near(measured, low, high, 0.0)
        if self.operation == "!=":
            pairs = zip(lows, highs, strict=True)
            return all(max(most - low, high - least) > TOLERANCE for least, most in pairs)
        margin = high - max(lows) if self.operation[0] == "<" else min(highs) - low
        return margin >= -TOLERANCE if self.operation[-1] == "=" else margin > TOLERANCE


class BatchDistance(Rule):
    """All numbers lie within `maxDistance` of each other, or all strings are the same."""

    keys = ("batchAttribute", "maxDistance")

    def _read(self, node: Node) -> None:
        name = node.text("batchAttribute")
        text = f"flatten(teams[*].players.attributes[{name}])"
        self.measured = self._expression("batchAttribute", text, ("number", "string"))
        self.most = node.number("maxDistance", None if self.measured.type == "number" else 0.0)

    def _may_hold(self, lineup: Lineup) -> bool:
        [(values, _)] = self.measured.parts(lineup)
        if self.measured.type == "string":
            return len(set(values)) == 1
        return bool(max(values) - min(values) <= self.most + TOLERANCE)


class Collection(Rule):
    """A count of strings in players' lists is from `minCount` to `maxCount`."""

    keys = ("measurements", "referenceValue", "operation", "minCount", "maxCount")
    aggregations = ("union", "intersection")

    def _read(self, node: Node) -> None:
        self.measured = self._measurements("string_list", "string")
        operations = ("intersection", "contains", "reference_intersection_count")
        self.operation = node.choice("operation", operations)
        self.least, self.most = self._limits("minCount", "maxCount")
        self.reference: Expression | frozenset[str] = frozenset()
        if self.operation == "intersection":
            return
        given = node.value("referenceValue")
        items = given if isinstance(given, list) else [given]
        if len(items) == 1 and is_expression(items[0]):
            self.reference = self._expression("referenceValue", items[0], ("string_list", "string"))
        elif all(isinstance(item, str | int) and not is_expression(item) for item in items):
            self.reference = frozenset(map(str, items))
            if self.operation == "contains" and not self.measured[0].functions:
                self.needed = ceil(self.least) * len(self.measured[0].scopes)
        else:
            raise node.error("referenceValue", "must be strings, or one property expression")

    def kind(self, ticket: Ticket) -> Hashable:
        return self.supplied(ticket) if self.by_team and self.needed else super().kind(ticket)

    def supplied(self, ticket: Ticket) -> int:
        lists = _as_lists(ticket.values[self.columns[0].label], self.measured[0])
        return sum([self.reference <= items for items in lists])  # type: ignore[operator]

    def _may_hold(self, lineup: Lineup) -> bool:
        for expression in self.measured:
            if expression.functions:
                parts = [(values, 0) for values in expression.lists(lineup)]
            else:
                parts = expression.parts(lineup)
            for values, free in parts:
                lists = _as_lists(values, expression)
                for low, high in self._counts(lists, free, lineup):
                    if low > self.most or high < self.least:
                        return False
        return True

    def _counts(
        self, lists: list[frozenset[str]], free: int, lineup: Lineup
    ) -> Sequence[tuple[float, float]]:
        """The least and the most that each count can become."""
        if self.operation == "intersection":
            shared = len(frozenset.intersection(*lists)) if lists else None
            return [] if shared is None else [(0 if free else shared, shared)]
        strings, grows, shrinks = self._reference_strings(lineup)
        if self.operation == "contains":
            holders = sum([strings <= items for items in lists])
            return [] if grows or shrinks else [(holders, holders + free)]
        counts = {len(items & strings) for items in lists}
        return [(0 if shrinks else count, inf if grows else count) for count in counts]

    def _reference_strings(self, lineup: Lineup) -> tuple[frozenset[str], bool, bool]:
        """The reference so far, whether it may yet grow, and whether it may shrink."""
        reference = self.reference
        if not isinstance(reference, Expression):
            return reference, False, False
        is_open = not reference.is_settled(lineup)
        if is_open and reference.functions:
            (lists, _), *others = reference.parts(lineup)
            if reference.functions == ["set_intersection"] and lists and not others:
                return frozenset.intersection(*lists), False, True
            return frozenset(), True, True
        values = [value for values in reference.lists(lineup) for value in values]
        strings = frozenset(values) if reference.type == "string" else frozenset().union(*values)
        return strings, is_open, False


def _as_lists(values: list[Any], expression: Expression) -> list[frozenset[str]]:
    return [frozenset([value]) for value in values] if expression.type == "string" else values
