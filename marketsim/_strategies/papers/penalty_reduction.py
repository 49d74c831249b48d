"""Any strategy for pairs, taught to reject: the reduction of Emek, Kutten and Wattenhofer, Online
Matching: Haste makes Waste!

- The inner strategy plays a market without a penalty, on two copies of the space that lie twice the
  penalty apart. Each request arrives in the first, and its twin in the second.
- Two requests that it matches are matched. One that it matches to any twin is rejected.
"""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from types import MappingProxyType

import numpy as np

from marketsim._base.errors import StrategyError
from marketsim._model.groups.costs import Costs
from marketsim._model.market import Market
from marketsim._model.seating import Seating
from marketsim._strategies.lookup import StrategyLike, make_strategy, name_of
from marketsim._strategies.papers.doubling import Doubled, why_no_double
from marketsim._strategies.strategy import Forecast, Request, Strategy, pairs_only


@dataclass
class PenaltyReduction(Strategy):
    """Make the matches that `inner` makes among requests; reject any that it matches to a twin."""

    inner: StrategyLike = "widening"

    honours_rules = False

    def __post_init__(self) -> None:
        make_strategy(self.inner)

    def misfit(self, market: Market) -> str | None:
        if reason := pairs_only(market) or why_no_double(market):
            return reason
        inner = make_strategy(self.inner)
        reason = inner.misfit(Doubled(market).market)
        return reason and f"'{name_of(inner)}' does not fit the doubled market, as {reason}"

    def _stand_in(self, market: Market) -> Strategy:
        """Where nobody may be rejected there is nothing to teach."""
        return self if market.may_reject else copy(make_strategy(self.inner))

    def on_start(self) -> None:
        self._closed = False
        self._inner = inner = copy(make_strategy(self.inner))
        self._twins = _TwinEngine(self, name_of(inner))
        inner.market, inner._ledger, inner.timer = self._twins.doubled.market, self._twins, None
        self._wake().on_start()
        self._set_timer()

    def on_arrival(self, request: Request) -> None:
        for twin in self._twins.of(request):
            self._twins.queue[twin.id] = twin
            self._wake().on_arrival(twin)
        self._set_timer()

    def on_departure(self, request: Request) -> None:
        for twin_id in (2 * request.id, 2 * request.id + 1):
            if twin := self._twins.queue.pop(twin_id, None):
                self._wake().on_departure(twin)
        self._set_timer()

    def on_timer(self) -> None:
        self._inner.timer = None
        self._wake().on_timer()
        self._set_timer()

    def on_close(self) -> None:
        self._closed = True
        self._wake().on_close()
        self._set_timer()

    def _wake(self) -> Strategy:
        self._inner.now = self.now
        return self._inner

    def _set_timer(self) -> None:
        # Without a penalty a run ends with the last pair, so `inner` need never stop its timer.
        is_over = self._closed and not self._twins.can_form_group()
        self.timer = None if is_over else self._inner.timer


class _TwinEngine:
    """The `Engine` of the doubled market. Request i is there as 2i, and its twin as 2i + 1."""

    def __init__(self, outer: Strategy, inner_name: str) -> None:
        self.doubled = Doubled(outer.market)
        self.queue: dict[int, Request] = {}
        self.waiting: Mapping[int, Request] = MappingProxyType(self.queue)
        self.rng = outer.rng
        self.costs = Costs(self.doubled.market, lambda twin: (({},), (twin.place,)), int)
        self._outer = outer
        self._inner_name = inner_name

    def of(self, request: Request) -> tuple[Request, Request]:
        own, other = self.doubled.places(request.place)
        return (
            Request(2 * request.id, request.time, own, request.side, 1),
            Request(2 * request.id + 1, request.time, other, -request.side, 1),
        )

    def can_form_group(self) -> bool:
        sides = {request.side for request in self.queue.values()}
        return len(self.queue) > 1 and sides == set(self.doubled.market.sides)

    def match(self, requests: Sequence[Request], seating: Seating | None = None) -> None:
        are_waiting = all(type(r) is Request and self.queue.pop(r.id, None) == r for r in requests)
        if not are_waiting or len(requests) != 2 or requests[0].side != -requests[1].side:
            raise self._illegal(f"matched {requests}, which is not a pair that waits")
        real = [self._outer.waiting[r.id // 2] for r in requests if r.id % 2 == 0]
        if len(real) == 2:
            self._outer.match(*real)
        elif real:
            self._outer.reject(*real)

    def reject(self, request: Request) -> None:
        raise self._illegal("rejected a request, but the doubled market has no penalty")

    def forecast(self) -> Forecast | None:
        forecast = self._outer._ledger.forecast()
        return forecast and self._with_twins(forecast)

    def true_rates(self) -> Forecast:
        return self._with_twins(self._outer._ledger.true_rates())

    def _with_twins(self, forecast: Forecast) -> Forecast:
        if not len(forecast.place):
            return forecast
        both = np.array([self.doubled.places(place) for place in forecast.place.tolist()])
        sides = np.concatenate([forecast.side, -forecast.side])
        return Forecast(np.concatenate([both[:, 0], both[:, 1]]), sides, forecast.duration)

    def _illegal(self, answer: str) -> StrategyError:
        return StrategyError(
            f"At time {self._outer.now:.12g}, strategy '{self._inner_name}' within "
            f"'penalty-reduction' {answer}."
        )
