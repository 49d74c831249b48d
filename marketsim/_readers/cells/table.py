"""A table as every format delivers it: the needed columns, unparsed, with their row numbers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from marketsim._base.arrays import Bools, Ints
from marketsim._readers.notes import Notes, Selection
from marketsim._readers.options import LogOptions

PADDING = " \t\n\r\xa0\u202f\u200b\ufeff\x1a\0"
MISSING = ["", "na", "n/a", "#n/a", "nan", "null", "none", "-", "?", "\\n"]


@dataclass(frozen=True)
class Column:
    """Cells as text, or as the numbers or timestamps that a typed format holds."""

    label: str
    cells: pa.ChunkedArray

    @property
    def is_text(self) -> bool:
        return bool(pa.types.is_string(self.cells.type))

    def text(self) -> pa.ChunkedArray:
        """The cells as text without padding; a missing one is empty."""
        return pc.utf8_trim(pc.fill_null(self.cells.cast(pa.string()), ""), PADDING)

    def missing(self) -> Bools:
        """Which cells are empty, or say so as spreadsheets and databases do."""
        return flags(pc.is_in(pc.utf8_lower(self.text()), pa.array(MISSING)))

    def quote(self, position: int) -> str:
        """One cell, for a message."""
        cell = Column(self.label, self.cells.slice(position, 1)).text()[0].as_py()
        return f"{self.label} is {repr(cell[:60]) if cell else 'empty'}"


@dataclass(frozen=True)
class Table:
    """Columns by role, with the user's options and the notes that reading them adds to."""

    columns: dict[str, Column]
    rows: Ints
    options: LogOptions
    notes: Notes
    others: Sequence[Column] = ()
    """A queue log's attributes."""
    separator: str | None = None
    counts_days_from_1904: bool = False
    """As workbooks from old Macs do, where others count from 1900."""

    def select(self, noun: str = "rows") -> Selection:
        """A selection of every row."""
        return Selection(self.notes, noun, self.rows, np.ones(len(self.rows), dtype=bool))

    def release(self) -> None:
        """Give up the cells, once they are parsed: as text they outweigh all that follows."""
        self.columns.clear()
        pa.default_memory_pool().release_unused()


def flags(marks: pa.ChunkedArray) -> Bools:
    """Arrow booleans as NumPy's; a null is false."""
    return np.asarray(pc.fill_null(marks, False).to_numpy(zero_copy_only=False), dtype=bool)
