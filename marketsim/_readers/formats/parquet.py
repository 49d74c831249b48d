"""Parquet files. A few bytes of one can stand for gigabytes, so sizes are checked before use."""

import json
from collections.abc import Iterator
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from marketsim._readers.cells.table import Table
from marketsim._readers.columns.sample import SAMPLE_ROWS
from marketsim._readers.formats.builder import BATCH_ROWS, TableBuilder, first_rows
from marketsim._readers.formats.sizes import (
    MAX_COLUMNS,
    SPARE_BYTES,
    refuse_too_large,
    refuse_too_many,
)
from marketsim._readers.notes import IGNORED, Notes
from marketsim._readers.options import LogOptions

_FEWEST_ROWS = 32


def read_parquet(options: LogOptions, notes: Notes) -> Table:
    """The needed columns only. Rows count from 1."""
    try:
        metadata = pq.read_metadata(notes.path)
        refuse_too_many(metadata.num_rows, notes)
        chunks = _chunks(metadata)
        # Text stays as a dictionary, whose full size can be told without spelling it out.
        packed = [path for path, own in chunks.items() if _is_text(own) and not _is_delta(own)]
        with pq.ParquetFile(notes.path, read_dictionary=packed) as file:
            return _Reader(file, chunks, notes).table(options)
    except (pa.ArrowException, OSError, KeyError, UnicodeError, json.JSONDecodeError) as error:
        raise notes.error(f"this Parquet file is damaged or cut short ({error}).") from None


Chunks = dict[str, list[pq.ColumnChunkMetaData]]


def _chunks(metadata: pq.FileMetaData) -> Chunks:
    """What the file records of each stored column, in each of its groups of rows."""
    groups = [metadata.row_group(at) for at in range(metadata.num_row_groups)]
    return {
        metadata.schema.column(at).path: [group.column(at) for group in groups]
        for at in range(metadata.num_columns)
    }


def _is_text(chunks: list[pq.ColumnChunkMetaData]) -> bool:
    return any(chunk.physical_type == "BYTE_ARRAY" for chunk in chunks)


def _is_delta(chunks: list[pq.ColumnChunkMetaData]) -> bool:
    return _is_text(chunks) and any("DELTA" in name for chunk in chunks for name in chunk.encodings)


class _Reader:
    def __init__(self, file: pq.ParquetFile, chunks: Chunks, notes: Notes) -> None:
        self._file, self._chunks, self._notes = file, chunks, notes
        geo = json.loads((file.schema_arrow.metadata or {}).get(b"geo", "{}"))
        self._shapes = set(geo.get("columns") or ()) if isinstance(geo, dict) else set()

    def table(self, options: LogOptions) -> Table:
        leaves = [leaf for field in self._file.schema_arrow for leaf in self._leaves(field)]
        labels = [label for label in leaves if label not in options.ignore][: MAX_COLUMNS + 1]
        head = next(self._batches(labels, SAMPLE_ROWS), [])
        rest = options.model_copy(update={"ignore": [n for n in options.ignore if n not in leaves]})
        builder = TableBuilder(labels, first_rows(head), rest, self._notes)
        row = 1
        for columns in self._batches([labels[at] for at in builder.wanted], None):
            builder.add_columns(columns, np.arange(row, row + len(columns[0])))
            row += len(columns[0])
        table = builder.table()
        self._notes.columns |= dict.fromkeys(set(leaves) - set(labels), IGNORED)
        return table

    def _leaves(self, field: pa.Field) -> Iterator[str]:
        """The labels of what can be read as cells; those within a record are like `ping.eu`."""
        if pa.types.is_struct(field.type):
            for inner in field.flatten():
                yield from self._leaves(inner)
            return
        kind = (
            field.type.value_type
            if _is_list(field.type) or pa.types.is_dictionary(field.type)
            else field.type
        )
        if field.name in self._shapes or not (pa.types.is_nested(kind) or "binary" in str(kind)):
            yield field.name

    def _batches(self, labels: list[str], most_rows: int | None) -> Iterator[list[pa.Array]]:
        stored = [
            own
            for path, own in self._chunks.items()
            if any(path == label or path.startswith(f"{label}.") for label in labels)
        ]
        chunks = [chunk for own in stored for chunk in (own[:1] if most_rows else own)]
        # Each item of a list takes room once it is read, however few bits it has in the file.
        items = sum(chunk.num_values for chunk in chunks if ".list." in chunk.path_in_schema)
        size = 8 * items + sum(chunk.total_uncompressed_size for chunk in chunks)
        refuse_too_large(size, self._file.metadata.num_rows, self._notes)
        # Delta encoding repeats the previous cell, which may be as long as the chunk that holds it.
        longest = sum(
            max(c.total_uncompressed_size for c in own) for own in stored if _is_delta(own)
        )
        rows = min(most_rows or BATCH_ROWS, max(_FEWEST_ROWS, SPARE_BYTES // (longest + 1)))
        batches = self._file.iter_batches(rows, columns=labels, use_threads=False)
        size = count = 0
        for batch in islice(batches, 1 if most_rows else None):
            batch.validate(full=True)
            table = pa.table(batch)
            while any(pa.types.is_struct(kind) for kind in table.schema.types):
                table = table.flatten()
            columns = [table[label].combine_chunks() for label in labels]
            size, count = size + sum(map(_full_size, columns)), count + len(batch)
            refuse_too_large(size, count, self._notes)
            yield [
                _wkt(cells) if label in self._shapes else _plain(cells)
                for label, cells in zip(labels, columns, strict=True)
            ]


def _is_list(kind: pa.DataType) -> bool:
    return bool(pa.types.is_list(kind) or pa.types.is_large_list(kind))


def _full_size(cells: pa.Array) -> int:
    if _is_list(cells.type):
        return _full_size(cells.flatten())
    if pa.types.is_dictionary(cells.type) and not pa.types.is_primitive(cells.type.value_type):
        return int(pc.sum(pc.binary_length(cells.dictionary).take(cells.indices)).as_py() or 0)
    return int(cells.nbytes)


def _wkt(cells: pa.Array) -> pa.Array:
    import shapely

    shapes = shapely.from_wkb(np.array(cells.to_pylist(), dtype=object), on_invalid="ignore")
    return pa.array(shapely.to_wkt(shapes, rounding_precision=-1, output_dimension=2), pa.string())


def _plain(cells: pa.Array) -> pa.Array:
    """Numbers, timestamps or text."""
    if _is_list(cells.type):
        return pc.binary_join(cells.cast(pa.list_(pa.string())), "|")
    if pa.types.is_dictionary(cells.type):
        cells = cells.dictionary_decode()
    kind = cells.type
    if pa.types.is_duration(kind):
        return pa.array(cells.to_numpy(zero_copy_only=False) / np.timedelta64(1, "s"))
    if pa.types.is_decimal(kind):
        return cells.cast(pa.float64())
    typed = pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_timestamp(kind)
    return cells if typed else cells.cast(pa.string())
