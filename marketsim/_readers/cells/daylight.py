"""From the wall clock to elapsed time, across daylight-saving changes."""

import datetime as dt
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from marketsim._base.arrays import Bools, Floats, Ints
from marketsim._readers.cells.dates import EPOCH
from marketsim._readers.cells.time_cells import DAY, HOUR
from marketsim._readers.notes import Notes

# One zone for each widespread rule. Only the wall-clock hour of a change matters here.
_RULES = {
    "America/New_York": "North America",
    "Europe/Berlin": "central Europe",
    "Europe/London": "western Europe",
    "Europe/Helsinki": "eastern Europe",
    "Australia/Sydney": "Australia",
    "Pacific/Auckland": "New Zealand",
    "America/Santiago": "Chile",
}
_ROWS_BESIDE_GAP = 5


def readings(wall: Floats, zone: dt.tzinfo) -> tuple[Floats, Floats]:
    """The earlier and the later Unix time of each wall time; NaN for one that the clock skips."""
    known = ~np.isnan(wall)
    quarters, at = np.unique(wall[known] // 900 * 900, return_inverse=True)
    naive = pd.DatetimeIndex(quarters.astype("datetime64[s]"))
    both = np.full((2, len(wall)), np.nan)
    for result, summer in zip(both, (True, False), strict=True):
        local = naive.tz_localize(zone, ambiguous=np.full(len(naive), summer), nonexistent="NaT")
        shift = (local.tz_convert(None) - naive).total_seconds().to_numpy()
        result[known] = wall[known] + shift[at]
    return both.min(axis=0), both.max(axis=0)


def to_unix(wall: Floats, zone: dt.tzinfo, after: Floats | None = None) -> Floats:
    """Unix times; NaN in a skipped hour, and in a repeated one that cannot be told apart.

    A repeated hour is told apart by `after` (a drop-off follows its pickup), else by row order.
    """
    early, late = readings(wall, zone)
    if after is not None:
        return np.where(early >= after, early, late)
    repeated = np.flatnonzero(early < late)
    days = wall[repeated] // (24 * HOUR)
    for day in np.unique(days):
        rows = repeated[days == day]
        second = _second_pass(wall, rows)
        early[rows] = np.nan if second is None else np.where(second, late[rows], early[rows])
    return early


def _second_pass(wall: Floats, rows: Ints) -> Bools | None:
    """Which of `rows` follow the clock's step back, if the file is in order but for that step."""
    nearby = wall[np.abs(wall - wall[rows[0]]) < 6 * HOUR]
    steps = np.diff(wall[rows], prepend=-np.inf) < -60
    if steps.sum() != 1 or (np.diff(nearby) < -60).sum() != 1:
        return None
    return np.cumsum(steps) > 0


def _may_change(hours: Floats, zone: ZoneInfo) -> bool:
    """False for a short log with one offset at both ends: no clock changes twice in a month."""
    if len(hours) == 0:
        return False
    first, last = (EPOCH + dt.timedelta(seconds=at) for at in (hours[0] - DAY, hours[-1] + DAY))
    return (last - first).days > 30 or zone.utcoffset(first) != zone.utcoffset(last)


def evident_zone(wall: Floats, notes: Notes) -> dt.tzinfo | None:
    """A zone whose clock change shows in the log. A change that may be hidden is mentioned."""
    hours, counts = np.unique(wall[~np.isnan(wall)] // HOUR * HOUR, return_counts=True)
    rows_in = dict(zip(hours, counts, strict=True))
    # Any hour within half a day after a row, so that a change in a quiet night is noticed too.
    nearby = np.unique(hours[:, None] + np.arange(13) * HOUR)
    nearby = nearby[nearby <= hours.max(initial=-np.inf)]
    doubts = []
    for name, region in _RULES.items():
        if not _may_change(nearby, ZoneInfo(name)):
            continue
        early, late = readings(nearby, ZoneInfo(name))
        for hour, skipped in zip(
            nearby[early != late], np.isnan(early[early != late]), strict=True
        ):
            if skipped:
                beside = min(rows_in.get(hour - HOUR, 0), rows_in.get(hour + HOUR, 0))
                shows = hour not in rows_in and beside >= _ROWS_BESIDE_GAP
            else:
                rows = np.flatnonzero(wall // HOUR * HOUR == hour)
                shows = len(rows) > 1 and _second_pass(wall, rows) is not None
            when = f"{EPOCH + dt.timedelta(seconds=hour):%H:%M on %Y-%m-%d}"
            if shows:
                notes.assume(
                    f"The clock {'skips' if skipped else 'repeats'} the hour from {when}, as in "
                    f"{region}, so times are corrected for daylight saving (--timezone)."
                )
                return ZoneInfo(name)
            if not skipped or hour not in rows_in:
                doubts.append(f"Clocks in {region} changed for daylight saving at {when}")
    if doubts:
        notes.assume(f"{doubts[0]}. No correction is made: if the log's did, give --timezone.")
    return None
