"""Taxi files: pickups are passengers, and drop-offs are drivers coming free."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from marketsim._base.arrays import Bools, Floats
from marketsim._base.seeds import Seed, Stream
from marketsim._readers.cells.numbers import read_numbers
from marketsim._readers.cells.places import Places, keep_city, keep_inside, read_places
from marketsim._readers.cells.table import Table
from marketsim._readers.cells.time_cells import HOUR
from marketsim._readers.cells.times import UNITS, Times, read_times
from marketsim._readers.cells.values import A_TIME, drop_bad, mention_rounding
from marketsim._readers.logs.period import OUTSIDE, chosen_period, drop_strays
from marketsim._readers.logs.records import DRIVER, PASSENGER, Log, elapsed, finish
from marketsim._readers.logs.supply import modelled_drivers, refuse_too_many_requests
from marketsim._readers.logs.zones import places_in_zones, read_zones
from marketsim._readers.notes import Notes, Sieve
from marketsim._readers.options import LogOptions
from marketsim._readers.roles import unit_in

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from shapely import Geometry

DROP_OFFS_ARE_DRIVERS = (
    "Each pickup is a passenger asking for a ride then and there, and each drop-off is a driver "
    "coming free. Drivers who were idle or on a trip as the file begins are not in it, so its "
    "first minutes are short of drivers; --start skips them."
)
AFTER_THE_LAST_PICKUP = "after the last pickup"

_LONGEST_TRIP = 3 * HOUR


def taxi_log(
    table: Table, options: LogOptions, notes: Notes, boundary: Geometry | None, seed: Seed
) -> Log:
    """The arrivals of a file of trips, or of pickups only, in order of time."""
    rows = table.sieve(notes)
    times = read_times(table, options, rows)
    drop_bad(table.columns["time"], times.invalid(), A_TIME, rows, strict=False)
    period = chosen_period(times.start[rows.kept], times.clock, options, rows)
    drop_strays(times.start, period, times.clock, options, rows, least_gap=HOUR)
    end_times = _end_times(table, times, options, notes)
    # A trip that began before --start still frees a driver after it.
    ends_outside = True if end_times is None else period.excludes(end_times) | np.isnan(end_times)
    rows.drop(OUTSIDE, period.excludes(times.start) & ends_outside)
    mention_rounding(times.start[rows.kept], notes)

    pickups, dropoffs = rows.branch("pickups"), rows.branch("drop-offs")
    pickups.drop(OUTSIDE, period.excludes(times.start))
    sieves = [pickups] if end_times is None else [pickups, dropoffs]
    places, zones = _locate(table, sieves, options, boundary, seed)
    table.release()
    passengers = _requests(times.start, PASSENGER, places[0], pickups)
    if end_times is None:
        drivers = modelled_drivers(passengers, options.supply, seed, notes)
        log = finish("pickups", _in_order(drivers, passengers), times.clock, notes)
        return replace(log, zones=zones)

    durations = elapsed(end_times, times.start)
    _drop_odd_durations(durations, dropoffs, options)
    trips = _trips(times.start, durations, places, table, pickups.kept & dropoffs.kept)
    dropoffs.drop(OUTSIDE, period.excludes(end_times))
    if not options.keep_strays and len(passengers):
        # The passengers whom these drivers would serve are past the end of the log.
        dropoffs.drop(AFTER_THE_LAST_PICKUP, end_times > passengers["time"].max())
    notes.assume(DROP_OFFS_ARE_DRIVERS)
    refuse_too_many_requests(len(passengers) + dropoffs.kept.sum(), notes)
    arrivals = _in_order(_requests(end_times, DRIVER, places[1], dropoffs), passengers)
    return replace(finish("trips", arrivals, times.clock, notes, trips=trips), zones=zones)


def _end_times(table: Table, times: Times, options: LogOptions, notes: Notes) -> Floats | None:
    """When each trip ends; None unless the file tells both when and where."""
    columns = table.columns
    has_place = ("to_lon" if "lon" in columns else "to_zone") in columns
    has_time = times.end is not None or "duration" in columns
    if has_place != has_time:
        roles = "to_time or duration" if has_place else "to_lon and to_lat, or to_zone"
        notes.assume(f"Drop-offs are not used, since no column gives {roles} (--column).")
    if not (has_place and has_time):
        return None
    if times.end is not None:
        return times.end
    scale, unit = UNITS[unit_in(columns["duration"].label) or "s"]
    notes.assume(f"{columns['duration'].label} is in {unit}.")
    return times.start + read_numbers(columns["duration"], table, options, notes) * scale


def _locate(
    table: Table, sieves: list[Sieve], options: LogOptions, boundary: Geometry | None, seed: Seed
) -> tuple[list[Places], GeoDataFrame | None]:
    """The places of the pickups and of any drop-offs. Ends without a good one are set aside."""
    notes, zones = sieves[0].notes, None
    prefixed = list(zip(("", "to_"), sieves, strict=False))
    if "lon" in table.columns:
        ends = [(read_places(table, prefix, options, notes), sieve) for prefix, sieve in prefixed]
        for role, values in (("lon", ends[0][0].lon), ("lat", ends[0][0].lat)):
            if np.isnan(values).all():
                drop_bad(table.columns[role], np.isnan(values), "a number", sieves[0], strict=True)
        keep_city(ends, options)
    else:
        zones = read_zones(table.columns["zone"], options, notes)
        random = seed.generator(Stream.ARRIVALS, 0)
        ends = [
            (places_in_zones(table.columns[f"{prefix}zone"], zones, sieve, random), sieve)
            for prefix, sieve in prefixed
        ]
    keep_inside(boundary, ends)
    return [places for places, _ in ends], zones


def _drop_odd_durations(durations: Floats, dropoffs: Sieve, options: LogOptions) -> None:
    """A meter left running or a cancelled ride says nothing of when a driver came free."""
    dropoffs.drop("without a valid time", np.isnan(durations))
    dropoffs.drop("no later than the pickup", durations <= 0)
    if dropoffs.kept.any() and not options.keep_strays:
        usual = np.quantile(durations[dropoffs.kept], 0.5, method="lower")
        longest = max(_LONGEST_TRIP, 5 * usual)
        dropoffs.drop(f"of trips over {longest / HOUR:.3g} hours", durations > longest)


def _requests(times: Floats, side: int, places: Places, sieve: Sieve) -> pd.DataFrame:
    kept = sieve.kept
    columns = {"time": times[kept], "side": side, "lon": places.lon[kept], "lat": places.lat[kept]}
    return pd.DataFrame(columns | {"source_row": sieve.rows[kept]}, copy=False)


def _trips(
    times: Floats, durations: Floats, places: list[Places], table: Table, kept: Bools
) -> pd.DataFrame:
    order = np.flatnonzero(kept)[np.argsort(times[kept], kind="stable")]
    columns = {"time": times, "lon": places[0].lon, "lat": places[0].lat}
    columns |= {"to_lon": places[1].lon, "to_lat": places[1].lat, "duration": durations}
    chosen = {name: values[order] for name, values in columns.items()}
    return pd.DataFrame(chosen | {"source_row": table.rows[order]}, copy=False)


def _in_order(drivers: pd.DataFrame, passengers: pd.DataFrame) -> pd.DataFrame:
    """By time; a driver who comes free at the very time of a request is there for it."""
    order = np.argsort(np.concatenate([drivers["time"], passengers["time"]]), kind="stable")
    columns = {name: np.concatenate([drivers[name], passengers[name]])[order] for name in drivers}
    return pd.DataFrame(columns, copy=False)
