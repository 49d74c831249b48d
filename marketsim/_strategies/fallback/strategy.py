"""Follow one strategy while that stays cheap against another, and otherwise follow the other.

Both play in the shadow. Let B be what `backup` has cost there so far, and R the real cost.

- While R <= `tolerance` * B, follow `inner`, as far as its matches keep that true.
- Otherwise follow `backup`.

To follow a shadow is to match the two ends of an alternating path once both really wait, and to
reject the one end of a path that leads to a rejection. docs/adaptive.md proves that R ends at no
more than (2 * `tolerance` + 1) * B.
"""

from copy import copy
from dataclasses import dataclass
from math import inf

from marketsim._base.checks import positive
from marketsim._model.fleet.market import FleetMarket
from marketsim._model.market import Market
from marketsim._strategies.fallback.shadow import Shadow
from marketsim._strategies.lookup import StrategyLike, make_strategy, name_of
from marketsim._strategies.strategy import Request, Strategy, pairs_only


@dataclass
class Fallback(Strategy):
    """Play `inner` while it costs at most `tolerance` times what `backup` would; else `backup`.

    By default `backup` is `dm2` where that fits, `penalty-reduction` round `greedy-dual` where
    there is a penalty, and `greedy-dual` elsewhere.
    """

    inner: StrategyLike = "adaptive"
    backup: StrategyLike | None = None
    tolerance: float = 1.2

    honours_parties = True
    honours_rules = False

    def __post_init__(self) -> None:
        positive("tolerance", self.tolerance)
        for strategy in filter(None, (self.inner, self.backup)):
            make_strategy(strategy)

    def misfit(self, market: Market) -> str | None:
        if reason := pairs_only(market):
            return reason
        if isinstance(market, FleetMarket):
            return "a shadow cannot follow cars that it would have sent elsewhere"
        if not market.is_plain or any(market.patiences.values()):
            return "its guarantee needs requests that never leave, and no cost but distance"
        if not (market.must_match or market.may_reject):
            return "where there is a penalty, its guarantee needs may_reject"
        for strategy in self._strategies(market):
            if reason := strategy.misfit(market):
                return f"'{name_of(strategy)}' does not, as {reason}"
        return None

    def on_start(self) -> None:
        self._shadows = [Shadow(self, strategy) for strategy in self._strategies(self.market)]
        self._cost = 0.0
        self._counted_to, self._waiting_count = self.now, 0
        self._is_beaten, self._beaten_at = False, inf
        self._follow()

    def on_arrival(self, request: Request) -> None:
        if request.size == 2:
            self.match(request)
            return
        self._count_waiting()
        for shadow in self._shadows:
            shadow.arrive(request)
        self._follow()

    def on_departure(self, request: Request) -> None:
        self._count_waiting()
        for shadow in self._shadows:
            shadow.withdraw(request)
        self._follow()

    def on_timer(self) -> None:
        self._count_waiting()
        for shadow in self._shadows:
            shadow.run_timer()
        self._follow()

    def on_close(self) -> None:
        self._count_waiting()
        for shadow in self._shadows:
            shadow.close()
        self._follow()

    def _strategies(self, market: Market) -> list[Strategy]:
        backup = self.backup or _paper_for(market)
        return [copy(make_strategy(strategy)) for strategy in (self.inner, backup)]

    def _count_waiting(self) -> None:
        elapsed, self._counted_to = self.now - self._counted_to, self.now
        self._cost += elapsed * self._waiting_count
        for shadow in self._shadows:
            shadow.cost += elapsed * len(shadow.waiting)

    def _follow(self) -> None:
        inner, backup = self._shadows
        budget = self.tolerance * backup.cost
        # Each switch costs, so `inner` only gets another turn once there is something to spare.
        most = (backup.cost + budget) / 2 if self._is_beaten else budget
        is_trusted = self._cost <= min(most, budget) and self.now < self._beaten_at
        self._is_beaten = not (is_trusted and self._settle(inner, budget))
        if self._is_beaten or inner.is_finished:
            self._settle(backup, inf)
        self._waiting_count = len(self.waiting)
        # Waiting alone may use up the budget before anything else happens.
        overspending = len(self.waiting) - self.tolerance * len(backup.waiting)
        self._beaten_at = inf
        if backup.ready and overspending > 0:
            self._beaten_at = self.now + max(budget - self._cost, 0) / overspending
        due = min(self._beaten_at, inner.due, backup.due)
        self.timer = due if due < inf else None

    def _settle(self, shadow: Shadow, budget: float) -> bool:
        """Follow `shadow`. Returns whether that could be done in full within `budget`."""
        while shadow.ready:
            requests = [self.waiting[end] for end in next(iter(shadow.ready.values()))]
            cost = shadow.cost_of(requests)
            if cost == inf:
                shadow.restart()
                continue
            if self._cost + cost > budget:
                return False
            self._cost += cost
            for each in self._shadows:
                each.note_real(requests)
            (self.match if len(requests) == 2 else self.reject)(*requests)
        return True


def _paper_for(market: Market) -> Strategy:
    papers = map(make_strategy, ("dm2", "penalty-reduction:inner=greedy-dual"))
    fitting = (paper for paper in papers if not paper.misfit(market))
    return next(fitting, None) or make_strategy("greedy-dual")
