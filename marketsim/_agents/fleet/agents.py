"""Drivers who fetch a passenger, carry them, and come free at the destination."""

from array import array
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import inf
from struct import Struct

import numpy as np
import pandas as pd
from simpy.events import ProcessGenerator

from marketsim._agents.fleet.figures import LEG_KINDS, fleet_figures
from marketsim._base.seeds import Stream
from marketsim._engine.agents import Agents
from marketsim._engine.run import Run
from marketsim._engine.sources import Progress, in_order
from marketsim._model.durations import Duration
from marketsim._model.market import DRIVER, PASSENGER
from marketsim._model.requests import Requests

_PICKUP, _TRIP, _REPOSITION = range(len(LEG_KINDS))
_RECENT_PICKUPS = 200
_PICKUPS_CONSIDERED = 3
_pack_post, _pack_leg = Struct("3d").pack, Struct("7d").pack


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
    waits_for_demand: bool = False
    """Nobody starts before the first passenger: for a log, whose times may begin anywhere."""


class Fleet(Agents):
    """The `Agents` of a fleet. `passengers` has `to_` columns, and may have trips' `duration`.

    Drivers only ever stand at a pickup or a destination, so a spot is an index: passenger `i` is
    picked up at spot `i` and dropped at spot `i + len(passengers)`.
    """

    _runs_on = True

    def __init__(self, plan: FleetPlan) -> None:
        self._plan = plan

    def start(self) -> None:
        plan, passengers, requests = self._plan, self.arrivals, self._requests
        seed, progress = self._seed, self._progress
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
        # Rows laid end to end, which is quicker and smaller than a list of tuples.
        self._posts = array("d")  # Time, spot, and driver or -1.
        self._legs = array("d")  # Driver, kind, start, end, distance, and the two spots.
        self._passengers_to_come = len(requests)
        self._drivers_left = len(plan.shifts)
        self._a_driver_was_left_over = False
        count = len(self._passengers)
        if count == 0:
            return
        stops = self._plan.stop_time.draw(seed.generator(Stream.AGENTS, 0), count)
        self._trip_time = self._trip_time + stops
        first_spots = seed.generator(Stream.AGENTS, 1).integers(count, size=self._drivers_left)
        self._rng = seed.generator(Stream.AGENTS, 2)
        for driver, spot in enumerate(first_spots.tolist()):
            self._clock.process(self._drive(driver, spot))
        self._clock.process(self._demand(progress))

    def _posted(self) -> Requests:
        return Requests.from_table(self.market, self._table(), self._seed)

    def _amend(self, run: Run) -> None:
        figures, run.legs = self._report()
        run.details |= {key: float(value) for key, value in figures.items()}

    def _table(self) -> pd.DataFrame:
        times, spots, drivers = np.asarray(self._posts).reshape(-1, 3).T
        return pd.DataFrame(
            {
                "time": times,
                "side": np.where(drivers < 0, PASSENGER, DRIVER),
                **dict(self._spot_columns(spots)),
                "driver": pd.arrays.IntegerArray(drivers.astype(np.int64), drivers < 0),
            },
            copy=False,
        )

    def _report(self) -> tuple[Mapping[str, float], pd.DataFrame]:
        stranded = sum(request.side == PASSENGER for request in self._ledger.waiting.values())
        if stranded and self._a_driver_was_left_over and self._passengers.market.must_match:
            raise self._ledger.illegal(
                f"left {stranded} passengers unserved, having stalled with cars to spare until the "
                "close. Without a penalty, a fleet's strategy must match everyone by its timers"
            )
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
            },
            copy=False,
        )
        is_pickup = kind == _PICKUP
        to_pickup = end[is_pickup] - self._passengers.time[goal[is_pickup].astype(np.int64)]
        return fleet_figures(self._passengers.time, to_pickup, legs, self._plan.shifts), legs

    def _demand(self, progress: Progress | None) -> ProcessGenerator:
        for request, deadline, _ in in_order(self._passengers, progress):
            yield self._clock.at(request.time)
            self._passengers_to_come -= 1
            self._posts.frombytes(_pack_post(request.time, request.id, -1))
            self._post(request.place, PASSENGER, deadline)
        # Drivers go on coming free for as long as a passenger waits for one.
        last_passengers = [r.id for r in self._ledger.waiting.values() if r.side == PASSENGER]
        if self._drivers_left:
            yield self._clock.all_of(map(self._ending, last_passengers))
        self.close()

    def _drive(self, driver: int, spot: int) -> ProcessGenerator:
        clock, count = self._clock, len(self._passengers)
        now, end = self._plan.shifts[driver]
        if self._plan.waits_for_demand:
            now = max(now, self._passengers.time.item(0))
        yield clock.at(now)
        while now < end and not self.closed:
            here = tuple(self._places[spot].tolist())
            restless_at = now + self._plan.reposition_after if self._passengers_to_come else inf
            ended = self._ending(self._next_id)
            self._posts.frombytes(_pack_post(now, spot, driver))
            self._post(here, DRIVER, min(end, restless_at))
            group = yield ended
            now = clock.now
            if group is not None:
                passenger = group[0] if group[0].side == PASSENGER else group[1]
                pickup = int(self._posts[3 * passenger.id + 1])
                distance = self._space.way(here, passenger.place)
                boarded, goal = now + distance / self._plan.speed, pickup + count
                self._legs.frombytes(
                    _pack_leg(driver, _PICKUP, now, boarded, distance, spot, pickup)
                )
                now, distance = (
                    boarded + self._trip_time.item(pickup),
                    self._trip_distance.item(pickup),
                )
                self._legs.frombytes(_pack_leg(driver, _TRIP, boarded, now, distance, pickup, goal))
            elif now < end and self._passengers_to_come < count and not self.closed:
                left, goal = now, self._spot_in_demand(spot)
                distance = self._space.way(here, tuple(self._places[goal]))
                now += distance / self._plan.speed
                self._legs.frombytes(
                    _pack_leg(driver, _REPOSITION, left, now, distance, spot, goal)
                )
            else:
                continue
            spot = goal
            yield clock.at(now)
        self._a_driver_was_left_over |= now < end
        self._drivers_left -= 1
        if not self._drivers_left and not self._passengers_to_come:
            self.close()

    def _spot_in_demand(self, spot: int) -> int:
        """The nearest of a few recent pickups, so that idle drivers spread as demand does."""
        so_far = len(self._passengers) - self._passengers_to_come
        recent = self._rng.integers(max(0, so_far - _RECENT_PICKUPS), so_far, _PICKUPS_CONSIDERED)
        return int(recent[self._space.travel(self._places[spot], self._places[recent]).argmin()])

    def _spot_columns(
        self, spots: np.ndarray, prefix: str = ""
    ) -> Iterator[tuple[str, np.ndarray]]:
        values = self._values[spots.astype(np.int64)]
        return zip((prefix + name for name in self._space.columns), values.T, strict=True)
