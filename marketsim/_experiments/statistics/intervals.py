"""Confidence intervals, and which of several strategies the evidence favours."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from marketsim._base.arrays import Floats

ERROR_RATE = 0.05
_ROUNDING = 1e-11


class Estimate(NamedTuple):
    """A mean and its interval, whose ends are NaN if there is a single sample."""

    mean: float
    low: float
    high: float


NO_ESTIMATE = Estimate(math.nan, math.nan, math.nan)


def estimate(samples: Floats, error_rate: float = ERROR_RATE) -> Estimate:
    """Student's interval for the mean of independent samples. NaNs are left out."""
    from scipy.special import stdtrit

    samples = samples[~np.isnan(samples)]
    if len(samples) < 2:
        return NO_ESTIMATE._replace(mean=float(samples[0])) if len(samples) else NO_ESTIMATE
    with np.errstate(invalid="ignore"):  # An optimum's upper end can be infinite.
        mean, error = float(samples.mean()), samples.std(ddof=1) / math.sqrt(len(samples))
    half_width = float(stdtrit(len(samples) - 1, 1 - error_rate / 2) * error)
    return Estimate(mean, mean - half_width, mean + half_width)


def ratio_samples(above: Floats, below: Floats) -> Floats:
    """Samples whose mean is total over total, and whose spread is that ratio's (delta method)."""
    known = ~np.isnan(above + below)
    if not below[known].sum() > 0:
        return np.full(len(above), np.nan)
    ratio = above[known].sum() / below[known].sum()
    return np.asarray(ratio + (above - ratio * below) / below[known].mean())


def differences(pairs: Sequence[tuple[Floats, Floats]]) -> list[Estimate]:
    """The paired difference in each `(rival, best)`. The best is among the rivals.

    It is picked from the same data, so it could have been any of them. The intervals therefore
    share the error rate among all pairs of rivals (Bonferroni), not just among the pairs shown.
    """
    error_rate = ERROR_RATE / max(1, math.comb(len(pairs), 2))
    return [
        estimate(
            np.where(abs(rival - best) <= _ROUNDING * abs(best), 0.0, rival - best), error_rate
        )
        for rival, best in pairs
    ]
