"""Distances in cost units, for compiled code."""

import numpy as np

from marketsim._base.arrays import Floats
from marketsim._base.jit import inner_kernel
from marketsim.spaces._compiled import fill_distances
from marketsim.spaces._space import Form, Space

Metric = Floats | None
"""A space's `compiled`, or None for straight lines, for which much less is then compiled."""


def metric_of(space: Space) -> Metric:
    return None if space.compiled.item(0) == Form.STRAIGHT else space.compiled


@inner_kernel
def measure(metric: Metric, scale: float, place: Floats, others: Floats, out: Floats) -> None:
    """Fill `out` with the distances from `place` to the first rows of `others`."""
    if metric is not None:
        fill_distances(metric, place, others, len(out), out)
        for row in range(len(out)):
            out[row] *= scale
        return
    # A line and a plane get loops that the compiler can vectorise.
    dimensions, flat, x = len(place), others.reshape(-1), place[0]
    if dimensions == 1:
        for row in range(len(out)):
            out[row] = scale * abs(x - flat[row])
    elif dimensions == 2:
        y = place[1]
        for row in range(len(out)):
            east, north = x - flat[2 * row], y - flat[2 * row + 1]
            out[row] = scale * np.sqrt(east * east + north * north)
    else:
        for row in range(len(out)):
            total = 0.0
            for axis in range(dimensions):
                apart = place[axis] - others[row, axis]
                total += apart * apart
            out[row] = scale * np.sqrt(total)
