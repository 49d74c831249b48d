"""JSON Lines, and JSON files that hold one list of records."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from io import StringIO
from itertools import islice
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.json
from pydantic_core import from_json

from marketsim._base.arrays import Ints
from marketsim._base.text import CHUNK, lines
from marketsim._readers.cells.table import Table
from marketsim._readers.columns.sample import SAMPLE_ROWS
from marketsim._readers.formats.builder import TableBuilder, first_rows
from marketsim._readers.formats.json_list import JsonList
from marketsim._readers.formats.sizes import (
    MAX_COLUMNS,
    refuse_too_large,
    refuse_too_many,
)
from marketsim._readers.notes import COMMENT, CUT_SHORT, MALFORMED, Notes
from marketsim._readers.options import LogOptions

KeyPath = tuple[str, ...]
Records = Iterator[tuple[int, dict[str, Any]]]
Batch = tuple[Any, Ints]
"""Records, as dictionaries or as an Arrow table, and their row numbers."""
_BATCH_RECORDS = 1_000


def read_json_lines(stream: IO[str], options: LogOptions, notes: Notes) -> Table:
    """One record a line."""
    return _table(_line_batches(stream, notes), options, notes)


def read_json_list(stream: IO[str], options: LogOptions, notes: Notes) -> Table:
    """A list of records, or GeoJSON's features. Rows count from 1."""
    return _table(_list_batches(JsonList(stream, notes)), options, notes)


def _list_batches(records: JsonList) -> Iterator[Batch]:
    batch, start = [], 0
    for numbered in enumerate(records, start=1):
        batch.append(numbered)
        if len(batch) == _BATCH_RECORDS or records.position - start > CHUNK:
            yield from _batches(iter(batch))
            batch, start = [], records.position
    yield from _batches(iter(batch))


def _line_batches(stream: IO[str], notes: Notes) -> Iterator[Batch]:
    """Arrow parses the blocks whose records are laid out like those before; Python, the others."""
    row, schema, more = 1, None, lines(stream, notes.path)
    while block := stream.read(CHUNK) + next(more, ""):
        count = block.count("\n")
        table = None if schema is None else _regular_block(block, count, schema)
        if table is None:
            for at, batch in enumerate(_batches(_line_records(block, row, notes))):
                if at == 0:
                    schema = None if '"Feature"' in block[:1000] else _flat_schema(batch[0])
                yield batch
        else:
            yield table, np.arange(row, row + count)
        row += count


def _line_records(block: str, first_row: int, notes: Notes) -> Records:
    for row, line in enumerate(lines(StringIO(block), notes.path), start=first_row):
        text = line.strip().strip("\ufeff\x1a,")
        try:
            record = from_json(text)
        except ValueError:
            record = None
        if isinstance(record, dict):
            yield row, record
        elif text.startswith(("#", "//", "```")):
            notes.count(COMMENT, row)
        elif text:
            notes.count(MALFORMED if line.endswith("\n") else CUT_SHORT, row)


def _flat_schema(records: Sequence[dict[str, Any]]) -> pa.Schema | None:
    """Each key's type, if every key holds plain values of one kind."""
    try:
        schema = pa.schema(pa.array(records).type)
    except (pa.ArrowException, OverflowError):
        return None
    return None if any(map(pa.types.is_nested, schema.types)) else schema


def _regular_block(block: str, count: int, schema: pa.Schema) -> pa.Table | None:
    """The block's table, if each of its `count` lines is one record that fits the schema."""
    if not (block.startswith("{") and block.endswith("}\n") and block.count("}\n{") == count - 1):
        return None
    data = block.encode()
    try:
        table = pyarrow.json.read_json(
            pa.BufferReader(data),
            pyarrow.json.ReadOptions(use_threads=False, block_size=len(data) + 1),
            pyarrow.json.ParseOptions(explicit_schema=schema, unexpected_field_behavior="error"),
        )
        table.validate(full=True)
    except pa.ArrowException:
        return None
    return table if table.num_rows == count else None


def _batches(records: Records) -> Iterator[Batch]:
    while batch := list(islice(records, _BATCH_RECORDS)):
        rows, found = zip(*batch, strict=True)
        if found[0].get("type") == "Feature":
            found = tuple(map(_feature, found))
        yield found, np.array(rows, dtype=np.int64)


def _feature(record: dict[str, Any]) -> dict[str, Any]:
    """A GeoJSON feature's properties, with its coordinates as `geometry`."""
    properties, shape = record.get("properties"), record.get("geometry")
    place = str(shape.get("coordinates")) if isinstance(shape, dict) else None
    return {**(properties if isinstance(properties, dict) else {}), "geometry": place}


def _table(batches: Iterator[Batch], options: LogOptions, notes: Notes) -> Table:
    """A key may first appear far down the file, so the header is known only at its end."""
    kept: list[tuple[dict[KeyPath, pa.Array], Ints]] = []
    paths: list[KeyPath] = []
    head: Sequence[dict[str, Any]] = ()
    builder, count, size = None, 0, 0
    for found, rows in batches:
        parsed = isinstance(found, pa.Table)
        new = [] if parsed else [path for path in _paths(found, notes) if path not in paths]
        if new or builder is None:
            paths += new
            head = head or found[:SAMPLE_ROWS]
            sample = first_rows([_cells(head, path) for path in paths])
            builder = TableBuilder([".".join(path) for path in paths], sample, options, notes)
        cells = _arrow_cells if parsed else _cells
        kept.append(({paths[at]: cells(found, paths[at]) for at in builder.wanted}, rows))
        count, size = (
            count + len(rows),
            size + sum(column.nbytes for column in kept[-1][0].values()),
        )
        refuse_too_many(count, notes)
        refuse_too_large(size, count, notes)
    if builder is None:
        raise notes.error("it holds no records.")
    for columns, rows in kept:
        empty = pa.nulls(len(rows), pa.string())
        builder.add_columns([columns.get(paths[at], empty) for at in builder.wanted], rows)
    return builder.table()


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
    return pa.array([None if value is None else _text(value) for value in values], pa.string())


def _text(value: object) -> str:
    return "|".join(map(str, value)) if isinstance(value, list) else str(value)


def _arrow_cells(table: pa.Table, path: KeyPath) -> pa.Array:
    if len(path) > 1 or path[0] not in table.column_names:
        return pa.nulls(len(table), pa.string())
    values = table[path[0]].combine_chunks()
    if pa.types.is_boolean(values.type):
        return pc.if_else(values, "True", "False")
    return values.cast(pa.string())
