"""Giving cars new lists of stops, after checking every promise.

The caller keeps room in `Routes.spots` for a turn of each car, and for one more spot.
"""

from enum import IntEnum

import numpy as np

from marketsim._base.arrays import Floats, Ints
from marketsim._base.jit import inner_kernel, kernel, kernel_inline
from marketsim._model.fleet.roads import arrival, way
from marketsim._model.fleet.routes import END, Routes, advance, is_on_shift, length_of, reached

ROUNDING = 1e-12
"""Of a time. A drive that is cut in two can end a last bit later than the whole."""


class Fault(IntEnum):
    """Why lists of stops cannot be followed."""

    NONE = 0
    LATE = 1
    OVERFULL = 2
    OUT_OF_ORDER = 3
    LOST = 4
    OFF_SHIFT = 5
    TOO_MANY = 6


_NONE, _LATE, _OVERFULL, _OUT_OF_ORDER, _LOST, _OFF_SHIFT, _TOO_MANY = map(int, Fault)


@kernel
def follow(routes: Routes, cars: Ints, lists: Ints, pickup: int, now: float) -> int:
    """Give each of `cars` its row of `lists`; or change nothing, and return a `Fault`.

    Together the lists hold those cars' present stops, and those of `pickup`'s trip unless it is
    `END`. The cars have been advanced to `now`.
    """
    if not _keeps_every_stop(routes, cars, lists, pickup):
        return _LOST
    no_times = routes.places[0][:0]
    for k in range(len(cars)):
        if not is_on_shift(routes, cars[k], now):
            return _OFF_SHIFT
        fault, _ = walk(routes, cars[k], lists[k], now, no_times)
        if fault:
            return fault
    # All turn first, as scheduling a stop overwrites the leg on which its old car is driving.
    for k in range(len(cars)):
        if lists[k, 0] != routes.stops[cars[k], 0] or routes.cars[cars[k]].goal != END:
            _turn(routes, cars[k])
    for k in range(len(cars)):
        for position in range(length_of(lists[k]) + 1):
            routes.stops[cars[k], position] = lists[k, position]
        _schedule(routes, cars[k])
    return _NONE


@kernel
def walk(routes: Routes, car: int, stops: Ints, now: float, times: Floats) -> tuple[int, float]:
    """The `Fault` of a list for an advanced car, and its distance. Fills `times`, if any."""
    own, spots = routes.cars[car], routes.spots
    here, time, load, total = own.here, own.time, own.load, 0.0
    if length_of(stops) >= routes.stops.shape[1]:
        return _TOO_MANY, total
    for position in range(length_of(stops)):
        spot = stops[position]
        if spot % 2:
            is_aboard = spots[spot - 1].car == car and spots[spot - 1].arrival <= now
            for earlier in range(position):
                is_aboard |= stops[earlier] == spot - 1
            if not is_aboard:
                return _OUT_OF_ORDER, total
        distance = way(routes.roads, routes.places, here, spot)
        time = reached(routes, here, spot, time, distance)
        load += spots[spot].seats
        if time > spots[spot].latest * (1 + ROUNDING):
            return _LATE, total
        if load > own.seats:
            return _OVERFULL, total
        if position < len(times):
            times[position] = time
        here, time, total = spot, time + spots[spot].stop_time, total + distance
    return _NONE, total


@kernel
def fetch(routes: Routes, car: int, pickup: int, now: float) -> float:
    """Send a car without stops to carry one trip, unchecked, and return when it will be free."""
    advance(routes, car, now)
    _turn(routes, car)
    stops = routes.stops[car]
    stops[0], stops[1], stops[2] = pickup, pickup + 1, END
    _schedule(routes, car)
    return float(routes.cars[car].free_at)


@kernel
def fill_ways_to_fetch(routes: Routes, cars: Ints, pickups: Ints, now: float, out: Floats) -> None:
    """Write the distance from each car, which has no stops, to its pickup, if it is in time."""
    for k in range(len(out)):
        if cars[k] >= 0 and pickups[k] != END:
            advance(routes, cars[k], now)
            own = routes.cars[cars[k]]
            distance = way(routes.roads, routes.places, own.here, pickups[k])
            if pickup_time_alone(routes, pickups[k], own.time, distance) < np.inf:
                out[k] = distance


