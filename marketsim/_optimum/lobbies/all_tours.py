"""The shortest tour through every group of a few requests, sharing the paths that groups share."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from marketsim._base.arrays import Floats, Ints
from marketsim._base.jit import jit
from marketsim._model.groups.roster import diameter_cost
from marketsim._optimum.problem import Problem, waits

_MOST_REQUESTS, _PAYS_FROM = 24, 200_000_000


def shared_tour_costs(problem: Problem) -> Callable[[Ints], Floats] | None:
    """The costs of lobbies by their bit masks, where long tours are too slow to find one by one."""
    requests, market, count = problem.requests, problem.requests.market, len(problem)
    is_slow = math.comb(count, market.group_size) << market.group_size > _PAYS_FROM
    if diameter_cost(market) is not None or market.group_metric != "tour":
        return None
    if not is_slow or count > _MOST_REQUESTS or problem.dearer_costs or requests.has_parties:
        return None
    table = market.space.distances(requests.place[:, None], requests.place)
    tours = all_tours(table, market.group_size)

    def costs(masks: Ints) -> Floats:
        ids = np.nonzero(masks[:, None] >> np.arange(count) & 1)[1].reshape(len(masks), -1)
        return np.asarray(waits(requests, ids) + market.distance_cost * tours[masks])

    return costs


def all_tours(table: Floats, size: int) -> Floats:
    """For each bit mask of `size` members, its tour in the square `table` of distances."""
    count = len(table)
    paths = np.empty((sum(math.comb(count - 1, stops) for stops in range(size)), size - 1))
    lengths = np.full(1 << count, np.inf)
    _fill(table, paths, np.empty(1 << (count - 1), np.int32), lengths)
    return lengths


@jit
def _fill(table: Floats, paths: Floats, row_of: NDArray[np.int32], lengths: Floats) -> None:
    """Held and Karp's recurrence, from each tour's highest member through the lower ones.

    A row of `paths` is for one set of stops, with the shortest way to end at each of them.
    """
    stops = np.empty(len(table), np.int64)
    for start in range(len(table)):
        row = 0
        for visited in range(1, 1 << start):
            count = 0
            for stop in range(start):
                stops[count] = stop
                count += visited >> stop & 1
            if count > paths.shape[1]:
                continue
            row_of[visited], tour = row, np.inf
            for at in range(count):
                end = stops[at]
                before = row_of[visited ^ (1 << end)]
                way = table[start, end] if count == 1 else np.inf
                for other in range(count - 1):
                    way = min(way, paths[before, other] + table[stops[other + (other >= at)], end])
                paths[row, at] = way
                tour = min(tour, way + table[end, start])
            if count == paths.shape[1]:
                lengths[visited | 1 << start] = tour
            row += 1
