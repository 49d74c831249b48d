"""Requests from rows that come one at a time, read as the rows of a table are."""

from collections.abc import Sequence
from functools import lru_cache
from math import inf
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from marketsim._base.errors import InputError
from marketsim._base.seeds import Seed, Stream
from marketsim._model.groups.members import as_text
from marketsim._model.market import NO_SIDE, SIDES_BY_NAME, Market
from marketsim._model.parties import MAX_PARTY_LOBBY
from marketsim._model.request import Request, central_place
from marketsim._model.requests import Requests
from marketsim._model.seating import Row
from marketsim.spaces import Euclidean, Line
from marketsim.spaces._finite import TableSpace
from marketsim.spaces._space import Place

_LINE_COLUMNS: tuple[str, ...] = ("x", "rating", "elo", "mmr")


class Member(NamedTuple):
    """A checked row."""

    row: Row
    place: Place
    side: int
    patience: float | None
    player: str
    party: str


class RowReader:
    """The usual rows are read directly, as a table of one row takes a thousand times as long.

    Any other goes through the table's checks, which accept it or say what is wrong.
    """

    def __init__(self, market: Market, seed: Seed) -> None:
        self._market = market
        self._patience_rngs = {
            side: seed.generator(Stream.PATIENCE, side + 1) for side in market.sides
        }
        self._labels = lru_cache(maxsize=256)(self._find_labels)

    def member(self, row: Row) -> Member:
        """Raises `InputError` for a row that a table could not hold."""
        axes, side_label, patience_label, player, party = self._labels(tuple(row))
        place = self._usual_place([row[label] for label in axes])
        side = SIDES_BY_NAME.get(str(row.get(side_label))) if self._market.two_sided else NO_SIDE
        patience = row.get(patience_label)
        if place is None or side is None or not self._is_usual_patience(patience, side):
            table = pd.DataFrame([{**row, "time": 0.0}])
            checked = Requests.from_table(self._market, table, Seed())
            place, side = tuple(checked.place[0].tolist()), checked.side.item(0)
            patience = checked.deadline.item(0) if as_text(patience) else None
        return Member(row, place, side, patience, as_text(row.get(player)), as_text(row.get(party)))

    def check_party(self, size: int) -> None:
        """Raise unless a party of this size can play."""
        market = self._market
        if market.two_sided or market.group_size > MAX_PARTY_LOBBY:
            raise InputError(f"Parties need one side and a group_size up to {MAX_PARTY_LOBBY}.")
        if size > market.team_size:
            raise InputError(f"A party of {size} does not fit a team of {market.team_size}.")

    def request(self, first_id: int, now: float, party: Sequence[Member]) -> tuple[Request, float]:
        """The request of a lone member or a party, and its deadline."""
        side, patience = party[0].side, inf
        usual = self._market.patiences[side]
        for member in party:
            drawn = inf if usual is None else usual.draw(self._patience_rngs[side], 1).item()
            patience = min(patience, drawn if member.patience is None else member.patience)
        place = central_place(self._market.space, [member.place for member in party])
        return Request(first_id, now, place, side, len(party)), now + patience

    def _usual_place(self, values: list[Any]) -> Place | None:
        space = self._market.space
        if not values or not all(isinstance(v, float | int) and abs(v) < 1e100 for v in values):
            return None
        if isinstance(space, TableSpace):
            return (float(values[0]),) if values[0] in range(space.size) else None
        if isinstance(space, Line):
            return (float(values[0]),)
        return tuple(space.places(np.array([values], dtype=np.float64))[0].tolist())

    def _is_usual_patience(self, patience: Any, side: int) -> bool:
        has_penalty = self._market.penalties[side] is not None
        is_number = isinstance(patience, float | int)
        return patience is None or (has_penalty and is_number and 0 <= patience < 1e100)

    def _find_labels(self, columns: tuple[str, ...]) -> tuple[list[str], str, str, str, str]:
        by_name = {label.strip().lower(): label for label in columns}
        space = self._market.space
        names = [name.lower() for name in space.columns]
        if isinstance(space, Line):
            names = [name for name in _LINE_COLUMNS if name in by_name][:1]
        is_usual = isinstance(space, Line | Euclidean | TableSpace) and by_name.keys() >= {*names}
        side, patience, player, party = (
            by_name.get(name, name) for name in ("side", "patience", "player", "party")
        )
        return [by_name[name] for name in names] if is_usual else [], side, patience, player, party
