"""The default for cars that pool: insertion by the fleet's own cost, reviewed, with a waiting list.

1. A trip goes where it adds least to the cost: the driving, and every rider's delay.
2. Riders nearby who are not yet picked up move between cars, where that saves cost or makes room.
3. Where cars are all busy and some trips fit none, the dearest that do fit are held back too, as
   each would crowd out others. A trip is dear *for its length*, so short trips get no preference.
4. Those who are held are tried again as others arrive, and turned away once a pickup is unlikely.
"""

from collections import deque
from math import inf

import numpy as np

from marketsim._model.market import PASSENGER
from marketsim._strategies.fleets.base import FleetStrategy
from marketsim._strategies.fleets.inserting import Weights
from marketsim._strategies.fleets.regrouping import MOST_MOVED, empty_draft, gather, regroup
from marketsim._strategies.strategy import Request

_CARS_REVIEWED = 16
_TRIALS = 10
_RETRIES = 2
_HELD_FOR = 0.6
"""Of `max_pickup_wait`."""
_HELD_FOR_EACH_MISFIT = 2.0
_BUSY_POWER = 6
_MOST_HELD = 0.5
_MEMORY, _FEWEST_TO_LEARN_FROM, _LEARN_EVERY = 300, 60, 20


class Pooling(FleetStrategy):
    """See the top of this file."""

    def on_start(self) -> None:
        self._draft = empty_draft(_CARS_REVIEWED, self.market.most_stops)
        self._weights = Weights(float(self.market.distance_cost), 1.0)
        self._held: dict[int, Request] = {}
        self._offers: deque[tuple[float, float]] = deque(maxlen=_MEMORY)
        """Recent trips' direct times, and what each would first have added to the cost."""
        self._asked = 0
        self._limit = (inf, 0.0)
        """The most that a trip may add: so much, and so much more for a second of direct time."""

    def on_arrival(self, request: Request) -> None:
        if self.market.may_reject:
            self._turn_away(self.now - _HELD_FOR * self.market.max_pickup_wait)
        if self.market.max_pickup_wait < inf:
            held = list(self._held.values())
            retried = [held[k] for k in self.rng.permutation(len(held))[:_RETRIES]] if held else []
        else:
            # Only full lists hold anyone then, and only a car that comes free changes that.
            retried = [] if request.side == PASSENGER else list(self._held.values())
        if request.side == PASSENGER and not self._place(request, is_new=True):
            self._held[request.id] = request
        for passenger in retried:
            if self._place(passenger, is_new=False):
                del self._held[passenger.id]
            elif len(retried) > _RETRIES:
                break

    def on_departure(self, request: Request) -> None:
        self._held.pop(request.id, None)

    def _turn_away(self, asked_before: float) -> None:
        while self._held and (oldest := next(iter(self._held.values()))).time < asked_before:
            self.reject(self._held.pop(oldest.id))

    def _place(self, passenger: Request, is_new: bool) -> bool:
        engine, draft = self._ledger, self._draft
        routes, pickup = engine.routes, engine.spot_of[passenger.id]
        direct = routes.spots["earliest"].item(pickup + 1) - passenger.time
        offer = gather(routes, draft, pickup, self.now, self._weights)
        if is_new and self.market.max_pickup_wait < inf:
            self._learn(direct, offer)
        worth = self._limit[0] + self._limit[1] * direct
        draws = self.rng.random((_TRIALS, MOST_MOVED + 1))
        is_taken = regroup(routes, draft, pickup, self._weights, worth, draws)
        if changed := draft.used.item():
            engine.assign(passenger if is_taken else None, draft.cars[:changed], draft.lists)
        return is_taken

    def _learn(self, direct: float, offer: float) -> None:
        self._offers.append((direct, offer))
        self._asked += 1
        if self._asked < _FEWEST_TO_LEARN_FROM or self._asked % _LEARN_EVERY:
            return
        directs, offers = np.array(self._offers).T
        fits = offers < inf
        if fits.all() or fits.sum() < _LEARN_EVERY:
            self._limit = (inf, 0.0)
            return
        directs, offers = directs[fits], offers[fits]
        slope = np.cov(directs, offers)[0, 1] / directs.var(ddof=1) if np.ptp(directs) else 0.0
        # Misfits while cars stand idle are a matter of place, which holding others back won't mend.
        cars, now = self._ledger.routes.cars, self.now
        is_on_shift = (cars["shift_start"] <= now) & (now < cars["shift_end"])
        busy = (cars["free_at"][is_on_shift] > now).sum() / max(is_on_shift.sum(), 1)
        held = min(_HELD_FOR_EACH_MISFIT * (1 - fits.mean()) * busy**_BUSY_POWER, _MOST_HELD)
        self._limit = (float(np.quantile(offers - slope * directs, 1 - held)), float(slope))
