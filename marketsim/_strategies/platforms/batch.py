"""Collect requests, and match them together at fixed times."""

from dataclasses import dataclass
from math import ceil, inf
from typing import TYPE_CHECKING

from marketsim._base.checks import non_negative, positive
from marketsim._strategies.parts.rounds import LastRound, match_round
from marketsim._strategies.parts.surplus_cap import SurplusCap
from marketsim._strategies.strategy import Request
from marketsim.spaces._coordinates import CoordinateSpace

if TYPE_CHECKING:
    from marketsim._strategies.parts.surplus import Surplus

_CROWD = 500


@dataclass
class Batch(SurplusCap, LastRound):
    """At each multiple of `period`, the cheapest largest matching among those waiting.

    `max_distance`, in cost units, forbids costlier groups; except in the last round of a market
    without a penalty, where everyone must be matched.
    """

    period: float = 5.0
    max_distance: float | None = None

    honours_parties = True
    tunable = {"period": (0.05, 120.0), "max_distance": (0.1, 1000.0)}

    def __post_init__(self) -> None:
        super().__post_init__()
        positive("period", self.period)
        if self.max_distance is not None:
            non_negative("max_distance", self.max_distance)

    def on_start(self) -> None:
        super().on_start()
        self._closed = False
        self._surplus: Surplus | None = None

    def on_arrival(self, request: Request) -> None:
        # A round leaves nobody who could be matched, so only an arrival calls for another.
        if self.timer is None or self.market.rematch_after:
            self.timer = min(self.timer or inf, self._first_round_from(self.now))

    def on_close(self) -> None:
        self._closed = True
        if self.timer is None:
            self.timer = self.now

    def on_timer(self) -> None:
        limit = inf if self.max_distance is None else self.max_distance
        for group in match_round(self, self._contenders(), limit):
            self.match(*group)
        if self._closed:
            self._force_the_rest()
        if self.market.rematch_after:
            self._await_rematches()

    def _contenders(self) -> list[Request]:
        market, waiting = self.market, self.waiting
        is_crowded = len(waiting) > _CROWD and market.two_sided and market.is_plain
        if not (is_crowded and isinstance(market.space, CoordinateSpace)):
            return list(waiting.values())
        if self._surplus is None:
            from marketsim._strategies.parts.surplus import Surplus

            self._surplus = Surplus(market.space, waiting)
        return self._surplus.contenders()

    def _await_rematches(self) -> None:
        from marketsim._strategies.parts.searching.search import Search

        search = Search(self._ledger.costs, self.waiting.values())
        search.reopened(self.now)
        if (due := search.next_reopening()) < inf:
            self.timer = self._first_round_from(due)

    def _first_round_from(self, time: float) -> float:
        rounds = max(1, ceil(time / self.period))
        if (rounds - 1) * self.period >= time and rounds > 1:
            rounds -= 1  # The quotient was rounded up past a whole number.
        return max(time, float(rounds * self.period))
