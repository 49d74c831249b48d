"""Better lists for a few cars, by taking riders out and putting them back: ruin and recreate."""

from typing import NamedTuple

import numpy as np

from marketsim._base.arrays import Floats, Ints
from marketsim._base.jit import inner_kernel, kernel
from marketsim._model.fleet.roads import arrival, way
from marketsim._model.fleet.routes import END, Routes, advance, is_on_shift, length_of
from marketsim._strategies.fleets.inserting import (
    Insertion,
    Weights,
    cheapest,
    copy,
    cost_of,
    insert,
)

MOST_MOVED = 3
_WORTH_A_CHANGE = 1e-9


class Draft(NamedTuple):
    """Room to work in, with a row for each car under review."""

    used: Ints
    """One number: how many rows are in use."""
    cars: Ints
    lists: Ints
    trial: Ints
    nearness: Floats
    moved: Ints
    """The pickups that a trial has taken out."""


def empty_draft(cars: int, most_stops: int) -> Draft:
    """For reviews of up to this many cars."""
    lists, trial = np.zeros((2, cars, most_stops + 1), dtype=np.int64)
    used, numbers, moved = (np.zeros(n, dtype=np.int64) for n in (1, cars, MOST_MOVED))
    return Draft(used, numbers, lists, trial, np.zeros(cars), moved)


@kernel
def gather(routes: Routes, draft: Draft, pickup: int, now: float, weights: Weights) -> float:
    """Draft the car that takes a trip most cheaply, and those soonest there. Returns that cost."""
    best, least = END, np.inf
    for car in range(len(routes.cars)):
        if is_on_shift(routes, car, now):
            advance(routes, car, now)
            found = cheapest(routes, car, routes.stops[car], pickup, weights, least)
            if found.pickup_at != END:
                best, least = car, found.cost
    count, cars, nearness = 0, draft.cars, draft.nearness
    for car in range(len(routes.cars)):
        if is_on_shift(routes, car, now):
            own = routes.cars[car]
            distance = way(routes.roads, routes.places, own.here, pickup)
            time = -np.inf if car == best else arrival(routes.roads.speeds, own.time, distance)
            if count == len(cars) and time >= nearness[-1]:
                continue
            count = min(count + 1, len(cars))
            k = count - 1
            while k and nearness[k - 1] > time:
                cars[k], nearness[k] = cars[k - 1], nearness[k - 1]
                k -= 1
            cars[k], nearness[k] = car, time
    for k in range(count):
        copy(routes.stops[cars[k]], draft.lists[k])
    draft.used[0] = count
    return least


@kernel
def regroup(
    routes: Routes, draft: Draft, pickup: int, weights: Weights, worth: float, draws: Floats
) -> bool:
    """Improve the draft, and take a trip in if that adds less than `worth`. Returns whether it is.

    Each row of `draws`, uniform numbers, makes one trial. The draft keeps the cars that change.
    """
    count = draft.used[0]
    if count == 0:
        return False
    cars, lists, trial = draft.cars[:count], draft.lists, draft.trial
    is_taken = _put_back(routes, cars, lists, pickup, weights, worth) < np.inf
    for draw in draws:
        for k in range(count):
            copy(lists[k], trial[k])
        saved, moved = 0.0, 0
        for u in draw[: 1 + int(draw[-1] * MOST_MOVED)]:
            k, within = divmod(u * u * count, 1.0)  # Nearer cars more often.
            before = cost_of(routes, cars[int(k)], trial[int(k)], weights)
            draft.moved[moved] = _take_out(trial[int(k)], within)
            if draft.moved[moved] != END:
                saved += before - cost_of(routes, cars[int(k)], trial[int(k)], weights)
                moved += 1
        if moved == 0:
            continue
        if not is_taken:
            saved += worth - _put_back(routes, cars, trial, pickup, weights, saved + worth)
        for rider in draft.moved[:moved]:
            if saved > 0:
                saved -= _put_back(routes, cars, trial, rider, weights, saved)
        if saved > _WORTH_A_CHANGE:
            is_taken = True
            for k in range(count):
                copy(trial[k], lists[k])
    draft.used[0] = _keep_changed(routes, cars, lists)
    return is_taken


@inner_kernel
def _put_back(
    routes: Routes, cars: Ints, lists: Ints, pickup: int, weights: Weights, bound: float
) -> float:
    """Insert a trip where it adds least, and return that; infinite unless it is below `bound`."""
    chosen, best = END, Insertion(bound, END, END)
    for k in range(len(cars)):
        found = cheapest(routes, cars[k], lists[k], pickup, weights, best.cost)
        if found.pickup_at != END:
            chosen, best = k, found
    if chosen == END:
        return np.inf
    insert(lists[chosen], pickup, best)
    return best.cost


@inner_kernel
def _take_out(stops: Ints, share: float) -> int:
    """Remove the trip of the pickup `share` of the way through a list's, and return it; or END."""
    count, pickups = length_of(stops), 0
    for position in range(count):
        pickups += stops[position] % 2 == 0
    to_skip, pickup, kept = int(share * pickups), END, 0
    for position in range(count + 1):
        spot = stops[position]
        if spot % 2 == 0:
            pickup = spot if to_skip == 0 else pickup
            to_skip -= 1
        if pickup == END or spot // 2 != pickup // 2:
            stops[kept] = spot
            kept += 1
    return pickup


@inner_kernel
def _keep_changed(routes: Routes, cars: Ints, lists: Ints) -> int:
    changed = 0
    for k in range(len(cars)):
        stops, position = routes.stops[cars[k]], 0
        while stops[position] == lists[k, position] != END:
            position += 1
        if stops[position] != lists[k, position]:
            cars[changed] = cars[k]
            copy(lists[k], lists[changed])
            changed += 1
    return changed
