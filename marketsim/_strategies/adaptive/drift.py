"""Noticing that the crowd moves, so that older arrivals say nothing of where the next will be."""

from math import inf

import numpy as np

from marketsim._base.arrays import Floats
from marketsim.spaces._space import Space

_LAGS = 4 * 2 ** np.arange(8)
_SAMPLE = 128
_STANDARD_ERRORS = 4.0
_MOVED = 1 / 3
"""The share of arrivals that are nearer to the one just before, less the share that are farther."""


def lasting_arrivals(space: Space, times: Floats, places: Floats) -> float:
    """For how many arrivals the crowd stays where it is; inf if it is not seen to move.

    It has moved in `lag` arrivals if an arrival is nearer to the one just before it than to the one
    `lag` before it, two times in three.
    """
    lags = np.append(1, _LAGS[len(places) >= 2 * _LAGS])
    # A party's seats share a time and a place, and only the first says anything new.
    later = lags[-1] + np.flatnonzero(np.diff(times[lags[-1] - 1 :]))
    later = later[:: 1 + len(later) // _SAMPLE]
    if len(lags) == 1 or not len(later):
        return inf
    distances = space.distances(places[later - lags[:, None]], places[later])
    moved = np.sign(distances[1:] - distances[0]).mean(axis=1)
    if moved.max() < max(_MOVED, _STANDARD_ERRORS / np.sqrt(len(later))):
        return inf
    return float(lags[1:][np.argmax(moved >= _MOVED)])
