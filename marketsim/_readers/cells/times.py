"""A table's time columns as elapsed seconds, and the clock that they are on."""

import datetime as dt
from dataclasses import dataclass, replace
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from marketsim._base.arrays import Bools, Floats
from marketsim._base.errors import InputError
from marketsim._readers.cells.dates import EPOCH, Stamps, in_calendar, read_stamps
from marketsim._readers.cells.daylight import evident_zone, to_unix
from marketsim._readers.cells.labels import UNITS, unit_in, words
from marketsim._readers.cells.numbers import looks_numeric, read_numbers
from marketsim._readers.cells.table import Column, Table
from marketsim._readers.cells.time_cells import DAY, HOUR
from marketsim._readers.notes import Notes, Selection

UNIX_RANGE = (6.3e8, 4.2e9)  # 1990 to 2103
_EXCEL_1970 = 25_569
_TICKS_RANGE = (
    6.3e17,
    6.6e17,
)  # .NET counts tenths of a microsecond from the year 1: 1997 to 2092.
_TICKS_1970 = 621_355_968e9
_LATER_ROLES = ("pickup_time", "to_time", "match_time", "leave_time")
_EXCEL_RANGE = (36_526, 55_000)  # 2000 to 2050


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
        stamps = _from_numbers(columns, table)
    else:
        stamps = _from_dates(columns, table)
    if zone is None and "utc" in words(columns[0].label):
        zone = dt.UTC
    seconds, clock = [each.wall for each in stamps], Clock()
    if stamps[0].dated:
        seconds, clock = _on_one_clock(stamps, zone, columns[0], selection)
    return Times(seconds[0], dict(zip(later, seconds[1:], strict=True)), clock)


def epoch_unit(typical: float) -> str | None:
    """The unit in which a number of this size is a date of our times, if there is one."""
    if _TICKS_RANGE[0] < typical < _TICKS_RANGE[1]:
        return "ticks"
    units = ("s", "ms", "us", "ns")
    return next((u for u in units if UNIX_RANGE[0] < typical * UNITS[u][0] < UNIX_RANGE[1]), None)


def in_seconds(numbers: Floats, unit: str) -> Floats:
    """Ticks become seconds since 1970."""
    if unit == "ticks":
        return np.round((numbers - _TICKS_1970) / 1e7, 4)  # A float holds no finer ones.
    scale = UNITS[unit][0]
    # Dividing by 1000 is exact where multiplying by 0.001 is not.
    return numbers * scale if scale >= 1 else numbers / round(1 / scale)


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


def _from_numbers(columns: list[Column], table: Table) -> list[Stamps]:
    numbers = [read_numbers(column, table) for column in columns]
    known = numbers[0][~np.isnan(numbers[0])]
    typical = float(np.median(known)) if len(known) else 0.0
    unit = table.options.time_unit or unit_in(columns[0].label) or epoch_unit(typical)
    if unit == "excel":
        day_of_1970 = _EXCEL_1970 - (1462 if table.counts_days_from_1904 else 0)
        return [Stamps(in_calendar(np.round((days - day_of_1970) * DAY, 3))) for days in numbers]
    if unit == "ticks":
        table.notes.assume("Times are .NET ticks, on the wall clock (--time-unit).")
        return [Stamps(in_calendar(in_seconds(values, unit))) for values in numbers]
    if unit is None:
        _refuse_doubtful_numbers(known, columns[0], table)
    scale, name = UNITS[unit or "s"]
    seconds = [in_seconds(values, unit or "s") for values in numbers]
    if UNIX_RANGE[0] < typical * scale < UNIX_RANGE[1]:
        table.notes.assume(f"Times are Unix {name} (--time-unit).")
        _refuse_lost_digits(columns[0], table)
        # A time just after 1970 is a placeholder, or is in a coarser unit than the rest.
        recent = [np.where(values > 1e8, values, np.nan) for values in seconds]
        return [Stamps(in_calendar(values), np.zeros(len(values))) for values in recent]
    _refuse_several_days(seconds[0], columns[0], table)
    table.notes.assume(f"Times are in {name} (--time-unit).")
    return [Stamps(values, dated=False) for values in seconds]


def _refuse_doubtful_numbers(known: Floats, column: Column, table: Table) -> None:
    if len(known) and np.median(known) > UNIX_RANGE[1]:
        raise table.notes.error(
            f"{column.quote(0)}, which is too large for seconds and is no Unix time. "
            "Give its unit with --time-unit.",
            table.rows[0],
        )
    if len(known) < 2:
        return
    in_range = _EXCEL_RANGE[0] < known.min() and known.max() < _EXCEL_RANGE[1]
    finer_than_milliseconds = (np.abs(known - known.round(3)) > 1e-7).any()
    if in_range and np.ptp(known) < 400 and finer_than_milliseconds:
        raise table.notes.error(
            f"{column.quote(0)}, which may be a spreadsheet's date, counted in days. "
            "Say which with --time-unit excel or --time-unit s.",
            table.rows[0],
        )


def _refuse_lost_digits(column: Column, table: Table) -> None:
    sample = Column(column.label, column.cells.slice(0, 1000)).text()
    if pc.all(pc.match_substring_regex(sample, r"^\d([.,]\d{1,5})?E\+\d\d$")).as_py():
        raise table.notes.error(
            f"{column.quote(0)}: a spreadsheet has rounded these times and lost their last digits. "
            "Export the log again, with the column formatted as a whole number.",
            table.rows[0],
        )


def _refuse_several_days(seconds: Floats, column: Column, table: Table) -> None:
    """Numbers that start again each day, as seconds or as hhmmss, would pile the days up."""
    dates = table.columns.get("date") or table.columns.get("days")
    if dates and not (seconds > 240_000).any() and len(dates.text().unique()) > 1:
        raise table.notes.error(
            f"{dates.label} has several days, but {column.label} is a number. If it starts again "
            "each day, write it as hh:mm:ss. If it runs on, say so with --column date= (no name)."
        )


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
