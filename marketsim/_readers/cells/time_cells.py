"""Parting written times into a day, a time of day and a zone, for millions of cells at once.

A column has few different beginnings ('3/10/2016 7') and few different endings ('07:10 AM') on
either side of its first colon, so each of those is parsed only once.
"""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from marketsim._base.arrays import Bools, Floats, Ints
from marketsim._readers.cells.table import Column, flags
from marketsim._readers.notes import Notes

HOUR = 3600.0
DAY = 24 * HOUR

_BEGINNING = r"^(?P<day>|.*\D)(?P<hour>\d{1,3})$"
_ENDING = (
    r"(?i)^(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?"
    r" ?(?P<half>[ap]\.? ?m\.?)?(?P<rest>[^\d:].*)?:$"
)
_OFFSET = re.compile(r"(?:utc|gmt)? ?([+-])(\d{1,2}?):?([0-5]\d)?(?: ?[\[(].*| [a-z]+)?")
# CST, IST and BST each name several zones, so they and any others are read as naming none.
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6}
_ZONE_HOURS |= {"pst": -8, "pdt": -7, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "jst": 9, "kst": 9}
_MAX_DAYS = 50_000
_BATCH_ROWS = 250_000


@dataclass(frozen=True)
class Parts:
    """Days are few, so they stay text until the order of day and month is known."""

    days: list[str]
    day_of_row: Ints
    clock: Floats
    """Seconds since midnight; NaN where unreadable."""
    offset: Floats


class _Matches:
    """A pattern's groups in each cell; empty where it does not match."""

    def __init__(self, cells: pa.Array, pattern: str) -> None:
        distinct = cells.dictionary_encode()
        self.at = distinct.indices.to_numpy()
        spaced = pc.replace_substring_regex(distinct.dictionary, "[ \xa0\u202f]+", " ")
        self._found = pc.extract_regex(spaced, pattern)
        self.matched = flags(self._found.is_valid())[self.at]

    def distinct(self, group: str) -> pa.Array:
        return pc.fill_null(pc.struct_field(self._found, group), "")

    def number(self, group: str) -> Floats:
        digits = pc.utf8_lpad(pc.replace_substring(self.distinct(group), ",", "."), 1, "0")
        return np.asarray(digits.cast(pa.float64()).to_numpy()[self.at])

    def starts_with(self, group: str, letter: str) -> Bools:
        marks = pc.starts_with(self.distinct(group), letter, ignore_case=True)
        return np.asarray(flags(marks)[self.at])


def split_cells(column: Column, notes: Notes) -> Parts:
    """The parts of every cell. One without a time of day is a day at midnight."""
    days: dict[str, int] = {}
    pieces = [(np.empty(0, np.int64), np.empty(0), np.empty(0))]
    for start in range(0, len(column.cells), _BATCH_ROWS):
        batch = Column(column.label, column.cells.slice(start, _BATCH_ROWS))
        day, clock, offset = _split(batch.text().combine_chunks())
        day = day.dictionary_encode()
        codes = [days.setdefault(name, len(days)) for name in day.dictionary.to_pylist()]
        if len(days) > _MAX_DAYS:
            raise notes.error(f"{column.quote(0)}, and the column is not dates in a usual form.")
        pieces.append((np.array(codes, np.int64)[day.indices.to_numpy()], clock, offset))
    return Parts(list(days), *(np.concatenate(arrays) for arrays in zip(*pieces, strict=True)))


def _split(text: pa.Array) -> tuple[pa.Array, Floats, Floats]:
    beginning, ending = _halves(text)
    if (odd := ~(beginning.matched & ending.matched)).any():
        text = pc.replace_with_mask(text, odd, _with_colons(text.filter(odd)))
        beginning, ending = _halves(text)
    timed = beginning.matched & ending.matched
    hour = beginning.number("hour")
    morning, afternoon = ending.starts_with("half", "a"), ending.starts_with("half", "p")
    hour = np.where(morning | afternoon, np.where(hour > 12, np.nan, hour % 12), hour)
    clock = (hour + 12 * afternoon) * HOUR + ending.number("minute") * 60 + ending.number("second")
    trailing, offset, understood = _read_rest(ending.distinct("rest"))
    clock = np.where(timed, clock, 0)
    clock[~understood[ending.at] | flags(pc.equal(text, ""))] = np.nan
    leading = beginning.distinct("day").take(beginning.at)
    day = pc.binary_join_element_wise(leading, trailing.take(ending.at), "")
    return pc.if_else(timed, day, text), clock, offset[ending.at]


def _halves(text: pa.Array) -> tuple[_Matches, _Matches]:
    # The added colon gives every cell two halves.
    halves = pc.split_pattern(pc.binary_join_element_wise(text, ":", ""), ":", max_splits=1)
    beginnings, endings = pc.list_element(halves, 0), pc.list_element(halves, 1)
    return _Matches(beginnings, _BEGINNING), _Matches(endings, _ENDING)


def _with_colons(text: pa.Array) -> pa.Array:
    """Respell 20240131T083000, 31/Jan/2024:08:30:00 and 31.1.2024 8.30.00."""
    for pattern, spelling in (
        (r"^(\d{8})[T _-]?(\d\d)(\d\d)(\d\d)", r"\1 \2:\3:\4"),
        (r"^([^:]+/\d{4}):", r"\1 "),
        (r"^(\d{8})[T _-]?(\d\d)(\d\d)$", r"\1 \2:\3"),
        (r"^([^:]{6,}[ T]\d\d?)\.(\d\d)\.(\d\d)\b", r"\1:\2:\3"),
        (r"^([^:]{6,}[ T]\d\d?)[.h](\d\d)$", r"\1:\2"),
    ):
        text = pc.replace_substring_regex(text, pattern, spelling)
    return text


def _read_rest(rest: pa.Array) -> tuple[pa.Array, Floats, Bools]:
    """What follows the time of day: a zone, and the year or the whole date in some spellings."""
    distinct = rest.dictionary_encode()
    trailing, offsets, understood = [], [], []
    for text in distinct.dictionary.to_pylist():
        text = f" {text}"
        date = re.search(r" (\d+[-/.]\d+[-/.]\d+|\d{4})$", text[:100])
        zone = text[: date.start() if date else 100].strip(" ,").lower()
        trailing.append(date[0] if date else "")
        offsets.append(_offset(zone))
        understood.append(bool(re.fullmatch("([a-z]{2,3}t)?", zone)) or not np.isnan(offsets[-1]))
    at = distinct.indices.to_numpy()
    days = pa.array(trailing, pa.string()).take(at)
    return days, np.array(offsets, float)[at], np.array(understood, bool)[at]


def _offset(zone: str) -> float:
    found = _OFFSET.fullmatch(zone)
    if found is None or int(found[2]) > 14:
        return _ZONE_HOURS.get(zone, np.nan) * HOUR
    return (-1 if found[1] == "-" else 1) * (int(found[2]) * HOUR + int(found[3] or 0) * 60)
