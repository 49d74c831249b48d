"""What every format hands its rows to: it finds the header, and gathers the needed columns."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from operator import itemgetter

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from marketsim._base import limits
from marketsim._base.arrays import Ints
from marketsim._readers.cells.labels import plain_name
from marketsim._readers.cells.shapes import coordinates
from marketsim._readers.cells.table import PADDING, Column, Table
from marketsim._readers.columns.events import ONE_SIDE, has_both_sides
from marketsim._readers.columns.names import ALSO_ATTRIBUTES, header_score, is_queue_log
from marketsim._readers.columns.roles import find_roles
from marketsim._readers.columns.sample import SAMPLE_ROWS, Kind, Sample, kind_of, plain_cell
from marketsim._readers.formats.sizes import (
    MAX_COLUMNS,
    refuse_too_large,
    refuse_too_many,
)
from marketsim._readers.notes import COMMENT, IGNORED, MALFORMED, Notes
from marketsim._readers.options import LogOptions

HEADER_SEARCH_ROWS = 100
BATCH_ROWS = 50_000
_COMMENT_START = re.compile(r"#( |$|[A-Z]?[a-z])")  # Not #N/A, #DIV/0!, #### or #12.

Rows = Sequence[Sequence[str]]


def find_header(rows: Rows, options: LogOptions) -> tuple[int, int]:
    """The score and position of the row most like a header; titles may stand above it."""
    scores = [header_score(row, options) for row in rows]
    widths = [sum(1 for cell in row if cell.strip()) for row in rows]
    best = max(range(len(rows)), key=lambda at: (scores[at], widths[at] > 1), default=0)
    return (scores[best] if rows else 0), best


def first_record(rows: Rows, options: LogOptions) -> int | None:
    """The position of the first record of a table that has no header; None if it has one."""
    widths = Counter(len(row) for row in rows if any(row))
    width = max(widths, key=lambda width: (widths[width], width), default=0)
    full = (at for at, row in enumerate(rows) if len(row) >= width and sum(map(bool, row)) > 1)
    at = next(full, None)
    if at is None or width > MAX_COLUMNS or find_header(rows, options)[0] > 1:
        return None
    counts_from_0 = list(rows[at]) == [str(position) for position in range(width)]
    values = sum(kind_of(cell.strip()) is not Kind.TEXT for cell in rows[at])
    return at if values > 1 and not counts_from_0 else None


def positions(record: Sequence[str], notes: Notes) -> list[str]:
    """The labels of a table without a header."""
    notes.assume("The file has no header, so its columns go by their positions, from 1.")
    return [str(at) for at in range(1, len(record) + 1)]


def first_rows(columns: Sequence[pa.Array]) -> Rows:
    """The head of a table that comes in columns, as text."""
    heads = (pc.fill_null(cells[:SAMPLE_ROWS].cast(pa.string()), "") for cells in columns)
    return list(
        zip(*(pc.utf8_slice_codeunits(head, 0, 200).to_pylist() for head in heads), strict=True)
    )


def _picker(positions: list[int]) -> Callable[[Sequence[str]], tuple[str, ...]]:
    return itemgetter(*positions) if positions[1:] else lambda cells: (cells[positions[0]],)


class TableBuilder:
    """Gathers the needed columns under a header, batch by batch, as compact Arrow arrays."""

    def __init__(
        self, labels: Sequence[str], head: Rows, options: LogOptions, notes: Notes
    ) -> None:
        """`head` is the first rows under the labels, by which the columns are judged."""
        if len(labels) > MAX_COLUMNS:
            raise notes.error(f"it has more columns than the limit of {MAX_COLUMNS:,}.")
        self.labels = [label.strip(PADDING) for label in labels]
        head = [row for row in head[:SAMPLE_ROWS] if any(row) and list(row) != list(labels)]
        samples = [
            Sample(at, label, [plain_cell(row[at]) if at < len(row) else "" for row in head])
            for at, label in enumerate(self.labels)
        ]
        header = find_roles(samples, options, notes)
        self.roles = {role: sample.position for role, sample in header.roles.items()}
        others = header.free() + [header.roles[r] for r in ALSO_ATTRIBUTES if header.has(r)]
        others = [sample for sample in others if sample.label and is_queue_log(self.roles)]
        self._others = sorted(sample.position for sample in others)[: limits.MAX_DIMENSIONS]
        self.wanted = sorted({*self.roles.values(), *self._others})
        self._options, self._notes = options, notes
        self._chunks: list[list[pa.Array]] = [[] for _ in self.wanted]
        self._rows: list[Ints] = [np.empty(0, dtype=np.int64)]
        self._count = self._size = 0

    def add_columns(self, columns: Sequence[pa.Array], rows: Ints) -> None:
        """Add one array for each wanted column."""
        for chunks, column in zip(self._chunks, columns, strict=True):
            chunks.append(column)
            self._size += column.nbytes
        self._rows.append(rows)
        self._count += len(rows)
        refuse_too_many(self._count, self._notes)
        refuse_too_large(self._size, self._count, self._notes)

    def add_rows(self, numbered: Iterable[tuple[int, Sequence[str]]]) -> None:
        """Add rows of text. Empty ones are passed over, and ones that hold no record counted."""
        batch: list[tuple[str, ...]] = []
        rows: list[int] = []
        width, time, pick = len(self.labels), self.roles["time"], _picker(self.wanted)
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
        """All that was added, with points and paths as columns of coordinates."""
        columns = {
            at: Column(self.labels[at], pa.chunked_array(chunks or [pa.array([], pa.string())]))
            for at, chunks in zip(self.wanted, self._chunks, strict=True)
        }
        self._chunks = []
        at = self.roles.pop(ONE_SIDE, None)
        if at is not None and has_both_sides(columns[at].text().unique().to_pylist()):
            self.roles["side"] = at
        by_role = {role: columns[at] for role, at in self.roles.items()}
        for role, prefix in (("place", ""), ("path", ""), ("to_place", "to_"), ("path", "to_")):
            if role in by_role:
                pair = coordinates(
                    by_role[role], self._notes, last=(role, prefix) == ("path", "to_")
                )
                by_role[f"{prefix}lon"], by_role[f"{prefix}lat"] = pair
        self._notes.columns = dict.fromkeys(filter(None, self.labels), IGNORED)
        self._notes.columns |= {self.labels[at]: role for role, at in self.roles.items()}
        others = [columns[at] for at in self._others]
        rows = np.concatenate(self._rows)
        return Table(by_role, rows, self._options, self._notes, others, separator)

    def _add_batch(self, batch: list[tuple[str, ...]], rows: list[int]) -> None:
        # A workbook's cells may all point to one long text.
        size = self._size + sum(map(len, chain.from_iterable(batch)))
        refuse_too_large(size, self._count + len(batch), self._notes)
        columns = [pa.array(cells, pa.string()) for cells in zip(*batch, strict=True)]
        self.add_columns(columns, np.array(rows, dtype=np.int64))

    def _is_record(self, row: int, cells: Sequence[str]) -> bool:
        if not any(cell.strip(PADDING) for cell in cells):
            return False
        at = self.roles["time"]
        time = cells[at].strip(PADDING) if at < len(cells) else ""
        if not time[:1].isdigit():
            if plain_name(time) == plain_name(self.labels[at]):
                self._notes.count("rows repeating the header", row)
                return False
            if _COMMENT_START.match(cells[0]):
                self._notes.count(COMMENT, row)
                return False
        if any(cell.strip(PADDING) for cell in cells[len(self.labels) :]):
            self._notes.count(MALFORMED, row)
            return False
        return True
