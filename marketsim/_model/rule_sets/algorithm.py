"""What a rule set says about the order of the search: its `algorithm` and its sort rules."""

from collections.abc import Callable
from math import inf
from typing import Any

from marketsim._base.errors import InputError
from marketsim._model.rule_sets.document import Node
from marketsim._model.rule_sets.expressions import Names
from marketsim._model.rule_sets.tickets import Attribute, Column, Ticket

SORT_TYPES = ("absoluteSort", "distanceSort")
_PREFERENCES = {
    "exhaustiveSearch": ("random", "sorted"),
    "balanced": ("largestPopulation", "fastestRegion"),
}


def _attribute(node: Node, key: str, name: object, names: Names, *types: str) -> Attribute:
    try:
        attribute = names.attribute(str(name))
    except InputError as error:
        raise node.error(key, error) from None
    if attribute.type not in types:
        raise node.error(key, f"'{name}' is a {attribute.type}, not a {' or '.join(types)}")
    return attribute


class Sort:
    """An `absoluteSort` or `distanceSort` rule. It never fails: it orders the candidates."""

    def __init__(self, node: Node, names: Names) -> None:
        node.only("name", "type", "sortAttribute", "sortDirection", "mapKey", "partyAggregation")
        name, types = node.text("sortAttribute"), ("number", "string_number_map")
        attribute = _attribute(node, "sortAttribute", name, names, *types)
        aggregation = node.choice("partyAggregation", ("avg", "min", "max"), "avg")
        self.column = Column(attribute, aggregation)
        direction = node.choice("sortDirection", ("ascending", "descending"))
        self._sign = 1 if direction == "ascending" else -1
        self._by_distance = node.text("type") == "distanceSort"
        self._pick_key = None
        if attribute.type == "string_number_map":
            lowest = node.choice("mapKey", ("minValue", "maxValue")) == "minValue"
            self._pick_key = min if lowest else max

    def order(self, first: Ticket) -> Callable[[Ticket], float]:
        """The sort key for a match around `first`. Those who lack its key of a map come last."""
        label, sign = self.column.label, self._sign
        own = first.values[label][0]
        key = self._pick_key(own, key=own.get, default=None) if self._pick_key else None

        def value(ticket: Ticket) -> Any:
            return ticket.values[label][0].get(key) if self._pick_key else ticket.values[label][0]

        def rank(ticket: Ticket) -> float:
            if (number := value(ticket)) is None:
                return inf
            return float(sign * (abs(number - value(first)) if self._by_distance else number))

        return rank


class Algorithm:
    """The `algorithm` object, with its defaults."""

    def __init__(self, node: Node, names: Names) -> None:
        node.only(
            "strategy",
            "batchingPreference",
            "sortByAttributes",
            "balancedAttribute",
            "expansionAgeSelection",
            "backfillPriority",
        )
        strategy = node.choice("strategy", _PREFERENCES, "exhaustiveSearch")
        preferences = _PREFERENCES[strategy]
        self.batching = node.choice("batchingPreference", preferences, preferences[0])
        ages = ("newest", "oldest")
        self.by_oldest = node.choice("expansionAgeSelection", ages, "newest") == "oldest"
        node.choice("backfillPriority", ("normal", "high", "low"), "normal")
        self.balanced: Attribute | None = None
        if strategy == "balanced":
            name = node.text("balancedAttribute")
            self.balanced = _attribute(node, "balancedAttribute", name, names, "number")
        self.sorted_by: list[Column] = []
        if self.batching == "sorted":
            given = node.value("sortByAttributes")
            for index, name in enumerate(given if isinstance(given, list) else [given]):
                key = f"sortByAttributes[{index}]"
                attribute = _attribute(node, key, name, names, "number", "string", "string_list")
                aggregation = {"number": "avg", "string_list": "union"}.get(attribute.type)
                self.sorted_by.append(Column(attribute, aggregation))

    def batch_key(self, ticket: Ticket) -> list[Any]:
        """Tickets that are next to each other in this order share a batch."""
        if self.balanced is not None:
            return [fastest_region(ticket)]
        values = [ticket.values[column.label][0] for column in self.sorted_by]
        return [sorted(value) if isinstance(value, frozenset) else value for value in values]


def fastest_region(ticket: Ticket) -> str:
    """That of its first member; empty without pings."""
    pings = ticket.pings[0]
    return min(pings, key=pings.__getitem__, default="")
