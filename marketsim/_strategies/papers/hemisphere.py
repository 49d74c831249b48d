"""Azar and Jacob Fanani, Deterministic Min-Cost Matching with Delays."""

from dataclasses import dataclass

from marketsim._base.checks import positive
from marketsim._model.market import Market
from marketsim._strategies.parts.schedule import PairSchedule
from marketsim._strategies.strategy import pairs_only


@dataclass
class Hemisphere(PairSchedule):
    """Each request grows a hemisphere into space and past time, and takes whom it reaches first."""

    epsilon: float = 1.0

    tunable = {"epsilon": (0.1, 100.0)}

    def __post_init__(self) -> None:
        positive("epsilon", self.epsilon)

    def misfit(self, market: Market) -> str | None:
        return pairs_only(market)

    def _delay_terms(self) -> tuple[float, float]:
        return 1 / self.epsilon, 1 / self.epsilon
