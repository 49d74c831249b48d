"""Searching and thinning the front.

Requests are sorted by *bearing*, their distance from the run's first request. Two bearings differ
by no more than the distance between their requests, which bounds a search in any metric.
"""

import numpy as np

from marketsim._base.arrays import Bools, Floats, Ints
from marketsim._base.jit import jit, kernel
from marketsim.spaces._compiled import distance, fill_distances

_BLOCK = 48
"""Rows are measured this many at a time, which lets the compiler use vectors."""


@jit
def nearest_in_index(
    metric: Floats, scale: float, places: Floats, point: int, index: Floats, index_places: Floats
) -> int:
    """The indexed request with the least distance from `point` plus lag.

    The rows of `index` are bearing, lag less the least lag, and request; by bearing.
    """
    bearing = scale * distance(metric, places, 0, places, point)
    low, high = 0, len(index)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if index[middle, 0] < bearing else (low, middle)
    best, least, distances = -1, np.inf, np.empty(_BLOCK)
    while True:
        below = bearing - index[low - 1, 0] if low > 0 else np.inf
        above = index[high, 0] - bearing if high < len(index) else np.inf
        if min(below, above) >= least:
            return best
        if below < above:
            start, stop = max(low - _BLOCK, 0), low
        else:
            start, stop = high, min(high + _BLOCK, len(index))
        low, high = min(low, start), max(high, stop)
        fill_distances(metric, places[point], index_places[start:], stop - start, distances)
        for row in range(start, stop):
            slack = scale * distances[row - start] + index[row, 1]
            if slack < least:
                best, least = int(index[row, 2]), slack


@kernel
def keep_unbeaten(
    metric: Floats, scale: float, places: Floats, roots: Ints, rows: Floats, kept: Bools
) -> None:
    """Clear `kept` for each request that another of its set beats from everywhere.

    `rows` are as in the index, but sorted by root first, with lags less their own set's least.
    """
    for row in range(len(rows)):
        bearing, lag = rows[row, 0], rows[row, 1]
        for step in (1, -1):
            other = row + step
            while kept[row] and 0 <= other < len(rows) and roots[other] == roots[row]:
                if abs(rows[other, 0] - bearing) > lag:
                    break
                if kept[other] and rows[other, 1] <= lag:
                    apart = scale * distance(metric, places, row, places, other)
                    kept[row] = rows[other, 1] + apart > lag
                other += step
