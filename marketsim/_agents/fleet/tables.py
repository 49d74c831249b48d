"""A finished fleet's legs, and what each passenger's ride was and cost."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from marketsim._agents.fleet.trips import FleetPlan, Trips
from marketsim._base.arrays import Bools, Floats
from marketsim._engine.results.fleet_figures import LEG_KINDS, fleet_figures, time_on_shift
from marketsim._engine.results.run import Run
from marketsim._model.fleet.routes import END, Routes
from marketsim._model.market import PASSENGER
from marketsim.spaces import Streets

_ROUNDING = 1e-9
_RESTATED = ("time", "side", "duration", "patience")


def spot_columns(
    plan: FleetPlan, routes: Routes, spots: Any, prefix: str = ""
) -> Iterator[tuple[str, Floats]]:
    """Where `spots` are, in the space's columns."""
    space, values = plan.market.space, routes.values[spots]
    if isinstance(space, Streets) and len(routes.cars):
        is_turn = spots >= routes.cars["own_spot"][0]
        values[is_turn] = space.node_lon_lat[routes.places[spots[is_turn], 0].astype(np.int64)]
    return zip((prefix + name for name in space.columns), values.T, strict=True)


def amend(run: Run, plan: FleetPlan, trips: Trips, routes: Routes) -> None:
    """Give `run` its legs, its passengers' rides, and a fleet's costs and figures."""
    run.legs = _legs(plan, routes)
    _add_rides(run.requests, plan, trips, routes)
    _charge(run, plan, trips, routes)
    run.details |= {"fleet_size": float(len(plan.shifts)), "seats": float(plan.market.seats)}
    run.details |= fleet_figures(run.requests, run.legs)


def _legs(plan: FleetPlan, routes: Routes) -> pd.DataFrame:
    spots, space = routes.spots, plan.market.space
    goal = np.flatnonzero(spots["car"] >= 0)
    goal = goal[np.lexsort((spots["number"][goal], spots["start"][goal]))]
    origin, load, stop_time = (spots[name][goal] for name in ("origin", "load", "stop_time"))
    kind = np.where(load > 0, LEG_KINDS.index("trip"), LEG_KINDS.index("pickup"))
    kind[spots["stop"][goal] == END] = LEG_KINDS.index("reposition")
    return pd.DataFrame(
        {
            "driver": spots["car"][goal].astype(np.int64),
            "kind": pd.Index(LEG_KINDS).take(kind),
            "start_time": spots["start"][goal],
            "end_time": spots["arrival"][goal] + stop_time,
            "distance": spots["distance"][goal],
            **dict(spot_columns(plan, routes, origin, "from_")),
            **dict(spot_columns(plan, routes, goal, "to_")),
            "length": space.lengths(routes.places[origin], routes.places[goal]),
            "load": load.astype(np.int64),
            "stop_time": stop_time,
        },
        copy=False,
    )


def _add_rides(requests: pd.DataFrame, plan: FleetPlan, trips: Trips, routes: Routes) -> None:
    space, ends = plan.market.space, 2 * len(trips)
    car, arrival = routes.spots["car"][:ends:2].astype(np.int64), routes.spots["arrival"][:ends]
    pickup, dropoff = np.where(car < 0, np.nan, arrival.reshape(-1, 2).T)
    direct = trips.direct_times(np.where(car < 0, trips.time, pickup))
    detour = dropoff - pickup - direct
    detour[detour < _ROUNDING * dropoff] = 0.0
    shared = _shared(car, pickup, dropoff) if plan.market.seats > 1 else np.zeros(len(car), bool)
    columns: dict[str, Any] = {
        **{f"to_{name}": trips.to_values[:, axis] for axis, name in enumerate(space.columns)},
        "pickup_time": pickup,
        "dropoff_time": dropoff,
        "served_by": pd.arrays.IntegerArray(car, car < 0),
        "seats": pd.arrays.IntegerArray(trips.seats, np.zeros(len(car), bool)),
        "shared": pd.arrays.BooleanArray(shared, car < 0),
        "direct_time": direct,
        "detour": detour,
        "direct_distance": space.lengths(trips.place, trips.to_place),
    }
    for name in trips.table.columns.difference([*_RESTATED, *requests, *columns], sort=False):
        columns[name] = trips.table[name].array
    is_passenger = requests["side"].to_numpy() == PASSENGER
    trip = np.where(is_passenger, is_passenger.cumsum() - 1, -1)
    for name, column in columns.items():
        requests[name] = pd.api.extensions.take(column, trip, allow_fill=True)
    drivers = requests["driver"].to_numpy(dtype=np.int64, na_value=-1)
    requests["shift_end"] = np.append(routes.cars["shift_end"], np.nan)[drivers]


def _shared(car: Any, pickup: Floats, dropoff: Floats) -> Bools:
    """Whether each passenger spent any time aboard with another."""
    rides = pd.DataFrame({"car": car, "on": pickup, "off": dropoff}).sort_values(["car", "on"])
    by_car = rides.groupby("car")
    last_off = by_car["off"].cummax().groupby(rides["car"]).shift()
    overlaps = (rides["on"] < last_off) | (by_car["on"].shift(-1) < rides["off"])
    return np.asarray(overlaps.sort_index().to_numpy(dtype=bool))


def _charge(run: Run, plan: FleetPlan, trips: Trips, routes: Routes) -> None:
    """A passenger bears the legs toward their two stops, and a car's rows share its other costs."""
    requests, market, size = run.requests, plan.market, len(plan.shifts)
    spots = routes.spots
    distance = np.where(spots["car"] >= 0, spots["distance"], 0.0)
    is_for_a_stop = spots["stop"] != END
    toward = np.bincount(spots["stop"][is_for_a_stop] // 2, distance[is_for_a_stop], len(trips))
    is_served = spots["car"][: 2 * len(trips) : 2] >= 0
    driving = market.distance_cost * np.where(is_served, toward, trips.distance)

    is_passenger = requests["side"].to_numpy() == PASSENGER
    until_pickup = requests["pickup_time"] - requests["time"] + requests["detour"]
    time = until_pickup.fillna(requests["wait"]).to_numpy()[is_passenger]
    cost = requests["penalty"].to_numpy(copy=True)
    cost[is_passenger] += time + driving

    hours = time_on_shift(requests).reindex(range(size), fill_value=0.0).to_numpy() / 3600
    moves = ~is_for_a_stop & (spots["car"] >= 0)
    moved = np.bincount(spots["car"][moves], distance[moves], size)
    of_car = market.distance_cost * moved + market.cost_per_hour * hours
    drivers = requests["driver"][~is_passenger].to_numpy(dtype=np.int64)
    cost[~is_passenger] += of_car[drivers] / np.bincount(drivers)[drivers]
    requests["cost"] = cost
    if market.cost_per_hour:
        run.details["shift_cost"] = float(market.cost_per_hour * hours.sum())

    match = requests["match"].to_numpy(dtype=np.int64, na_value=-1)
    served = np.flatnonzero(is_served)[np.argsort(match[is_passenger][is_served])]
    fetched = spots["distance"][2 * served]
    run.matches["distance"], run.matches["waiting_cost"] = fetched, time[served]
    run.matches["connection_cost"] = driving[served]
    requests["distance"] = np.append(fetched, np.nan)[match]
