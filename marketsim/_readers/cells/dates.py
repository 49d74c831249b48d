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

from marketsim._base.arrays import Floats, Ints
from marketsim._readers.cells.table import Column
from marketsim._readers.cells.time_cells import DAY, HOUR, Parts, split_cells
from marketsim._readers.notes import Notes
from marketsim._readers.options import LogOptions

EPOCH = dt.datetime(1970, 1, 1)

_NUMERIC_DAY = re.compile(r"(\d{1,4})([-/.]) ?(\d{1,2})\2 ?(\d{1,4})")
_ORDER_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


@dataclass(frozen=True)
class Stamps:
    """Seconds since 1970 on the wall clock, or since midnight; NaN where unreadable."""

    wall: Floats
    offset: Floats | None = None
    """Seconds ahead of UTC; NaN where a cell names no zone, and None if none does."""
    dated: bool = True


def read_stamps(
    columns: Sequence[Column], rows: Ints, options: LogOptions, notes: Notes
) -> list[Stamps]:
    """The columns' times, all read with one order of day and month."""
    quick = [_typed_or_iso(column) for column in columns]
    if all(quick):
        return [stamps for stamps in quick if stamps]
    parts = [split_cells(column, notes) for column in columns]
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


def _assemble(parts: Parts, order: str) -> Stamps:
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
    parts: Sequence[Parts], column: Column, rows: Ints, options: LogOptions, notes: Notes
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
    _refuse_year_first(parts[0], order, column, rows, notes)
    notes.assume(f"Dates are read {_ORDER_WORDS[order]}, {reason} (--date-order).")
    return order


def _refuse_year_first(parts: Parts, order: str, column: Column, rows: Ints, notes: Notes) -> None:
    """24-01-05 and 24-01-06 are a year apart if the day is first, but a day if the year is."""
    chosen, year_first = (
        np.array([_midnight(day, each) for day in parts.days]) for each in (order, "ymd")
    )
    read = ~np.isnan(chosen)
    if not read.any() or np.isnan(year_first[read]).any():
        return
    if np.ptp(chosen[read]) > max(300 * DAY, 10 * np.ptp(year_first[read])):
        raise notes.error(
            f"{column.quote(0)}, and the year may be first or last. "
            f"Say which with --date-order ymd or {order}.",
            rows[0],
        )


def _as_numbers(parts: Parts) -> set[tuple[int, ...]]:
    """The different days, whatever their padding."""
    days = {tuple(map(int, re.findall(r"\d+", day[:100]))) for day in parts.days}
    return {day for day in days if len(day) > 1}


def _likely_order(
    parts: Sequence[Parts], days: list[re.Match[str]], options: LogOptions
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
