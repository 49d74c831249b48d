"""Collect requests, and match them together at fixed times."""

from dataclasses import dataclass
from math import ceil, inf

from marketsim._base.checks import non_negative, positive
from marketsim._strategies.parts.rounds import match_round
from marketsim._strategies.strategy import Request, Strategy


@dataclass
class Batch(Strategy):
    """At each multiple of `period`, the cheapest largest matching among those waiting.

    `max_distance`, in cost units, forbids wider groups; except in the last round of a market
    without a penalty, where everyone must be matched.
    """

    period: float = 5.0
    max_distance: float | None = None

    honours_parties = True
    tunable = {"period": (0.05, 120.0), "max_distance": (0.1, 1000.0)}

    def __post_init__(self) -> None:
        positive("period", self.period)
        if self.max_distance is not None:
            non_negative("max_distance", self.max_distance)

    def on_start(self) -> None:
        self._closed = False

    def on_arrival(self, request: Request) -> None:
        # A round leaves nobody who could be matched, so only an arrival calls for another.
        if self.timer is None:
            rounds = max(1, ceil(self.now / self.period))
            if (rounds - 1) * self.period >= self.now and rounds > 1:
                rounds -= 1  # The quotient was rounded up past a whole number.
            self.timer = max(self.now, float(rounds * self.period))

    def on_close(self) -> None:
        self._closed = True
        if self.timer is None:
            self.timer = self.now

    def on_timer(self) -> None:
        self._round(inf if self.max_distance is None else self.max_distance)
        if self._closed and self.market.must_match:
            self._round(inf)

    def _round(self, limit: float) -> None:
        for group in match_round(self.market, list(self.waiting.values()), limit):
            self.match(*group)
