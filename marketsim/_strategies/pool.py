"""Waiting requests in arrays, for measuring one against all."""

import numpy as np

from marketsim._base.arrays import Floats
from marketsim._base.jit import jit
from marketsim._model.market import Market
from marketsim._strategies.strategy import Request
from marketsim.spaces._compiled import fill_distances
from marketsim.spaces._space import Place


class Pool:
    """Requests in no particular order, each with its place, its id and one number of the caller's.

    Slot `i` of `places`, `ids` and `values` belongs to `requests[i]`.
    """

    def __init__(self, market: Market) -> None:
        self.metric = market.space.compiled
        self.scale = market.cost_per_distance
        self.requests: list[Request] = []
        self.slots: dict[int, int] = {}
        self.places = np.empty((0, 0))
        self.ids = self.values = self.scratch = self.probe = np.empty(0)

    def add(self, request: Request, value: float = 0.0) -> None:
        slot = len(self.requests)
        if slot == len(self.ids):
            self._grow(len(request.place))
        self.slots[request.id] = slot
        self.requests.append(request)
        self.places[slot] = request.place
        self.ids[slot] = request.id
        self.values[slot] = value

    def remove(self, request: Request) -> None:
        slot = self.slots.pop(request.id)
        last = self.requests.pop()
        if last is not request:
            self.slots[last.id] = slot
            self.requests[slot] = last
            self.places[slot] = last.place
            self.ids[slot] = last.id
            self.values[slot] = self.values[len(self.requests)]

    def distances(self, place: Place) -> Floats:
        """The distance from `place` to each slot, in cost units."""
        count = len(self.requests)
        if count:
            self.probe[:] = place
            fill_distances(self.metric, self.probe, self.places, count, self.scratch)
        return self.scale * self.scratch[:count]

    def best(self, place: Place) -> tuple[Request | None, float]:
        """The request with the least distance less value, the oldest of equals; and that net."""
        count = len(self.requests)
        if not count:
            return None, np.inf
        self.probe[:] = place
        slot, net = _least_net_distance(
            self.metric,
            self.scale,
            self.probe,
            self.places,
            self.ids,
            self.values,
            count,
            self.scratch,
        )
        return self.requests[slot], net

    def _grow(self, dimensions: int) -> None:
        capacity = max(16, 2 * len(self.ids))
        self.places = np.resize(self.places, (capacity, dimensions))
        self.ids = np.resize(self.ids, capacity)
        self.values = np.resize(self.values, capacity)
        self.scratch = np.empty(capacity)
        self.probe = np.empty(dimensions)


def pools_by_side(market: Market) -> dict[int, Pool]:
    """A pool for each side. A request's partners are in the pool of `-request.side`."""
    return {side: Pool(market) for side in market.sides}


@jit
def _least_net_distance(
    metric: Floats,
    scale: float,
    place: Floats,
    places: Floats,
    ids: Floats,
    values: Floats,
    count: int,
    distances: Floats,
) -> tuple[int, float]:
    fill_distances(metric, place, places, count, distances)
    best, least = 0, np.inf
    for slot in range(count):
        net = scale * distances[slot] - values[slot]
        if net <= least and (net < least or ids[slot] < ids[best]):
            best, least = slot, net
    return best, least
