"""Cheapest matchings in a general graph, given as arrays of edges."""

import numpy as np

from marketsim._base.arrays import Floats, Ints


def cheapest_largest_matching(count: int, first: Ints, second: Ints, cost: Floats) -> Ints:
    """The most pairs that the edges allow and, among those, the least total cost."""
    return _matching(count, first, second, np.max(cost, initial=0) - cost, largest=True)


def cheapest_matching(count: int, first: Ints, second: Ints, cost: Floats) -> Ints:
    """The pairs of least total cost, however few: only edges of negative cost help."""
    useful = cost < 0
    return _matching(count, first[useful], second[useful], -cost[useful], largest=False)


def _matching(count: int, first: Ints, second: Ints, gain: Floats, largest: bool) -> Ints:
    import rustworkx

    whole = 1 + np.rint(gain / (np.max(gain, initial=0) or 1) * 2.0**50).astype(np.int64)
    graph: rustworkx.PyGraph[int, int] = rustworkx.PyGraph()
    graph.add_nodes_from(range(count))
    graph.add_edges_from(list(zip(first.tolist(), second.tolist(), whole.tolist(), strict=True)))
    pairs = rustworkx.max_weight_matching(graph, largest, weight_fn=int)
    return np.array(sorted(map(sorted, pairs)), dtype=np.int64).reshape(-1, 2)
