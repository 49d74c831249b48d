"""Times written as numbers: seconds of a run, Unix times, .NET ticks or a spreadsheet's days."""

import numpy as np
import pyarrow.compute as pc

from marketsim._base.arrays import Floats
from marketsim._readers.cells.dates import Stamps, in_calendar
from marketsim._readers.cells.labels import UNITS, unit_in
from marketsim._readers.cells.numbers import read_numbers
from marketsim._readers.cells.table import Column, Table, flags
from marketsim._readers.cells.time_cells import DAY

UNIX_RANGE = (6.3e8, 4.2e9)  # 1990 to 2103
_EXCEL_1970 = 25_569
_TICKS_RANGE = (
    6.3e17,
    6.6e17,
)  # .NET counts tenths of a microsecond from the year 1: 1997 to 2092.
_TICKS_1970 = 621_355_968e9
EXCEL_RANGE = (36_526, 55_000)  # 2000 to 2050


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


def from_numbers(columns: list[Column], table: Table) -> list[Stamps]:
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
    in_range = EXCEL_RANGE[0] < known.min() and known.max() < EXCEL_RANGE[1]
    finer_than_milliseconds = (np.abs(known - known.round(3)) > 1e-7).any()
    if in_range and np.ptp(known) < 400 and finer_than_milliseconds:
        raise table.notes.error(
            f"{column.quote(0)}, which may be a spreadsheet's date, counted in days. "
            "Say which with --time-unit excel or --time-unit s.",
            table.rows[0],
        )


def _refuse_lost_digits(column: Column, table: Table) -> None:
    sample = Column(column.label, column.cells.slice(0, 1000)).text()
    rounded = flags(pc.match_substring_regex(sample, r"^\d([.,]\d{1,5})?E\+\d\d$"))
    if not rounded.any():
        return
    at = int(rounded.argmax())
    problem = (
        f"{column.quote(at)}: a spreadsheet has rounded such times and lost their last digits. "
        "Export the log again, with the column formatted as a whole number."
    )
    if rounded.all():
        raise table.notes.error(problem, table.rows[at])
    table.notes.warn(f"In row {table.rows[at]}, {problem}")


def _refuse_several_days(seconds: Floats, column: Column, table: Table) -> None:
    """Numbers that start again each day, as seconds or as hhmmss, would pile the days up."""
    dates = table.columns.get("date") or table.columns.get("days")
    if dates and not (seconds > 240_000).any() and len(dates.text().unique()) > 1:
        raise table.notes.error(
            f"{dates.label} has several days, but {column.label} is a number. If it starts again "
            "each day, write it as hh:mm:ss. If it runs on, say so with --column date= (no name)."
        )
