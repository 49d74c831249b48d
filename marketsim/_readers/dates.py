"""Dates and times of day, from their usual spellings to seconds on the wall clock."""

import datetime as dt
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from marketsim._base.arrays import Bools, Floats, Ints
from marketsim._readers.cells import Column, flags
from marketsim._readers.notes import Notes
from marketsim._readers.options import LogOptions

HOUR = 3600.0
DAY = 24 * HOUR
EPOCH = dt.datetime(1970, 1, 1)

_STAMP = (
    r"(?i)^(?P<day>|.*?[^\d:])(?P<hour>\d{1,3}):(?P<minute>[0-5]\d)"
    r"(?::(?P<second>[0-5]\d(?:[.,]\d+)?))? ?(?P<half>[ap]\.? ?m\.?)?(?P<rest>[^\d:].*)?$"
)
_NUMERIC_DAY = re.compile(r"(\d{1,4})([-/.]) ?(\d{1,2})\2 ?(\d{1,4})")
_OFFSET = re.compile(r"(?:utc|gmt)? ?([+-])(\d{1,2}?):?([0-5]\d)?(?: ?[\[(].*| [a-z]+)?")
# CST, IST and BST are left out: each names more than one zone.
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6}
_ZONE_HOURS |= {"pst": -8, "pdt": -7, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "jst": 9, "kst": 9}
_ORDER_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_MAX_DAYS = 50_000


@dataclass(frozen=True)
class Stamps:
    """Seconds since 1970 on the wall clock, or since midnight; NaN where unreadable."""

    wall: Floats
    offset: Floats | None = None
    """Seconds ahead of UTC; NaN where a cell names no zone, and None if none does."""
    dated: bool = True


@dataclass(frozen=True)
class _Parts:
    days: list[str]
    day_of_row: Ints
    clock: Floats
    offset: Floats


def read_stamps(
    columns: Sequence[Column], rows: Ints, options: LogOptions, notes: Notes
) -> list[Stamps]:
    """The columns' times, all read with one order of day and month."""
    quick = [_typed_or_iso(column) for column in columns]
    if all(quick):
        return [stamps for stamps in quick if stamps]
    parts = [_split(column, notes) for column in columns]
    order = options.date_order or _day_order(parts, columns[0], rows, options, notes)
    return [_assemble(part, order) for part in parts]


def _typed_or_iso(column: Column) -> Stamps | None:
    cells = column.cells
    if column.is_text:
        try:
            cells = cells.cast(pa.timestamp("us"))
        except pa.ArrowInvalid:
            return None
    if not pa.types.is_timestamp(cells.type):
        return None
    per_second = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}[cells.type.unit]

    def seconds(stamps: pa.ChunkedArray) -> Floats:
        values = stamps.cast(pa.int64()).cast(pa.float64(), safe=False).to_numpy() / per_second
        return in_calendar(values)

    if cells.type.tz is None:
        return Stamps(seconds(cells))
    try:
        wall = seconds(pc.local_timestamp(cells))
    except pa.ArrowInvalid:
        wall = seconds(cells)
    return Stamps(wall, np.round(wall - seconds(cells)))


def in_calendar(seconds: Floats) -> Floats:
    """NaN for times outside about 1900 to 2200, which are placeholders or damage."""
    return np.where((seconds > -2.21e9) & (seconds < 7.3e9), seconds, np.nan)


def _split(column: Column, notes: Notes) -> _Parts:
    """Part each cell into a day, a time of day and a zone. Days are few, so they stay text."""
    days: dict[str, int] = {}
    pieces = [(np.empty(0, np.int64), np.empty(0), np.empty(0))]
    for chunk in column.text().chunks:
        distinct = chunk.dictionary_encode()
        day, clock, offset = _split_distinct(distinct.dictionary)
        day = day.dictionary_encode()
        codes = [days.setdefault(name, len(days)) for name in day.dictionary.to_pylist()]
        if len(days) > _MAX_DAYS:
            raise notes.error(f"{column.quote(0)}, and the column is not dates in a usual form.")
        at = distinct.indices.to_numpy()
        pieces.append(
            (np.array(codes, np.int64)[day.indices.to_numpy()][at], clock[at], offset[at])
        )
    return _Parts(list(days), *(np.concatenate(arrays) for arrays in zip(*pieces, strict=True)))


def _split_distinct(text: pa.Array) -> tuple[pa.Array, Floats, Floats]:
    text = pc.replace_substring_regex(text, "[ \xa0\u202f]{2,}|[\xa0\u202f]", " ")
    found = pc.extract_regex(text, _STAMP)
    if found.null_count:
        text = _with_colons(text)
        found = pc.extract_regex(text, _STAMP)

    def part(name: str) -> pa.Array:
        return pc.fill_null(pc.struct_field(found, name), "")

    def number(name: str) -> Floats:
        digits = pc.utf8_lpad(pc.replace_substring(part(name), ",", "."), 1, "0")
        return np.asarray(digits.cast(pa.float64()).to_numpy())

    hour = number("hour")
    morning, afternoon = (flags(pc.starts_with(part("half"), c, ignore_case=True)) for c in "ap")
    hour = np.where(morning | afternoon, np.where(hour > 12, np.nan, hour % 12), hour)
    clock = (hour + 12 * afternoon) * HOUR + number("minute") * 60 + number("second")
    trailing, offset, understood = _read_rest(part("rest"))
    day = pc.if_else(found.is_valid(), pc.binary_join_element_wise(part("day"), trailing, ""), text)
    clock[~understood | flags(pc.equal(text, ""))] = np.nan
    return day, clock, offset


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
        understood.append(not zone or not np.isnan(offsets[-1]))
    at = distinct.indices.to_numpy()
    days = pa.array(trailing, pa.string()).take(at)
    return days, np.array(offsets, float)[at], np.array(understood, bool)[at]


