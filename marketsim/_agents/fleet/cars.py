"""A fleet's `Routes`: laying them out for a run, and making room as cars turn."""

import numpy as np

from marketsim._agents.fleet.trips import FleetPlan, Trips
from marketsim._base.arrays import Floats
from marketsim._base.seeds import Seed, Stream
from marketsim._model.fleet.roads import roads_of
from marketsim._model.fleet.routes import CAR, END, SPOT, Routes

_BLANK = np.zeros((), SPOT)
_BLANK["car"], _BLANK["stop"], _BLANK["ride"], _BLANK["latest"] = -1, END, np.nan, np.inf


def first_routes(plan: FleetPlan, trips: Trips, seed: Seed) -> Routes:
    """Every trip's two stops, and the cars standing at random pickups."""
    market, size, ends = plan.market, len(plan.shifts), 2 * len(trips)
    spots = np.full(ends + size, _BLANK)
    pickups, dropoffs = spots[:ends:2], spots[1:ends:2]
    direct = trips.direct_times(trips.time)
    pickups["earliest"], dropoffs["earliest"] = trips.time, trips.time + direct
    pickups["latest"] = trips.time + market.max_pickup_wait
    if market.max_detour < np.inf:
        dropoffs["latest"] = pickups["latest"] + (1 + market.max_detour) * direct
    pickups["seats"], dropoffs["seats"] = trips.seats, -trips.seats
    dropoffs["ride"], dropoffs["stop_time"] = trips.ride, trips.stop_time

    cars = np.zeros(size, CAR)
    cars["shift_start"], cars["shift_end"] = np.reshape(plan.shifts, (-1, 2)).T
    if len(trips):
        starts = seed.generator(Stream.AGENTS, 1).integers(len(trips), size=size)
        cars["origin"] = cars["here"] = cars["last"] = 2 * starts
        if plan.waits_for_demand:
            cars["shift_start"] = np.maximum(cars["shift_start"], trips.time[0])
    cars["own_spot"], cars["goal"], cars["seats"] = ends + np.arange(size), END, market.seats
    return Routes(
        roads=roads_of(market.space, plan.speeds),
        places=_interleaved(trips.place, trips.to_place, len(spots)),
        values=_interleaved(trips.values, trips.to_values, len(spots)),
        spots=spots,
        cars=cars,
        stops=np.full((size, market.most_stops + 1), END),
        used=np.array([ends + size]),
    )


def with_room(routes: Routes) -> Routes:
    """`routes`, or a larger copy, with room for every car to turn twice and be sent on."""
    count = 2 * len(routes.cars) + 1
    if routes.used.item() + count <= len(routes.spots):
        return routes
    more = count + len(routes.spots) // 4
    return routes._replace(
        places=np.pad(routes.places, [(0, more), (0, 0)]),
        values=np.pad(routes.values, [(0, more), (0, 0)]),
        spots=np.concatenate([routes.spots, np.full(more, _BLANK)]),
    )


def _interleaved(pickups: Floats, dropoffs: Floats, rows: int) -> Floats:
    both = np.zeros((rows, pickups.shape[1]))
    both[: 2 * len(pickups) : 2], both[1 : 2 * len(pickups) : 2] = pickups, dropoffs
    return both
