"""A paper's claim beside what was measured."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

Relation = Literal["=", "≤", "≥"]

STANDARD_ERRORS = 4
"""How far a mean may stray. A true claim fails a check by chance about once in 16,000 seeds."""

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Check:
    """That `measured` is equal to, at most or at least `claimed`, give or take `tolerance`."""

    quantity: str
    case: str
    measured: float
    relation: Relation
    claimed: float
    tolerance: float = 0.0

    @classmethod
    def of_mean(
        cls, quantity: str, case: str, samples: Sequence[float], relation: Relation, claimed: float
    ) -> "Check":
        """A claim in expectation, from independent samples."""
        error = float(np.std(samples, ddof=1)) / math.sqrt(len(samples))
        mean = float(np.mean(samples))
        return cls(quantity, case, mean, relation, claimed, STANDARD_ERRORS * error)

    @property
    def room(self) -> float:
        """How far it is from failing, as a share of the claimed value; below 0 if it fails."""
        excess = self.measured - self.claimed
        miss = {"=": abs(excess), "≤": excess, "≥": -excess}[self.relation]
        return (self.tolerance - miss) / (abs(self.claimed) or 1) + _ROUNDING

    @property
    def agrees(self) -> bool:
        """False also where the claim had nothing finite to hold to, such as a missing bound."""
        return bool(math.isfinite(self.room) and self.room >= 0)


@dataclass(frozen=True)
class Curve:
    """The ratio of cost to optimum at each size, and the theory's value where it has one."""

    label: str
    sizes: Sequence[float]
    ratios: Sequence[float]
    predicted: Sequence[float] = ()


@dataclass(frozen=True)
class Theorem:
    """One statement of a paper, and the runs that test it."""

    paper: str
    name: str
    claim: str
    checks: Sequence[Check]
    is_reconstructed: bool = False
    """Whether its formulas were worked out from the paper's prose and proofs, not read off."""
    note: str = ""
    curves: Sequence[Curve] = ()
    size_label: str = "requests"
    """What the curves' sizes are."""

    @property
    def agrees(self) -> bool:
        """Whether every check does."""
        return all(check.agrees for check in self.checks)
