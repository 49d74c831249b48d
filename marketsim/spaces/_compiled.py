"""Distances for Numba code. `metric` is a space's `compiled` array."""

import numpy as np

from marketsim._base.arrays import Floats
from marketsim._base.jit import jit, jit_inline
from marketsim.spaces._space import Form

_STRAIGHT, _GRID = float(Form.STRAIGHT), float(Form.GRID)


@jit_inline
def _point_distance(metric: Floats, a: int, b: int) -> float:
    return float(metric[2 + a * int(metric[1]) + b])


@jit_inline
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
    else:
        total = _point_distance(metric, int(places[i, 0]), int(others[j, 0]))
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
