"""Numbers as people write them: decimal commas, thousands marks, typeset minus signs."""

from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from marketsim._base.arrays import Bools, Floats
from marketsim._readers.cells.table import Column, Table, flags

_NUMERIC_ROLES = ("time", "x", "y", "lon", "lat", "to_lon", "to_lat", "duration", "patience")
_EITHER_WAY = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"
_SPACERS = " '’\xa0\u202f\u2009"
_OTHER = {".": ",", ",": "."}


def _pattern(mark: str) -> str:
    """A number with this decimal mark, whose thousands may be marked in any other way."""
    whole = rf"(\d+|[1-9]\d{{0,2}}([{_OTHER[mark]}{_SPACERS}]\d{{3}})+)"
    return rf"^[+-]?({whole}([{mark}]\d*)?|[{mark}]\d+)([eE][+-]?\d{{1,3}})?$"


def looks_numeric(column: Column) -> bool:
    """Whether most of the column's filled cells, in a sample, are numbers."""
    if not column.is_text:
        kind = column.cells.type
        return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind))
    sample = Column(column.label, _sample(column.cells))
    numeric = pc.match_substring_regex(_text(sample), f"{_pattern('.')}|{_pattern(',')}")
    return bool(flags(numeric).sum() * 2 > (~sample.missing()).sum())


def _sample(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """A few cells from every part of the column. Arrow's `take` would copy the whole of it."""
    each = 1 + 2000 // max(1, cells.num_chunks)
    return pa.chunked_array([chunk[:each] for chunk in cells.chunks], cells.type)


def read_numbers(column: Column, table: Table) -> Floats:
    """The cells as floats; NaN where a cell is not a finite number."""
    if not column.is_text and looks_numeric(column):
        return _floats(column.cells)
    text = _text(column)
    text = pc.if_else(pc.equal(text, ""), None, text)
    mark = table.options.decimal or _decimal_mark(column, text, table)
    with suppress(pa.ArrowInvalid):
        if mark == ".":
            return _floats(text)
        if not pc.any(pc.match_substring(text, ".")).as_py():
            return _floats(pc.replace_substring(text, ",", "."))
    text = pc.if_else(pc.match_substring_regex(text, _pattern(mark)), text, None)
    if pc.any(pc.match_substring(text, _OTHER[mark])).as_py():
        table.notes.assume(f"In {column.label}, '{_OTHER[mark]}' marks thousands (--decimal).")
    text = pc.replace_substring_regex(text, f"[{_OTHER[mark]}{_SPACERS}]", "")
    return _floats(pc.replace_substring(text, ",", "."))


def _floats(cells: pa.ChunkedArray) -> Floats:
    values = cells.cast(pa.float64(), safe=False).to_numpy()
    # Larger values would overflow when a distance squares them.
    return np.where(np.abs(values) < 1e100, values, np.nan)


def _text(column: Column) -> pa.ChunkedArray:
    text = column.text()
    if pc.all(pc.string_is_ascii(text), min_count=0).as_py():
        return text
    return pc.replace_substring(pc.utf8_normalize(text, "NFKC"), "−", "-")


def _decimal_mark(column: Column, text: pa.ChunkedArray, table: Table) -> str:
    """The mark that this column shows, else the one that its neighbours show."""
    has_commas = pc.any(pc.match_substring(text, ",")).as_py()
    # A German spreadsheet writes a rating of 1500 as 1.500, and separates cells with semicolons.
    is_rating = column is table.columns.get("x") and column.label.lower() != "x"
    if not has_commas and table.separator != ";" and not is_rating:
        return "."
    if mark := _evident_mark(_sample(text)) or _evident_mark(text):
        return mark
    doubtful = flags(pc.match_substring_regex(text, _EITHER_WAY))
    if not doubtful.any():
        return "."
    neighbours = (table.columns[role] for role in _NUMERIC_ROLES if role in table.columns)
    marks = {_evident_mark(_text(other)) for other in neighbours if other.is_text} - {None}
    if len(marks) == 1:
        return str(marks.pop())
    if not has_commas and table.separator != ";" and np.any(doubtful & _is_tens(text)):
        return "."
    at = int(doubtful.argmax())
    raise table.notes.error(
        f"{column.quote(at)}, where the mark may be a decimal mark or may mark thousands. "
        "Give the decimal mark with --decimal . or --decimal ,",
        table.rows[at],
    )


def _is_tens(text: pa.ChunkedArray) -> Bools:
    """Ratings such as TrueSkill's 25.123, which nobody means as thousands."""
    return flags(pc.match_substring_regex(text, r"^[+-]?\d\d+\."))


def _evident_mark(text: pa.ChunkedArray) -> str | None:
    """The decimal mark of most cells that can be read in only one way."""
    point, comma = (flags(pc.match_substring_regex(text, _pattern(mark))) for mark in ".,")
    points, commas = (point & ~comma).sum(), (comma & ~point).sum()
    if points == commas == 0:
        return None
    return "," if commas > points else "."
