"""Accept ever costlier matches as the wait grows."""

from dataclasses import dataclass

from marketsim._base.checks import positive
from marketsim._strategies.parts.lobbies import Lobby
from marketsim._strategies.parts.proposals import CLOCKS, Proposing, check_clock
from marketsim._strategies.parts.schedule import PairSchedule
from marketsim._strategies.parts.surplus_cap import SurplusCap
from marketsim._strategies.strategy import Request

_PAIR_TERMS = {"sum": (0.5, -0.5), "min": (1.0, 0.0), "max": (1.0, -1.0)}


@dataclass
class Widening(SurplusCap, Proposing, PairSchedule):
    """Match once `cost <= rate * clock`; the clock is the sum, min or max of the waits."""

    rate: float = 1.0
    clock: str = "sum"

    tunable = {"rate": (0.02, 50.0), "clock": list(CLOCKS)}

    def __post_init__(self) -> None:
        super().__post_init__()
        positive("rate", self.rate)
        check_clock(self.clock)

    def _clock_needed(self, group: Lobby, cost: float) -> float:
        return cost / self.rate

    # Where a pair costs its distance, `PairSchedule` applies the same rule in compiled code.

    _one_way = True

    def _delay_terms(self) -> tuple[float, float]:
        per_distance, per_gap = _PAIR_TERMS[self.clock]
        return per_distance / self.rate, per_gap

    def on_start(self) -> None:
        self._by_distance = self.market.group_size == 2 and self.market.is_plain
        (PairSchedule if self._by_distance else Proposing).on_start(self)

    def on_arrival(self, request: Request) -> None:
        if not self._by_distance:
            Proposing.on_arrival(self, request)
        elif request.size == 2:
            self.match(request)
        else:
            PairSchedule.on_arrival(self, request)

    def on_departure(self, request: Request) -> None:
        (PairSchedule if self._by_distance else Proposing).on_departure(self, request)

    def on_timer(self) -> None:
        (PairSchedule if self._by_distance else Proposing).on_timer(self)
