"""Cheapest matchings in a general graph, given as arrays of edges.

Both functions give a row for each pair, the lower vertex first, in order of that vertex. Costs
must be finite. The same edges in the same order give the same pairs.
"""

import numpy as np

from marketsim._base.arrays import Floats, Ints
from marketsim._base.jit import jit
from marketsim._matching.blossoms import NOBODY
from marketsim._matching.graphs import solve_graph


def cheapest_largest_matching(count: int, first: Ints, second: Ints, cost: Floats) -> Ints:
    """The most pairs that the edges allow and, among those, the least total cost."""
    return _matching(count, first, second, cost, largest=True)


def cheapest_matching(count: int, first: Ints, second: Ints, cost: Floats) -> Ints:
    """The pairs of least total cost, however few: only edges of negative cost help."""
    return _matching(count, first, second, cost, largest=False)


@jit
def pairs_of(mate: Ints) -> Ints:
    """The pairs in an array of each vertex's partner."""
    pairs = np.empty((len(mate) // 2, 2), np.int64)
    found = 0
    for vertex in range(len(mate)):
        if mate[vertex] > vertex:
            pairs[found, 0], pairs[found, 1] = vertex, mate[vertex]
            found += 1
    return pairs[:found]


def _matching(count: int, first: Ints, second: Ints, cost: Floats, largest: bool) -> Ints:
    # One array type each, so that the solver is compiled once.
    first, second = np.array(first, np.int64), np.array(second, np.int64)
    cost = np.array(cost, np.float64)
    if len(cost) == 0:
        return np.empty((0, 2), np.int64)
    cap, price, mate = _outset(count, cost, largest)
    return pairs_of(solve_graph(first, second, cost, cap, price, mate, np.arange(count)).mate)


@jit
def _outset(count: int, cost: Floats, largest: bool) -> tuple[Floats, Floats, Ints]:
    """Caps, prices and mates. For the largest matching, two singles cost more than a pair can."""
    least = most = cost[0]
    for value in cost:
        least, most = min(least, value), max(most, value)
    single = (most - least) * count / 2 + (max(most, -least) or 1.0) if largest else 0.0
    cap, price, mate = np.empty(count), np.empty(count), np.empty(count, np.int64)
    for vertex in range(count):
        cap[vertex], price[vertex], mate[vertex] = single, least / 2, NOBODY
    return cap, price, mate
