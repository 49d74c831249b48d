"""Telling a file's format from its content, since names mislead, and reading its table."""

import re

from pydantic_core import from_json

from marketsim._base.text import (
    CHUNK,
    MAX_LINE_LENGTH,
    MAX_WHOLE_TEXT,
    detect_encoding,
    open_bytes,
    open_text,
)
from marketsim._readers.cells.table import Table
from marketsim._readers.formats.builder import HEADER_SEARCH_ROWS
from marketsim._readers.formats.delimited import read_delimited
from marketsim._readers.formats.json_records import read_json_lines, read_json_list
from marketsim._readers.formats.layers import is_gis_file, read_gis_layer
from marketsim._readers.formats.parquet import read_parquet
from marketsim._readers.formats.pgn import TAG, read_pgn
from marketsim._readers.formats.sizes import (
    MAX_GROWTH,
    refuse_too_large,
    refuse_too_many,
)
from marketsim._readers.formats.workbooks import is_workbook, read_workbook
from marketsim._readers.notes import Notes
from marketsim._readers.options import LogOptions

_STAND_INS = {
    r"version https://git-lfs": "it is a Git LFS pointer, which stands for the data. Fetch the "
    "data with `git lfs pull`, or download the raw file.",
    r"<!doctype html|<html": "it is a web page, not the data that it shows. Download the raw file.",
    r"/annex/objects/": "it is a git-annex pointer. Fetch the data with `git annex get`.",
}
_SMALL_LIST = 5_000_000


def read_table(options: LogOptions, notes: Notes) -> Table:
    """The table in the file of `notes`."""
    if is_gis_file(notes.path):
        return read_gis_layer(options, notes)
    if notes.path.is_file() and is_workbook(notes):
        return read_workbook(options, notes)
    with open_bytes(notes.path) as stream:
        magic = stream.read(4)
    if magic == b"PAR1":
        return read_parquet(options, notes)
    if magic == b"\xd0\xcf\x11\xe0":
        raise notes.error("it is an old or a locked Excel file. Save it as xlsx or CSV.")
    encoding = options.encoding or detect_encoding(notes.path)
    if options.encoding is None and not encoding.startswith("utf"):
        notes.assume(f"The file is not UTF-8, and is read as {encoding} (--encoding).")
    return _read_text_table(encoding, options, notes)


def _read_text_table(encoding: str, options: LogOptions, notes: Notes) -> Table:
    with open_text(notes.path, encoding) as stream:
        start = stream.read(MAX_LINE_LENGTH).lstrip("\ufeff \t\n")
    head = start.split("\n", HEADER_SEARCH_ROWS)[:HEADER_SEARCH_ROWS]
    if not start:
        raise notes.error("it is empty. A log needs at least a header, such as time,rating.")
    for pattern, cause in _STAND_INS.items():
        if re.match(pattern, start[:200], re.IGNORECASE):
            raise notes.error(cause)
    with open_text(notes.path, encoding) as stream:
        if any(TAG.match(line[:1000]) for line in head):
            return read_pgn(stream, options, notes)
        alone = "\n" not in start.rstrip()
        # A comment, or the end of a line that was cut, may stand above the first record.
        records = [_is_one_record(line, alone) for line in head]
        if not records[0] and re.match(r'\[\s*[\[{\]]|\{\s*"', start):
            _refuse_long_list(encoding, notes)
            return read_json_list(stream, options, notes)
        _refuse_too_many_lines(encoding, notes)
        if any(records):
            return read_json_lines(stream, options, notes)
        return read_delimited(stream, options, notes)


def _is_one_record(line: str, alone: bool) -> bool:
    """Whether the line is a whole JSON object, and not a wrapper around a list of them."""
    try:
        record = from_json(line.rstrip(", "))
    except ValueError:
        return False
    return isinstance(record, dict) and not (
        alone and any(isinstance(value, list) for value in record.values())
    )


def _refuse_long_list(encoding: str, notes: Notes) -> None:
    limit, length = min(MAX_WHOLE_TEXT, _SMALL_LIST + MAX_GROWTH * notes.path.stat().st_size), 0
    with open_text(notes.path, encoding) as stream:
        while chunk := stream.read(CHUNK):
            length += len(chunk)
            if length > limit:
                raise notes.error(
                    f"this JSON list is above the limit of {limit:,} characters for a file of its "
                    "size. Save it as JSON Lines, CSV or Parquet."
                )


def _refuse_too_many_lines(encoding: str, notes: Notes) -> None:
    """Counting takes a moment and no memory, where reading up to the limit takes gigabytes."""
    count = length = 0
    with open_text(notes.path, encoding) as stream:
        while chunk := stream.read(CHUNK):
            count, length = count + chunk.count("\n"), length + len(chunk)
            refuse_too_many(count - 1, notes)
            refuse_too_large(length, count, notes)
