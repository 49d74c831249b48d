"""Where every car is, and its list of stops.

A *spot* is a row of `Routes.spots`. Trip `i` is picked up at spot `2i` and dropped at `2i + 1`.
Later spots are where cars turn, or are sent empty. A car reaches each spot once at most, so a spot
also records the leg that led to it. A list of stops is an array of spots that `END` closes.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from marketsim._base.arrays import Floats, Ints
from marketsim._base.jit import inner_kernel, kernel, kernel_inline
from marketsim._model.fleet.roads import (
    Roads,
    arrival,
    covered,
    has_coordinates,
    next_node,
)

END = -1

SPOT = np.dtype(
    [
        ("earliest", "f8"),  # With no wait and no detour.
        ("latest", "f8"),  # The promised time.
        ("stop_time", "f8"),  # How long a car stands here.
        ("ride", "f8"),  # For a drop-off, the trip's recorded duration; else NaN.
        ("start", "f8"),  # This and the next seven describe the leg that ends here.
        ("arrival", "f8"),
        ("distance", "f8"),
        ("car", "i4"),  # -1 if no car comes.
        ("number", "i4"),  # How many legs that car has driven before.
        ("origin", "i4"),
        ("load", "i4"),
        ("stop", "i4"),  # The passenger's stop that the leg was heading for, or END.
        ("seats", "i4"),  # Taken here; negative at a drop-off.
        ("balance", "i8"),  # Zero, but while `changes` counts that no stop is lost or repeated.
    ]
)
CAR = np.dtype(
    [
        ("shift_start", "f8"),
        ("shift_end", "f8"),
        ("left", "f8"),  # When it leaves, or left, `origin`.
        ("time", "f8"),  # When it is at `here`.
        ("covered", "f8"),  # The distance from `origin` to `here`.
        ("free_at", "f8"),  # When it is done with its last passenger.
        ("origin", "i8"),  # The spot that it last passed.
        ("here", "i8"),  # The first spot at which it can turn.
        ("last", "i8"),  # The spot at which its stops end.
        ("own_spot", "i8"),  # Holds `here` while that lies between two spots.
        ("goal", "i8"),  # Where it is being sent empty, or END.
        ("legs", "i8"),  # How many it has finished.
        ("load", "i8"),
        ("seats", "i8"),
    ]
)


class Routes(NamedTuple):
    """The state of a fleet. Cars are moved on only when they are looked at, by `advance`."""

    roads: Roads
    places: Floats
    """Of each spot."""
    values: Floats
    """Of each spot, in the space's columns."""
    spots: NDArray[Any]
    cars: NDArray[Any]
    stops: Ints
    """A list for each car."""
    used: Ints
    """One number: how many spots there are."""


@kernel_inline
def is_on_shift(routes: Routes, car: int, now: float) -> bool:
    """Whether `car` takes passengers."""
    return bool(routes.cars[car].shift_start <= now < routes.cars[car].shift_end)


@kernel_inline
def length_of(stops: Ints) -> int:
    """How many stops a list has."""
    count = 0
    while stops[count] != END:
        count += 1
    return count


@kernel_inline
def reached(routes: Routes, origin: int, goal: int, start: float, distance: float) -> float:
    """When a car that leaves one spot at `start` is at another, `distance` away."""
    ride = routes.spots[goal].ride
    if ride >= 0 and origin == goal - 1:
        return float(start + ride)
    return arrival(routes.roads.speeds, start, distance)


@kernel
def advance_all(routes: Routes, now: float) -> None:
    """`advance` every car."""
    for car in range(len(routes.cars)):
        advance(routes, car, now)


@kernel
def advance(routes: Routes, car: int, now: float) -> None:
    """Drop the stops that `car` has made by `now`, and find where it can next turn."""
    own, stops, spots = routes.cars[car], routes.stops[car], routes.spots
    goal = stops[0] if own.goal == END else own.goal
    while goal != END and spots[goal].arrival <= now:
        own.origin = own.here = goal
        own.left = own.time = spots[goal].arrival + spots[goal].stop_time
        own.load += spots[goal].seats
        own.legs += 1
        own.covered, own.goal = 0.0, END
        for k in range(length_of(stops)):
            stops[k] = stops[k + 1]
        goal = stops[0]
    if goal == END:
        own.left = own.time = max(own.left, now)
    elif spots[goal].ride >= 0 or own.time < now:
        _drive_toward(routes, car, goal, now)


@inner_kernel
def _drive_toward(routes: Routes, car: int, goal: int, now: float) -> None:
    own, roads, places, leg = routes.cars[car], routes.roads, routes.places, routes.spots[goal]
    if leg.ride >= 0 or not (has_coordinates(roads) or len(roads.exits)):
        # A recorded trip has no known course, and a table of distances has no points between.
        own.here, own.time, own.covered = goal, leg.arrival, leg.distance
        return
    if has_coordinates(roads):
        own.time, own.covered = now, covered(roads.speeds, own.left, now)
        for axis in range(places.shape[1]):
            start = places[own.origin, axis]
            share = own.covered / leg.distance
            places[own.own_spot, axis] = start + share * (places[goal, axis] - start)
    else:
        node, last = int(places[own.here, 0]), int(places[goal, 0])
        while own.time < now and node != last:
            node, distance = next_node(roads, node, last)
            own.covered += distance
            own.time = arrival(roads.speeds, own.left, own.covered)
        places[own.own_spot, 0] = node
    own.here = own.own_spot
