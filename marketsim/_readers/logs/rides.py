"""When each ride in a taxi file was asked for, began and ended."""

from dataclasses import dataclass

import numpy as np

from marketsim._base.arrays import Bools, Floats
from marketsim._readers.cells.durations import has_stated_unit, read_durations
from marketsim._readers.cells.places import Places
from marketsim._readers.cells.table import Column, Table
from marketsim._readers.cells.times import Times
from marketsim._readers.notes import IGNORED

UNUSED_DROP_OFFS = "Drop-offs are not used"
_USUAL_SPEEDS = (0.1, 100.0)


@dataclass(frozen=True)
class Rides:
    """Each row's times; NaN where it has none."""

    request: Floats
    pickup: Floats
    dropoff: Floats
    are_timed: bool
    """Whether the file tells both when and where rides end."""


def has_destinations(table: Table) -> bool:
    """Whether drop-offs have places of the kind that pickups have."""
    return ("to_lon" if "lon" in table.columns else "to_zone") in table.columns


def ride_times(table: Table, times: Times) -> Rides:
    """Without a time of its own, a request is at its pickup."""
    request = pickup = times.start
    if "pickup_time" in times.later:
        pickup = times.later["pickup_time"]
        if unusable := int((~np.isnan(pickup) & ~(request <= pickup)).sum()):
            table.notes.assume(
                f"In {unusable:,} rows, {table.columns['time'].label} is missing or follows the "
                "pickup. Those passengers ask at the pickup."
            )
        request = np.fmin(request, pickup)
    has_place = has_destinations(table)
    has_time = "to_time" in times.later or "duration" in table.columns
    if has_place != has_time:
        roles = "to_time or duration" if has_place else "to_lon and to_lat, or to_zone"
        table.notes.warn(f"{UNUSED_DROP_OFFS}, since no column gives {roles} (--column).")
    if not (has_place and has_time):
        return Rides(request, pickup, np.full(len(pickup), np.nan), are_timed=False)
    if "to_time" in times.later:
        dropoff = times.later["to_time"]
        if "duration" in table.columns:
            dropoff = _unrounded(pickup, dropoff, table.columns["duration"], table)
    else:
        durations, reading = read_durations(table.columns["duration"], table)
        table.notes.assume(reading)
        dropoff = pickup + durations
    return Rides(request, pickup, dropoff, are_timed=True)


def _unrounded(pickups: Floats, dropoffs: Floats, column: Column, table: Table) -> Floats:
    """The drop-offs as written, unless they are rounded and a duration agrees with them."""
    if step := _rounding(dropoffs):
        durations, reading = read_durations(column, table)
        both = ~np.isnan(durations + dropoffs + pickups)
        exact, rounded = durations[both], (dropoffs - pickups)[both]
        # Minutes taken for seconds also lie within a coarse step, but fall short on average.
        adds_up = exact.sum() >= rounded.sum() / 3
        if (exact != rounded).any() and np.mean(np.abs(exact - rounded) <= step) >= 0.9 and adds_up:
            table.notes.assume(
                f"{table.columns['to_time'].label} is rounded to {step / 60:g} min, so a trip "
                f"ends {column.label} after its pickup (--column duration=). {reading}"
            )
            return np.where(np.isnan(durations), dropoffs, pickups + durations)
    table.notes.columns[column.label] = IGNORED
    return dropoffs


def _rounding(times: Floats) -> int:
    """The step, in seconds, of times that are all whole minutes; 0 for others."""
    known = times[np.abs(times) < 1e15]
    if len(known) == 0 or (known % 60).any():
        return 0
    return int(np.gcd.reduce(known.astype(np.int64), initial=3600))


def doubt_speeds(table: Table, rides: Rides, places: list[Places], kept: Bools) -> None:
    """Warn if durations without a unit, taken for seconds, give speeds that no ride has."""
    column = table.columns.get("duration")
    if column is None or "to_time" in table.columns or has_stated_unit(column, table):
        return
    metres = 1000 * places[0].km_from(places[1].lon, places[1].lat)
    seconds = rides.dropoff - rides.pickup
    moving = kept & (seconds > 0) & (metres > 0)
    speed = float(np.median(metres[moving] / seconds[moving])) if moving.any() else 1.0
    if not _USUAL_SPEEDS[0] < speed < _USUAL_SPEEDS[1]:
        table.notes.warn(
            f"With {column.label} in seconds, the usual trip goes at {speed * 3.6:,.1f} km/h. "
            f"Give its unit with --duration-unit {'min' if speed > 1 else 'ms'}."
        )
