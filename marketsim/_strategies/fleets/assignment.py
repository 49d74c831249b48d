"""The default for cars that do not pool: assign all who wait to all cars, free or not.

In each round, serving a passenger with a car gains

    what losing them would cost - their further wait - the drive's cost - price × the car's time,

and the assignment of greatest gain is found. Only cars that are free are sent, so the rest is
decided again as more is known. The price is what a car has lately gained in a second, scaled by how
many passengers are being lost; where none can be lost, it is the number who wait for each car.
Every trip is taken to last the mean time, so short trips get no preference.
"""

from math import inf
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from marketsim._base.arrays import Floats, Ints
from marketsim._base.jit import kernel
from marketsim._model.fleet.changes import pickup_time_alone
from marketsim._model.fleet.roads import way
from marketsim._model.fleet.routes import END, Routes, advance, length_of
from marketsim._model.market import PASSENGER
from marketsim._strategies.fleets.base import FleetStrategy
from marketsim._strategies.strategy import Request

_MEMORY = 200
_FEWEST_TO_LEARN_FROM = 10
_PAUSE_FOR_EACH, _LONGEST_PAUSE = 0.01, 0.1
"""Between rounds, in mean drives to a pickup: the more passengers wait, the more a round takes."""
_FULL_PRICE_AT_LOSS = 0.2
_MOST_OF_FULL_PRICE = 0.6
"""At the full price, cars far from demand would stand for want of a good enough passenger."""
_MOST_PAIRS = 20_000
"""In a backlog larger than this, only free cars are assigned."""


class _Terms(NamedTuple):
    """The parts of a gain that are the same for every pair."""

    worth: float
    distance_cost: float
    price: float
    patience: float
    hazard: float
    """The rate at which a passenger gives up before that."""


class _Recent:
    """Sums over the passengers who have lately been served or lost; older ones fade."""

    def __init__(self) -> None:
        self.served = self.lost = self.gain = self.drive = self.ride = self.span = 0.0
        self._last = inf

    def add(self, now: float, gain: float = 0.0, drive: float = 0.0, ride: float = -1.0) -> None:
        """A passenger is served; or, without a `ride`, lost."""
        kept = 1 - 1 / _MEMORY
        self.served = kept * self.served + (ride >= 0)
        self.lost = kept * self.lost + (ride < 0)
        self.gain = kept * self.gain + gain
        self.drive = kept * self.drive + drive
        self.ride = kept * self.ride + max(ride, 0.0)
        self.span, self._last = kept * self.span + max(now - self._last, 0.0), now

    def mean(self, total: float) -> float:
        """For each served passenger."""
        return total / self.served if self.served > _FEWEST_TO_LEARN_FROM else 0.0

    def price(self, cars: int) -> float:
        """Of a second of a car's time."""
        car_time = self.mean(max(cars * self.span, self.drive + self.ride))
        if not car_time:
            return 0.0
        scarcity = self.lost / (self.lost + self.served) / _FULL_PRICE_AT_LOSS
        return min(scarcity, _MOST_OF_FULL_PRICE) * self.mean(self.gain) / car_time


