"""CSV and its kin. Arrow parses each regular block; the `csv` module takes any other."""

import csv
import io
from collections.abc import Iterator
from itertools import chain, islice
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from marketsim._base.text import CHUNK, lines
from marketsim._readers.cells.table import Table
from marketsim._readers.columns.sample import SAMPLE_ROWS
from marketsim._readers.formats.builder import (
    HEADER_SEARCH_ROWS,
    TableBuilder,
    find_header,
    first_record,
    positions,
)
from marketsim._readers.notes import CUT_SHORT, Notes
from marketsim._readers.options import LogOptions

_SEPARATORS = ",;\t| "
_OPEN_QUOTE = "a quotation mark opens here and swallows the rows below. Close or remove it."


def read_delimited(stream: IO[str], options: LogOptions, notes: Notes) -> Table:
    """The table in a text stream."""
    head = list(islice(lines(stream, notes.path), HEADER_SEARCH_ROWS + SAMPLE_ROWS))
    separator, at = _layout(head[:HEADER_SEARCH_ROWS], options)
    rows = [_cells_of([line], separator)[0] for line in head]
    if (first := first_record(rows[:HEADER_SEARCH_ROWS], options)) is None:
        header, header_lines = _cells_of(head[at:], separator)
    else:
        at, header, header_lines = first, positions(rows[first], notes), 0
    if any(line.strip(_SEPARATORS + '"\n') for line in head[:at]):
        part = "header is" if header_lines else "table begins"
        notes.assume(f"The {part} on line {at + 1}; what stands above it is a title.")
    row = at + header_lines + 1
    builder = TableBuilder(header, rows[row - 1 :], options, notes)
    more, start = lines(stream, notes.path), "".join(head[row - 1 :])
    while block := start + stream.read(CHUNK) + next(more, ""):
        start, count = "", block.count("\n")
        columns = _regular_columns(block, count, separator, builder)
        if columns is None:
            records = _Records(block, more, separator)
            builder.add_rows(records.numbered(row, len(header), notes))
            count = records.reader.line_num
        else:
            builder.add_columns(columns, np.arange(row, row + count))
        row += count
    return builder.table(separator)


def _layout(head: list[str], options: LogOptions) -> tuple[str, int]:
    """The separator, and the position of the header."""
    ranked = []
    for separator in _SEPARATORS:
        rows = [_cells_of([line], separator)[0] for line in head]
        score, at = find_header(rows, options)
        # Spaces also part the words of a title, so they separate only when nothing else does.
        splits = separator != " " and len(rows[at]) > 1
        # Without a header to go by, decimal commas split a row as well as its semicolons do.
        beside_commas = score == 0 and splits and separator in ";\t"
        rank = (splits and score > 0, score, splits, beside_commas, len(rows[at]) > 1)
        ranked.append((rank, separator, at))
    _, separator, at = max(ranked, key=lambda entry: entry[0])
    return separator, at


def _cells_of(text: list[str], separator: str) -> tuple[list[str], int]:
    reader = csv.reader(text, delimiter=separator, skipinitialspace=True)
    try:
        return next(reader), reader.line_num
    except csv.Error:
        return [], 1


def _regular_columns(
    block: str, count: int, separator: str, builder: TableBuilder
) -> list[pa.Array] | None:
    """The wanted columns, if each line is one full record with something like a time."""
    if separator == " " or not block.endswith("\n") or f'{separator} "' in block:
        return None
    last_line = block[block.rfind("\n", 0, -1) + 1 :]
    if _cells_of([last_line, ""], separator)[1] > 1:
        return None
    names = [str(at) for at in range(len(builder.labels))]
    wanted = [names[at] for at in builder.wanted]
    data = block.encode()
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(data),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data)),
            pyarrow.csv.ParseOptions(delimiter=separator, newlines_in_values=True),
            pyarrow.csv.ConvertOptions(
                include_columns=wanted, column_types=dict.fromkeys(wanted, pa.string())
            ),
        )
    except pa.ArrowInvalid:
        return None
    has_digit = pc.match_substring_regex(table[names[builder.roles["time"]]], r"\d")
    if table.num_rows != count or not pc.all(has_digit).as_py() or _has_comment(block):
        return None
    return [column.combine_chunks() for column in table.columns]


def _has_comment(block: str) -> bool:
    return "#" in block and (block.startswith("#") or "\n#" in block)


class _Records:
    """The records that begin in a block. The last may run on into `more`."""

    def __init__(self, block: str, more: Iterator[str], separator: str) -> None:
        self._lines = io.StringIO(block).readlines()
        self._separator = separator
        source = chain(self._lines, more)
        self.reader = csv.reader(source, delimiter=separator, skipinitialspace=True)

    def numbered(self, first_row: int, width: int, notes: Notes) -> Iterator[tuple[int, list[str]]]:
        """Each record with the line on which it begins."""
        while (at := self.reader.line_num) < len(self._lines):
            row = first_row + at
            try:
                cells = next(self.reader)
            except csv.Error:
                raise notes.error(f"a cell is far too long. Perhaps {_OPEN_QUOTE}", row) from None
            if self.reader.line_num > at + 1 and _swallows_rows(cells, self._separator, width):
                raise notes.error(_OPEN_QUOTE, row)
            unfinished = len(cells) < width and not self._lines[at].endswith("\n")
            if unfinished and "".join(cells).strip(" \t\x1a"):
                notes.count(CUT_SHORT, row)
            else:
                yield row, cells


def _swallows_rows(cells: list[str], separator: str, width: int) -> bool:
    """Whether a cell of several lines holds enough separators to be records, not prose."""
    return any(
        cell.count(separator) >= max(1, cell.count("\n") - 1) * (width - 1)
        and any(character.isdigit() for character in cell)
        for cell in cells
        if "\n" in cell.strip()
    )
