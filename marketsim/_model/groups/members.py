"""What the market's rules read from the rows of a lone player or a party."""

from collections.abc import Hashable, Iterable, Sequence
from functools import lru_cache
from math import inf, isfinite, nan
from typing import Any, NamedTuple

from marketsim._base.errors import InputError
from marketsim._model.market import Market
from marketsim._model.seating import Row
from marketsim.spaces import Euclidean, Line
from marketsim.spaces._space import Place

_RATING_NAMES = ("rating", "skill", "elo", "mmr")
_ANY_ROLE = frozenset(("any", "fill", "flex"))
_PING = "ping_"
MIXED = -1
"""The `kind` of a party whose own members disagree on a `same` column."""


class Party(NamedTuple):
    """A request of one or more members, as the rules see it."""

    rows: Sequence[Row]
    places: Sequence[Place]
    ratings: Sequence[float]
    kind: int
    """Equal for parties that agree on all the `same` columns."""
    roles: Sequence[int]
    """For each member, a bit for each role that they take."""
    pings: Sequence[float]
    """The members' worst, for each of `PartyReader.regions` so far."""
    players: frozenset[str]
    blocked: frozenset[str]
    ticket: object
    """The party as the market's rule set reads it."""


class _Labels(NamedTuple):
    """Where a row keeps what the rules need, in its own spelling."""

    rating: str | None
    same: tuple[str, ...]
    role: str | None
    pings: tuple[tuple[int, str], ...]
    player: str | None
    blocked: str | None


class PartyReader:
    """Reads parties for one market, numbering kinds and regions as it meets them."""

    def __init__(self, market: Market) -> None:
        self.regions: list[str] = []
        self._market = market
        self._kinds: dict[Hashable, int] = {}
        self._labels = lru_cache(maxsize=256)(self._find_labels)
        self._role_bits = lru_cache(maxsize=1024)(self._find_role_bits)

    def read(self, rows: Sequence[Row], places: Sequence[Place]) -> Party:
        """Raises `InputError`, naming the column, if a row lacks what a rule needs."""
        ratings, roles, kinds = [], [], set()
        pings: list[float] = []
        players = blocked = frozenset[str]()
        for row, place in zip(rows, places, strict=True):
            labels = self._labels(tuple(row))
            ratings.append(self._rating(row, labels.rating, place))
            roles.append(self._role_bits(as_text(row[labels.role])) if labels.role else 1)
            if labels.same:
                values = tuple([as_text(row[label]) for label in labels.same])
                kinds.add(self._kinds.setdefault(values, len(self._kinds)))
            if labels.pings:
                own = self._pings(row, labels.pings)
                pings = list(map(max, pings, own)) if pings else own
            if labels.player and (player := as_text(row[labels.player])):
                players |= {player}
            if labels.blocked:
                blocked |= frozenset(items_of(as_text(row[labels.blocked])))
        kind = MIXED if len(kinds) > 1 else max(kinds, default=0)
        rule_set = self._market.rule_set
        ticket = rule_set and rule_set.ticket(rows)
        return Party(rows, places, ratings, kind, roles, pings, players, blocked, ticket)

    def _rating(self, row: Row, label: str | None, place: Place) -> float:
        if label is None:
            return place[0] if isinstance(self._market.space, Line) else nan
        rating = _number(row[label])
        if not isfinite(rating):
            raise InputError(f"{label} is {row[label]}; it must be a finite number")
        return rating

    def _pings(self, row: Row, labels: Iterable[tuple[int, str]]) -> list[float]:
        market = self._market
        may_be_empty = market.max_latency is not None or not market.latency_cost
        pings = [inf] * len(self.regions)
        for region, label in labels:
            if (ping := _number(row[label])) >= 0:
                pings[region] = ping
            elif as_text(row[label]) or not may_be_empty:
                empty = "or empty for out of reach" + ("" if may_be_empty else " with max_latency")
                raise InputError(f"{label} is {row[label]}; it must be 0 or more, {empty}")
        return pings

    def _find_role_bits(self, text: str) -> int:
        names = [name.lower() for name in self._market.roles or ()]
        taken = {name.lower() for name in items_of(text)}
        if not taken or _ANY_ROLE & taken.difference(names):
            return (1 << len(names)) - 1
        return sum(1 << bit for bit, name in enumerate(names) if name in taken)

    def _find_labels(self, columns: tuple[str, ...]) -> _Labels:
        market = self._market
        by_name = {label.strip().lower(): label for label in columns}

        def needed(name: str, key: str) -> str:
            if name.lower() not in by_name:
                raise _lacks(key, f"a column '{name}'", columns)
            return by_name[name.lower()]

        needs_player = [key for key in ("rematch_after", "blocked") if key in market.hard_rules]
        return _Labels(
            rating=rating_column(market, columns),
            same=tuple(needed(name, "same") for name in market.same),
            role=needed("role", "roles") if market.roles else None,
            pings=self._find_pings(by_name) if uses_pings(market) else (),
            player=needed("player", needs_player[0]) if needs_player else None,
            blocked=needed(market.blocked, "blocked") if market.blocked else None,
        )

    def _find_pings(self, by_name: dict[str, str]) -> tuple[tuple[int, str], ...]:
        found = {
            label.strip()[len(_PING) :]: label
            for name, label in by_name.items()
            if name.startswith(_PING)
        }
        if not found and (self._market.max_latency is not None or self._market.latency_cost):
            key = "latency_cost" if self._market.max_latency is None else "max_latency"
            raise _lacks(key, "columns such as 'ping_eu'", by_name.values())
        self.regions += [region for region in found if region not in self.regions]
        return tuple((self.regions.index(region), label) for region, label in found.items())