class Assignment(FleetStrategy):
    """A passenger for whom no car will be free in time is told at once."""

    def on_start(self) -> None:
        self._pickups: dict[int, int] = {}
        self._recent, self._next_round = _Recent(), -inf
        patience = self.market.patiences[PASSENGER]
        # Nobody's own patience is known: only how long most will wait.
        self._patience, self._hazard = inf, 0.0
        if patience:
            sample = patience.draw(self.rng, 999)
            self._patience = float(np.quantile(sample, 0.9))
            if np.ptp(sample):
                self._hazard = float(sample.std() / sample.mean() ** 2)
        self._longest_wait = min(self._patience, self.market.max_pickup_wait)

    def on_arrival(self, request: Request) -> None:
        if request.side == PASSENGER:
            self._pickups[request.id] = self._ledger.spot_of[request.id]
        if self._pickups:
            due = max(self.now, min(self._next_round, self.now + self._longest_wait / 2))
            self.timer = due if self.timer is None else min(self.timer, due)

    def on_departure(self, request: Request) -> None:
        if self._pickups.pop(request.id, None) is not None:
            self._recent.add(self.now)

    def on_timer(self) -> None:
        if 0 < len(self._pickups) < len(self.waiting):
            pause = min(_PAUSE_FOR_EACH * (len(self._pickups) - 1), _LONGEST_PAUSE)
            self._next_round = self.now + pause * self._recent.mean(self._recent.drive)
            self._round()

    def _round(self) -> None:
        routes, now, can_lose = self._ledger.routes, self.now, self._longest_wait < inf
        ids, pickups = list(self._pickups), np.fromiter(self._pickups.values(), np.int64)
        free = np.maximum(routes.cars["free_at"], now)
        is_usable = (routes.cars["shift_start"] <= now) & (free < routes.cars["shift_end"])
        if not (size := int(is_usable.sum())):
            return
        if not can_lose and size * len(ids) > _MOST_PAIRS:
            is_usable &= free <= self._next_round
        cars, terms = np.flatnonzero(is_usable), self._terms(size)
        gains, times = np.empty((2, len(ids), len(cars)))
        _fill_gains(routes, (pickups, cars), now, terms, gains, times)
        if not can_lose:
            gains += 1 - 2 * gains[gains > -inf].min(initial=0)
        rows, columns = linear_sum_assignment(gains.clip(min=0), maximize=True)
        rows, columns = (chosen[gains[rows, columns] > 0] for chosen in (rows, columns))
        ride = self._recent.mean(self._recent.ride)
        for row, column in zip(rows.tolist(), columns.tolist(), strict=True):
            if free[cars[column]] <= self._next_round:
                drive = times.item(row, column) - free.item(cars[column])
                gain = gains.item(row, column) + terms.price * (ride + drive)
                free_again = self._send(cars[column : column + 1], self.waiting[ids[row]])
                self._recent.add(now, gain, drive, free_again - times.item(row, column))
        if can_lose and self.market.may_reject:
            # A car that is sent from now on is not free again for a ride's time.
            is_left = routes.spots["earliest"][pickups] + self._longest_wait < now + ride
            is_left[rows] = False
            for row in np.flatnonzero(is_left).tolist():
                self.on_departure(passenger := self.waiting[ids[row]])
                self.reject(passenger)

    def _terms(self, cars: int) -> _Terms:
        worth, price = 0.0, (len(self._pickups) - 1) / cars
        if self._longest_wait < inf:
            price = self._recent.price(cars)
            worth = (self.market.penalties[PASSENGER] or 0.0) + self._longest_wait / 2
            worth -= price * self._recent.mean(self._recent.ride)
        return _Terms(worth, float(self.market.distance_cost), price, self._patience, self._hazard)

    def _send(self, car: Ints, passenger: Request) -> float:
        """Add the trip to the end of the car's stops, and return when the car will be free."""
        engine, pickup = self._ledger, self._pickups.pop(passenger.id)
        stops = engine.routes.stops[car]
        end = (stops[0] == END).argmax()
        stops[0, end : end + 3] = pickup, pickup + 1, END
        engine.assign(passenger, car, stops)
        return float(engine.routes.cars["free_at"].item(car.item()))


@kernel
def _fill_gains(
    routes: Routes,
    pairs: tuple[Ints, Ints],
    now: float,
    terms: _Terms,
    gains: Floats,
    times: Floats,
) -> None:
    """For each pickup and each car of `pairs`: the gain, and the time of the pickup."""
    pickups, cars = pairs
    for column in range(len(cars)):
        advance(routes, cars[column], now)
        own, count = routes.cars[cars[column]], length_of(routes.stops[cars[column]])
        spot, start = (own.last, own.free_at) if count else (own.here, own.time)
        has_room = count + 2 < routes.stops.shape[1]
        for row in range(len(pickups)):
            gains[row, column] = -np.inf
            gives_up = routes.spots[pickups[row]].earliest + terms.patience
            if not has_room or (count and start > gives_up):
                continue
            distance = way(routes.roads, routes.places, spot, pickups[row])
            time = times[row, column] = pickup_time_alone(routes, pickups[row], start, distance)
            if time < np.inf:
                cost = time - now + terms.distance_cost * distance + terms.price * (time - start)
                gains[row, column] = (terms.worth - cost) * np.exp(terms.hazard * (now - start))
