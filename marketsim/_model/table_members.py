"""A table's requests one by one, as rules and agents read them."""

from functools import cached_property
from typing import Any

import pandas as pd

from marketsim._base.arrays import Floats, Ints
from marketsim._base.frames import find_column
from marketsim._model.groups.members import as_text
from marketsim._model.parties import MAX_PARTY_LOBBY
from marketsim._model.request import Members, Request
from marketsim.spaces._space import Place

_CHUNK = 1024


class TableMembers:
    """Rows by id, which is their position in `order`. They are made a chunk at a time."""

    def __init__(self, table: pd.DataFrame, order: Ints, places: Floats) -> None:
        # How a log's requests really ended is the future, which no strategy may see.
        table = table.drop(columns=[name for name in table if str(name).startswith("played_")])
        self._table, self._order, self._places = table, order, places
        self._chunks: dict[int, tuple[list[dict[str, Any]], list[Place]]] = {}

    def of(self, request: Request) -> Members:
        """The rows and places of its members."""
        number, first = divmod(request.id, _CHUNK)
        rows, places = self._chunks.get(number) or self._read(number)
        return rows[first : first + request.size], places[first : first + request.size]

    @cached_property
    def players(self) -> list[str] | None:
        """Each id's player, or "" for none; None unless some player has two tickets."""
        column = find_column(self._table, ["player"])
        if column is None:
            return None
        names = list(map(as_text, column.iloc[self._order].tolist()))
        known = list(filter(None, names))
        return names if len(set(known)) < len(known) else None

    def _read(self, number: int) -> tuple[list[dict[str, Any]], list[Place]]:
        # A party may begin at a chunk's end, so each runs on into the next.
        ids = slice(number * _CHUNK, (number + 1) * _CHUNK + MAX_PARTY_LOBBY)
        order = self._order[ids]
        columns = [column.take(order).tolist() for column in self._columns]
        labels = list(map(str, self._table.columns))
        rows = [dict(zip(labels, values, strict=True)) for values in zip(*columns, strict=True)]
        if len(self._chunks) > 64:
            del self._chunks[next(iter(self._chunks))]
        chunk = self._chunks[number] = rows, list(map(tuple, self._places[ids].tolist()))
        return chunk

    @cached_property
    def _columns(self) -> list["pd.Series[Any]"]:
        return [column for _, column in self._table.items()]
