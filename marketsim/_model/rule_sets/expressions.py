"""Property expressions, such as `avg(teams[*].players.attributes[skill])`.

One is a choice of teams, a value of each player, and a chain of functions. On a match that is
still being built it gives bounds on what its values can become.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from math import inf, sqrt
from statistics import median
from typing import Any

from marketsim._base.errors import InputError, unknown_name
from marketsim._model.rule_sets.tickets import (
    AGGREGATIONS,
    PLAYER_ID,
    Attribute,
    Column,
    Lineup,
    Ticket,
    mean,
)

Bounds = tuple[Sequence[float], Sequence[float]]
"""The least and the most that each of several numbers can be."""

_CALL = re.compile(r"\s*(\w+)\s*\((.*)\)\s*", re.DOTALL)
_PROPERTY = re.compile(
    r"\s*teams?\[(?P<teams>[^\]]*)\]\.players"
    r"(?:(?P<id>\[player[iI][dD]\])|\.attributes\[(?P<name>[^\]]*)\](?:\[(?P<key>[^\]]*)\])?)?\s*"
)
_MOST_FUNCTIONS = 10


def _stddev(values: Sequence[float]) -> float:
    centre = mean(values)
    return sqrt(mean([(value - centre) ** 2 for value in values]))


_RISING: dict[str, Callable[[Any], Any]] = {
    "min": min,
    "max": max,
    "avg": mean,
    "median": median,
    "sum": sum,
}
"""The functions that never fall when one of their numbers rises."""
_NUMERIC = _RISING | {"stddev": _stddev}
_FUNCTIONS = _NUMERIC | {"count": len, "set_intersection": AGGREGATIONS["intersection"]}


@dataclass(frozen=True)
class Names:
    """What an expression may refer to."""

    attributes: Mapping[str, Attribute]
    teams: Mapping[str, tuple[int, ...]]
    """The teams that each name stands for, `*` among them."""

    def attribute(self, name: str) -> Attribute:
        if name not in self.attributes:
            raise unknown_name("player attribute", name, self.attributes)
        return self.attributes[name]

    def chosen_teams(self, names: str) -> tuple[int, ...]:
        chosen: list[int] = []
        for name in map(str.strip, names.split(",")):
            if name not in self.teams:
                raise unknown_name("team", name, self.teams)
            chosen += self.teams[name]
        return tuple(dict.fromkeys(chosen))


def is_expression(value: object) -> bool:
    return isinstance(value, str) and re.search(r"\bteams?\[", value) is not None


class Expression:
    """A parsed expression. `aggregation` is its rule's `partyAggregation`."""

    def __init__(self, text: str, names: Names, aggregation: str) -> None:
        functions: list[str] = []
        while (call := _CALL.fullmatch(text)) and len(functions) < _MOST_FUNCTIONS:
            functions.insert(0, call[1])
            text = call[2]
        source = _PROPERTY.fullmatch(text)
        if source is None:
            raise InputError(
                f"cannot read '{text:.80}'. An expression looks like "
                "avg(teams[*].players.attributes[skill])"
            )
        teams = names.chosen_teams(source["teams"])
        is_flat = len(teams) == 1 or functions[:1] == ["flatten"]
        self.scopes = [teams] if is_flat else [(team,) for team in teams]
        """The teams whose players make each list."""
        self.by_team = not is_flat or len(teams) < len(names.teams["*"])
        self.column, self.type = _column(source, names, aggregation)
        self.depth = 1 if is_flat else 2
        """How many lists lie around a value of `type`."""
        self.functions = functions[1:] if functions[:1] == ["flatten"] else functions
        self._is_flat = is_flat
        self._chain = [self._compile(name) for name in self.functions]
        is_of_lists = self.column is not None and self.column.attribute.type == "string_list"
        is_simple = "flatten" not in self.functions and _RISING.keys() >= set(self.functions[1:])
        self._has_bounds = bool(self.functions) and is_simple and not is_of_lists

    def _compile(self, name: str) -> Callable[[Any], Any]:
        """One function of the chain. It moves `type` and `depth` on to those of its result."""
        if name == "flatten":
            if self.depth == 2:
                self.depth = 1
            elif self.depth == 1 and self.type == "string_list":
                self.type = "string"
            else:
                return lambda values: values
            return lambda lists: [value for values in lists for value in values]
        if name not in _FUNCTIONS:
            raise unknown_name("function", name, [*_FUNCTIONS, "flatten"])
        needed = "number" if name in _NUMERIC else self.type if name == "count" else "string_list"
        if self.type != needed:
            raise InputError(f"{name} takes values of type {needed}, not {self.type}")
        if name == "count" and self.type == "string_list":
            self.type = "number"
            return partial(_apply, len, self.depth)
        self.type = "number" if name == "count" else self.type
        if self.depth == 0:  # As in max(count(teams[*].players)), where there is one team.
            return lambda value: None if value is None else _FUNCTIONS[name]([value])
        self.depth -= 1
        return partial(_apply, _FUNCTIONS[name], self.depth)

    def parts(self, lineup: Lineup) -> list[tuple[list[Any], int]]:
        """For each list, its values so far, and how many more it may get."""
        if not self.by_team:
            return [(self._read(lineup.tickets), lineup.room)]
        teams, free = lineup.teams, lineup.free
        return [
            (self._read(teams[scope[0]]), free[scope[0]])
            if len(scope) == 1
            else (self._read([t for i in scope for t in teams[i]]), sum(free[i] for i in scope))
            for scope in self.scopes
        ]

    def is_settled(self, lineup: Lineup) -> bool:
        if not self.by_team:
            return not lineup.room
        return not any(lineup.free[team] for scope in self.scopes for team in scope)

    def lists(self, lineup: Lineup) -> list[list[Any]]:
        """The values that are certain, in a list for each team or in one for all."""
        value: Any = [values for values, _ in self.parts(lineup)]
        if not self._chain:
            return list(value)
        if not self.is_settled(lineup):
            return []
        value = value[0] if self._is_flat else value
        for function in self._chain:
            value = function(value)
        if self.depth == 0:
            return [] if value is None else [[value]]
        return [value] if self.depth == 1 else list(value)

    def bounds(self, lineup: Lineup) -> Bounds:
        """Bounds on numbers that it is sure to have. It may come to have more."""
        if not self._has_bounds:
            values = [value for values in self.lists(lineup) for value in values]
            return values, values
        first, *outer = self.functions
        lows, highs = [], []
        for values, free in self.parts(lineup):
            if values or free or first in ("count", "sum"):
                low, high = self._range(first, values, free, lineup)
                lows.append(low)
                highs.append(high)
        for name in outer if lows else ():
            lows, highs = [_RISING[name](lows)], [_RISING[name](highs)]
        return lows, highs

    def _range(
        self, name: str, values: list[Any], free: int, lineup: Lineup
    ) -> tuple[float, float]:
        function = _FUNCTIONS[name]
        if not free:
            exact = function(values)
            return exact, exact
        if name == "count":
            return len(values) + (0 if lineup.room else free), len(values) + free
        if not lineup.room and name in _RISING:
            rest = sorted(self._read(lineup.unseated))
            return function(values + rest[:free]), function(values + rest[-free:])
        return (
            max(values) if values and name == "max" else -inf,
            min(values) if values and name == "min" else inf,
        )

    def _read(self, tickets: Sequence[Ticket]) -> list[Any]:
        if self.column is None:
            return [None] * sum([ticket.size for ticket in tickets])
        label = self.column.label
        return [value for ticket in tickets for value in ticket.values[label]]


def _apply(function: Callable[[Any], Any], depth: int, value: Any) -> Any:
    """`function` of each list that lies `depth` deep. The mean of an empty team is left out."""
    if depth:
        results = [_apply(function, depth - 1, inner) for inner in value]
        return [result for result in results if result is not None]
    return function(value) if value or function in (len, sum) else None


def _column(source: re.Match[str], names: Names, aggregation: str) -> tuple[Column | None, str]:
    if source["id"]:
        return Column(PLAYER_ID), "string"
    if source["name"] is None:
        return None, "player"
    attribute, key = names.attribute(source["name"].strip()), source["key"]
    if (attribute.type == "string_number_map") != (key is not None):
        needs = "needs a [key] after it" if key is None else "has no keys"
        raise InputError(f"'{attribute.name}' is a {attribute.type}, which {needs}")
    if attribute.type == "string":
        return Column(attribute), "string"
    for_lists = aggregation in ("union", "intersection")
    if attribute.type == "string_list":
        return Column(attribute, aggregation if for_lists else "union"), "string_list"
    return Column(attribute, "avg" if for_lists else aggregation, key and key.lower()), "number"
