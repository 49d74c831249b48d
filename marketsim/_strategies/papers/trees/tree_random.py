"""Algorithm 1 of Ashlagi et al., Min-cost Bipartite Perfect Matching with Delays.

- A driver and a passenger at the same vertex are matched at once.
- Go through the vertices from the leaves to the root. At each, pair tentatively those under it who
  have no tentative partner yet. The paper breaks ties arbitrarily; here the closest go first.
- Match each tentative pair at random, at the rate 1 / its distance on the tree.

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
from marketsim._strategies.papers.trees.tentative import Junction, drop_below, mend
from marketsim._strategies.strategy import Request

_DRAWS_AT_ONCE = 512


@dataclass
class TreeRandom(OnTree[Junction]):
    """Pair tentatively from the leaves up; match each such pair at the rate 1 / its distance."""

    def on_start(self) -> None:
        self._clocks: list[tuple[float, int, Junction]] = []
        """Each vertex has one exponential clock for all of its pairs."""
        self._draw = self._exponentials().__next__
        super().on_start()

    def _enter(self, request: Request, vertex: Junction) -> None:
        for changed in mend(vertex, request, joins=True):
            self._wind(changed)

    def _leave(self, request: Request, vertex: Junction) -> None:
        for changed in mend(vertex, request, joins=False):
            self._wind(changed)

    def _rates(self, vertex: Junction) -> list[float]:
        return [1 / distance for distance in vertex.distances()]

    def on_timer(self) -> None:
        """A vertex's clock has rung. It is for one of its pairs, in proportion to their rates."""
        top = heappop(self._clocks)[2]
        totals = list(accumulate(self._rates(top)))
        pair = bisect_left(totals, totals[-1] * exp(-self._draw())) if len(totals) > 1 else 0
        first, second = top.pop_pair(pair)
        requests = self.waiting[first], self.waiting[second]
        for request in requests:
            drop_below(top, self._take(request.id), request)
        self.match(*requests)
        self._wind(top)
        self._set_timer()

    def _wind(self, vertex: Junction) -> None:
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

    def _new_vertex(self, number: int) -> Junction:
        return Junction(number, self.market.two_sided)

    def _on_new_root(self, old: Junction) -> None:
        old.pass_up_unpaired()

    def _exponentials(self) -> Iterator[float]:
        while True:
            yield from self.rng.standard_exponential(_DRAWS_AT_ONCE).tolist()
