"""The class that a user's dispatcher extends: a function of a trip and a car's stops."""

from collections.abc import Callable, Sequence
from math import inf
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from marketsim._base.errors import StrategyError
from marketsim._model.fleet.changes import walk
from marketsim._model.fleet.routes import END, Routes, advance_all
from marketsim._strategies.fleets.first_come import FirstCome
from marketsim._strategies.strategy import Request
from marketsim.spaces._space import Place


class Stop(NamedTuple):
    """A pickup or a drop-off."""

    id: int
    """A pickup's is even, and its drop-off's is the next."""
    place: Place
    seats: int
    """Taken here; negative at a drop-off."""
    earliest: float
    """When it would be, with no wait and no detour."""
    latest: float
    """When it is promised by."""


class Route(NamedTuple):
    """What driving a list of stops comes to."""

    distance: float
    times: list[float]
    """When the car reaches each stop."""


class Car:
    """A car on shift, as it is now. It has `load` seats taken, and is at `place` at `time`."""

    def __init__(self, routes: Routes, number: int, now: float) -> None:
        own = routes.cars[number]
        self.id, self.load, self.time = number, int(own["load"]), float(own["time"])
        self.place: Place = tuple(routes.places[own["here"]].tolist())
        spots = routes.stops[number].tolist()
        self.stops = [_stop(routes, spot) for spot in spots[: spots.index(END)]]
        self._routes, self._now = routes, now

    def route(self, stops: Sequence[Stop]) -> Route | None:
        """Driving `stops` in order from `place`; None if a promise or the seats forbid it."""
        spots, times = _as_list(self._routes, stops), np.empty(len(stops))
        fault, distance = walk(self._routes, self.id, spots, self._now, times)
        return None if fault else Route(distance, times.tolist())


Offer = tuple[float, Sequence[Stop]] | None


class Dispatcher(FirstCome):
    """As each passenger asks, every car on shift makes an `offer`, and the cheapest is taken.

    Without an offer the passenger is turned away; or, where nobody may be, waits for a free car.
    """

    def offer(self, pickup: Stop, dropoff: Stop, car: Car) -> Offer:
        """A cost, and all of `car.stops` with these two among them in any order; or None."""
        raise StrategyError(f"{type(self).__name__} must define offer(self, pickup, dropoff, car).")

    @classmethod
    def of(cls, offer: Callable[[Stop, Stop, Car], Offer]) -> type["Dispatcher"]:
        """A decorator that makes a dispatcher of a plain function `offer(pickup, dropoff, car)`."""
        names: dict[str, Any] = {"offer": staticmethod(offer), "__module__": offer.__module__}
        return type(offer.__name__, (cls,), names | {"__qualname__": offer.__qualname__})

    def _place(self, passenger: Request) -> bool:
        routes, spot, now = self._ledger.routes, self._ledger.spot_of[passenger.id], self.now
        advance_all(routes, now)
        trip = _stop(routes, spot), _stop(routes, spot + 1)
        on_shift = (routes.cars["shift_start"] <= now) & (now < routes.cars["shift_end"])
        least, chosen = inf, None
        for car in np.flatnonzero(on_shift).tolist():
            match self.offer(*trip, Car(routes, car, now)):
                case None:
                    pass
                case (Real() as cost, stops):
                    if cost < least:
                        least, chosen = float(cost), (car, stops)
                case other:
                    raise StrategyError(f"An offer is (cost, stops) or None, not {other!r:.80}.")
        if chosen:
            self._ledger.assign(passenger, np.array(chosen[:1]), _as_list(routes, chosen[1])[None])
        return chosen is not None


def _stop(routes: Routes, spot: int) -> Stop:
    own, place = routes.spots[spot], tuple(routes.places[spot].tolist())
    return Stop(spot, place, int(own["seats"]), float(own["earliest"]), float(own["latest"]))


def _as_list(routes: Routes, stops: Sequence[Stop]) -> Any:
    """Compiled code checks no index, so nothing but a passenger's spot gets that far."""
    ends = routes.cars["own_spot"][0]
    if not isinstance(stops, list | tuple) or not all(
        isinstance(stop, Stop) and 0 <= stop.id < ends for stop in stops
    ):
        raise StrategyError(f"A car's stops are a list of those it was given, not {stops!r:.80}.")
    return np.array([*(stop.id for stop in stops), END], dtype=np.int64)
