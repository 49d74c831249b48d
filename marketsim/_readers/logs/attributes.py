"""A queue log's other columns, kept as its players' attributes: numbers, text and lists."""

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from marketsim._base.arrays import Floats
from marketsim._base.errors import InputError
from marketsim._readers.cells.numbers import looks_numeric, read_numbers
from marketsim._readers.cells.table import Column, Table
from marketsim._readers.notes import IGNORED, KEPT, Selection

# A column of one of these names would be taken for that role by whoever reads the arrivals.
RESERVED = {"time", "x", "y", "lon", "lat", "point", "side", "party", "patience", "player"}
RESERVED |= {"queue", "source_row", "played_match", "played_time", "played_team"}
_NO_NUMBER = r"\||^\d{16,}$"  # A list, or an id with more digits than a float holds.


def attribute_name(label: str) -> str:
    """In lower case; the nested key `ping.eu` is `ping_eu`."""
    return label.lower().replace(".", "_")


def attributes(table: Table, selection: Selection) -> dict[str, Floats | pd.Series]:
    """The columns without a role. A bad cell is NaN: it matters only if it is used."""
    found: dict[str, Floats | pd.Series] = {}
    for column in table.others:
        name = attribute_name(column.label)
        if name not in RESERVED and name not in found:
            numbers = _numbers(column, table, selection)
            found[name] = _text(column) if numbers is None else numbers
            if table.notes.columns[column.label] == IGNORED:
                table.notes.columns[column.label] = KEPT
    return found


def _numbers(column: Column, table: Table, selection: Selection) -> Floats | None:
    if not looks_numeric(column) or _any(column, _NO_NUMBER):
        return None
    try:
        numbers = read_numbers(column, table)
    except InputError:
        selection.notes.assume(f"{column.label} is kept as text: its numbers need --decimal.")
        return None
    gaps = table.rows[pd.isna(numbers) & selection.kept]
    # A match's id or time is rightly empty for those who left.
    if len(gaps) and table.notes.columns[column.label] == IGNORED:
        selection.notes.assume(
            f"{column.label} has no number in {len(gaps):,} of the rows (first: row "
            f"{gaps[0]}). They are kept, but it cannot serve as a distance."
        )
    return numbers


def _text(column: Column) -> pd.Series:
    """Only an empty cell is missing: NA is a region. A list in brackets is joined by bars."""
    text = column.text()
    if _any(column, r"^\[.*\]$"):
        items = pc.replace_substring_regex(text, r"""^\[\s*['"]?|['"]?\s*\]$""", "")
        items = pc.replace_substring_regex(items, r"""['"]?\s*,\s*['"]?""", "|")
        text = pc.if_else(pc.match_substring_regex(text, r"^\[.*\]$"), items, text)
    return pd.Series(pc.if_else(pc.equal(text, ""), pa.scalar(None, pa.string()), text).to_pandas())


def _any(column: Column, pattern: str) -> bool:
    return bool(pc.any(pc.match_substring_regex(column.text(), pattern)).as_py())
