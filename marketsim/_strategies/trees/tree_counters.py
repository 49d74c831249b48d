"""Ashlagi et al., Min-cost Bipartite Perfect Matching with Delays, Algorithm 2.

With one side it is the algorithm of Azar, Chiplunkar and Kaplan, Polylogarithmic Bounds on the
Competitiveness of Min-cost Perfect Matching with Delays.
"""

from dataclasses import dataclass
from heapq import heappop, heappush
from math import inf

from marketsim._strategies.strategy import Request
from marketsim._strategies.trees.on_tree import OnTree
from marketsim._strategies.trees.vertex import Vertex

_Offer = tuple[float, int]
"""A request's distance from a vertex, and its id."""
_Pair = tuple[float, int, int]
"""Its distance, and the lower and the higher id."""


class _Account(Vertex):
    """The pairs below are indexed by sign: False for passengers, True for any other request."""

    __slots__ = ("offers", "opens", "paid", "since", "surplus")

    def __init__(self, number: int) -> None:
        super().__init__(number)
        self.surplus = 0
        """Drivers less passengers under the edge; with one side, 1 if an odd number wait there."""
        self.paid = [0.0, 0.0]
        """The counters as they stood at `since`."""
        self.since = 0.0
        self.opens = [inf, inf]
        """When the edge was bought, or will be if the surplus stays."""
        self.offers: tuple[dict[Vertex, _Offer], dict[Vertex, _Offer]] = ({}, {})
        """The closest request that gets here on bought edges, from each child and from itself."""

    def is_blank(self) -> bool:
        return not (self.here or self.surplus or any(self.paid)) and min(self.opens) == inf


@dataclass
class TreeCounters(OnTree[_Account]):
    """Pay for each edge at the rate of the surplus under it; match along edges paid twice over.

    A counter is brought up to date only when its rate changes, and a purchase is an event only if
    a request stands ready to cross the edge.
    """

    def on_start(self) -> None:
        self._purchases: list[tuple[float, int, bool, _Account]] = []
        self._pairs: list[tuple[_Pair, int, _Account]] = []
        self._signs = (False, True) if self.market.two_sided else (True,)
        # With one side only the lowest bit of a surplus counts.
        self._mask = -1 if self.market.two_sided else 1
        super().on_start()

    def on_timer(self) -> None:
        purchases, pairs = self._purchases, self._pairs
        while purchases and purchases[0][0] <= self.now:
            _, _, sign, vertex = heappop(purchases)
            self._pass_up(vertex, sign)
        while pairs:
            pair, _, top = heappop(pairs)
            if pair == self._closest_pair(top):
                self._connect(top, self.waiting[pair[1]], self.waiting[pair[2]])
        self._set_timer()

    def _new_vertex(self, number: int) -> _Account:
        return _Account(number)

    def _on_new_root(self, old: _Account) -> None:
        root = old.parent
        assert root
        root.surplus, root.paid, root.since = old.surplus, old.paid.copy(), old.since
        old.opens = [self.now if paid >= 2 * old.length else inf for paid in old.paid]
        self._change_surplus(old, 0)
        for sign in self._signs:
            self._pass_up(old, sign)

    def _enter(self, request: Request, vertex: _Account) -> None:
        self._change_surplus(vertex, request.side or 1)
        if len(vertex.here) == 1:
            self._offer_oldest(vertex, request.side >= 0)
            self._pass_up(vertex, request.side >= 0)

    def _leave(self, request: Request, vertex: _Account) -> None:
        self._change_surplus(vertex, -request.side or 1)
        self._offer_oldest(vertex, request.side >= 0)
        self._pass_up(vertex, request.side >= 0)

    def _change_surplus(self, vertex: _Account | None, change: int) -> None:
        """Settle the counters from `vertex` to the root, and set them going at their new rates."""
        now, mask = self.now, self._mask
        while vertex:
            surplus, opens = vertex.surplus, vertex.opens
            if surplus and opens[sign := surplus > 0] > now:
                vertex.paid[sign] += abs(surplus) * (now - vertex.since)
                opens[sign] = inf
            vertex.since = now
            vertex.surplus = surplus = (surplus + change) & mask
            if surplus and opens[sign := surplus > 0] > now:
                opens[sign] = now + (2 * vertex.length - vertex.paid[sign]) / abs(surplus)
                if vertex.offers[sign]:
                    self._await_purchase(vertex, sign)
            vertex = vertex.parent

    def _offer_oldest(self, vertex: _Account, sign: bool) -> None:
        if vertex.here:
            vertex.offers[sign][vertex] = (0.0, next(iter(vertex.here)))
        else:
            vertex.offers[sign].pop(vertex, None)
        self._look_for_pair(vertex)

    def _pass_up(self, vertex: _Account, sign: bool) -> None:
        """Bring up to date what `vertex` and those above it offer to their parents."""
        while parent := vertex.parent:
            offers, above = vertex.offers[sign], parent.offers[sign]
            if offers and vertex.opens[sign] <= self.now:
                distance, request_id = min(offers.values())
                offer = (distance + vertex.length, request_id)
                if above.get(vertex) == offer:
                    return
                above[vertex] = offer
            else:
                if offers:
                    self._await_purchase(vertex, sign)
                if above.pop(vertex, None) is None:
                    return
            self._look_for_pair(parent)
            vertex = parent

    def _await_purchase(self, vertex: _Account, sign: bool) -> None:
        if vertex.opens[sign] < inf:
            heappush(self._purchases, (vertex.opens[sign], vertex.number, sign, vertex))

    def _look_for_pair(self, vertex: _Account) -> None:
        if pair := self._closest_pair(vertex):
            heappush(self._pairs, (pair, vertex.number, vertex))

    def _closest_pair(self, vertex: _Account) -> _Pair | None:
        passengers, others = vertex.offers
        if passengers and others:
            a, b = min(passengers.values()), min(others.values())
        elif len(others) > 1 and not self._two_sided:
            a, b, *_ = sorted(others.values())
        else:
            return None
        return (a[0] + b[0], a[1], b[1]) if a[1] < b[1] else (a[0] + b[0], b[1], a[1])

    def _connect(self, top: _Account, *pair: Request) -> None:
        self.match(*pair)
        for request in pair:
            vertex = self._take(request.id)
            self._offer_oldest(vertex, request.side >= 0)
            while vertex is not top and (parent := vertex.parent):
                self._use_edge(vertex, parent, request.side or 1)
                vertex = parent
        for sign in self._signs:
            self._pass_up(top, sign)

    def _use_edge(self, vertex: _Account, parent: _Account, side: int) -> None:
        """A request of `side` leaves over the edge, which has to be bought again by both sides."""
        vertex.surplus = surplus = (vertex.surplus - side) & self._mask
        vertex.paid, vertex.opens, vertex.since = [0.0, 0.0], [inf, inf], self.now
        if surplus:
            vertex.opens[surplus > 0] = self.now + 2 * vertex.length / abs(surplus)
            if vertex.offers[surplus > 0]:
                self._await_purchase(vertex, surplus > 0)
        for offers in parent.offers:
            offers.pop(vertex, None)
        self._look_for_pair(parent)

    def _set_timer(self) -> None:
        purchases = self._purchases
        if self._pairs:
            self.timer = self.now
            return
        while purchases:
            time, _, sign, vertex = purchases[0]
            if time == vertex.opens[sign] and vertex.offers[sign]:
                self.timer = time if time > self.now else self.now
                return
            heappop(purchases)
        self.timer = None
