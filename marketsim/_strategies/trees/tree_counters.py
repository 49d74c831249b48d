"""Ashlagi et al., Min-cost Bipartite Perfect Matching with Delays, Algorithm 2.

With one side it is the algorithm of Azar, Chiplunkar and Kaplan, Polylogarithmic Bounds on the
Competitiveness of Min-cost Perfect Matching with Delays.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from heapq import heappop, heappush, heapreplace
from math import inf

from marketsim._strategies.strategy import Request
from marketsim._strategies.trees.on_tree import OnTree
from marketsim._strategies.trees.vertex import Vertex

_Pair = tuple[float, int, int]
"""Its distance, and the lower and the higher id."""


class _Account(Vertex):
    """The pairs below are indexed by sign: 0 for passengers, 1 for any other request."""

    __slots__ = ("first", "opens", "paid", "reached", "since", "surplus")

    def __init__(self, number: int) -> None:
        super().__init__(number)
        self.surplus = 0
        """Drivers less passengers under the edge; with one side, 1 if an odd number wait there."""
        self.paid = [0.0, 0.0]
        """The counters as they stood at `since`."""
        self.since = 0.0
        self.opens = [inf, inf]
        """When the edge was bought, or will be if the surplus stays."""
        self.reached: tuple[dict[_Account, float], dict[_Account, float]] = ({}, {})
        """When a request first gets here on bought edges, from each child and from itself."""
        self.first = [inf, inf]
        """The least of those times."""

    def is_blank(self) -> bool:
        return not (self.here or self.surplus or any(self.paid)) and min(self.opens) == inf


@dataclass
class TreeCounters(OnTree[_Account]):
    """Pay for each edge at the rate of the surplus under it; match along edges paid twice over.

    A counter is brought up to date only when its rate changes. No purchase is an event: the rates
    tell when two requests will first reach a vertex, and that is when the vertex is due.
    """

    def on_start(self) -> None:
        self._signs = (0, 1) if self.market.two_sided else (1,)
        # With one side only the lowest bit of a surplus counts.
        self._mask = -1 if self.market.two_sided else 1
        super().on_start()

    def on_timer(self) -> None:
        clocks = self._clocks
        pairs: list[tuple[_Pair, int, _Account]] = []
        while clocks and clocks[0][0] <= self.now:
            due, number, top = heappop(clocks)
            if due == top.due:
                heappush(pairs, (self._closest_pair(top), number, top))
        while pairs:
            (_, first, second), _, top = pairs[0]
            self._connect(top, self.waiting[first], self.waiting[second])
            self._refresh(pairs)
        self._set_timer()

    def _new_vertex(self, number: int) -> _Account:
        return _Account(number)

    def _on_new_root(self, old: _Account) -> None:
        root = old.parent
        assert root
        root.surplus, root.paid, root.since = old.surplus, old.paid.copy(), old.since
        old.opens = [self.now if paid >= 2 * old.length else inf for paid in old.paid]
        self._change_surplus(old, 0)
        self._pass_up(old)

    def _enter(self, request: Request, vertex: _Account) -> None:
        self._change_surplus(vertex, request.side or 1)
        self._note(vertex, 0 if request.side < 0 else 1, vertex, -inf)
        self._pass_up(vertex)

    def _leave(self, request: Request, vertex: _Account) -> None:
        self._change_surplus(vertex, -request.side or 1)
        self._vacate(vertex, request)
        self._pass_up(vertex)

    def _vacate(self, vertex: _Account, request: Request) -> None:
        if not vertex.here:
            self._note(vertex, 0 if request.side < 0 else 1, vertex, inf)

    def _change_surplus(self, vertex: _Account | None, change: int) -> None:
        """Settle the counters from `vertex` to the root, and set them going at their new rates."""
        now, mask = self.now, self._mask
        while vertex:
            surplus, opens = vertex.surplus, vertex.opens
            if surplus and opens[sign := 1 if surplus > 0 else 0] > now:
                vertex.paid[sign] += abs(surplus) * (now - vertex.since)
                opens[sign] = inf
            vertex.since = now
            vertex.surplus = surplus = (surplus + change) & mask
            if surplus and opens[sign := 1 if surplus > 0 else 0] > now:
                opens[sign] = now + (2.0 * vertex.length - vertex.paid[sign]) / abs(surplus)
            vertex = vertex.parent

    def _pass_up(self, start: _Account, top: _Account | None = None) -> None:
        """Work out anew when the vertices above `start` are reached, up to `top` or the root."""
        for sign in self._signs:
            vertex = start
            while vertex is not top and (parent := vertex.parent):
                opens, first = vertex.opens[sign], vertex.first[sign]
                time = opens if opens > first else first
                if time != parent.reached[sign].get(vertex, inf):
                    self._note(parent, sign, vertex, time)
                vertex = parent

    def _note(self, vertex: _Account, sign: int, source: _Account, time: float) -> None:
        """Record when `vertex` is first reached from `source`, and so when it is due."""
        reached = vertex.reached[sign]
        if time < inf:
            reached[source] = time
        else:
            del reached[source]
        first = due = inf
        for time in reached.values():
            if time < first:
                first, due = time, first
            elif time < due:
                due = time
        vertex.first[sign] = first
        if self._two_sided:
            other = vertex.first[1 - sign]
            due = other if other > first else first
        if due != vertex.due:
            vertex.due = due
            if due < inf:
                heappush(self._clocks, (due, vertex.number, vertex))

    def _refresh(self, pairs: list[tuple[_Pair, int, _Account]]) -> None:
        """Make the heap's first pair hold again. A match leaves no vertex with a closer pair."""
        while pairs:
            pair, number, top = pairs[0]
            if top.due > self.now:
                heappop(pairs)
            elif (closest := self._closest_pair(top)) != pair:
                heapreplace(pairs, (closest, number, top))
            else:
                return

    def _closest_pair(self, top: _Account) -> _Pair:
        """Two that meet further down are closer there, so they are never connected at `top`."""
        others = self._nearest_first(top, 1)
        a, b = next(others), next(self._nearest_first(top, 0) if self._two_sided else others)
        return (a[0] + b[0], a[1], b[1]) if a[1] < b[1] else (a[0] + b[0], b[1], a[1])

    def _nearest_first(self, top: _Account, sign: int) -> Iterator[tuple[float, int]]:
        """The distance and id of the oldest at each vertex that has a bought way to `top`."""
        now, unopened = self.now, -1
        frontier = [(0.0, unopened, top.number, top)]
        while frontier:
            distance, request_id, _, vertex = heappop(frontier)
            if request_id != unopened:
                yield distance, request_id
                continue
            # Where there is only one way down, it is taken without the heap.
            while len(reached := vertex.reached[sign]) == 1 and vertex not in reached:
                (vertex,) = reached
                distance += vertex.length
            for child, time in reached.items():
                if child is vertex:
                    heappush(frontier, (distance, next(iter(vertex.here)), vertex.number, vertex))
                elif time <= now:
                    heappush(frontier, (distance + child.length, unopened, child.number, child))

    def _connect(self, top: _Account, first: Request, second: Request) -> None:
        self.match(first, second)
        self._pass_up(self._travel(first, top), top)
        self._pass_up(self._travel(second, top))

    def _travel(self, request: Request, top: _Account) -> _Account:
        """Take a request from its vertex, which is returned, over edges to be bought again."""
        now, mask, side = self.now, self._mask, request.side or 1
        vertex = start = self._take(request.id)
        self._vacate(start, request)
        while vertex is not top and vertex.parent:
            paid, opens = vertex.paid, vertex.opens
            paid[0] = paid[1] = 0.0
            opens[0] = opens[1] = inf
            vertex.since = now
            vertex.surplus = surplus = (vertex.surplus - side) & mask
            if surplus:
                opens[surplus > 0] = now + 2.0 * vertex.length / abs(surplus)
            vertex = vertex.parent
        return start
