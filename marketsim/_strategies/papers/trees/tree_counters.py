"""Algorithm 2 of Ashlagi et al., Min-cost Bipartite Perfect Matching with Delays.

- A driver and a passenger at the same vertex are matched at once.
- Each edge has a counter for each side. It runs at the rate by which that side outnumbers the other
  under the edge. At twice the edge's length it stops, and the side has bought the edge.
- A driver and a passenger are matched once each one's side has bought the way up to where their
  paths meet. Both counters of every edge on the way then go back to 0.

Where several pairs could be matched at once, the closest goes first.

With one side, the one counter runs at rate 1 while an odd number wait under the edge. That is the
algorithm of Azar, Chiplunkar and Kaplan, Polylogarithmic Bounds on the Competitiveness of Min-cost
Perfect Matching with Delays.
"""

from dataclasses import dataclass
from math import inf

from marketsim._strategies.papers.trees.counters import CountedVertex, Counters
from marketsim._strategies.papers.trees.on_tree import OnTree
from marketsim._strategies.strategy import Request

PRICE_PER_LENGTH = 2.0


@dataclass
class TreeCounters(OnTree[CountedVertex]):
    """Pay for each edge at the rate of the surplus under it; match along edges paid twice over."""

    def on_start(self) -> None:
        self._counters = Counters(self.market.two_sided, PRICE_PER_LENGTH)
        super().on_start()

    def _enter(self, request: Request, vertex: CountedVertex) -> None:
        self._counters.count(self.now, vertex, request.side, +1)

    def _leave(self, request: Request, vertex: CountedVertex) -> None:
        self._counters.count(self.now, vertex, request.side, -1)

    def on_timer(self) -> None:
        """Two have bought the way to each other."""
        while self._counters.due <= self.now:
            first, second, meeting = self._counters.closest_pair(self.now)
            pair = self.waiting[first], self.waiting[second]
            self.match(*pair)
            for request in pair:
                self._counters.use_way(self.now, self._take(request.id), request.side, meeting)
        self._set_timer()

    def _set_timer(self) -> None:
        due = self._counters.due
        self.timer = max(due, self.now) if due < inf else None

    def _new_vertex(self, number: int) -> CountedVertex:
        return CountedVertex(number, self._counters)

    def _on_new_root(self, old: CountedVertex) -> None:
        self._counters.raise_root(self.now, old)
