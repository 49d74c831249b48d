"""Which stretch of a log is kept: from `--start` to `--end`, without rows that stray in time."""

import datetime as dt
import math
import re
from dataclasses import dataclass

import numpy as np

from marketsim._base.arrays import Bools, Floats
from marketsim._base.errors import InputError
from marketsim._readers.cells.epochs import UNIX_RANGE
from marketsim._readers.cells.time_cells import DAY, HOUR
from marketsim._readers.cells.times import Clock
from marketsim._readers.notes import Selection
from marketsim._readers.options import LogOptions

OUTSIDE = "outside --start and --end"
_STRAY_SHARE = 0.1


@dataclass(frozen=True)
class Period:
    """From `start` up to, but without, `end`."""

    start: float = -math.inf
    end: float = math.inf

    def excludes(self, times: Floats) -> Bools:
        return (times < self.start) | (times >= self.end)


def keep_period(times: Floats, clock: Clock, options: LogOptions, selection: Selection) -> None:
    """Set aside the rows outside the period asked for, and then the strays."""
    period = chosen_period(times[selection.kept], clock, options, selection)
    selection.drop(OUTSIDE, period.excludes(times))
    drop_strays(times, period, clock, options, selection, least_gap=DAY)


def chosen_period(times: Floats, clock: Clock, options: LogOptions, selection: Selection) -> Period:
    """The period that the options name, which must hold some of `times`."""
    if len(times) == 0 or (options.start is None and options.end is None):
        return Period()
    first, last = main_stretch(times, HOUR)
    period = Period(
        -math.inf if options.start is None else _bound("start", options.start, clock, first, last),
        math.inf if options.end is None else _bound("end", options.end, clock, first, last),
    )
    if period.excludes(times).all():
        raise selection.notes.error(
            "nothing lies between --start and --end. "
            f"The log runs from {clock.show(first)} to {clock.show(last)}."
        )
    return period


def _bound(flag: str, text: str, clock: Clock, first: float, last: float) -> float:
    text = text.strip()
    try:
        if re.fullmatch(r"\d+\.?\d*", text):
            return float(text) + (first if clock.dated and float(text) < UNIX_RANGE[0] else 0)
        if found := re.fullmatch(r"(\d\d?):([0-5]\d)(?::([0-5]\d))?", text):
            hours, minutes, seconds = (int(part or 0) for part in found.groups())
            of_day = dt.timedelta(hours=hours, minutes=minutes, seconds=seconds)
            return _time_of_day(of_day, clock, first, last)
        if clock.dated:
            return _unix(dt.datetime.fromisoformat(re.sub(r" (\d:)", r" 0\1", text)), clock)
    except InputError:
        raise
    except (ValueError, OverflowError):
        pass
    date = "'2016-03-10 07:30', " if clock.dated else "(since the log has no dates) "
    raise InputError(f"--{flag} is '{text}'. Write it as {date}07:30, or a number of seconds.")


def _time_of_day(of_day: dt.timedelta, clock: Clock, first: float, last: float) -> float:
    """On the log's first day; or on the next, for a log of one night."""
    midnight = dt.datetime.combine(clock.moment(first if clock.dated else 0), dt.time())
    today, tomorrow = (_unix(midnight + of_day + dt.timedelta(days), clock) for days in (0, 1))
    return tomorrow if last - first < DAY and tomorrow - last < first - today else today


def _unix(moment: dt.datetime, clock: Clock) -> float:
    if moment.tzinfo is not None and not clock.zone_known:
        raise InputError("--start or --end names a zone, but the log does not. Give --timezone.")
    return moment.replace(tzinfo=moment.tzinfo or clock.zone).timestamp()


def drop_strays(
    times: Floats,
    period: Period,
    clock: Clock,
    options: LogOptions,
    selection: Selection,
    least_gap: float,
) -> None:
    """Set aside rows far in time from the rest, except on a side where the user set the bound."""
    if options.keep_strays:
        return
    inside = times[selection.kept & ~period.excludes(times)]
    if len(inside) == 0:
        return
    first, last = main_stretch(inside, least_gap)
    main = Period(
        first if options.start is None else -math.inf,
        math.nextafter(last, math.inf) if options.end is None else math.inf,
    )
    if main.excludes(inside).any():
        selection.drop("far in time from the rest", main.excludes(times))
        selection.notes.assume(
            f"The log proper runs from {clock.show(first)} to {clock.show(last)}; "
            "the few rows far outside it are strays (--keep-strays)."
        )


def main_stretch(times: Floats, least_gap: float) -> tuple[float, float]:
    """The first and last time that is not a stray.

    The middle 80% of rows are never strays, and show what pauses and what pace are normal. Rows
    beyond them are strays if a pause far longer than normal cuts them off, and they are too few to
    fill that stretch at a tenth of the normal pace. So nights, weekends and outages stay in.
    """
    times = np.sort(times)
    outer = max(int(len(times) * _STRAY_SHARE), int(len(times) >= 5))
    core = times[outer : len(times) - outer]
    span = max(core[-1] - core[0], 1.0)
    long_gap = max(3 * np.diff(core).max(initial=0), min(span, DAY), least_gap)

    def edge(outward: Floats) -> float:
        gaps, beyond = np.abs(np.diff(outward)), np.arange(len(outward) - 1, 0, -1)
        sparse = beyond < 0.1 * len(core) / span * np.abs(outward[-1] - outward[:-1])
        breaks = np.flatnonzero((gaps > long_gap) & sparse)
        return float(outward[breaks[0] if len(breaks) else -1])

    return edge(times[outer::-1]), edge(times[len(times) - outer - 1 :])
