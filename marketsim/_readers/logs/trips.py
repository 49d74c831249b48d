"""Taxi files: pickups are passengers, and drop-offs are drivers coming free."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from marketsim._base.arrays import Bools, Floats, Ints
from marketsim._base.seeds import Seed, Stream
from marketsim._model.market import DRIVER, PASSENGER
from marketsim._readers.cells.numbers import read_numbers
from marketsim._readers.cells.places import Places, keep_city, keep_inside, read_places
from marketsim._readers.cells.table import Table
from marketsim._readers.cells.time_cells import HOUR
from marketsim._readers.cells.times import read_times
from marketsim._readers.cells.values import A_TIME, drop_bad, mention_rounding
from marketsim._readers.logs.events import keep_requests
from marketsim._readers.logs.period import OUTSIDE, chosen_period, drop_strays
from marketsim._readers.logs.records import Log, elapsed, finish
from marketsim._readers.logs.rides import Rides, doubt_speeds, has_destinations, ride_times
from marketsim._readers.logs.supply import modelled_drivers, refuse_too_many_requests
from marketsim._readers.logs.tracks import refuse_tracks
from marketsim._readers.logs.zones import places_in_zones, read_zones, zone_names
from marketsim._readers.notes import Selection
from marketsim._readers.options import LogOptions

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


def taxi_log(table: Table, boundary: Geometry | None, seed: Seed) -> Log:
    """The arrivals of a file of trips, or of pickups only, in order of time."""
    options, notes, rows = table.options, table.notes, table.select()
    times = read_times(table, rows)
    rides = ride_times(table, times)
    times = replace(times, start=rides.request)
    drop_bad(table.columns["time"], times.invalid(), A_TIME, rows, strict=False)
    keep_requests(table, times.start, rows)
    period = chosen_period(times.start[rows.kept], times.clock, options, rows)
    drop_strays(times.start, period, times.clock, options, rows, least_gap=HOUR)
    # A trip that began before --start still frees a driver after it.
    ends_outside = period.excludes(rides.dropoff) | np.isnan(rides.dropoff)
    rows.drop(OUTSIDE, period.excludes(times.start) & ends_outside)
    mention_rounding(times.start[rows.kept], notes)

    pickups, dropoffs = rows.branch("pickups"), rows.branch("drop-offs")
    pickups.drop(OUTSIDE, period.excludes(times.start))
    selections = [pickups, dropoffs] if has_destinations(table) else [pickups]
    places, zones = _locate(table, selections, boundary, seed)
    if places[1:]:
        doubt_speeds(table, rides, places, pickups.kept & dropoffs.kept)
    elif zones is None:
        refuse_tracks(table, times.start, places[0], pickups)
    ends = [_end(table, prefix, at) for prefix, at in zip(("", "to_"), places, strict=False)]
    more = _more_of_each_trip(table, rides) if ends[1:] else {}
    table.release()

    passengers, trips = _requests(times.start, PASSENGER, ends[0], pickups), None
    if ends[1:]:
        _drop_odd_durations(elapsed(rides.dropoff, rides.pickup), dropoffs, options)
        columns = {"time": times.start, **ends[0], **ends[1].add_prefix("to_"), **more}
        trips = _by_time(pd.DataFrame(columns, copy=False), pickups.kept & dropoffs.kept)
    if rides.are_timed:
        dropoffs.drop(WITHOUT_A_TIME, np.isnan(rides.dropoff))
        dropoffs.drop(OUTSIDE, period.excludes(rides.dropoff))
        if not options.keep_strays and len(passengers):
            # The passengers whom these drivers would serve are past the end of the log.
            dropoffs.drop(AFTER_THE_LAST_PICKUP, rides.dropoff > passengers["time"].max())
        notes.assume(DROP_OFFS_ARE_DRIVERS)
        refuse_too_many_requests(len(passengers) + dropoffs.kept.sum(), notes)
        drivers = _requests(rides.dropoff, DRIVER, ends[1], dropoffs)
    else:
        drivers = modelled_drivers(passengers, options.supply, seed, notes)
    # Drivers first: one who comes free at the very time of a request is there for it.
    arrivals = pd.concat([drivers, passengers], ignore_index=True)
    del drivers, passengers
    arrivals = _by_time(arrivals, np.ones(len(arrivals), dtype=bool))
    log = Log("trips" if rides.are_timed else "pickups", arrivals, trips=trips, zones=zones)
    return finish(log, times.clock, notes)


def _locate(
    table: Table, selections: list[Selection], boundary: Geometry | None, seed: Seed
) -> tuple[list[Places], GeoDataFrame | None]:
    """The places of the pickups and of any drop-offs. Ends without a good one are set aside."""
    options, notes, zones = table.options, table.notes, None
    prefixed = list(zip(("", "to_"), selections, strict=False))
    if "lon" in table.columns:
        ends = [(read_places(table, prefix), selection) for prefix, selection in prefixed]
        for role, values in (("lon", ends[0][0].lon), ("lat", ends[0][0].lat)):
            if np.isnan(values).all():
                drop_bad(
                    table.columns[role], np.isnan(values), "a number", selections[0], strict=True
                )
        keep_city(ends, options)
    else:
        zones = read_zones(table.columns["zone"], options, notes)
        random = seed.generator(Stream.ARRIVALS, 0)
        ends = [
            (places_in_zones(table.columns[f"{prefix}zone"], zones, selection, random), selection)
            for prefix, selection in prefixed
        ]
    keep_inside(boundary, ends)
    return [places for places, _ in ends], zones


def _drop_odd_durations(durations: Floats, dropoffs: Selection, options: LogOptions) -> None:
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


def _more_of_each_trip(table: Table, rides: Rides) -> dict[str, Floats | Ints]:
    columns: dict[str, Floats | Ints] = {"duration": elapsed(rides.dropoff, rides.pickup)}
    if "pickup_time" in table.columns:
        columns["played_time"] = rides.pickup
    if "passenger_count" in table.columns:
        columns["passenger_count"] = read_numbers(table.columns["passenger_count"], table)
    return columns | {"source_row": table.rows}


def _requests(times: Floats, side: int, end: pd.DataFrame, selection: Selection) -> pd.DataFrame:
    columns = {"time": times, "side": side, **end, "source_row": selection.rows}
    return pd.DataFrame(columns, copy=False)[selection.kept]


def _by_time(frame: pd.DataFrame, kept: Bools) -> pd.DataFrame:
    order = np.flatnonzero(kept)[np.argsort(frame["time"].to_numpy()[kept], kind="stable")]
    return pd.DataFrame({name: frame[name].array[order] for name in frame}, copy=False)
