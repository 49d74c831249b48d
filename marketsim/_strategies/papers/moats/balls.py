"""Vantage-point trees, which find the least distance plus lag in any metric.

A tree is a range of rows, with their places in the same order. Its first row is the vantage point;
then come the tree of those within `radius` of it and, from row `outer`, the tree of the rest.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from marketsim._base.arrays import Floats, Ints
from marketsim._base.jit import inner_kernel, kernel
from marketsim.spaces._compiled import distance

Rows = NDArray[Any]

ROW = np.dtype(
    [
        ("point", "i8"),
        ("lag", "f8"),  # Counted from any zero that the rows of one set share.
        ("least", "f8"),  # No lag in the tree that starts here is less.
        ("radius", "f8"),
        ("outer", "i8"),  # 0 in a leaf, whose rows are in no order.
    ]
)
PENDING = np.dtype([("start", "i8"), ("stop", "i8"), ("depth", "i8"), ("bound", "f8")])
MOST_PENDING = 128
"""A tree grows no deeper, so that a walk always has room for the branches it puts off."""
_LEAF_ROWS = 16


class Forest(NamedTuple):
    """Tree `i` is `rows` and `places` from `edges[i]` to `edges[i + 1]`."""

    metric: Floats
    scale: float
    rows: Rows
    places: Floats
    edges: Ints
    pending: Rows
    """Room for `MOST_PENDING` branches."""


@kernel
def plant(forest: Forest, tree: int) -> None:
    """Arrange the rows of `tree`."""
    rows, pending = forest.rows, forest.pending
    start, stop = forest.edges[tree], forest.edges[tree + 1]
    pending[0]["start"], pending[0]["stop"], pending[0]["depth"] = start, stop, 0
    count = 1
    while count:
        count -= 1
        branch = pending[count]
        start, stop, depth = branch["start"], branch["stop"], branch["depth"]
        least = np.inf
        for row in range(start, stop):
            least = min(least, rows[row]["lag"])
        outer = 0
        if stop - start > _LEAF_ROWS and depth < MOST_PENDING - 2:
            outer = _split(forest, start, stop)
        rows[start]["least"], rows[start]["outer"] = least, outer
        if outer:
            near, far = pending[count], pending[count + 1]
            near["start"], near["stop"], far["start"], far["stop"] = start + 1, outer, outer, stop
            near["depth"] = far["depth"] = depth + 1
            count += 2


@inner_kernel
def _split(forest: Forest, start: int, stop: int) -> int:
    """Part the rows at their mean distance from the first. Return where, or 0 if all are alike."""
    metric, rows, places, total = forest.metric, forest.rows, forest.places, 0.0
    for row in range(start + 1, stop):
        rows[row]["radius"] = distance(metric, places, start, places, row)
        total += rows[row]["radius"]
    radius = rows[start]["radius"] = total / (stop - start - 1)
    outer = start + 1
    for row in range(start + 1, stop):
        if rows[row]["radius"] <= radius:
            a, b = rows[row], rows[outer]
            a["point"], a["lag"], b["point"], b["lag"] = b["point"], b["lag"], a["point"], a["lag"]
            for axis in range(places.shape[1]):
                places[row, axis], places[outer, axis] = places[outer, axis], places[row, axis]
            outer += 1
    return outer if start + 1 < outer < stop else 0


@kernel
def search(forest: Forest, edges: Ints, asking: tuple[Floats, int], least: float) -> int:
    """In the trees between `edges`, the row with the least lag plus distance from a row of some
    places; -1 if none is below `least`."""
    metric, scale, rows, places, _, pending = forest
    best = -1
    for tree in range(len(edges) - 1):
        start, stop, bound, count = edges[tree], edges[tree + 1], 0.0, 0
        while True:
            outer = rows[start]["outer"]
            if bound + rows[start]["least"] < least:
                apart = 0.0
                for row in range(start, start + 1 if outer else stop):
                    apart = distance(metric, asking[0], asking[1], places, row)
                    if scale * apart + rows[row]["lag"] < least:
                        best, least = row, scale * apart + rows[row]["lag"]
                if outer:
                    beyond, later = apart - rows[start]["radius"], pending[count]
                    later["bound"] = max(bound, scale * abs(beyond))
                    if beyond > 0:
                        later["start"], later["stop"], start = start + 1, outer, outer
                    else:
                        later["start"], later["stop"], start, stop = outer, stop, start + 1, outer
                    count += 1
                    continue
            if not count:
                break
            count -= 1
            later = pending[count]
            start, stop, bound = later["start"], later["stop"], later["bound"]
    return best


@kernel
def strike_beaten(forest: Forest) -> None:
    """Plant each tree, and give an infinite lag to rows that another in it beats or ties."""
    rows, edges = forest.rows, forest.edges
    for tree in range(len(edges) - 1):
        plant(forest, tree)
        for row in range(edges[tree], edges[tree + 1]):
            lag, rows[row]["lag"] = rows[row]["lag"], np.inf
            own, limit = edges[tree : tree + 2], np.nextafter(lag, np.inf)
            if search(forest, own, (forest.places, row), limit) < 0:
                rows[row]["lag"] = lag
