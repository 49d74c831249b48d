"""A table as every format delivers it: the needed columns, unparsed, with their row numbers."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from operator import itemgetter

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from marketsim._base import limits
from marketsim._base.arrays import Bools, Ints
from marketsim._readers.notes import Notes, Sieve
from marketsim._readers.options import LogOptions
from marketsim._readers.roles import find_roles, header_score, is_queue_log, plain_name

HEADER_SEARCH_ROWS = 100
MAX_COLUMNS = 1_000
BATCH_ROWS = 50_000
COMMENT = "rows of comment"
CUT_SHORT = "rows cut short at the end of the file"
MALFORMED = "rows not fitting the header"
_PADDING = " \t\n\r\xa0\u202f\u200b\ufeff\x1a\0"
_COMMENT_START = re.compile(r"#( |$|[A-Z]?[a-z])")  # Not #N/A, #DIV/0!, #### or #12.
_MISSING = ["", "na", "n/a", "#n/a", "nan", "null", "none", "-", "?", "\\n"]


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
        return pc.utf8_trim(pc.fill_null(self.cells.cast(pa.string()), ""), _PADDING)

    def missing(self) -> Bools:
        """Which cells are empty, or say so as spreadsheets and databases do."""
        return flags(pc.is_in(pc.utf8_lower(self.text()), pa.array(_MISSING)))

    def quote(self, position: int) -> str:
        """One cell, for a message."""
        cell = Column(self.label, self.cells.slice(position, 1)).text()[0].as_py()
        return f"{self.label} is {repr(cell[:60]) if cell else 'empty'}"


@dataclass(frozen=True)
class Table:
    """Columns by role, and a queue log's other columns, which may be attributes."""

    columns: dict[str, Column]
    others: list[Column]
    rows: Ints
    separator: str | None = None

    def sieve(self, notes: Notes, noun: str = "rows") -> Sieve:
        """A sieve that keeps every row so far."""
        return Sieve(notes, noun, self.rows, np.ones(len(self.rows), dtype=bool))

    def release(self) -> None:
        """Give up the cells, once they are parsed: as text they outweigh all that follows."""
        self.columns.clear()
        pa.default_memory_pool().release_unused()


def flags(marks: pa.ChunkedArray) -> Bools:
    """Arrow booleans as NumPy's; a null is false."""
    return np.asarray(pc.fill_null(marks, False).to_numpy(zero_copy_only=False), dtype=bool)


def find_header(rows: Sequence[Sequence[str]], options: LogOptions) -> tuple[int, int]:
    """The score and position of the row most like a header; titles may stand above it."""
    scores = [header_score(row, options) for row in rows]
    widths = [sum(1 for cell in row if cell.strip()) for row in rows]
    best = max(range(len(rows)), key=lambda at: (scores[at], widths[at] > 1), default=0)
    return (scores[best] if rows else 0), best


def refuse_too_many(rows: int, notes: Notes) -> None:
    """Raise if a log has more rows than a run may have requests."""
    if rows > limits.MAX_REQUESTS:
        raise notes.error(
            f"it has more rows than the limit of {limits.MAX_REQUESTS:,}. Split it, such as by day."
        )


class Collector:
    """Gathers the needed columns under a header, batch by batch, as compact Arrow arrays."""

    def __init__(self, header: Sequence[str], options: LogOptions, notes: Notes) -> None:
        if len(header) > MAX_COLUMNS:
            raise notes.error(f"it has more columns than the limit of {MAX_COLUMNS:,}.")
        self.labels = [label.strip(_PADDING) for label in header]
        self.roles = find_roles(self.labels, options, notes)
        self.wanted = sorted(set(self.roles.values()))
        if is_queue_log(self.roles):
            others = [at for at, label in enumerate(self.labels) if label and at not in self.wanted]
            self.wanted += others[: limits.MAX_DIMENSIONS]
        self._notes = notes
        self._chunks: list[list[pa.Array]] = [[] for _ in self.wanted]
        self._rows: list[Ints] = [np.empty(0, dtype=np.int64)]

    def add_columns(self, columns: Sequence[pa.Array], rows: Ints) -> None:
        """Add one array for each wanted column."""
        for chunks, column in zip(self._chunks, columns, strict=True):
            chunks.append(column)
        self._rows.append(rows)
        refuse_too_many(sum(map(len, self._rows)), self._notes)

    def add_rows(self, numbered: Iterable[tuple[int, Sequence[str]]]) -> None:
        """Add rows of text. Empty ones are passed over, and ones that hold no record counted."""
        batch: list[tuple[str, ...]] = []
        rows: list[int] = []
        width, time, pick = len(self.labels), self.roles["time"], itemgetter(*self.wanted)
        for row, cells in numbered:
            if len(cells) == width and cells[time][:1].isdigit():
                batch.append(pick(cells))
                rows.append(row)
            elif self._is_record(row, cells):
                batch.append(pick([*cells, *[""] * width]))
                rows.append(row)
            if len(batch) == BATCH_ROWS:
                self._add_batch(batch, rows)
                batch, rows = [], []
        if batch:
            self._add_batch(batch, rows)

    def table(self, separator: str | None = None) -> Table:
        """All that was added."""
        columns = {
            at: Column(self.labels[at], pa.chunked_array(chunks or [pa.array([], pa.string())]))
            for at, chunks in zip(self.wanted, self._chunks, strict=True)
        }
        others = [column for at, column in columns.items() if at not in self.roles.values()]
        by_role = {role: columns[at] for role, at in self.roles.items()}
        return Table(by_role, others, np.concatenate(self._rows), separator)

    def _add_batch(self, batch: list[tuple[str, ...]], rows: list[int]) -> None:
        columns = [pa.array(cells, pa.string()) for cells in zip(*batch, strict=True)]
        self.add_columns(columns, np.array(rows, dtype=np.int64))

    def _is_record(self, row: int, cells: Sequence[str]) -> bool:
        if not any(cell.strip(_PADDING) for cell in cells):
            return False
        at = self.roles["time"]
        time = cells[at].strip(_PADDING) if at < len(cells) else ""
        if not time[:1].isdigit():
            if plain_name(time) == plain_name(self.labels[at]):
                self._notes.count("rows repeating the header", row)
                return False
            if _COMMENT_START.match(cells[0]):
                self._notes.count(COMMENT, row)
                return False
        if any(cell.strip(_PADDING) for cell in cells[len(self.labels) :]):
            self._notes.count(MALFORMED, row)
            return False
        return True
