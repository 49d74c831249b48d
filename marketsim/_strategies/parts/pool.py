"""Waiting requests in arrays, for measuring one against all."""

from struct import Struct
from typing import Any

import numpy as np

from marketsim._base.arrays import Floats
from marketsim._base.jit import jit
from marketsim._model.market import NO_SIDE, Market
from marketsim._strategies.strategy import Request
from marketsim.spaces._compiled import fill_distances, fill_ways
from marketsim.spaces._coordinates import CoordinateSpace
from marketsim.spaces._space import Place

_HEADER = 3


class Pool:
    """Requests in no particular order, each with its place, its id and one number of the caller's.

    Slot `i` of `places`, `ids` and `values` belongs to `requests[i]`. They are parts of one block,
    because each array passed to compiled code costs about as much as measuring a hundred places.
    """

    def __init__(self, market: Market, side: int = NO_SIDE) -> None:
        """With the `side` of those in the pool, a distance is the driver's way to the passenger."""
        self.metric = market.space.one_way if side else market.space.compiled
        # Coordinates are as far apart one way as the other, and have a faster loop.
        self._side = NO_SIDE if isinstance(market.space, CoordinateSpace) else side
        self.scale = market.cost_per_distance
        self.requests: list[Request] = []
        self.slots: dict[int, int] = {}
        self.places = np.empty((0, 0))
        self.ids = self.values = np.empty(0)

    def add(self, request: Request, value: float = 0.0) -> None:
        slot = len(self.requests)
        if slot == len(self.ids):
            self._grow(len(request.place))
        self.slots[request.id] = slot
        self.requests.append(request)
        self._pack(self._place_cells, slot * self._place_size, *request.place)
        self._id_cells[slot] = request.id
        self._value_cells[slot] = value

    def remove(self, request: Request) -> None:
        slot = self.slots.pop(request.id)
        last = self.requests.pop()
        if last is not request:
            self.slots[last.id] = slot
            self.requests[slot] = last
            self._pack(self._place_cells, slot * self._place_size, *last.place)
            self._id_cells[slot] = last.id
            self._value_cells[slot] = self._value_cells[len(self.requests)]

    def aimed_at(self, place: Place) -> Floats:
        """The block, ready for `measure` to take the distances from `place`. Not when empty."""
        self._pack(self._probe_cells, 0, *place)
        return self._block

    def distances(self, place: Place) -> Floats:
        """The distance from `place` to each slot, in cost units."""
        if not self.requests:
            return np.empty(0)
        return self.scale * measure(self.metric, self.aimed_at(place), len(self.requests))[0]

    def best(self, place: Place) -> tuple[Request | None, float]:
        """The request with the least distance less value, the oldest of equals; and that net."""
        if not self.requests:
            return None, np.inf
        block = self.aimed_at(place)
        slot, net = _least_net_distance(self.metric, block, len(self.requests), self.scale)
        return self.requests[slot], net

    def _grow(self, dimensions: int) -> None:
        count = len(self.requests)
        capacity = max(16, 2 * count)
        self._block = np.zeros(_HEADER + dimensions + capacity * (3 + dimensions))
        self._block[:_HEADER] = dimensions, capacity, self._side
        probe, _, ids, values, places = _parts(self._block)
        ids[:count], values[:count] = self.ids, self.values
        places[:count] = self.places.reshape(count, dimensions)
        self.ids, self.values, self.places = ids, values, places
        # Writing single entries through these views is three times as fast as through NumPy.
        layout = Struct(f"{dimensions}d")
        self._pack, self._place_size = layout.pack_into, layout.size
        self._place_cells, self._probe_cells = places.data, probe.data
        self._id_cells: Any = ids.data
        self._value_cells: Any = values.data


def pools_by_side(market: Market, one_way: bool = False) -> dict[int, Pool]:
    """A pool for each side. A request's partners are in the pool of `-request.side`."""
    return {side: Pool(market, side if one_way else NO_SIDE) for side in market.sides}


@jit
def measure(metric: Floats, block: Floats, count: int) -> tuple[Floats, Floats, Floats]:
    """The distances, in the space's units, the ids and the values of an aimed pool's slots."""
    probe, distances, ids, values, places = _parts(block)
    if block[2]:
        fill_ways(metric, probe, places, distances[:count], block[2] < 0)
    else:
        fill_distances(metric, probe, places, count, distances)
    return distances[:count], ids, values


@jit
def _parts(block: Floats) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    dimensions, capacity = int(block[0]), int(block[1])
    start = _HEADER + dimensions
    return (
        block[_HEADER:start],
        block[start : start + capacity],
        block[start + capacity : start + 2 * capacity],
        block[start + 2 * capacity : start + 3 * capacity],
        block[start + 3 * capacity :].reshape(capacity, dimensions),
    )


@jit
def _least_net_distance(
    metric: Floats, block: Floats, count: int, scale: float
) -> tuple[int, float]:
    distances, ids, values = measure(metric, block, count)
    best, least = 0, np.inf
    for slot in range(count):
        net = scale * distances[slot] - values[slot]
        if net <= least and (net < least or ids[slot] < ids[best]):
            best, least = slot, net
    return best, least
