"""The shortest tour through every group of a few requests, sharing the paths that groups share."""

import math

import numpy as np
from numpy.typing import NDArray

from marketsim._base.arrays import Floats
from marketsim._base.jit import jit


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
