"""DM2: Algorithm 1 of Emek, Shapiro and Wang, Minimum Cost Perfect Matching with Delays for Two
Sources.

- Two requests at the same source are matched at once (lines 1 and 2).
- While each source has a request waiting, a counter runs (lines 3 and 4).
- When the counter reaches τ, the two are matched across, and only that resets it (lines 5 to 7).

The paper's sources are 1 apart, so τ is counted in their distance.
"""

from dataclasses import dataclass

from marketsim._base.checks import positive
from marketsim._strategies.papers.two_sources import TwoSources


@dataclass
class DM2(TwoSources):
    """Match across once both points have been occupied for `tau` times their distance in all."""

    tau: float = 1.0

    tunable = {"tau": (0.02, 10.0)}

    def __post_init__(self) -> None:
        positive("tau", self.tau)

    def _wait_before_crossing(self, distance: float) -> float:
        return self.tau * distance
