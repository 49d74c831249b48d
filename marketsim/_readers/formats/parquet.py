"""Parquet files."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from marketsim._readers.cells.table import Collector, Table, refuse_too_many
from marketsim._readers.notes import Notes
from marketsim._readers.options import LogOptions


def read_parquet(options: LogOptions, notes: Notes) -> Table:
    """The needed columns only. Rows count from 1."""
    try:
        with pq.ParquetFile(notes.path) as file:
            refuse_too_many(file.metadata.num_rows, notes)
            labels = [field.name for field in file.schema_arrow if _is_flat(field.type)]
            collector = Collector(labels, options, notes)
            wanted, row = [labels[at] for at in collector.wanted], 1
            for batch in file.iter_batches(columns=wanted, use_threads=False):
                batch.validate(full=True)
                columns = [_plain(batch[label]) for label in wanted]
                collector.add_columns(columns, np.arange(row, row + len(batch)))
                row += len(batch)
    except (pa.ArrowException, OSError, KeyError, UnicodeError) as error:
        raise notes.error(f"this Parquet file is damaged or cut short ({error}).") from None
    return collector.table()


def _is_flat(kind: pa.DataType) -> bool:
    return not pa.types.is_nested(kind) and "binary" not in str(kind)


def _plain(cells: pa.Array) -> pa.Array:
    """Numbers, timestamps or text."""
    if pa.types.is_dictionary(cells.type):
        cells = cells.dictionary_decode()
    kind = cells.type
    if pa.types.is_duration(kind):
        return pa.array(cells.to_numpy(zero_copy_only=False) / np.timedelta64(1, "s"))
    if pa.types.is_decimal(kind):
        return cells.cast(pa.float64())
    typed = pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_timestamp(kind)
    return cells if typed else cells.cast(pa.string())
