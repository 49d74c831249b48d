"""The cheapest places for a trip's two stops in a car's list, for compiled code."""

from typing import NamedTuple

import numpy as np

from marketsim._base.arrays import Floats, Ints
from marketsim._base.jit import inner_kernel, kernel, kernel_inline
from marketsim._model.fleet.changes import ROUNDING
from marketsim._model.fleet.roads import arrival, has_coordinates, way
from marketsim._model.fleet.routes import END, Routes, advance, is_on_shift, length_of, reached

_ROUNDS = 4


class Weights(NamedTuple):
    """What a list of stops costs, for each unit of distance and of a rider's delay in arriving."""

    driving: float
    delay: float


class Insertion(NamedTuple):
    """A trip's stops go before these positions of the old list. `pickup_at` is END for nowhere."""

    cost: float
    pickup_at: int
    dropoff_at: int


@kernel
def best_car(routes: Routes, pickup: int, now: float, lists: Ints, floors: Floats) -> int:
    """The car that adds least driving for a trip, with its new list in `lists[0]`; or END.

    `floors` is room for a number for each car.
    """
    weights, stops, speeds = Weights(1.0, 0.0), lists[0], routes.roads.speeds
    top_speed = speeds[0, 1] if len(speeds) == 1 else np.inf
    for car in range(len(floors)):
        has_floor = has_coordinates(routes.roads) and routes.cars[car].goal == END
        floors[car] = _least_detour(routes, car, pickup, top_speed) if has_floor else -np.inf
    chosen, best = END, Insertion(np.inf, END, END)
    # The likeliest cars go first, as a good insertion rules out most of the others.
    limit = way(routes.roads, routes.places, pickup, pickup + 1) / 4
    for round_ in range(_ROUNDS):
        limit = np.inf if round_ == _ROUNDS - 1 else limit
        for car in range(len(floors)):
            if floors[car] < min(limit, best.cost) and is_on_shift(routes, car, now):
                floors[car] = np.inf
                advance(routes, car, now)
                found = cheapest(routes, car, routes.stops[car], pickup, weights, best.cost)
                if found.pickup_at != END:
                    chosen, best = car, found
        limit *= 2
    if chosen != END:
        copy(routes.stops[chosen], stops)
        insert(stops, pickup, best)
    return chosen


@kernel_inline
def _least_detour(routes: Routes, car: int, pickup: int, top_speed: float) -> float:
    """A floor under the driving that a trip adds: as the crow flies, with one deadline only.

    It rules out most cars, in one pass with no branch to mispredict. A car need not be advanced
    for it, since a detour from further along a leg is no shorter.
    """
    own, spots, places = routes.cars[car], routes.spots, routes.places
    latest, direct = spots[pickup].latest * (1 + ROUNDING), _to_both_ends(places, pickup, pickup)[1]
    time, least, fetching = own.left, np.inf, np.inf
    to_pickup, to_dropoff = _to_both_ends(places, own.origin, pickup)
    for stop in routes.stops[car]:
        to_pickup = np.inf if to_pickup > top_speed * (latest - time) else to_pickup
        # `fetching` is the least detour to the pickup on an earlier leg.
        until_dropoff = min(to_pickup + direct, fetching + to_dropoff)
        if stop == END:
            return min(least, until_dropoff)
        from_pickup, from_dropoff = _to_both_ends(places, stop, pickup)
        least = min(least, until_dropoff + from_dropoff - spots[stop].distance)
        fetching = min(fetching, to_pickup + from_pickup - spots[stop].distance)
        time, to_pickup, to_dropoff = spots[stop].arrival, from_pickup, from_dropoff
    return least


@kernel_inline
def _to_both_ends(places: Floats, spot: int, pickup: int) -> tuple[float, float]:
    to_pickup = to_dropoff = 0.0
    for axis in range(places.shape[1]):
        to_pickup += (places[spot, axis] - places[pickup, axis]) ** 2
        to_dropoff += (places[spot, axis] - places[pickup + 1, axis]) ** 2
    return np.sqrt(to_pickup), np.sqrt(to_dropoff)


