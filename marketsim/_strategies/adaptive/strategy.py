"""Match when a group's distance is below what its members' further waiting would cost."""

from dataclasses import dataclass
from heapq import heappop, heappush
from math import inf

import numpy as np

from marketsim._base.arrays import Floats
from marketsim._base.jit import jit
from marketsim._strategies.lobbies import lobby_around, lobby_distance
from marketsim._strategies.pool import pools_by_side
from marketsim._strategies.rounds import closing_round
from marketsim._strategies.strategy import Request, Strategy
from marketsim.spaces._compiled import fill_distances

_MEMORY = 512
_AGEING = 0.25


@dataclass
class Adaptive(Strategy):
    """Prices each request from the recent arrivals near it, and matches below the prices' sum."""

    honours_parties = True

    def on_start(self) -> None:
        self._pools = pools_by_side(self.market)
        self._past: dict[int, tuple[Floats, Floats]] = {}
        self._seen = dict.fromkeys(self.market.sides, 0)
        self._reviews: list[tuple[float, int]] = []

    def on_arrival(self, request: Request) -> None:
        if not self._past:
            for side in self.market.sides:
                self._past[side] = np.zeros((_MEMORY, len(request.place))), np.zeros(_MEMORY)
        self._consider(request)
        places, times = self._past[request.side]
        for _ in range(request.size):
            slot = self._seen[request.side] % _MEMORY
            places[slot], times[slot] = request.place, request.time
            self._seen[request.side] += 1
        self._set_timer()

    def on_departure(self, request: Request) -> None:
        self._pools[request.side].remove(request)

    def on_timer(self) -> None:
        if request := self.waiting.get(heappop(self._reviews)[1]):
            self._pools[request.side].remove(request)
            self._consider(request)
        self._set_timer()

    def on_close(self) -> None:
        self.timer = None
        for group in closing_round(self.market, list(self.waiting.values())):
            self.match(*group)

    def _consider(self, request: Request) -> None:
        market, pool = self.market, self._pools[-request.side]
        price = max(self._price(request), _AGEING * (self.now - request.time)) * request.size
        if market.group_size == 2 and request.size == 1:
            partner = pool.best(request.place)[0]
            group = (request, partner) if partner else None
        else:
            group = lobby_around(market, request, pool.requests)
        if group:
            others = [member for member in group if member is not request]
            prices = price + sum(pool.values.item(pool.slots[other.id]) for other in others)
            distance = lobby_distance(market, group)
            if distance <= prices:
                for other in others:
                    pool.remove(other)
                self.match(*group)
                return
            due = self.now + max(self.now - request.time, 2 * distance / market.group_size)
            heappush(self._reviews, (due, request.id))
        self._pools[request.side].add(request, price)

    def _price(self, request: Request) -> float:
        places, times = self._past[-request.side]
        seen, seats = self._seen[-request.side], self.market.group_size
        if not seen:
            return 0.0
        span = self.now - times.item(seen % _MEMORY if seen > _MEMORY else 0)
        reach = _reach(
            self.market.space.compiled,
            self.market.cost_per_distance,
            np.array(request.place),
            places[:seen],
            span * seats * (seats - 1) / 2,
        )
        return reach / seats

    def _set_timer(self) -> None:
        while self._reviews and self._reviews[0][1] not in self.waiting:
            heappop(self._reviews)
        self.timer = self._reviews[0][0] if self._reviews else None


@jit
def _reach(metric: Floats, scale: float, place: Floats, past: Floats, target: float) -> float:
    """The level at which what the past arrivals' distances fall short of it adds up to `target`."""
    distances = np.empty(len(past))
    fill_distances(metric, place, past, len(past), distances)
    level = inf
    for _ in range(6):
        total, count = target, 0
        for distance in distances:
            if scale * distance <= level:
                total += scale * distance
                count += 1
        level = total / max(count, 1)
    return level
