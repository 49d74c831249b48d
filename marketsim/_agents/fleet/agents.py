"""The SimPy processes of a fleet: its passengers, each of its cars, and their repositioning."""

from collections.abc import Iterator
from math import inf

import numpy as np
import pandas as pd
from simpy.events import ProcessGenerator

from marketsim._agents.fleet.cars import first_routes, with_room
from marketsim._agents.fleet.ledger import FleetLedger
from marketsim._agents.fleet.repositioning import Repositioning
from marketsim._agents.fleet.tables import amend, spot_columns
from marketsim._agents.fleet.trips import FleetPlan, Trips
from marketsim._base.arrays import Floats
from marketsim._base.notes import warning
from marketsim._base.seeds import Stream
from marketsim._engine.agents import Agents
from marketsim._engine.results.run import Run
from marketsim._model.fleet.changes import send_empty
from marketsim._model.fleet.routes import advance
from marketsim._model.market import DRIVER, PASSENGER
from marketsim._model.requests import Requests

_MANY = 0.03
_POSTS_A_MOVE = 4
"""A car that is sent empty posts its place this often, for strategies that see only requests."""
_REVIEWS_A_SPELL = 4
"""Repositioning is reviewed this often in `reposition_after`,"""
_QUIET_REVIEWS = 40
"""and after this many reviews without a passenger, it waits for one."""