def _offset(zone: str) -> float:
    found = _OFFSET.fullmatch(zone)
    if found is None or int(found[2]) > 14:
        return _ZONE_HOURS.get(zone, np.nan) * HOUR
    return (-1 if found[1] == "-" else 1) * (int(found[2]) * HOUR + int(found[3] or 0) * 60)


def _assemble(parts: _Parts, order: str) -> Stamps:
    offset = None if np.isnan(parts.offset).all() else parts.offset
    undated = np.array([day == "" for day in parts.days], bool)[parts.day_of_row]
    if (undated & ~np.isnan(parts.clock)).sum() > (~undated).sum():
        return Stamps(np.where(undated, parts.clock, np.nan), dated=False)
    midnights = np.array([_midnight(day, order) for day in parts.days], float)
    wall = midnights[parts.day_of_row] + np.where(parts.clock <= DAY, parts.clock, np.nan)
    return Stamps(in_calendar(wall), offset)


def _numeric_day(day: str) -> re.Match[str] | None:
    """Three numbers, perhaps after a weekday."""
    return _NUMERIC_DAY.fullmatch(re.sub(r"^[^\W\d]+[., ]+", "", day[:100]).strip(" ,.Tt_-@'"))


def _midnight(day: str, order: str) -> float:
    found = _numeric_day(day)
    try:
        date = _date_in_order(found, order) if found else _date_in_words(day)
    except (ValueError, OverflowError):
        return np.nan
    return (date - EPOCH.date()).days * DAY


def _date_in_order(found: re.Match[str], order: str) -> dt.date:
    numbers = [int(found[group]) for group in (1, 3, 4)]
    value = dict(zip("ymd" if len(found[1]) == 4 else order, numbers, strict=True))
    century = 0 if value["y"] >= 100 else 2000 if value["y"] < 70 else 1900
    return dt.date(century + value["y"], value["m"], value["d"])


def _date_in_words(day: str) -> dt.date:
    day = re.sub(r"( at|(?<=\d)T)$", "", day.strip(" ,_-@")).replace("年", "-")
    day = day.replace("月", "-").replace("日", "")
    # The library would fill in a missing day or year, so both must be there.
    named = re.search("[A-Za-z]{3}", day) and len(re.findall(r"\d+", day)) == 2
    if len(day) > 40 or not (named or re.fullmatch(r"\d{8}|\d{4}-\d\d?-\d\d?", day)):
        raise ValueError(day)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return pd.Timestamp(day).date()


def _day_order(
    parts: Sequence[_Parts], column: Column, rows: Ints, options: LogOptions, notes: Notes
) -> str:
    """Day or month first, where the dates show it; an error where they do not and it matters."""
    matches = {day: _numeric_day(day) for part in parts for day in part.days}
    open_days = {day: found for day, found in matches.items() if found and len(found[1]) < 4}
    if all(int(found[1]) == int(found[3]) for found in open_days.values()):
        return "dmy"
    fitting = {
        order: {day for day in open_days if not np.isnan(_midnight(day, order))}
        for order in ("mdy", "dmy")
    }
    only_mdy, only_dmy = fitting["mdy"] - fitting["dmy"], fitting["dmy"] - fitting["mdy"]
    order, reason = None, ""
    if bool(only_mdy) != bool(only_dmy):
        example = open_days[min(only_mdy or only_dmy)][0]
        order, reason = "mdy" if only_mdy else "dmy", f"as {example} shows"
    elif not only_mdy:
        order, reason = _likely_order(parts, list(open_days.values()), options)
    if order is None:
        doubtful = np.array([day in (only_dmy or open_days) for day in parts[0].days], bool)
        at = int(doubtful[parts[0].day_of_row].argmax())
        problem = "other dates have the month first" if only_mdy else "day or month may be first"
        raise notes.error(
            f"{column.quote(at)}, and {problem}. Say which with --date-order dmy or mdy.", rows[at]
        )
    notes.assume(f"Dates are read {_ORDER_WORDS[order]}, {reason} (--date-order).")
    return order


def _as_numbers(parts: _Parts) -> set[tuple[int, ...]]:
    """The different days, whatever their padding."""
    days = {tuple(map(int, re.findall(r"\d+", day[:100]))) for day in parts.days}
    return {day for day in days if len(day) > 1}


def _likely_order(
    parts: Sequence[_Parts], days: list[re.Match[str]], options: LogOptions
) -> tuple[str | None, str]:
    if all(day[2] == "." for day in days):
        return "dmy", "as is usual with dots"
    date_matters = options.timezone or re.search(r"\d{4}", f"{options.start} {options.end}")
    if not date_matters and len({day for part in parts for day in _as_numbers(part)}) == 1:
        return "mdy", "a guess that changes the date shown but no interval"
    longest = {}
    for order in ("mdy", "dmy"):
        times = np.concatenate([_assemble(part, order).wall for part in parts])
        longest[order] = np.diff(np.sort(times[~np.isnan(times)])).max(initial=0)
    for order, other in (("mdy", "dmy"), ("dmy", "mdy")):
        if longest[order] < 6 * HOUR and longest[other] > 20 * DAY:
            return order, "since the log then runs on through midnight instead of jumping a month"
    return None, ""
