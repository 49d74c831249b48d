"""A table's time columns as elapsed seconds, and the clock that they are on."""

import datetime as dt
from dataclasses import dataclass, replace
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from marketsim._base.arrays import Bools, Floats
from marketsim._base.errors import InputError
from marketsim._readers.cells.dates import EPOCH, Stamps, read_stamps
from marketsim._readers.cells.daylight import evident_zone, to_unix
from marketsim._readers.cells.epochs import from_numbers
from marketsim._readers.cells.labels import words
from marketsim._readers.cells.numbers import looks_numeric
from marketsim._readers.cells.table import Column, Table
from marketsim._readers.cells.time_cells import DAY, HOUR
from marketsim._readers.notes import Notes, Selection

_LATER_ROLES = ("pickup_time", "to_time", "match_time", "leave_time")


@dataclass(frozen=True)
class Clock:
    """What the seconds count from: 1970 if `dated`, else the log's own zero."""

    dated: bool = False
    zone: dt.tzinfo = dt.UTC
    zone_known: bool = False

    def moment(self, seconds: float) -> dt.datetime:
        """The date and time; it carries a zone only if the file or the user named one."""
        utc = (EPOCH + dt.timedelta(seconds=seconds)).replace(tzinfo=dt.UTC)
        local = utc.astimezone(self.zone)
        return local if self.zone_known else local.replace(tzinfo=None)

    def show(self, seconds: float) -> str:
        """A time, for a message."""
        return self.moment(seconds).isoformat(" ", "seconds") if self.dated else f"{seconds:g} s"


@dataclass(frozen=True)
class Times:
    """Each row's time, and its later ones by role; NaN where there is none."""

    start: Floats
    later: dict[str, Floats]
    clock: Clock

    def invalid(self) -> Bools:
        """Which rows have no time, or a negative one."""
        return np.isnan(self.start) if self.clock.dated else ~(self.start >= 0)


def read_times(table: Table, selection: Selection) -> Times:
    """The times. Rows in an hour that a clock change makes doubtful are set aside."""
    zone = _named_zone(table.options.timezone)
    later = [role for role in _LATER_ROLES if role in table.columns]
    columns = [table.columns[role] for role in ("time", *later)]
    if looks_numeric(columns[0]) and not _is_compact_date(columns[0]):
        stamps = from_numbers(columns, table)
    else:
        stamps = _from_dates(columns, table)
    if zone is None and "utc" in words(columns[0].label):
        zone = dt.UTC
    seconds, clock = [each.wall for each in stamps], Clock()
    if stamps[0].dated:
        seconds, clock = _on_one_clock(stamps, zone, columns[0], selection)
    return Times(seconds[0], dict(zip(later, seconds[1:], strict=True)), clock)


@cache
def _named_zone(name: str | None) -> dt.tzinfo | None:
    if name is None:
        return None
    for known in available_timezones():
        if known.lower() == name.strip().lower():
            return ZoneInfo(known)
    raise InputError(f"Unknown --timezone '{name}'. Give a name such as Europe/Paris, or UTC.")


def _is_compact_date(column: Column) -> bool:
    """20240131083000 is a date, though it looks like a number."""
    sample = Column(column.label, column.cells.slice(0, 1000)).text()
    compact = r"^((19|20)\d\d(0[1-9]|1[0-2])[0-3]\d([0-2]\d[0-5]\d([0-5]\d)?)?)?$"
    return bool(pc.all(pc.match_substring_regex(sample, compact)).as_py())


def _from_dates(columns: list[Column], table: Table) -> list[Stamps]:
    _refuse_lost_hours(columns[0], table)
    stamps = read_stamps(columns, table.rows, table.options, table.notes)
    if not stamps[0].dated:
        clock = stamps[0].wall
        dated = _with_dates(columns[0], clock, table)
        stamps[0] = dated or replace(stamps[0], wall=_past_midnight(clock, table.notes))
    start = stamps[0].wall
    return stamps[:1] + [
        later
        if later.dated
        else replace(stamps[0], wall=start + (later.wall - start + DAY / 2) % DAY - DAY / 2)
        for later in stamps[1:]
    ]


