"""ALG(ε): section 3 of Azar and Jacob Fanani, Deterministic Min-Cost Matching with Delays.

Two requests are D apart: their distance plus the time between their arrivals. From the moment it
arrives, each request grows a hemisphere into space and past time, whose radius grows at rate ε.
When that reaches an earlier request, and both are still free, they are matched.

The paper breaks ties arbitrarily. Here the closest pair goes first.
"""

from dataclasses import dataclass

from marketsim._base.checks import positive
from marketsim._model.market import Market
from marketsim._strategies.parts.schedule import PairSchedule
from marketsim._strategies.strategy import pairs_only


@dataclass
class Hemisphere(PairSchedule):
    """Each request grows a hemisphere into space and past time, and takes whom it reaches first."""

    epsilon: float = 1.0

    honours_rules = False
    tunable = {"epsilon": (0.1, 100.0)}

    def __post_init__(self) -> None:
        positive("epsilon", self.epsilon)

    def misfit(self, market: Market) -> str | None:
        return pairs_only(market)

    def _delay(self, distance: float, gap: float) -> float:
        """How long a request's hemisphere takes to reach one that arrived `gap` before it."""
        return (distance + gap) / self.epsilon

    def _delay_terms(self) -> tuple[float, float]:
        return self._delay(1, 0), self._delay(0, 1)
