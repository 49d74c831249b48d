"""JSON Lines, and JSON files that hold one list of records."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import IO, Any

import numpy as np
import pyarrow as pa
from pydantic_core import from_json

from marketsim._base.arrays import Ints
from marketsim._readers.cells import (
    CUT_SHORT,
    MALFORMED,
    MAX_COLUMNS,
    Collector,
    Table,
)
from marketsim._readers.notes import Notes
from marketsim._readers.options import LogOptions
from marketsim._readers.text import lines

KeyPath = tuple[str, ...]
Records = Iterator[tuple[int, dict[str, Any]]]
_BATCH_RECORDS = 1_000


def read_json_lines(stream: IO[str], options: LogOptions, notes: Notes) -> Table:
    """One record a line."""
    return _table(_line_records(stream, notes), options, notes)


def read_json_list(text: str, options: LogOptions, notes: Notes) -> Table:
    """A list of records, alone or as the only list in an object. Rows count from 1."""
    try:
        records = from_json(text)
    except ValueError as error:
        raise notes.error(f"it is neither JSON nor JSON Lines ({error}).") from None
    if isinstance(records, dict):
        lists = [value for value in records.values() if isinstance(value, list)]
        records = lists[0] if len(lists) == 1 else [records]
    if not all(isinstance(record, dict) for record in records):
        raise notes.error('it must hold records, such as {"time": 0, "rating": 1500}.')
    return _table(enumerate(records, start=1), options, notes)


def _line_records(stream: IO[str], notes: Notes) -> Records:
    for row, line in enumerate(lines(stream, notes.path), start=1):
        text = line.strip().strip("\ufeff\x1a,")
        try:
            record = from_json(text)
        except ValueError:
            record = None
        if isinstance(record, dict):
            yield row, record
        elif text:
            notes.count(MALFORMED if line.endswith("\n") else CUT_SHORT, row)


def _table(records: Records, options: LogOptions, notes: Notes) -> Table:
    """A key may first appear far down the file, so the header is known only at its end."""
    batches: list[tuple[dict[KeyPath, pa.Array], Ints]] = []
    paths: list[KeyPath] = []
    collector = None
    while batch := list(islice(records, _BATCH_RECORDS)):
        rows, found = zip(*batch, strict=True)
        new = [path for path in _paths(found, notes) if path not in paths]
        if new or collector is None:
            paths += new
            collector = Collector([".".join(path) for path in paths], options, notes)
        columns = {paths[at]: _cells(found, paths[at]) for at in collector.wanted}
        batches.append((columns, np.array(rows, dtype=np.int64)))
    if collector is None:
        raise notes.error("it holds no records.")
    for columns, numbers in batches:
        empty = pa.nulls(len(numbers), pa.string())
        collector.add_columns([columns.get(paths[at], empty) for at in collector.wanted], numbers)
    return collector.table()


def _paths(records: Sequence[dict[str, Any]], notes: Notes, depth: int = 3) -> list[KeyPath]:
    """Every key; those of a nested record come as paths, such as pickup.lon."""
    keys = dict.fromkeys(key for shape in dict.fromkeys(map(tuple, records)) for key in shape)
    paths: list[KeyPath] = []
    for key in keys:
        first = next((record[key] for record in records if record.get(key) is not None), None)
        if depth and isinstance(first, dict):
            nested = [record[key] for record in records if isinstance(record.get(key), dict)]
            paths += [(key, *inner) for inner in _paths(nested, notes, depth - 1)]
        else:
            paths.append((key,))
        if len(paths) > MAX_COLUMNS:
            raise notes.error(f"its records have more keys than the limit of {MAX_COLUMNS:,}.")
    return paths


def _cells(values: Sequence[Any], path: KeyPath) -> pa.Array:
    for key in path:
        values = [value.get(key) if isinstance(value, dict) else None for value in values]
    if set(map(type, values)) <= {str, int, float, type(None)}:
        with suppress(pa.ArrowException, OverflowError):
            return pa.array(values).cast(pa.string())
    return pa.array([None if value is None else str(value) for value in values], pa.string())
