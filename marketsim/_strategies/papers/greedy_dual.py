"""Greedy Dual: Algorithm 1 of Bienkowski, Kraska, Liu and Schmidt, A Primal-Dual Online
Deterministic Algorithm for Matching with Delays.

- A request arrives as an active set of its own (lines 1 to 5).
- The moat around an active set, its dual variable, grows at rate 1 while the set holds a free
  request (lines 16 to 18).
- An edge joins any two requests, free or matched, and is as long as their distance plus their gap
  in time. It is tight once the moats around its ends add up to that. Their sets then merge, and
  free requests in the new set are matched while there are any that can be (lines 7 to 14).

The paper leaves the order of those matches open. Here the closest pair goes first.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf

from marketsim._model.market import Market
from marketsim._strategies.papers.moats.closest import ClosestPairs, Free
from marketsim._strategies.papers.moats.sets import ActiveSets
from marketsim._strategies.strategy import Request, Strategy, pairs_only


@dataclass
class GreedyDual(Strategy):
    """Two requests' sets merge when their moats add up to their distance plus their gap in time.

    The merged set's free requests pair up, closest first.
    """

    honours_rules = False

    def misfit(self, market: Market) -> str | None:
        return pairs_only(market)

    def on_start(self) -> None:
        self._sets = ActiveSets(self.market.space, self._length_per_distance())
        self._free: dict[int, Free] = {}
        """The free requests of each set that has any."""
        self._closest = ClosestPairs(self.market)
        self._closed = self._someone_left = False

    def on_arrival(self, request: Request) -> None:
        own = self._sets.add(request, self._dual_per_growth(1))
        self._free[own] = {request.id: request}
        self._set_timer()

    def on_timer(self) -> None:
        if ends := self._sets.tight_edge():
            few, many = self._free.pop(ends[0], {}), self._free.pop(ends[1], {})
            if len(few) > len(many):
                few, many = many, few
            if few:
                self._match_across(few, many)
                many.update(few)
            merged = self._sets.merge(self._dual_per_growth(len(many)))
            if many:
                self._free[merged] = many
        self._set_timer()

    def on_departure(self, request: Request) -> None:
        """Nobody leaves in the paper. One who does stays in its set, but is free no more."""
        own = self._sets.set_of(request)
        free = self._free[own]
        del free[request.id]
        self._someone_left = True
        if not free:
            del self._free[own]
        self._sets.revalue(self.now, own, self._dual_per_growth(len(free)))
        self._set_timer()

    def on_close(self) -> None:
        self._closed = True
        if self.waiting:
            self._set_timer()

    def details(self) -> Mapping[str, float]:
        """`dual_value`, a lower bound on the optimum without penalties, if everyone was matched."""
        if self._someone_left or self.waiting:
            return {}
        return {"dual_value": self._sets.dual}

    def _length_per_distance(self) -> float:
        return self.market.cost_per_distance

    def _dual_per_growth(self, free: int) -> float:
        """The weight of a set's moat in the dual's objective: its surplus."""
        return float(free)

    def _match_across(self, few: Free, many: Free) -> None:
        """Match what two merging sets can, and remove those requests from both."""
        # The free requests of one set are all on one side.
        if next(reversed(few.values())).side == -next(reversed(many.values())).side:
            for pair in self._closest.take(few, many):
                self.match(*pair)

    def _set_timer(self) -> None:
        due = self._sets.due
        is_over = due == inf or (self._closed and not self._ledger.can_form_group())
        self.timer = None if is_over else max(self.now, due)
