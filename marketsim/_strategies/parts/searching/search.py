"""A pool of waiting requests that finds the cheapest allowed group around one of them."""

from collections.abc import Iterable, Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from marketsim._base.arrays import Floats, Ints
from marketsim._model.groups.costs import Costs
from marketsim._model.groups.roster import ID, Arrays
from marketsim._strategies.parts.lobbies import Lobby, lobby_around
from marketsim._strategies.parts.searching.bars import Bars
from marketsim._strategies.parts.searching.branching import Aim, Scratch, cheapest
from marketsim._strategies.strategy import Request

_EFFORT = 2_000
_CROWD = 4
"""How many lobbies' worth of parties make a crowd."""


class Found(NamedTuple):
    """A group, its cost by the market, and that less its members' prices."""

    group: Lobby
    cost: float
    net: float


class Search:
    """Exact for pairs and in small pools; otherwise the best that a bounded effort finds.

    `add` appends to `requests`, and `remove` moves the last into the gap. Remove those who have
    ended before adding another. `rules` replace some of the market's, as `max_gap=100.0` does.
    """

    def __init__(self, costs: Costs, requests: Iterable[Request] = (), **rules: float) -> None:
        self.costs = costs
        self.requests: list[Request] = []
        self.positions: dict[int, int] = {}
        self.players = 0
        self.effort = _EFFORT
        self._usual_cost = 0.0
        self._rules = rules
        self._slots = np.zeros(0, dtype=np.int64)
        self._no_prices = np.zeros(0)
        self._source: Arrays | None = None
        self._bars = Bars(costs) if costs.bars_players else None
        for request in requests:
            self.add(request)

    def add(self, request: Request) -> None:
        at = self.positions[request.id] = len(self.requests)
        if at == len(self._slots):
            self._slots = np.resize(self._slots, 2 * at + 16)
            self._no_prices, self._source = np.zeros(len(self._slots)), None
        self._slots[at] = self.costs.slot(request)
        self.requests.append(request)
        self.players += request.size
        if self._bars:
            self._bars.add(request)

    def remove(self, request: Request) -> None:
        at, last = self.positions.pop(request.id), self.requests.pop()
        self.players -= request.size
        if last is not request:
            self.positions[last.id], self.requests[at] = at, last
            self._slots[at] = self._slots[len(self.requests)]
        if self._bars:
            self._bars.remove(request)

    def next_reopening(self) -> float:
        """When two who wait, and lately played each other, may next meet again."""
        return min(self._bars.until.values(), default=inf) if self._bars else inf

    def reopened(self, now: float) -> list[Request]:
        """The later of each two who may meet again by `now`, and were not returned before."""
        ids = self._bars.lift(now) if self._bars else ()
        return [self.requests[self.positions[later]] for later in ids]

    def cheapest(
        self,
        anchor: Request,
        now: float,
        prices: Floats | None = None,
        *,
        below: float = inf,
        most: float = inf,
        earlier_only: bool = False,
    ) -> Found | None:
        """The allowed group with `anchor`, who is in the pool, of least cost less prices.

        `prices` has one for a seat of each of `requests`. That net is at most `below`, and the
        cost at most `most`. With `earlier_only`, the others arrived before the anchor.
        """
        count = len(self.requests)
        is_unbounded = prices is None and below == inf
        prices = (self._no_prices if prices is None else prices)[:count]
        aim = Aim(float(below), float(most), float(anchor.id) if earlier_only else inf, self.effort)
        if self.costs.is_opaque:
            from marketsim._strategies.parts.searching.trials import by_trial

            return by_trial(self, anchor, now, prices, aim)
        if not is_unbounded or count < _CROWD * self.costs.market.group_size:
            return self.by_numbers(anchor, now, prices, aim)
        # A bound drops most of a crowd at the first step, so try two likely ones before none.
        for bound in (1.5 * self._usual_cost, 4 * self._usual_cost, inf):
            if found := self.by_numbers(anchor, now, prices, aim._replace(below=bound)):
                usual = self._usual_cost or found.cost
                self._usual_cost = usual + (found.cost - usual) / 8
                break
        return found

    def by_numbers(self, anchor: Request, now: float, prices: Floats, aim: Aim) -> Found | None:
        """`cheapest`, as far as the rules and costs that are numbers go."""
        self.compiled()
        scratch = self._scratch
        if self._bars and self._bars.until:
            scratch = scratch._replace(barred=self._bars.slots(now))
        at = self.positions[anchor.id]
        found, cost, net, gave_up = cheapest(self.arrays, scratch, prices, at, aim)
        if found:
            ids = self.arrays.traits[scratch.best[:found], ID].tolist()
            return Found(tuple([self.requests[self.positions[i]] for i in ids]), cost, net)
        if gave_up and aim.below == aim.most == inf and not self.costs.market.has_rules:
            return self._any_lobby(anchor, aim.last_id, prices)
        return None

    def compiled(self) -> tuple[Arrays, Ints]:
        """The roster under this search's rules, and the slot of each of `requests`."""
        if self._source is not self.costs.roster.arrays:
            self._make_scratch()
        return self.arrays, self._slots

    def priced(self, group: Sequence[Request], now: float, prices: Floats) -> Found:
        """The group with its cost, which may be infinite."""
        cost = self.costs.of(group, now)
        paid = sum(request.size * prices.item(self.positions[request.id]) for request in group)
        return Found(tuple(group), cost, cost - paid)

    def _any_lobby(self, anchor: Request, last_id: float, prices: Floats) -> Found | None:
        """Without a penalty, parties that can fill a lobby must be found however they fit."""
        others = [r for r in self.requests if r is not anchor and r.id <= last_id]
        lobby = lobby_around(self.costs.market, anchor, others)
        return self.priced(lobby, inf, prices) if lobby else None

    def _make_scratch(self) -> None:
        source = self._source = self.costs.roster.arrays
        # A metric that only Python can measure is still led by the diameter.
        leading = source.diameter_cost or float(self.costs.market.distance_cost)
        self.arrays = source._replace(diameter_cost=leading, **self._rules)  # type: ignore[arg-type]
        levels = source.group_size + 2
        self._scratch = Scratch(
            self._slots,
            np.zeros((0, 2), dtype=np.int64),
            np.zeros(levels, dtype=np.int64),
            np.zeros(levels, dtype=np.int64),
            np.zeros((levels, source.traits.shape[1])),
            np.empty((levels * len(self._slots), 4)),
            np.zeros((levels, len(source.seats))),
        )
