"""Ashlagi et al., Min-cost Bipartite Perfect Matching with Delays, Algorithm 1.

With one side it is the algorithm of Emek, Kutten and Wattenhofer, Online Matching: Haste makes
Waste!
"""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import accumulate
from math import exp, inf

from marketsim._strategies.papers.trees.on_tree import OnTree
from marketsim._strategies.papers.trees.vertex import Vertex
from marketsim._strategies.strategy import Request

_Entry = tuple[float, int]
"""A request's distance from a vertex, and its id."""

_DRAWS_AT_ONCE = 512


class _Junction(Vertex):
    __slots__ = ("due", "rows")

    def __init__(self, number: int) -> None:
        super().__init__(number)
        self.rows: tuple[list[_Entry], list[_Entry]] = ([], [])
        """Those from below who have no tentative partner further down, closest first.

        The second row is for drivers. Two rows pair off side by side, and a single row two by two.
        """
        self.due = inf
        """When the first of those pairs is matched."""


@dataclass
class TreeRandom(OnTree[_Junction]):
    """Pair tentatively from the leaves up; match each such pair at the rate 1 / its distance.

    One request more or less under a vertex changes by one request what that vertex passes up, so
    the tentative pairs are mended along one path. Each vertex has one clock for all of its pairs.
    """

    def on_start(self) -> None:
        self._clocks: list[tuple[float, int, _Junction]] = []
        self._draw = self._exponentials().__next__
        super().on_start()

    def on_timer(self) -> None:
        top = heappop(self._clocks)[2]
        pair, rates = 0, self._rates(top)
        if len(rates) > 1:
            totals = list(accumulate(rates))
            pair = bisect_left(totals, totals[-1] * exp(-self._draw()))
        first, second = top.rows
        if self._two_sided:
            a, b = first.pop(pair), second.pop(pair)
        else:
            a, b = first.pop(2 * pair), first.pop(2 * pair)
        requests = self.waiting[a[1]], self.waiting[b[1]]
        for request in requests:
            self._drop_below(top, request)
        self.match(*requests)
        self._wind(top)
        self._set_timer()

    def _new_vertex(self, number: int) -> _Junction:
        return _Junction(number)

    def _on_new_root(self, old: _Junction) -> None:
        assert old.parent
        paired = min(map(len, old.rows)) if self._two_sided else len(old.rows[0]) // 2 * 2
        for row, above in zip(old.rows, old.parent.rows, strict=True):
            above.extend(sorted((far + old.length, who) for far, who in row[paired:]))

    def _enter(self, request: Request, vertex: _Junction) -> None:
        self._mend(request, vertex, joins=True)

    def _leave(self, request: Request, vertex: _Junction) -> None:
        self._mend(request, vertex, joins=False)

    def _mend(self, request: Request, start: _Junction, joins: bool) -> None:
        """Add or remove a request, and pass up the one entry that each vertex frees or claims."""
        entry, is_driver = (0.0, request.id), int(request.side > 0)
        vertex: _Junction | None = start
        while vertex:
            row = vertex.rows[is_driver]
            if joins and not (row or vertex.rows[1 - is_driver]):
                row.append(entry)  # The usual case, alone here, by a shorter way.
                entry, vertex = (entry[0] + vertex.length, entry[1]), vertex.parent
                continue
            position = bisect_left(row, entry)
            if joins:
                row.insert(position, entry)
            # Until the entry is removed, `row` is the longer of its two states.
            if self._two_sided:
                others = vertex.rows[1 - is_driver]
                pairs_change = position < len(others)
                if is_spare := len(row) > len(others):
                    passed = row[len(others)] if pairs_change else entry
                else:
                    passed, is_driver = others[len(row) - 1], 1 - is_driver
            else:
                is_spare = len(row) % 2 == 1
                pairs_change = not is_spare or position < len(row) - 1
                passed = row[-1] if is_spare or position < len(row) - 1 else row[-2]
            if not joins:
                del row[position]
            if pairs_change:
                self._wind(vertex)
            entry, joins = (passed[0] + vertex.length, passed[1]), joins == is_spare
            vertex = vertex.parent

    def _drop_below(self, top: _Junction, request: Request) -> None:
        """Remove a request that was paired at `top`, and so is in no pair below it."""
        vertex, distance, is_driver = self._take(request.id), 0.0, int(request.side > 0)
        while vertex is not top and vertex.parent:
            row = vertex.rows[is_driver]
            del row[bisect_left(row, (distance, request.id)) if len(row) > 1 else 0]
            vertex, distance = vertex.parent, distance + vertex.length

    def _rates(self, vertex: _Junction) -> list[float]:
        first, second = vertex.rows
        if not self._two_sided:
            first, second = first[::2], first[1::2]
        if not (first and second):
            return []
        if len(first) == 1 or len(second) == 1:  # The usual case, by a shorter way.
            return [1 / (first[0][0] + second[0][0])]
        return [1 / (a[0] + b[0]) for a, b in zip(first, second, strict=False)]

    def _wind(self, vertex: _Junction) -> None:
        """Draw the vertex's clock anew, which an exponential time allows at any moment."""
        if rate := sum(self._rates(vertex)):
            vertex.due = self.now + self._draw() / rate
            heappush(self._clocks, (vertex.due, vertex.number, vertex))
        else:
            vertex.due = inf

    def _set_timer(self) -> None:
        clocks = self._clocks
        while clocks and clocks[0][0] != clocks[0][2].due:
            heappop(clocks)
        self.timer = clocks[0][0] if clocks else None

    def _exponentials(self) -> Iterator[float]:
        while True:
            yield from self.rng.standard_exponential(_DRAWS_AT_ONCE).tolist()
