"""Tickets, as rules see them: the attributes in players' rows, aggregated over each party."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

from marketsim._base.errors import InputError
from marketsim._model.rule_sets.document import Node, as_number
from marketsim._model.seating import Row

TYPES = ("string", "number", "string_list", "string_number_map")


def mean(values: Sequence[float]) -> float:
    return sum(values) / len(values)


AGGREGATIONS: dict[str, Callable[[Any], Any]] = {
    "avg": mean,
    "min": min,
    "max": max,
    "union": lambda lists: frozenset().union(*lists),
    "intersection": lambda lists: frozenset.intersection(*lists),
}


class Attribute(NamedTuple):
    """One of `playerAttributes`, read from the column of its name."""

    name: str
    type: str
    default: Any = None
    stand_in: str | None = None
    """The column to read where there is none of its name."""

    @classmethod
    def parse(cls, node: Node) -> "Attribute":
        node.only("name", "type", "default")
        name, kind = node.text("name"), node.choice("type", TYPES)
        match kind, node.data.get("default"):
            case (_, None) | ("string", str()):
                return cls(name, kind, node.data.get("default"))
            case "number", value if as_number(value) is not None:
                return cls(name, kind, float(value))
            case "string_list", list(items) if all(isinstance(item, str) for item in items):
                return cls(name, kind, frozenset(items))
            case "string_number_map", dict(pairs) if None not in map(as_number, pairs.values()):
                return cls(name, kind, {key.lower(): float(pairs[key]) for key in pairs})
        raise node.error("default", f"{node.data['default']!r:.60} is not a {kind}")

    def columns(self, names: Iterable[str]) -> list[str]:
        """Those of a table's columns that hold it."""
        if self.type == "string_number_map":
            return list(_keyed_columns(self.name, tuple(names)).values())
        return _own_column(self.name, self.stand_in, tuple(names))

    def read(self, row: Row) -> Any:
        """A player's value; None if there is neither one nor a default."""
        if self.type == "string_number_map":
            columns = _keyed_columns(self.name, tuple(row)).items()
            found = {key: self._number(row[c]) for key, c in columns if not _is_empty(row[c])}
            return found or self.default or {}
        cell = row[self.name] if self.name in row else row.get(next(iter(self.columns(row)), ""))
        if _is_empty(cell):
            # A table cannot tell an empty list from a missing one.
            return self.default or frozenset() if self.type == "string_list" else self.default
        if self.type == "number":
            return self._number(cell)
        if self.type == "string":
            return _text(cell)
        items = cell if isinstance(cell, list | tuple | set) else _text(cell).split("|")
        return frozenset(_text(item).strip() for item in items) - {""}

    def _number(self, cell: Any) -> float:
        try:
            return float(cell)
        except (TypeError, ValueError):
            raise InputError(
                f"The rule set's attribute '{self.name}' is a number, but a player has {cell!r}."
            ) from None


PLAYER_ID = Attribute("player", "string")
PING = Attribute("ping", "string_number_map")


@lru_cache(maxsize=256)
def _own_column(name: str, stand_in: str | None, columns: tuple[str, ...]) -> list[str]:
    found = [column for column in columns if column.strip().lower() == name.lower()]
    return [*found, *(column for column in columns if column == stand_in)][:1]


@lru_cache(maxsize=256)
def _keyed_columns(name: str, columns: tuple[str, ...]) -> dict[str, str]:
    """A map's columns by key. Readers put keys in lower case; a region keeps its spelling."""
    spell = str if name == PING.name else str.lower
    prefix = f"{name.lower()}_"
    return {spell(c[len(prefix) :]): c for c in columns if c.lower().startswith(prefix)}


def _is_empty(cell: Any) -> bool:
    try:
        return cell is None or bool(cell != cell) or cell == ""
    except TypeError:  # pandas' NA has no truth value.
        return True


def _text(cell: Any) -> str:
    # A column of ids with a gap in it is read as floats.
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


@dataclass(frozen=True)
class Column:
    """An attribute as one rule reads it: each member of a party has the party's aggregate."""

    attribute: Attribute
    aggregation: str | None = None
    key: str | None = None
    """One key of a map."""
    label: str = field(init=False)

    def __post_init__(self) -> None:
        label = f"{self.attribute.name} {self.attribute.type} {self.key} {self.aggregation}"
        object.__setattr__(self, "label", label)

    def values(self, own: list[Any]) -> tuple[Any, ...] | None:
        """One value for each member, from their own; None if a member has none."""
        if self.key is not None:
            own = [pairs.get(self.key) for pairs in own]
        if None in own:
            return None
        if len(own) == 1 or self.aggregation is None:
            return tuple(own)
        aggregate = AGGREGATIONS[self.aggregation]
        if isinstance(own[0], dict):
            shared = [key for key in own[0] if all(key in pairs for pairs in own)]
            return ({key: aggregate([pairs[key] for pairs in own]) for key in shared},) * len(own)
        return (aggregate(own),) * len(own)


class Ticket:
    """A player or a party."""

    __slots__ = ("is_complete", "kinds", "pings", "rating", "regions", "size", "values")

    def __init__(self, rows: Sequence[Row], columns: Iterable[Column], rating: Attribute) -> None:
        self.size = len(rows)
        self.pings: list[dict[str, float]] = [PING.read(row) for row in rows]
        read: dict[str, list[Any]] = {}
        self.values: dict[str, Any] = {}
        """By the column's label."""
        for column in columns:
            attribute = column.attribute
            own = self.pings if attribute is PING else read.get(attribute.name)
            if own is None:
                own = read[attribute.name] = [attribute.read(row) for row in rows]
            self.values[column.label] = column.values(own)
        self.is_complete = None not in self.values.values()
        """Whether it has every value that a rule reads. If not, it cannot be matched."""
        self.rating: float = sum(rating.read(row) or 0.0 for row in rows)
        """The sum of its members' ratings."""
        self.kinds: dict[object, Any] = {}
        """What each rule sees of it, once a search has asked."""
        self.regions: dict[object, frozenset[str]] = {}
        """Those within each latency rule's limit."""

    @classmethod
    def blank(cls, size: int) -> "Ticket":
        """So many players of whom nothing is known, for the rules that only count."""
        return cls([{}] * size, (), Attribute("x", "number"))


class Lineup:
    """A match, or the beginning of one. Its tickets may not all have a team yet."""

    __slots__ = ("free", "region", "room", "teams", "tickets", "unseated", "verdicts")

    def __init__(self, tickets: Sequence[Ticket], room: int = 0) -> None:
        self.tickets = tickets
        self.room = room
        """How many more players may join."""
        self.region: str | None = None
        self.teams: list[list[Ticket]] = []
        """Empty until the seating begins."""
        self.free: list[int] = []
        """Each team's empty seats. If no more players may join, the unseated fill them all."""
        self.unseated: Sequence[Ticket] = ()
        self.verdicts: dict[object, bool | None] = {}
        """Those of the rules to which teams make no difference."""