@inner_kernel
def cheapest(
    routes: Routes, car: int, stops: Ints, pickup: int, weights: Weights, bound: float
) -> Insertion:
    """The cheapest insertion that keeps every promise and adds less than `bound`."""
    own, spots, roads, places = routes.cars[car], routes.spots, routes.roads, routes.places
    best, count, before = Insertion(bound, END, END), length_of(stops), np.nan
    if count + 2 >= len(stops):
        return best
    room = own.seats - spots[pickup].seats
    here, time, load = own.here, own.time, own.load
    for i in range(count + 1):
        to_pickup = way(roads, places, here, pickup)
        boarded = arrival(roads.speeds, time, to_pickup)
        if boarded > spots[pickup].latest and own.seats > 1:
            break  # Further down the list it is later still, unless recorded trips cut corners.
        skipped = way(roads, places, here, stops[i]) if i < count else 0.0
        if boarded <= spots[pickup].latest and load <= room:
            # Walk on with the passenger aboard. `added` is the detour so far, to reach `last`.
            last, then, aboard, added, onward = pickup, boarded, load, to_pickup - skipped, 0.0
            for j in range(i, count + 1):
                to_dropoff = way(roads, places, last, pickup + 1)
                dropped = reached(routes, last, pickup + 1, then, to_dropoff)
                if dropped > spots[pickup + 1].latest:
                    break
                detour = added + to_dropoff
                if j < count:
                    onward = way(roads, places, last, stops[j])
                    detour += way(roads, places, pickup + 1, stops[j]) - (onward if j > i else 0.0)
                delay = dropped - spots[pickup + 1].earliest
                if weights.driving * detour + weights.delay * delay < best.cost:
                    if np.isnan(before):
                        before = cost_of(routes, car, stops, weights)
                    trial = Insertion(0.0, i, j)
                    cost = _cost_with(routes, car, stops, weights, pickup, trial) - before
                    if cost < best.cost:
                        best = Insertion(cost, i, j)
                if j == count:
                    break
                added += onward if j == i else 0.0
                then = reached(routes, last, stops[j], then, onward)
                last, aboard = stops[j], aboard + spots[stops[j]].seats
                if aboard > room or then > spots[last].latest:
                    break
                if weights.driving * added >= best.cost:
                    break
                then += spots[last].stop_time
        if i < count:
            time = reached(routes, here, stops[i], time, skipped) + spots[stops[i]].stop_time
            here, load = stops[i], load + spots[stops[i]].seats
    return best


@kernel_inline
def cost_of(routes: Routes, car: int, stops: Ints, weights: Weights) -> float:
    """What a list costs an advanced car; infinite if a stop would be late."""
    return _cost_with(routes, car, stops, weights, END, Insertion(0.0, END, END))


@inner_kernel
def insert(stops: Ints, pickup: int, where: Insertion) -> None:
    """Put a trip's two stops into a list."""
    for position in range(length_of(stops), where.pickup_at - 1, -1):
        stops[position + (2 if position >= where.dropoff_at else 1)] = stops[position]
    stops[where.pickup_at], stops[where.dropoff_at + 1] = pickup, pickup + 1


@kernel_inline
def copy(stops: Ints, into: Ints) -> None:
    """Copy a list."""
    for position in range(length_of(stops) + 1):
        into[position] = stops[position]


@inner_kernel
def _cost_with(
    routes: Routes, car: int, stops: Ints, weights: Weights, pickup: int, where: Insertion
) -> float:
    here, time, cost = routes.cars[car].here, routes.cars[car].time, 0.0
    position, to_insert = 0, 0 if pickup == END else 2
    while to_insert or stops[position] != END:
        if to_insert == 2 and position == where.pickup_at:
            spot, to_insert = pickup, 1
        elif to_insert == 1 and position == where.dropoff_at:
            spot, to_insert = pickup + 1, 0
        else:
            spot, position = stops[position], position + 1
        distance = way(routes.roads, routes.places, here, spot)
        time = reached(routes, here, spot, time, distance)
        if time > routes.spots[spot].latest * (1 + ROUNDING / 2):
            return np.inf
        cost += weights.driving * distance
        if spot % 2:
            cost += weights.delay * (time - routes.spots[spot].earliest)
        here, time = spot, time + routes.spots[spot].stop_time
    return cost
