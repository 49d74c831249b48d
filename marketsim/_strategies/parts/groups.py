"""The cheapest group around a request, in any market: by distance alone while that is the cost."""

from collections.abc import Iterable
from math import inf
from typing import TYPE_CHECKING

import numpy as np

from marketsim._strategies.parts.lobbies import Lobby, is_plain_line, lobby_around, lobby_distance
from marketsim._strategies.parts.neighbours import tightest_around
from marketsim._strategies.parts.pool import Pool
from marketsim._strategies.strategy import Request, Strategy

if TYPE_CHECKING:
    from marketsim._strategies.parts.searching.search import Search


class Groups:
    """Tell it of each request that begins or ends its wait. `rules` are those of `Search`."""

    def __init__(self, strategy: Strategy, **rules: float) -> None:
        self._market, self._rules = strategy.market, rules
        self._strategy, self._waiting = strategy, strategy.waiting
        self.by_distance = self._market.is_plain and not rules
        """True until there is a rule, a further cost or a party."""
        self.are_pairs = self._market.least_size == self._market.group_size == 2
        self._search: Search | None = None
        has_neighbours = self._market.group_metric == "diameter" and not is_plain_line(self._market)
        self._pool = Pool(self._market) if has_neighbours and not self.are_pairs else None

    def add(self, request: Request) -> None:
        if self._search:
            self._search.add(request)
        elif request.size > 1 or not self.by_distance:
            self.by_distance, self._pool = False, None
            if self._market.rematch_after or not self.are_pairs:
                from marketsim._strategies.parts.searching.search import Search

                self._search = Search(
                    self._strategy._ledger.costs, self._waiting.values(), **self._rules
                )
        elif self._pool:
            self._pool.add(request)

    def remove(self, requests: Iterable[Request]) -> None:
        if pool := self._search or self._pool:
            for request in requests:
                pool.remove(request)

    def around(self, anchor: Request) -> Lobby | None:
        """The cheapest group that `anchor` and some who came before it can form now."""
        if self.by_distance and len(self._waiting) < self._market.group_size:
            return None
        if self.by_distance and not self._pool:
            return lobby_around(self._market, anchor, self.partners(anchor))
        found = self.priced_around(anchor)
        return found[0] if found else None

    def priced_around(self, anchor: Request) -> tuple[Lobby, float] | None:
        """`around`, and its cost."""
        if self._pool:
            return self._with_neighbours(self._pool, anchor)
        if self.by_distance:
            lobby = self.around(anchor)
            return (lobby, lobby_distance(self._market, lobby)) if lobby else None
        costs, now = self._strategy._ledger.costs, self._strategy.now
        if self._search and not self.are_pairs:
            if self._search.players < self._market.least_size:
                return None
            found = self._search.cheapest(anchor, now, earlier_only=True)
            return (found.group, found.cost) if found else None
        if anchor.size == 2:
            return ((anchor,), cost) if (cost := costs.of([anchor], now)) < inf else None
        if not (partners := self.partners(anchor)):
            return None
        each = costs.pair_costs(anchor, partners, now)
        best = int(each.argmin())
        return ((partners[best], anchor), each.item(best)) if each[best] < inf else None

    def partners(self, anchor: Request) -> list[Request]:
        """Those who came before it, on the side that it can be matched with."""
        side, last = -anchor.side, anchor.id
        return [r for r in self._waiting.values() if r.id < last and r.side == side]

    def next_reopening(self) -> float:
        """When two who wait, and lately played each other, may next meet again."""
        return self._search.next_reopening() if self._search else inf

    def reopened(self, now: float) -> bool:
        """Whether that has come about since the last call."""
        return bool(self._search and self._search.reopened(now))

    def _with_neighbours(self, pool: Pool, anchor: Request) -> tuple[Lobby, float] | None:
        count, seats = len(pool.requests), self._market.group_size
        if count < seats:
            return None
        anchors = np.array([pool.slots[anchor.id]])
        slots, width = tightest_around(pool.metric, pool.places[:count], pool.ids, anchors, seats)
        if width == inf:
            return None
        return tuple(map(pool.requests.__getitem__, slots.tolist())), pool.scale * width
