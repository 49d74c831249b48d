"""The waiting requests and their prices: what each is expected to cost if it goes on waiting."""

from typing import Any

import numpy as np

from marketsim._base.arrays import Floats
from marketsim._base.jit import jit
from marketsim._strategies.adaptive.memory import FAR_FADE
from marketsim._strategies.adaptive.rule import Rules
from marketsim._strategies.strategy import Request
from marketsim.spaces._compiled import fill_distances

_SATURATION = 20.0
"""However many wait near a request, they count as no more than this."""

_TIME, _SIDE, _RADIUS, _BASE, _CROWD, _DISTANCE, _PRICE, _LEAST = range(8)


class Board:
    """Slot `i` of `places`, and column `i` of the table, belong to `requests[i]`."""

    def __init__(self, metric: Floats, rules: Rules, dimensions: int) -> None:
        self.requests: list[Request] = []
        self.slots: dict[int, int] = {}
        self.places = np.zeros((16, dimensions))
        self._metric, self._rules = metric, rules
        self._table = np.zeros((_LEAST + 1, 16))

    def add(self, request: Request, radius: float, base: float) -> float:
        """Returns how many more wait round about it on its own side than on the other."""
        slot = len(self.requests)
        if slot == len(self.places):
            self.places = np.concatenate([self.places, self.places])
            self._table = np.concatenate([self._table, self._table], axis=1)
        self.slots[request.id] = slot
        self.requests.append(request)
        self.places[slot] = request.place
        return _add(
            self._metric,
            self._rules,
            self.places,
            self._table,
            slot,
            request.time,
            request.side,
            radius,
            base,
        )

    def remove(self, request: Request) -> None:
        slot, last = self.slots.pop(request.id), self.requests.pop()
        if last is not request:
            self.slots[last.id] = slot
            self.requests[slot] = last
        _remove(self._metric, self._rules, self.places, self._table, slot, len(self.requests))

    def best_partner(self, request: Request, now: float) -> tuple[Request | None, float]:
        """The best partner worth matching now, if there is one; and the price of `request`."""
        slot, price = _best_partner(
            self._metric,
            self._rules,
            self.places,
            self._table,
            self.slots[request.id],
            len(self.requests),
            now,
        )
        return self.requests[slot] if slot >= 0 else None, price

    def prices(self, now: float) -> Floats:
        """The price of each slot, in a one-sided market."""
        count = len(self.requests)
        _set_prices(self._rules[0], self._table, 0, count, now)
        return self._table[_PRICE, :count]

    def distances(self, request: Request) -> Floats:
        """The cost of the distance from `request` to each slot."""
        count, slot = len(self.requests), self.slots[request.id]
        _measure(self._metric, self._rules[request.side], self.places, self._table, slot, count)
        return self._table[_DISTANCE, :count]


@jit
def _measure(
    metric: Floats, rule: Any, places: Floats, table: Floats, slot: int, count: int
) -> None:
    distances, scale = table[_DISTANCE], rule.scale
    fill_distances(metric, places[slot], places, count, distances)
    for other in range(count):
        distances[other] *= scale


@jit
def _count_in_crowds(rule: Any, table: Floats, side: float, count: int, change: float) -> None:
    """Add the request just measured from to the others' crowds, or take it out of them."""
    distances, radii, sides, crowds = table[_DISTANCE], table[_RADIUS], table[_SIDE], table[_CROWD]
    fade, fade_squared = rule.fade, rule.fade_squared
    for other in range(count):
        u = distances[other] / radii[other]
        sign = change if sides[other] == side else -change
        crowds[other] += sign / (1 + u * (fade + u * fade_squared))


@jit
def _add(
    metric: Floats,
    rules: Rules,
    places: Floats,
    table: Floats,
    slot: int,
    time: float,
    side: int,
    radius: float,
    base: float,
) -> float:
    rule = rules[side]
    _measure(metric, rule, places, table, slot, slot)
    _count_in_crowds(rule, table, float(side), slot, 1.0)
    crowd, surplus, per_radius = 0.0, 0.0, 1 / radius
    for other in range(slot):
        u = table[_DISTANCE, other] * per_radius
        sign = 1.0 if table[_SIDE, other] == side else -1.0
        crowd += sign / (1 + u * (rule.fade + u * rule.fade_squared))
        surplus += sign / (1 + u * FAR_FADE)
    table[_TIME, slot], table[_SIDE, slot], table[_RADIUS, slot] = time, side, radius
    table[_BASE, slot], table[_CROWD, slot] = base, crowd
    return surplus


@jit
def _remove(
    metric: Floats, rules: Rules, places: Floats, table: Floats, slot: int, last: int
) -> None:
    side = table[_SIDE, slot]
    _measure(metric, rules[int(side)], places, table, slot, last + 1)
    _count_in_crowds(rules[int(side)], table, side, last + 1, -1.0)
    for axis in range(places.shape[1]):
        places[slot, axis] = places[last, axis]
    for row in range(_CROWD + 1):
        table[row, slot] = table[row, last]


@jit
def _set_prices(rule: Any, table: Floats, start: int, end: int, now: float) -> None:
    """Price these slots by `rule`, and find the least that each will pay for a partner."""
    times, radii = table[_TIME, start:end], table[_RADIUS, start:end]
    bases, crowds = table[_BASE, start:end], table[_CROWD, start:end]
    prices, leasts = table[_PRICE, start:end], table[_LEAST, start:end]
    ageing, grace, crowding, penalty = rule.ageing, rule.grace, rule.crowding, rule.penalty
    mean_patience, most_patience, urgency = rule.mean_patience, rule.most_patience, rule.urgency
    for i in range(end - start):
        overdue = ageing * max(now - times[i] - grace * radii[i], 0.0)
        crowd = crowds[i] / (1 + abs(crowds[i]) / _SATURATION)
        prices[i] = min(bases[i] + crowding * radii[i] * crowd + overdue, penalty)
        leasts[i] = min(radii[i] + overdue, penalty)
    if mean_patience < np.inf:
        for i in range(end - start):
            time_left = min(max(times[i] + most_patience - now, 0.0), mean_patience)
            risk = urgency * radii[i] / (urgency * radii[i] + time_left)
            prices[i] += (penalty - prices[i]) * risk * risk


@jit
def _best_partner(
    metric: Floats, rules: Rules, places: Floats, table: Floats, slot: int, count: int, now: float
) -> tuple[int, float]:
    """Of those no farther than the two prices, the least distance less price; then the oldest."""
    side = int(table[_SIDE, slot])
    _measure(metric, rules[side], places, table, slot, count)
    _set_prices(rules[side], table, slot, slot + 1, now)
    price, least = table[_PRICE, slot], table[_LEAST, slot]
    _set_prices(rules[-side], table, np.int64(0), count, now)
    best, best_net = -1, np.inf
    for other in range(count):
        distance = table[_DISTANCE, other]
        net = distance - table[_PRICE, other]
        if net > price and distance > least + table[_LEAST, other]:
            continue
        if other != slot and table[_SIDE, other] == -side:
            if net < best_net or (net == best_net and table[_TIME, other] < table[_TIME, best]):
                best, best_net = other, net
    return best, price