def _refuse_lost_hours(column: Column, table: Table) -> None:
    sample = Column(column.label, column.cells.slice(0, 1000)).text()
    if pc.all(pc.match_substring_regex(sample, r"^[0-5]\d:[0-5]\d[.,]\d$")).as_py():
        raise table.notes.error(
            f"{column.quote(0)}: a spreadsheet has saved only the minutes and seconds of these "
            "times, and lost their dates and hours. Use the original file, or export it again "
            "with the column formatted as yyyy-mm-dd hh:mm:ss.",
            table.rows[0],
        )


def _with_dates(column: Column, clock: Floats, table: Table) -> Stamps | None:
    """Times of day on the days of the date column; None if the log has no use for one.

    A column that only its values show to be dates, the role `days`, matters if it has several.
    """
    dates = table.columns.get("date") or table.columns.get("days")
    if dates is None:
        return None
    day = pc.replace_substring_regex(dates.text(), r"[ T]\d\d?:\d\d.*$", "")
    several = len(day.unique()) > 1
    if not several and "days" in table.columns:
        return None
    joined = pc.binary_join_element_wise(day, column.text(), pa.scalar(" "))
    joined = Column(
        f"{dates.label} with {column.label}", pc.if_else(pa.array(np.isnan(clock)), "", joined)
    )
    stamps = read_stamps([joined], table.rows, table.options, table.notes)[0]
    if np.isnan(clock).all() or (stamps.dated and not np.isnan(stamps.wall).all()):
        return stamps
    if several:
        raise table.notes.error(
            f"{dates.quote(0)}, which is not a date, but the log has several such days. Write them "
            "as dates, such as 2024-01-31, or lay all days over one another with --column date= "
            "(no name).",
            table.rows[0],
        )
    return None


def _past_midnight(clock: Floats, notes: Notes) -> Floats:
    """Times without a date are one day's, unless they are in order but for passing midnight."""
    known = ~np.isnan(clock)
    steps = np.diff(clock[known], prepend=0)
    midnights = steps < -DAY / 2
    if not midnights.any() or (steps[~midnights] < -HOUR).any():
        notes.assume("Times are hours:minutes[:seconds] of one day.")
        return clock
    notes.assume("Times have no date; where they fall back past midnight, a new day begins.")
    unwound = clock.copy()
    unwound[known] += np.cumsum(midnights) * DAY
    return unwound


def _on_one_clock(
    stamps: list[Stamps], zone: dt.tzinfo | None, column: Column, selection: Selection
) -> tuple[list[Floats], Clock]:
    readable = ~np.isnan(stamps[0].wall)
    if zone is not None:
        clock = Clock(True, zone, zone_known=True)
    elif any(each.offset is not None for each in stamps):
        clock = Clock(True, _written_zone(stamps, column, selection), zone_known=True)
    else:
        clock = Clock(True, evident_zone(stamps[0].wall, selection.notes) or dt.UTC)
    start = _unix(stamps[0], clock.zone, None)
    selection.drop("in an hour that a clock change skips or repeats", readable & np.isnan(start))
    return [start, *(_unix(later, clock.zone, start) for later in stamps[1:])], clock


def _written_zone(stamps: list[Stamps], column: Column, selection: Selection) -> dt.tzinfo:
    """The earliest row's offset from UTC, once it is certain that every time has one."""
    for each in stamps:
        bare = ~np.isnan(each.wall) & (True if each.offset is None else np.isnan(each.offset))
        if bare.any():
            raise selection.notes.error(
                f"a time here has no zone, though others in the file do ({column.label} and any "
                "later time). Give the zone of such times with --timezone.",
                selection.rows[bare.argmax()],
            )
    wall, offset = stamps[0].wall, stamps[0].offset
    if offset is None or np.isnan(wall).all():
        return dt.UTC
    return dt.timezone(dt.timedelta(seconds=np.nan_to_num(offset[np.nanargmin(wall)])))


def _unix(stamps: Stamps, zone: dt.tzinfo, after: Floats | None) -> Floats:
    if stamps.offset is None:
        return stamps.wall if zone is dt.UTC else to_unix(stamps.wall, zone, after)
    bare = np.isnan(stamps.offset)
    local = to_unix(np.where(bare, stamps.wall, np.nan), zone, after)
    return np.where(bare, local, stamps.wall - stamps.offset)
