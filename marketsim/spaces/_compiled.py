"""Distances for Numba code. `metric` is a space's `compiled` array."""

import numpy as np

from marketsim._base.arrays import Floats
from marketsim._base.jit import jit, kernel, kernel_inline
from marketsim.spaces._space import Form

_STRAIGHT, _GRID, _TABLE, _HUBS = map(float, Form)


@kernel
def hub_times(metric: Floats, a: int, b: int) -> tuple[float, float]:
    """The times from node `a` to node `b`, and back. `_streets.hubs` describes the layout."""
    cell, other = int(metric[2 + 2 * a]), int(metric[2 + 2 * b])
    while cell != other:
        if cell > other:
            cell = int(metric[cell])
        else:
            other = int(metric[other])
    of_a, of_b = int(metric[3 + 2 * a]), int(metric[3 + 2 * b])
    end = of_a + int(metric[cell + 1])
    there = back = np.inf
    while of_a < end:
        out, home = metric[of_a] + metric[of_b + 1], metric[of_b] + metric[of_a + 1]
        there = out if out < there else there
        back = home if home < back else back
        of_a += 2
        of_b += 2
    return there, back


@kernel_inline
def distance(metric: Floats, places: Floats, i: int, others: Floats, j: int) -> float:
    """The distance from row `i` of `places` to row `j` of `others`."""
    total = 0.0
    if metric[0] == _STRAIGHT:
        for axis in range(places.shape[1]):
            total += (places[i, axis] - others[j, axis]) ** 2
        total = np.sqrt(total)
    elif metric[0] == _GRID:
        for axis in range(places.shape[1]):
            total += abs(places[i, axis] - others[j, axis])
    elif metric[0] == _TABLE:
        total = metric[2 + int(places[i, 0]) * int(metric[1]) + int(others[j, 0])]
    else:
        there, back = hub_times(metric, int(places[i, 0]), int(others[j, 0]))
        total = (there + back) / 2
    return total


@jit
def fill_distances(metric: Floats, place: Floats, others: Floats, count: int, out: Floats) -> None:
    """Write the distances from `place` to the first `count` rows of `others` into `out`."""
    if metric[0] == _STRAIGHT and len(place) == 2:
        # The commonest case gets a loop that the compiler can vectorise.
        flat = others.reshape(-1)
        x, y = place[0], place[1]
        for j in range(count):
            out[j] = np.sqrt((x - flat[2 * j]) ** 2 + (y - flat[2 * j + 1]) ** 2)
    else:
        row = place.reshape(1, -1)
        for j in range(count):
            out[j] = distance(metric, row, 0, others, j)


@kernel_inline
def way(metric: Floats, origins: Floats, i: int, goals: Floats, j: int) -> float:
    """`distance` one way, where `metric` is a space's `one_way`."""
    if metric[0] == _HUBS:
        return hub_times(metric, int(origins[i, 0]), int(goals[j, 0]))[0]
    return distance(metric, origins, i, goals, j)


@jit
def fill_ways(metric: Floats, place: Floats, others: Floats, out: Floats, outward: bool) -> None:
    """The ways from `place` to the first `len(out)` of `others` if `outward`, or else back."""
    row = place.reshape(1, -1)
    for j in range(len(out)):
        out[j] = way(metric, row, 0, others, j) if outward else way(metric, others, j, row, 0)
