"""Excel workbooks."""

import datetime as dt
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import Any

from marketsim._base.errors import InputError, unknown_name
from marketsim._readers.cells.table import Table
from marketsim._readers.columns.sample import SAMPLE_ROWS
from marketsim._readers.formats.builder import (
    HEADER_SEARCH_ROWS,
    TableBuilder,
    find_header,
    first_record,
    positions,
)
from marketsim._readers.notes import Notes
from marketsim._readers.options import LogOptions

MAX_UNPACKED_BYTES = 2_000_000_000
_SHEET_ROWS = 1_048_576


def is_workbook(notes: Notes) -> bool:
    """Whether the file is a zip archive laid out as xlsx."""
    try:
        with zipfile.ZipFile(notes.path) as archive:
            members = archive.infolist()
    except (zipfile.BadZipFile, OSError, NotImplementedError, ValueError):
        return False
    found = any(member.filename.startswith("xl/") for member in members)
    if found and sum(member.file_size for member in members) > MAX_UNPACKED_BYTES:
        raise notes.error("the workbook unpacks to more than the limit of 2 GB. Save it as CSV.")
    return found


def read_workbook(options: LogOptions, notes: Notes) -> Table:
    """The table on the sheet named, or on the one that looks most like a log."""
    import openpyxl

    try:
        with notes.path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They concern styles and extensions, not values.
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            table = _read_sheet(_choose_sheet(book, options, notes), options, notes)
            return replace(table, counts_days_from_1904=book.epoch.year == 1904)
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error of its own for a damaged file.
        raise notes.error(f"this workbook is damaged ({error}).") from None


def _choose_sheet(book: Any, options: LogOptions, notes: Notes) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if options.sheet is not None:
        for title, sheet in sheets.items():
            if title.strip().lower() == options.sheet.strip().lower():
                return sheet
        raise notes.error(str(unknown_name("--sheet", options.sheet, sheets)))
    scores = {
        title: find_header(list(islice(_rows(sheet), HEADER_SEARCH_ROWS)), options)[0]
        for title, sheet in sheets.items()
    }
    logs = [
        title for title in sheets if scores[title] > 1 and sheets[title].sheet_state == "visible"
    ]
    if len(logs) > 1:
        raise notes.error(f"several sheets hold a log: {', '.join(logs)}. Choose with --sheet.")
    title = logs[0] if logs else max(sheets, key=lambda title: scores[title])
    if len(sheets) > 1:
        notes.assume(f"The log is on the sheet '{title}' (--sheet).")
    return sheets[title]


def _read_sheet(sheet: Any, options: LogOptions, notes: Notes) -> Table:
    rows = _rows(sheet)
    head = list(islice(rows, HEADER_SEARCH_ROWS + SAMPLE_ROWS))
    if not any(map(any, head)):
        raise notes.error(f"the sheet '{sheet.title}' is empty.")
    if (first := first_record(head[:HEADER_SEARCH_ROWS], options)) is None:
        first = find_header(head[:HEADER_SEARCH_ROWS], options)[1] + 1
        labels = head[first - 1]
    else:
        labels = positions(head[first], notes)
    builder = TableBuilder(labels, head[first:], options, notes)
    # A sheet has no ragged rows: whatever stands beside the table is a remark, not a shifted cell.
    body = (cells[: len(labels)] for cells in chain(head[first:], rows))
    builder.add_rows(enumerate(body, start=first + 1))
    return builder.table()


def _rows(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # Some writers record a wrong size, which would cut the table short.
    for cells in islice(sheet.iter_rows(values_only=True), _SHEET_ROWS):
        yield [_text(cell) for cell in cells]


def _text(cell: object) -> str:
    if isinstance(cell, dt.timedelta):
        return repr(cell.total_seconds())
    if isinstance(cell, float):
        # A fourth decimal keeps the point of 1.234 from being taken for a thousands mark.
        return re.sub(r"(\.\d{3})$", r"\g<1>0", repr(cell).removesuffix(".0"))
    return "" if cell is None else str(cell)