class Fleet(Agents):
    """A car posts a driver's request whenever it has no stops."""

    _runs_on = True
    _ledger: FleetLedger

    def __init__(self, plan: FleetPlan) -> None:
        self.plan = plan
        self._asked = 0
        self._drivers_left = len(plan.shifts)
        self._moves: dict[int, list[float]] = {}
        """For each car that is being sent empty, when it is yet to post: the soonest last."""

    def start(self) -> None:
        if not len(self._trips):
            return
        clock, starts = self._clock, self._ledger.routes.cars["shift_start"].tolist()
        self._ledger.alarms = [clock.at(start) for start in starts]
        for car in range(len(starts)):
            clock.process(self._drive(car))
        clock.process(self._demand())
        if self.plan.reposition_after < inf:
            rng = self._seed.generator(Stream.AGENTS, 2)
            clock.process(self._reposition(Repositioning(self.plan, self._trips, rng)))

    def _new_ledger(self) -> FleetLedger:
        self._trips = Trips(self.plan, self._requests, self._seed)
        routes = first_routes(self.plan, self._trips, self._seed)
        return FleetLedger(self._clock, self.plan.market, routes, self._seed)

    def _posted(self) -> Requests:
        ledger = self._ledger
        drivers = np.array(ledger.car_of)
        columns = {
            "time": np.array(ledger.times),
            "side": np.where(drivers < 0, PASSENGER, DRIVER),
            **dict(spot_columns(self.plan, ledger.routes, np.asarray(ledger.spot_of))),
            "driver": pd.arrays.IntegerArray(drivers, drivers < 0),
        }
        return Requests.from_table(self.market, pd.DataFrame(columns, copy=False), self._seed)

    def _amend(self, run: Run) -> None:
        ledger, market = self._ledger, self.plan.market
        stranded = sum(request.side == PASSENGER for request in ledger.waiting.values())
        if stranded and market.must_match and any(end == inf for _, end in self.plan.shifts):
            raise ledger.illegal(
                f"left {stranded} passengers unserved, having stalled with cars to spare until the "
                "close. Without a penalty, a fleet's strategy must match everyone by its timers"
            )
        amend(run, self.plan, self._trips, ledger.routes)
        run.notes += self._remarks(run)

    def _remarks(self, run: Run) -> Iterator[str]:
        seats, late = self.plan.market.seats, self._ledger.late_matches
        if too_large := int((self._trips.seats > seats).sum()):
            share = too_large / len(self._trips)
            note = (
                f"{too_large:,} parties ({share:.1%}) are larger than a car's {seats} seats, and "
                "were turned away. No number of cars would serve them: see fleet.seats."
            )
            yield warning(note) if share >= _MANY else note
        if late:
            yield (
                f"{late:,} passengers were turned away because {run.strategy} chose a car that "
                "would have been late. For such a pair, self.cost is infinite."
            )
        if abs((ratio := run.details["served_length_ratio"]) - 1) >= _MANY:
            yield (
                f"The served trips are {abs(ratio - 1):.0%} {'shorter' if ratio < 1 else 'longer'} "
                "than all trips, on average (served_length_ratio)."
            )

    def _demand(self) -> ProcessGenerator:
        ledger, clock, market = self._ledger, self._clock, self.plan.market
        too_large = set(np.flatnonzero(self._trips.seats > market.seats).tolist())
        for trip, deadline, _ in self._scenario_arrivals():
            yield clock.at(trip.time)
            self._asked += 1
            if trip.id in too_large:
                ledger.end_unserved(ledger.admit_unheard(2 * trip.id), "rejected")
            else:
                deadline = min(deadline, trip.time + market.max_pickup_wait)
                self._matcher.arrive(ledger.new_request(2 * trip.id, -1, trip.place), deadline)
        # Drivers go on coming free for as long as a passenger waits for one.
        last_passengers = [r.id for r in ledger.waiting.values() if r.side == PASSENGER]
        if self._drivers_left:
            yield clock.all_of(map(self._ending, last_passengers))
        self.close()

    def _drive(self, car: int) -> ProcessGenerator:
        ledger, clock = self._ledger, self._clock
        alarms, idle, last = ledger.alarms, ledger.idle, ledger.routes.cars["last"]
        end = self.plan.shifts[car][1]
        while True:
            yield alarms[car]
            if clock.now >= end or self._matcher.closed:
                break
            spot, again = last.item(car), end
            if self._moves:
                spot, again = self._on_the_move(car, end)
            alarms[car] = clock.at(again) if again < inf else clock.pending()
            request = idle[car] = ledger.new_request(spot, car)
            self._matcher.arrive(request, end)
        self._drivers_left -= 1
        if not self._drivers_left and self._asked == len(self._trips):
            self.close()

    def _on_the_move(self, car: int, end: float) -> tuple[int, float]:
        """Withdraw the car's last request. The spot of its next, and when that is out of date."""
        ledger, now = self._ledger, self._clock.now
        own, due = ledger.routes.cars[car], self._moves.pop(car, [])
        if car not in ledger.idle:
            return own["last"], end
        self._matcher.withdraw(ledger.idle.pop(car).id)
        if not due:
            return own["last"], end
        if due[0] > now:
            # Sending it on to the same place ends a leg here, which gives this point a spot.
            goal = own["last"]
            advance(ledger.routes, car, now)
            self._send(car, ledger.routes.places[goal], ledger.routes.values[goal])
        self._moves[car] = due
        return own["origin"], min(end, max(now, due.pop()))

    def _reposition(self, rule: Repositioning) -> ProcessGenerator:
        ledger, clock, times = self._ledger, self._clock, self._trips.time
        after = self.plan.reposition_after
        period = after / _REVIEWS_A_SPELL
        yield clock.at(times.item(0) + period)
        while self._asked < len(times):
            now = clock.now
            cars = [
                car
                for car, request in ledger.idle.items()
                if request.time + after <= now < self.plan.shifts[car][1] and car not in self._moves
            ]
            for car, place, values in rule.moves(ledger.routes, cars, self._asked, now):
                advance(ledger.routes, car, now)
                there = self._send(car, place, values)
                due = self._moves[car] = np.linspace(there, now, _POSTS_A_MOVE, False).tolist()
                ledger.wake(car, min(due.pop(), self.plan.shifts[car][1]))
            is_quiet = now - times.item(self._asked - 1) > _QUIET_REVIEWS * period
            next_time = times.item(self._asked) if is_quiet or now + period == now else now
            yield clock.at(next_time + period)

    def _send(self, car: int, place: Floats, values: Floats) -> float:
        ledger = self._ledger
        ledger.routes = with_room(ledger.routes)
        return send_empty(ledger.routes, car, place, values)
