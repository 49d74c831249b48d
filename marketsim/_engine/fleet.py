"""Drivers who fetch a passenger, carry them, and come free at the destination."""

from array import array
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import inf

import numpy as np
import pandas as pd
from simpy.events import ProcessGenerator

from marketsim._base.seeds import Seed, Stream
from marketsim._engine.agents import Door
from marketsim._engine.fleet_figures import LEG_KINDS, fleet_figures
from marketsim._engine.sources import Progress, in_order
from marketsim._model.durations import Duration
from marketsim._model.market import DRIVER, PASSENGER
from marketsim._model.requests import Requests
from marketsim.spaces._space import Place

_PICKUP, _TRIP, _REPOSITION = range(len(LEG_KINDS))
_RECENT_PICKUPS = 200
_PICKUPS_CONSIDERED = 3


@dataclass(frozen=True)
class FleetPlan:
    """How a fleet works."""

    shifts: Sequence[tuple[float, float]]
    """When each driver starts, and stops taking passengers."""
    speed: float
    stop_time: Duration
    """Added to each trip, for boarding and paying."""
    reposition_after: float = inf
    """How long a driver idles before moving toward recent demand."""


class Fleet:
    """The `Agents` of a fleet. `passengers` has `to_` columns, and may have trips' `duration`.

    Drivers only ever stand at a pickup or a destination, so a spot is an index: passenger `i` is
    picked up at spot `i` and dropped at spot `i + len(passengers)`.
    """

    def __init__(self, plan: FleetPlan, passengers: pd.DataFrame, requests: Requests) -> None:
        self._plan = plan
        self._passengers = requests
        self._space = space = requests.market.space
        ordered = passengers.iloc[requests.row]
        ends = space.read(pd.DataFrame({name: ordered[f"to_{name}"] for name in space.columns}))
        self._values = np.concatenate([requests.values, ends])
        self._places = np.concatenate([requests.place, space.places(ends)])
        self._trip_distance = space.travel(requests.place, self._places[len(requests) :])
        self._trip_time = self._trip_distance / plan.speed
        if "duration" in ordered:
            recorded = ordered["duration"].to_numpy(dtype=np.float64)
            self._trip_time = np.where(np.isnan(recorded), self._trip_time, recorded)
        # A row for each request, and for each leg, kept as plain numbers to save memory.
        self._request_spots, self._request_times = array("q"), array("d")
        self._request_drivers = array("q")
        self._legs = array("d")
        self._passengers_so_far = 0
        self._drivers_left = len(plan.shifts)

    def start(self, door: Door, seed: Seed, progress: Progress | None) -> None:
        self._door = door
        count = len(self._passengers)
        if count == 0:
            return
        stops = self._plan.stop_time.draw(seed.generator(Stream.AGENTS, 0), count)
        self._trip_time = self._trip_time + stops
        first_spots = seed.generator(Stream.AGENTS, 1).integers(count, size=self._drivers_left)
        self._rng = seed.generator(Stream.AGENTS, 2)
        for driver, spot in enumerate(first_spots.tolist()):
            door.clock.process(self._drive(driver, spot))
        door.clock.process(self._demand(progress))

    def arrivals(self) -> pd.DataFrame:
        drivers = np.asarray(self._request_drivers)
        return pd.DataFrame(
            {
                "time": np.asarray(self._request_times),
                "side": np.where(drivers < 0, PASSENGER, DRIVER),
                **dict(self._spot_columns(np.asarray(self._request_spots))),
                "driver": pd.arrays.IntegerArray(drivers, drivers < 0),
            }
        )

    def report(self, requests: pd.DataFrame) -> tuple[Mapping[str, float], pd.DataFrame]:
        driver, kind, start, end, distance, origin, goal = np.asarray(self._legs).reshape(-1, 7).T
        legs = pd.DataFrame(
            {
                "driver": driver.astype(np.int64),
                "kind": pd.Index(LEG_KINDS).take(kind.astype(np.int64)),
                "start_time": start,
                "end_time": end,
                "distance": distance,
                **dict(self._spot_columns(origin, "from_")),
                **dict(self._spot_columns(goal, "to_")),
            }
        )
        is_pickup = kind == _PICKUP
        to_pickup = end[is_pickup] - self._passengers.time[goal[is_pickup].astype(np.int64)]
        return fleet_figures(self._passengers.time, to_pickup, legs, self._plan.shifts), legs

    def _demand(self, progress: Progress | None) -> ProcessGenerator:
        door = self._door
        for request, deadline, _ in in_order(self._passengers, progress):
            yield door.clock.at(request.time)
            self._passengers_so_far += 1
            self._post(request.id, request.place, -1, deadline)
        # Drivers go on coming free for as long as a passenger waits for one.
        last_passengers = [r.id for r in door.waiting.values() if r.side == PASSENGER]
        if self._drivers_left:
            yield door.clock.all_of(map(door.ending, last_passengers))
        door.close()

    def _drive(self, driver: int, spot: int) -> ProcessGenerator:
        door, clock = self._door, self._door.clock
        start, end = self._plan.shifts[driver]
        yield clock.at(start)
        while clock.now < end and not door.closed:
            demand_goes_on = self._passengers_so_far < len(self._passengers)
            restless_at = clock.now + self._plan.reposition_after if demand_goes_on else inf
            ended = door.ending(door.next_id)
            self._post(spot, tuple(self._places[spot].tolist()), driver, min(end, restless_at))
            group = yield ended
            if group is not None:
                passenger = group[0] if group[0].side == PASSENGER else group[1]
                free_at, spot = self._carry(driver, spot, self._request_spots[passenger.id])
                yield clock.at(free_at)
            elif clock.now < end and self._passengers_so_far and not door.closed:
                goal = self._spot_in_demand(spot)
                yield clock.at(self._drive_empty(driver, _REPOSITION, spot, goal))
                spot = goal
        self._drivers_left -= 1
        if not self._drivers_left and self._passengers_so_far == len(self._passengers):
            door.close()

    def _post(self, spot: int, place: Place, driver: int, deadline: float) -> None:
        self._request_spots.append(spot)
        self._request_times.append(self._door.clock.now)
        self._request_drivers.append(driver)
        self._door.post(place, PASSENGER if driver < 0 else DRIVER, deadline)

    def _carry(self, driver: int, spot: int, pickup: int) -> tuple[float, int]:
        """Record the way to a passenger and their trip. Return when and where it ends."""
        picked_up = self._drive_empty(driver, _PICKUP, spot, pickup)
        dropped, goal = picked_up + self._trip_time.item(pickup), pickup + len(self._passengers)
        distance = self._trip_distance.item(pickup)
        self._legs.extend((driver, _TRIP, picked_up, dropped, distance, pickup, goal))
        return dropped, goal

    def _drive_empty(self, driver: int, kind: int, spot: int, goal: int) -> float:
        """Record a leg that starts now. Return when it ends."""
        distance = float(self._space.travel(self._places[spot], self._places[goal]))
        now = self._door.clock.now
        arrival = now + distance / self._plan.speed
        self._legs.extend((driver, kind, now, arrival, distance, spot, goal))
        return arrival

    def _spot_in_demand(self, spot: int) -> int:
        """The nearest of a few recent pickups, so that idle drivers spread as demand does."""
        oldest = max(0, self._passengers_so_far - _RECENT_PICKUPS)
        recent = self._rng.integers(oldest, self._passengers_so_far, _PICKUPS_CONSIDERED)
        return int(recent[self._space.travel(self._places[spot], self._places[recent]).argmin()])

    def _spot_columns(
        self, spots: np.ndarray, prefix: str = ""
    ) -> Iterator[tuple[str, np.ndarray]]:
        values = self._values[spots.astype(np.int64)]
        return zip((prefix + name for name in self._space.columns), values.T, strict=True)
