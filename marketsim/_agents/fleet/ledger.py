"""The engine as a fleet's strategy meets it: each answer becomes a car's stops, once checked."""

from array import array
from collections.abc import Sequence
from math import inf

import numpy as np
import simpy

from marketsim._agents.fleet.cars import with_room
from marketsim._base.arrays import Floats, Ints
from marketsim._base.errors import InputError
from marketsim._base.limits import MAX_REQUESTS
from marketsim._base.seeds import Seed
from marketsim._engine.clock import Clock
from marketsim._engine.ledger import Ledger
from marketsim._model.fleet.changes import Fault, fetch, fill_ways_to_fetch, follow
from marketsim._model.fleet.market import FleetMarket
from marketsim._model.fleet.routes import END, Routes
from marketsim._model.groups.costs import Costs
from marketsim._model.market import DRIVER, PASSENGER
from marketsim._model.request import Members, Request
from marketsim._model.seating import Seating
from marketsim.spaces._space import Place

_FAULTS = {
    Fault.LATE: "that break a promise: a pickup or a drop-off would be late",
    Fault.OVERFULL: "that need more seats than it has",
    Fault.OUT_OF_ORDER: "that drop a passenger who is not aboard",
    Fault.LOST: "that are not its own and the new passenger's, once each",
    Fault.OFF_SHIFT: "outside its shift",
    Fault.TOO_MANY: "that are more than its list holds",
}


class FleetLedger(Ledger):
    """Knows the spot and the car of each request, and when each car is next to be woken."""

    def __init__(self, clock: Clock, market: FleetMarket, routes: Routes, seed: Seed) -> None:
        super().__init__(clock, _FetchingCosts(market, self), seed)
        self.needs_charges, self._promises = False, market.max_pickup_wait < inf
        self.routes = routes
        # An entry for each request. These arrays are quicker and smaller than lists.
        self.times, self.spot_of, self.car_of = array("d"), array("q"), array("q")
        self.idle: dict[int, Request] = {}
        """The latest request of each car that has no stops."""
        self.alarms: list[simpy.Event] = []
        """What each car's process waits for."""
        self.late_matches = 0

    def new_request(self, spot: int, car: int = -1, place: Place = ()) -> Request:
        """The next request: `car`'s, or else that of the passenger who waits at `spot`."""
        now, number, side = self.clock.now, len(self.times), PASSENGER if car < 0 else DRIVER
        if number == MAX_REQUESTS:
            raise InputError(f"The fleet made more than {MAX_REQUESTS:,} requests, the limit.")
        self.times.append(now)
        self.spot_of.append(spot)
        self.car_of.append(car)
        place = place or tuple(self.routes.places[spot].tolist())
        return tuple.__new__(Request, (number, now, place, side, 1))

    def admit_unheard(self, spot: int, car: int = -1) -> Request:
        """A request that ends at once, and that the strategy is not told of."""
        request = self.new_request(spot, car)
        self.queue[request.id] = request
        for listener in self.arrival_listeners:
            listener(request)
        return request

    def members_of(self, request: Request) -> Members:
        """Its row and its place."""
        values = self.routes.values[self.spot_of[request.id]].tolist()
        row = dict(zip(self.market.space.columns, values, strict=True))
        car = {"driver": self.car_of[request.id]} if request.side == DRIVER else {}
        return [{"time": request.time, "side": request.side, **row, **car}], [request.place]

    def match(self, requests: Sequence[Request], seating: Seating | None = None) -> None:
        """Send a free car. If it would be late, the passenger is turned away and it asks again."""
        if self._promises and self._is_late(requests):
            driver, passenger = sorted(requests, key=lambda request: -request.side)
            self.end_unserved(passenger, "rejected")
            self.end_unserved(self.idle.pop(self.car_of[driver.id]), "abandoned")
            self.wake(self.car_of[driver.id], self.clock.now)
            self.late_matches += 1
            return
        Ledger.match(self, requests)
        driver, passenger = requests if requests[0].side == DRIVER else requests[::-1]
        car = self.car_of[driver.id]
        del self.idle[car]
        self.wake(car, fetch(self.routes, car, self.spot_of[passenger.id], self.clock.now))

    def assign(self, passenger: Request | None, cars: Ints, lists: Ints) -> None:
        """Give advanced `cars` new lists of stops, which take in `passenger` if there is one."""
        pickup, now = END if passenger is None else self.spot_of[passenger.id], self.clock.now
        routes = self.routes = with_room(self.routes)
        if fault := follow(routes, cars, lists, pickup, now):
            raise self.illegal(f"gave car {cars[0]} stops {_FAULTS[Fault(fault)]}")
        if passenger is not None:
            car = routes.spots["car"].item(pickup)
            # A busy car makes a request for this match alone.
            driver = self.idle.pop(car, None) or self.admit_unheard(
                routes.spots["origin"].item(pickup), car
            )
            Ledger.match(self, (driver, passenger))
        for car in cars.tolist():
            if car in self.idle:
                self.end_unserved(self.idle.pop(car), "abandoned")
            self.wake(car, max(now, routes.cars["free_at"].item(car)))

    def wake(self, car: int, time: float) -> None:
        """Have `car`'s process go on at `time`, whatever it was waiting for."""
        old, new = self.alarms[car], self.clock.at(time)
        if old.callbacks:
            new.callbacks, old.callbacks = old.callbacks, []
        self.alarms[car] = new

    def _is_late(self, requests: Sequence[Request]) -> bool:
        """Whether they are a waiting driver and passenger, who would break a promise."""
        if not all(type(r) is Request and self.queue.get(r.id) is r for r in requests):
            return False
        is_pair = sorted(request.side for request in requests) == [PASSENGER, DRIVER]
        return is_pair and self.costs.of(requests) == inf


class _FetchingCosts(Costs):
    """Of sending a free car from where it now is; infinite if that would break a promise."""

    def __init__(self, market: FleetMarket, ledger: FleetLedger) -> None:
        super().__init__(market, ledger.members_of, int)
        self._ledger = ledger

    def of(self, group: Sequence[Request], now: float = inf) -> float:
        return self.pair_costs(group[0], group[1:]).item() if len(group) == 2 else inf

    def pair_costs(self, request: Request, others: Sequence[Request], now: float = inf) -> Floats:
        ledger, costs = self._ledger, np.full(len(others), inf)
        ids = np.array([other.id for other in others], dtype=np.int64)
        own = np.full_like(ids, request.id)
        drivers, passengers = (own, ids) if request.side == DRIVER else (ids, own)
        cars, spots = np.asarray(ledger.car_of), np.asarray(ledger.spot_of)
        pickups = np.where(cars[passengers] < 0, spots[passengers], END)
        fill_ways_to_fetch(ledger.routes, cars[drivers], pickups, ledger.clock.now, costs)
        costs[costs < inf] *= self.market.distance_cost
        return costs