@kernel_inline
def pickup_time_alone(routes: Routes, pickup: int, start: float, distance: float) -> float:
    """When an empty car `distance` away would come; infinite if either stop would be late."""
    time = arrival(routes.roads.speeds, start, distance)
    if time > routes.spots[pickup].latest:
        return np.inf
    if routes.spots[pickup + 1].latest == np.inf:
        return time
    direct = way(routes.roads, routes.places, pickup, pickup + 1)
    is_late = reached(routes, pickup, pickup + 1, time, direct) > routes.spots[pickup + 1].latest
    return np.inf if is_late else time


@kernel
def send_empty(routes: Routes, car: int, place: Floats, values: Floats) -> float:
    """Send an advanced car without stops to a place, and return when it will be there."""
    _turn(routes, car)
    own, goal = routes.cars[car], _new_spot(routes)
    for axis in range(len(place)):
        routes.places[goal, axis] = place[axis]
    for axis in range(len(values)):
        routes.values[goal, axis] = values[axis]
    leg = routes.spots[goal]
    leg.car, leg.number, leg.origin, leg.start = car, own.legs, own.origin, own.left
    leg.distance = way(routes.roads, routes.places, own.origin, goal)
    leg.arrival = arrival(routes.roads.speeds, own.left, leg.distance)
    own.goal = own.last = goal
    return float(leg.arrival)


@inner_kernel
def _keeps_every_stop(routes: Routes, cars: Ints, lists: Ints, pickup: int) -> bool:
    spots, count = routes.spots, 0 if pickup == END else 2
    for spot in range(pickup, pickup + count):
        spots[spot].balance = 1
    for car in cars:
        for position in range(length_of(routes.stops[car])):
            spots[routes.stops[car, position]].balance = 1
            count += 1
    for k in range(len(cars)):
        for position in range(length_of(lists[k])):
            if not spots[lists[k, position]].balance:
                return False
            spots[lists[k, position]].balance = 0
            count -= 1
    return count == 0


@inner_kernel
def _turn(routes: Routes, car: int) -> None:
    """End the car's present leg where it can turn, and forget where that leg was going."""
    own, spots = routes.cars[car], routes.spots
    goal = routes.stops[car, 0] if own.goal == END else own.goal
    if goal == END:
        return
    planned = spots[goal]
    planned.car = -1
    if own.covered > 0:
        turn = _new_spot(routes)
        for axis in range(routes.places.shape[1]):
            routes.places[turn, axis] = routes.places[own.here, axis]
        for axis in range(routes.values.shape[1]):
            start, share = routes.values[own.origin, axis], own.covered / planned.distance
            routes.values[turn, axis] = start + share * (routes.values[goal, axis] - start)
        leg = spots[turn]
        leg.car, leg.number, leg.origin, leg.load = car, own.legs, own.origin, own.load
        leg.start, leg.arrival, leg.distance = own.left, own.time, own.covered
        leg.stop = routes.stops[car, 0]
        own.origin = own.here = turn
        own.left, own.covered, own.legs = own.time, 0.0, own.legs + 1
    own.goal = END


@inner_kernel
def _schedule(routes: Routes, car: int) -> None:
    """Write the leg to each of the car's stops."""
    own, stops = routes.cars[car], routes.stops[car]
    here, time, load = own.origin, own.left, own.load
    for position in range(length_of(stops)):
        spot = stops[position]
        leg = routes.spots[spot]
        leg.car, leg.number, leg.origin = car, own.legs + position, here
        leg.load, leg.stop, leg.start = load, spot, time
        leg.distance = way(routes.roads, routes.places, here, spot)
        leg.arrival = reached(routes, here, spot, time, leg.distance)
        here, time, load = spot, leg.arrival + leg.stop_time, load + leg.seats
    own.last, own.free_at = here, time


@inner_kernel
def _new_spot(routes: Routes) -> int:
    routes.used[0] += 1
    return int(routes.used[0] - 1)
