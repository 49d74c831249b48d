"""Taxi files: pickups are passengers, and drop-offs are drivers coming free."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from marketsim._base.arrays import Floats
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
from marketsim._readers.logs.zones import places_in_zones, read_zones, zone_names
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
WITHOUT_A_TIME = "without a valid time"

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
    sieves = [pickups, dropoffs] if _has_destinations(table) else [pickups]
    places, zones = _locate(table, sieves, options, boundary, seed)
    ends = [_end(table, prefix, at) for prefix, at in zip(("", "to_"), places, strict=False)]
    riders = _passenger_counts(table, options, notes)
    table.release()
    passengers = _requests(times.start, PASSENGER, ends[0], pickups)
    trips = None
    if ends[1:]:
        durations = elapsed(np.nan if end_times is None else end_times, times.start)
        _drop_odd_durations(durations, dropoffs, options)
        columns = {"time": times.start, **ends[0], **ends[1].add_prefix("to_")}
        columns |= {"duration": durations, **riders, "source_row": table.rows}
        trips = pd.DataFrame(columns, copy=False)[pickups.kept & dropoffs.kept]
        trips = trips.sort_values("time", kind="stable", ignore_index=True)
    if end_times is None:
        drivers = modelled_drivers(passengers, options.supply, seed, notes)
        log = finish("pickups", _in_order(drivers, passengers), times.clock, notes, trips=trips)
        return replace(log, zones=zones)

    dropoffs.drop(WITHOUT_A_TIME, np.isnan(end_times))
    dropoffs.drop(OUTSIDE, period.excludes(end_times))
    if not options.keep_strays and len(passengers):
        # The passengers whom these drivers would serve are past the end of the log.
        dropoffs.drop(AFTER_THE_LAST_PICKUP, end_times > passengers["time"].max())
    notes.assume(DROP_OFFS_ARE_DRIVERS)
    refuse_too_many_requests(len(passengers) + dropoffs.kept.sum(), notes)
    arrivals = _in_order(_requests(end_times, DRIVER, ends[1], dropoffs), passengers)
    return replace(finish("trips", arrivals, times.clock, notes, trips=trips), zones=zones)


def _has_destinations(table: Table) -> bool:
    return ("to_lon" if "lon" in table.columns else "to_zone") in table.columns


def _end_times(table: Table, times: Times, options: LogOptions, notes: Notes) -> Floats | None:
    """When each trip ends; None unless the file tells both when and where."""
    columns = table.columns
    has_place = _has_destinations(table)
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
    dropoffs.drop("no later than the pickup", durations <= 0)
    timed = dropoffs.kept & ~np.isnan(durations)
    if timed.any() and not options.keep_strays:
        usual = np.quantile(durations[timed], 0.5, method="lower")
        longest = max(_LONGEST_TRIP, 5 * usual)
        dropoffs.drop(f"of trips over {longest / HOUR:.3g} hours", durations > longest)


def _end(table: Table, prefix: str, places: Places) -> pd.DataFrame:
    """Where each row's pickup or drop-off is."""
    end = pd.DataFrame({"lon": places.lon, "lat": places.lat}, copy=False)
    if f"{prefix}zone" in table.columns:
        end["zone"] = zone_names(table.columns[f"{prefix}zone"])
    return end


def _passenger_counts(table: Table, options: LogOptions, notes: Notes) -> dict[str, Floats]:
    """As the file has them: NaN where a cell is empty, and 0 where a driver entered none."""
    column = table.columns.get("passenger_count")
    return {"passenger_count": read_numbers(column, table, options, notes)} if column else {}


def _requests(times: Floats, side: int, end: pd.DataFrame, sieve: Sieve) -> pd.DataFrame:
    columns = {"time": times, "side": side, **end, "source_row": sieve.rows}
    return pd.DataFrame(columns, copy=False)[sieve.kept]


def _in_order(drivers: pd.DataFrame, passengers: pd.DataFrame) -> pd.DataFrame:
    """By time; a driver who comes free at the very time of a request is there for it."""
    both = pd.concat([drivers, passengers], ignore_index=True)
    return both.sort_values("time", kind="stable", ignore_index=True)
