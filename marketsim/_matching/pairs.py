"""Cheapest matchings in a general graph, given as arrays of edges.

Both functions give a row for each pair, the lower vertex first, in order of that vertex. Costs
must be finite. The same edges in the same order give the same pairs.
"""

import numpy as np

from marketsim._base.arrays import Floats, Ints
from marketsim._matching.blossoms import NOBODY
from marketsim._matching.graphs import solve_graph


def cheapest_largest_matching(count: int, first: Ints, second: Ints, cost: Floats) -> Ints:
    """The most pairs that the edges allow and, among those, the least total cost."""
    return _matching(count, first, second, cost, largest=True)


def cheapest_matching(count: int, first: Ints, second: Ints, cost: Floats) -> Ints:
    """The pairs of least total cost, however few: only edges of negative cost help."""
    return _matching(count, first, second, cost, largest=False)


def pairs_of(mate: Ints) -> Ints:
    """The pairs in an array of each vertex's partner."""
    lower = (mate > np.arange(len(mate))).nonzero()[0]
    return np.array((lower, mate[lower])).T.copy()


def _matching(count: int, first: Ints, second: Ints, cost: Floats, largest: bool) -> Ints:
    # One array type each, so that the solver is compiled once.
    first, second = np.array(first, np.int64), np.array(second, np.int64)
    cost = np.array(cost, np.float64)
    if len(cost) == 0:
        return np.empty((0, 2), np.int64)
    least, most = float(cost.min()), float(cost.max())
    # For the largest matching, two singles cost more than a pair can.
    single = (most - least) * count / 2 + (max(most, -least) or 1.0) if largest else 0.0
    cap, price, mate = np.full(count, single), np.full(count, least / 2), np.full(count, NOBODY)
    return pairs_of(solve_graph(first, second, cost, cap, price, mate, np.arange(count)).mate)
