"""The memoryless algorithm: section 4 of Emek, Shapiro and Wang, Minimum Cost Perfect Matching with
Delays for Two Sources.

- Two requests at the same source are matched at once.
- While each source has a request waiting, the two are matched across at random, at the rate λ.

The paper's sources are 1 apart, so λ is counted per their distance.
"""

from dataclasses import dataclass

from marketsim._base.checks import positive
from marketsim._strategies.papers.two_sources import TwoSources


@dataclass
class Memoryless(TwoSources):
    """While both points are occupied, match across at random, at `rate` over their distance."""

    rate: float = 1.0

    tunable = {"rate": (0.1, 50.0)}

    def __post_init__(self) -> None:
        positive("rate", self.rate)

    def _wait_before_crossing(self, distance: float) -> float:
        # What is left of an exponential time after a pause is as good as a new draw.
        return self.rng.exponential(distance / self.rate)
