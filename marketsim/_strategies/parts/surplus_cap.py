"""An option of the platforms' strategies: turn away a newcomer whose side is in surplus nearby."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from math import inf
from typing import Any

import numpy as np

from marketsim._base.checks import non_negative, positive
from marketsim._model.fleet.market import FleetMarket
from marketsim._model.market import Market
from marketsim._strategies.parts.pool import Pool
from marketsim._strategies.strategy import Request, Strategy

_RANGES = {"max_surplus": (1.0, 50.0), "surplus_radius": (0.1, 1000.0)}


@dataclass(kw_only=True)
class SurplusCap(Strategy):
    """Rejects a newcomer if its side already has `max_surplus` more waiting than the other side
    within `surplus_radius`, in cost units, or anywhere if there is no radius."""

    max_surplus: float | None = None
    surplus_radius: float | None = None

    def __post_init__(self) -> None:
        if self.max_surplus is not None:
            positive("max_surplus", self.max_surplus)
        if self.surplus_radius is not None:
            non_negative("surplus_radius", self.surplus_radius)

    def _stand_in(self, market: Market) -> Strategy:
        return _Capped(self) if self.max_surplus and can_cap_surplus(market) else self

    def _tunable_in(self, market: Market) -> Mapping[str, Sequence[Any]]:
        return {**self.tunable, **_RANGES} if can_cap_surplus(market) else self.tunable


def can_cap_surplus(market: Market) -> bool:
    """Whether there are two sides, and one that may be rejected. A fleet's cars are no surplus."""
    can_reject = market.may_reject and not market.must_match
    return market.two_sided and can_reject and not isinstance(market, FleetMarket)


class _Capped(Strategy):
    """Plays `rule`, which never hears of those who are turned away."""

    def __init__(self, rule: SurplusCap) -> None:
        self._rule = copy(rule)
        self._most = rule.max_surplus or inf
        self._radius = inf if rule.surplus_radius is None else rule.surplus_radius

    def on_start(self) -> None:
        self._admitted = Pool(self.market)
        """Those who have ended stay until they are met, or are half of all."""
        self._rule.market, self._rule._ledger = self.market, self._ledger
        self._pass_on("on_start")

    def on_arrival(self, request: Request) -> None:
        if self.market.penalties[request.side] is not None and self._surplus(request) >= self._most:
            self.reject(request)
        else:
            self._admitted.add(request)
            self._pass_on("on_arrival", request)

    def on_departure(self, request: Request) -> None:
        self._pass_on("on_departure", request)

    def on_timer(self) -> None:
        self._pass_on("on_timer")

    def on_close(self) -> None:
        self._pass_on("on_close")

    def details(self) -> Mapping[str, float]:
        return self._rule.details()

    def _remarks(self) -> Sequence[str]:
        return self._rule._remarks()

    def _pass_on(self, event: str, *arguments: Request) -> None:
        self._rule.now, self._rule.timer = self.now, self.timer
        getattr(self._rule, event)(*arguments)
        self.timer = self._rule.timer

    def _surplus(self, newcomer: Request) -> int:
        pool, waiting = self._admitted, self.waiting
        slots = np.flatnonzero(pool.distances(newcomer.place) <= self._radius).tolist()
        near = [pool.requests[slot] for slot in slots]
        is_stale = len(pool.requests) > 2 * len(waiting)
        for request in [r for r in (pool.requests if is_stale else near) if r.id not in waiting]:
            pool.remove(request)
        return newcomer.side * sum(request.side for request in near if request.id in waiting)