def uses_pings(market: Market) -> bool:
    """Whether each match is given a data centre."""
    return market.max_latency is not None or bool(market.latency_cost or market.rule_set)


def rating_column(market: Market, columns: Iterable[str]) -> str | None:
    """The column that teams and gaps go by. None for a line's own scale, or if there is none."""
    by_name = {label.strip().lower(): label for label in columns}
    space = market.space
    stated = market.rating or (market.rule_set and market.rule_set.rating)
    if stated and stated.lower() in by_name:
        return by_name[stated.lower()]
    if isinstance(space, Line) and (market.rating or "x").lower() in ("x", *_RATING_NAMES):
        return None
    if market.rating is not None:
        raise _lacks("rating", f"a column '{market.rating}'", by_name.values())
    axes = [name.lower() for name in space.columns] if isinstance(space, Euclidean) else []
    likely = [
        *(name for name in _RATING_NAMES if name in axes),
        *_RATING_NAMES,
        *(name for name in axes if "ping" not in name and "latency" not in name),
    ]
    found = next((by_name[name] for name in likely if name in by_name), None)
    if found is None and (
        market.balance_cost or {"max_gap", "max_team_gap"} & {*market.hard_rules}
    ):
        raise InputError(
            f"Gaps and balance need a rating: set market.rating to one of {', '.join(by_name)}"
        )
    return found


def as_text(value: Any) -> str:
    """A label, the same whether a file held it as a number or as text. Empty if missing."""
    if type(value) is str:
        return value.strip()
    if isinstance(value, float):
        return "" if value != value else str(int(value)) if value.is_integer() else str(value)
    if hasattr(value, "__iter__"):
        return "|".join(map(as_text, value))
    return "" if value is None or str(value) in ("<NA>", "NaT") else str(value)


def items_of(text: str) -> list[str]:
    """The items of a list written as `a|b`."""
    return [item for part in text.split("|") if (item := part.strip())]


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        return nan


def _lacks(key: str, what: str, columns: Iterable[str]) -> InputError:
    return InputError(f"market.{key} needs {what}. The arrivals have: {', '.join(columns)}")
