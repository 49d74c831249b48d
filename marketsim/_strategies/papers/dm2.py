"""Emek, Shapiro and Wang, Minimum Cost Perfect Matching with Delays for Two Sources, section 2."""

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

    def _new_allowance(self, span: float) -> float:
        return self.tau * span
