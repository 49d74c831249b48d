"""Where idle cars are sent: toward an expected shortage, or as a user's rule says.

The pickups of the last ride's time stand for those to come, and those of the ride's time before for
a reserve. Each is covered by one car that is, or will soon be, free near it. A transport problem
sends spare cars to those left over: far for an expected pickup, and a short way for the reserve.
Lengths are measured in the mean of recent trips, so the rule needs no scale.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from marketsim._agents.fleet.trips import FleetPlan, Trips
from marketsim._base.arrays import Floats
from marketsim._base.errors import InputError
from marketsim._model.fleet.roads import driving_times
from marketsim._model.fleet.routes import Routes
from marketsim._strategies.lookup import function_named

Move = tuple[int, Floats, Floats]
"""A car, and the place and the values of where it is to go."""

_RECENT = 200
_RIDES_AHEAD = 2.0
_NEAR, _FARTHEST, _FARTHEST_FOR_A_SPARE = 0.2, 1.5, 0.5
"""In mean trips: how near a car covers a pickup, and how far it is sent to each kind."""
_MOST_CARS = 500
"""A larger problem is solved on a random share of its cars and its pickups."""


class Repositioning:
    """The rule of one run."""

    def __init__(self, plan: FleetPlan, trips: Trips, rng: np.random.Generator) -> None:
        self._plan, self._trips, self._rng = plan, trips, rng
        self._space = plan.market.space
        self._own_rule = None if plan.reposition is None else _load(plan.reposition)

    def moves(self, routes: Routes, cars: Sequence[int], asked: int, now: float) -> Iterable[Move]:
        """Where to send some of `cars`, which have idled long enough, after `asked` trips."""
        if not cars:
            return ()
        if self._own_rule:
            return self._by_own_rule(self._own_rule, routes, cars, asked, now)
        return self._toward_shortage(routes, cars, asked, now)

    def _toward_shortage(
        self, routes: Routes, movable: Sequence[int], asked: int, now: float
    ) -> Iterable[Move]:
        trips, cars = self._trips, routes.cars
        trip = trips.distance[max(0, asked - _RECENT) : asked].mean()
        ride = driving_times(self._plan.speeds, np.array(now), np.array(trip)).item()
        demand = np.arange(np.searchsorted(trips.time, now - _RIDES_AHEAD * ride), asked)
        on_shift = (cars["shift_start"] <= now) & (now + ride < cars["shift_end"])
        supply = np.flatnonzero(on_shift & (cars["free_at"] <= now + ride))
        if (share := _MOST_CARS / max(len(supply), len(demand), 1)) < 1:
            supply, demand = (a[self._rng.random(len(a)) < share] for a in (supply, demand))
        ways = self._space.travel(routes.places[cars["last"][supply], None], trips.place[demand])
        is_near, is_expected = ways <= _NEAR * trip, trips.time[demand] >= now - ride
        reach = trip * np.where(is_expected, _FARTHEST, _FARTHEST_FOR_A_SPARE)
        may_go = np.isin(supply, movable)[:, None] & ~is_near
        # A cover without a move gains more than one with, and the expected are covered first.
        gain = np.where(is_near, 2 * reach - ways, np.where(may_go, reach - ways, 0)).clip(min=0)
        rows, columns = linear_sum_assignment(gain, maximize=True)
        goes = may_go[rows, columns] & (gain[rows, columns] > 0)
        goals = demand[columns[goes]]
        return zip(
            supply[rows[goes]].tolist(), trips.place[goals], trips.values[goals], strict=True
        )

    def _by_own_rule(
        self, rule: Callable[..., Any], routes: Routes, cars: Sequence[int], asked: int, now: float
    ) -> Iterable[Move]:
        trips, columns = self._trips, list(self._space.columns)
        idle = pd.DataFrame(routes.values[routes.cars["last"][cars]], list(cars), columns)
        pickups = pd.DataFrame(trips.values[:asked], columns=columns).assign(
            time=trips.time[:asked]
        )
        goals = rule(now, idle, pickups)
        try:
            if not isinstance(goals, Mapping) or not set(goals) <= set(cars):
                raise InputError(f"It must return a dict of idle cars' goals, not {goals!r:.80}.")
            if not goals:
                return ()
            rows = np.array([*goals.values()], dtype=np.float64).reshape(len(goals), len(columns))
            values = np.ascontiguousarray(self._space.read(pd.DataFrame(rows, columns=columns)))
        except (TypeError, ValueError) as error:
            raise InputError(
                f"fleet.reposition, at time {now:g}: each goal is ({', '.join(columns)}). {error}"
            ) from error
        return zip(map(int, goals), self._space.places(values), values, strict=True)


def _load(name: str) -> Callable[..., Any]:
    if (rule := function_named(name)) is None:
        raise InputError(f"fleet.reposition must name a function, as rules.py:depot, not '{name}'.")
    return rule
