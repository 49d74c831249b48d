"""The rating window of most game queues: it starts narrow, and grows in steps up to a cap."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import ceil, inf, log
from typing import Any

from marketsim._base.checks import non_negative, positive
from marketsim._base.errors import InputError
from marketsim._model.market import Market
from marketsim._strategies.parts.lobbies import Lobby
from marketsim._strategies.parts.proposals import CLOCKS, Proposing, check_clock
from marketsim._strategies.parts.rounds import LastRound
from marketsim.spaces import Line


@dataclass
class Window(LastRound, Proposing):
    """Match once the gap between the highest and the lowest rating fits the window.

    The window is `start` wide. For each `every` on the clock it grows by `step` or, with a
    `factor`, to that multiple; up to `cap`. The clock is the sum, min or max of the waits.
    """

    start: float = 100.0
    step: float = 50.0
    every: float = 10.0
    factor: float | None = None
    cap: float | None = None
    clock: str = "min"

    tunable = {"start": (1.0, 1000.0), "step": (1.0, 500.0), "clock": list(CLOCKS)}

    def __post_init__(self) -> None:
        non_negative("start", self.start)
        non_negative("step", self.step)
        positive("every", self.every)
        if self.factor is not None and not (positive("factor", self.factor) > 1 and self.start):
            raise InputError("factor must be above 1, as 2 is for doubling, and start above 0.")
        if self.cap is not None:
            non_negative("cap", self.cap)
        check_clock(self.clock)

    def _tunable_in(self, market: Market) -> Mapping[str, Sequence[Any]]:
        if self.factor is None:
            return self.tunable
        return {"start": self.tunable["start"], "every": (1.0, 120.0), "clock": list(CLOCKS)}

    def misfit(self, market: Market) -> str | None:
        if not market.two_sided and (isinstance(market.space, Line) or market.rating):
            return None
        return "it needs one side, and a rating scale or market.rating"

    def _search_rules(self) -> dict[str, float]:
        # A window looks at ratings only.
        return {"max_gap": self._widest, "balance_cost": 0.0, "latency_cost": 0.0}

    def _clock_needed(self, group: Lobby, cost: float) -> float:
        gap = self._ledger.costs.rating_gap(group)
        if gap > self._widest:
            return inf
        steps = 0.0
        if gap > self.start:
            steps = (
                log(gap / self.start, self.factor)
                if self.factor
                else (gap - self.start) / self.step
            )
        # A short match also waits until its members have waited as much as the empty seats cost.
        players = sum(request.size for request in group)
        empty = self.market.empty_seat_cost * (self.market.group_size - players)
        return max(
            self.every * ceil(steps - 1e-12), empty / (1 if self.clock == "sum" else players)
        )

    def on_start(self) -> None:
        limits = (self.cap, self.market.max_gap, inf if self.step or self.factor else self.start)
        self._widest = float(min(limit for limit in limits if limit is not None))
        self._closed = False
        super().on_start()

    def on_close(self) -> None:
        self._closed = True
        self._force_if_over()

    def on_timer(self) -> None:
        super().on_timer()
        self._force_if_over()

    def _force_if_over(self) -> None:
        if self._closed and self.timer is None:
            self._force_the_rest()
