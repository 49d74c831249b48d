"""Shortest driving times and routes between the nodes of a street network."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from marketsim._base.arrays import Bools, Floats, Ints
from marketsim.spaces._space import Form

MAX_TABLE_NODES = 4_000

# Times are whole multiples of this, about a nanosecond, so that sums of up to 97 days have no
# rounding: a time is the same to the last bit in whichever order its streets are added up.
_TICK = 2.0**-30
LONGEST_EXACT_TIME = _TICK * 2.0**53


class Network:
    """Directed edges between nodes that can all reach one another. Times are found on first use."""

    def __init__(self, lon_lat: Floats, edges: Ints, seconds: Floats) -> None:
        self.lon_lat, self.edges = lon_lat, edges
        self.seconds = np.maximum(np.round(seconds / _TICK), 1) * _TICK
        self.size = len(lon_lat)
        self._has_table = self.size <= MAX_TABLE_NODES

    def __reduce__(self) -> tuple[Any, ...]:
        return _received, (self.lon_lat.tobytes(), self.edges.tobytes(), self.seconds.tobytes())

    @cached_property
    def compiled(self) -> Floats:
        """The mean of both directions, as `Space.compiled`."""
        if not self._has_table:
            from marketsim.spaces._streets.hubs import hub_labels

            squeeze = np.cos(np.radians(self.lon_lat[0, 1]))
            return hub_labels(self.exits, self.lon_lat * [squeeze, 1])
        packed = np.empty(2 + self.size**2)
        packed[:2] = Form.TABLE, self.size
        np.add(self._table, self._table.T, out=packed[2:].reshape(self.size, self.size))
        packed[2:] /= 2
        return packed

    @cached_property
    def one_way(self) -> Floats:
        """As `Space.one_way`. Hub labels hold both directions anyway."""
        if not self._has_table:
            return self.compiled
        return np.append([Form.TABLE, self.size], dijkstra(self.exits))

    def mean_time(self, a: int, b: int) -> float:
        """`mean_times` of one pair."""
        if self._has_table:
            return self.compiled.item(2 + a * self.size + b)
        from marketsim.spaces._compiled import hub_times

        return sum(hub_times(self.compiled, a, b)) / 2

    def mean_times(self, a: Ints, b: Ints) -> Floats:
        """The mean of the times there and back, for arrays of nodes that broadcast."""
        if self._has_table:
            return self.compiled[2:].reshape(self.size, self.size)[a, b]
        there, back = self._times_by_hubs(a, b)
        return (there + back) / 2

    def times(self, origins: Ints, goals: Ints) -> Floats:
        """The time one way, for arrays of nodes that broadcast."""
        if self._has_table:
            return self._table[origins, goals]
        return self._times_by_hubs(origins, goals)[0]

    def longest_round_trip(self) -> float:
        """The longest way from node 0 plus the longest way to it: no drive takes longer."""
        return sum(float(dijkstra(way, indices=0).max()) for way in (self.exits, self.exits.T))

    def routes(self, origins: Ints, goals: Ints) -> tuple[Ints, Ints]:
        """Every edge of a quickest route for each pair, in order; and the pair that it serves."""
        nothing = np.zeros(0, dtype=np.int64)
        steps = zip((nothing, nothing), *self._steps(origins, goals), strict=True)
        driven, served = map(np.concatenate, steps)
        order = np.argsort(served, kind="stable")
        return driven[order], served[order]

    def totals(self, of_edges: Floats, origins: Ints, goals: Ints) -> Floats:
        """The sum of a figure of each edge along each pair's route."""
        pairs, pair = np.unique(origins * self.size + goals, return_inverse=True)
        totals = np.zeros(len(pairs))
        for edges, under_way in self._steps(*np.divmod(pairs, self.size)):
            totals[under_way] += of_edges[edges]
        return totals[pair]

    def _steps(self, origins: Ints, goals: Ints) -> Iterator[tuple[Ints, Ints]]:
        """All drive at once: the next edge of the pairs that are under way, and those pairs."""
        graph = self.exits
        pairs = np.flatnonzero(origins != goals)
        here = origins[pairs]
        while len(pairs):
            counts = graph.indptr[here + 1] - graph.indptr[here]
            exits, asker = ranges(graph.indptr[here], counts)
            left = graph.data[exits] + self.times(graph.indices[exits], goals[pairs][asker])
            firsts = counts.cumsum() - counts
            quickest = np.flatnonzero(left == np.minimum.reduceat(left, firsts)[asker])
            best = exits[quickest[np.searchsorted(quickest, firsts)]]
            yield self._quickest_edges[best], pairs
            under_way = graph.indices[best] != goals[pairs]
            pairs, here = pairs[under_way], graph.indices[best][under_way]

    def _times_by_hubs(self, a: Ints, b: Ints) -> tuple[Floats, Floats]:
        from marketsim.spaces._streets.hubs import fill_times

        # Indexing checks the bounds, which compiled code does not.
        a, b = np.broadcast_arrays(self._nodes[a], self._nodes[b])
        there, back = np.empty(a.size), np.empty(a.size)
        fill_times(self.compiled, a.flatten(), b.flatten(), there, back)
        return there.reshape(a.shape), back.reshape(a.shape)

    @cached_property
    def _nodes(self) -> Ints:
        return np.arange(self.size)

    @cached_property
    def _table(self) -> Floats:
        return self.one_way[2:].reshape(self.size, self.size)

    @cached_property
    def _quickest_edges(self) -> Ints:
        """Of the edges from one node to another, the quickest; by tail, then by head."""
        tails, heads = self.edges.T
        order = np.lexsort((self.seconds, heads, tails))
        order = order[tails[order] != heads[order]]
        firsts = np.unique(tails[order] * self.size + heads[order], return_index=True)[1]
        return np.asarray(order[firsts])

    @cached_property
    def exits(self) -> csr_array:
        """The seconds from node to node. Entry `i` of its data is edge `_quickest_edges[i]`."""
        tails, heads = self.edges[self._quickest_edges].T.astype(np.int32, order="C")
        row_starts = np.searchsorted(tails, np.arange(self.size + 1)).astype(np.int32)
        entries = (self.seconds[self._quickest_edges], heads, row_starts)
        return csr_array(entries, shape=(self.size, self.size))


@lru_cache(maxsize=1)
def _received(lon_lat: bytes, edges: bytes, seconds: bytes) -> Network:
    """A worker process is sent the same network with each task, and finds its times only once."""
    pairs = np.frombuffer(edges, dtype=np.int64).reshape(-1, 2)
    return Network(np.frombuffer(lon_lat).reshape(-1, 2), pairs, np.frombuffer(seconds))


def largest_strong_part(edges: Ints, size: int) -> Bools:
    """The largest set of nodes that can all reach one another."""
    links = csr_array((np.ones(len(edges)), tuple(edges.T.astype(np.int32))), shape=(size, size))
    part = connected_components(links, connection="strong")[1]
    return np.asarray(part == np.bincount(part).argmax())


def ranges(starts: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """`counts[i]` whole numbers from each `starts[i]`, one after another; and the `i` of each."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return np.arange(len(owner)) + (starts + counts - counts.cumsum())[owner], owner
