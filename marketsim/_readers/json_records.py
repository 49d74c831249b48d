"""JSON Lines, and JSON files that hold one list of records."""

import json
from collections.abc import Iterator
from itertools import islice
from typing import IO, Any

import numpy as np
import pyarrow as pa

from marketsim._readers.cells import (
    CUT_SHORT,
    MALFORMED,
    MAX_COLUMNS,
    Collector,
    Table,
    refuse_too_many,
    unmistakable,
)
from marketsim._readers.notes import Notes
from marketsim._readers.options import LogOptions
from marketsim._readers.text import lines

Records = Iterator[tuple[int, dict[str, Any]]]
_BATCH_RECORDS = 10_000


def read_json_lines(stream: IO[str], options: LogOptions, notes: Notes) -> Table:
    """One record a line."""
    return _table(_line_records(stream, notes), options, notes)


def read_json_list(text: str, options: LogOptions, notes: Notes) -> Table:
    """A list of records, alone or as the only list in an object. Rows count from 1."""
    try:
        records = json.loads(text)
    except (ValueError, RecursionError) as error:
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
            record = json.loads(text)
        except (ValueError, RecursionError):
            record = None
        if isinstance(record, dict):
            yield row, record
        elif text:
            notes.count(MALFORMED if line.endswith("\n") else CUT_SHORT, row)


def _table(records: Records, options: LogOptions, notes: Notes) -> Table:
    """A key may first appear far down the file, so the header is known only at its end."""
    batches: list[tuple[dict[str, pa.Array], list[int]]] = []
    labels: dict[str, None] = {}
    while batch := list(islice(records, _BATCH_RECORDS)):
        columns = _columns([record for _, record in batch], notes)
        labels |= dict.fromkeys(columns)
        so_far = Collector(list(labels), options, notes)
        wanted = {list(labels)[at] for at in so_far.wanted}
        batches.append(
            ({k: columns[k] for k in wanted & columns.keys()}, [row for row, _ in batch])
        )
        refuse_too_many((len(batches) - 1) * _BATCH_RECORDS + len(batch), notes)
    if not batches:
        raise notes.error("it holds no records.")
    collector, header = Collector(list(labels), options, notes), list(labels)
    for columns, rows in batches:
        empty = pa.nulls(len(rows), pa.string())
        arrays = [columns.get(header[at], empty) for at in collector.wanted]
        collector.add_columns(arrays, np.array(rows, dtype=np.int64))
    return collector.table()


def _columns(records: list[dict[str, Any]], notes: Notes, depth: int = 3) -> dict[str, pa.Array]:
    """Every key's values as text; those of a nested record come under names like pickup.lon."""
    keys = list(dict.fromkeys(key for shape in dict.fromkeys(map(tuple, records)) for key in shape))
    if len(keys) > MAX_COLUMNS:
        raise notes.error(f"its records have more keys than the limit of {MAX_COLUMNS:,}.")
    columns: dict[str, pa.Array] = {}
    for key in keys:
        values = [record.get(key) for record in records]
        if depth and dict in set(map(type, values)):
            nested = [value if isinstance(value, dict) else {} for value in values]
            inner = _columns(nested, notes, depth - 1)
            columns |= {f"{_text(key)}.{name}": cells for name, cells in inner.items()}
        else:
            columns[_text(key) or ""] = _as_text(values)
    return columns


def _as_text(values: list[Any]) -> pa.Array:
    try:
        return pa.array(values, pa.string())
    except (pa.ArrowException, UnicodeError):
        return pa.array([_text(value) for value in values], pa.string())


def _text(value: object) -> str | None:
    if isinstance(value, float):
        return unmistakable(value)
    if isinstance(value, list | dict):
        return "[...]"
    return None if value is None else str(value).encode(errors="replace").decode()
