"""The times and places that the family's markets are made of.

At its busiest a market has about one arrival a second, and two places are about 1 apart.
"""

from math import sqrt

import numpy as np
from numpy.random import Generator

from marketsim._base.arrays import Floats


def log_uniform(rng: Generator, low: float, high: float) -> float:
    """To two significant digits, so that it reads well."""
    return float(f"{np.exp(rng.uniform(np.log(low), np.log(high))):.2g}")


def steady(rng: Generator, count: int) -> Floats:
    return rng.exponential(size=count).cumsum()


def waves(rng: Generator, count: int, size: int, period: float, is_even: bool = True) -> Floats:
    """A wave lasts `size` seconds. Uneven ones vary in their numbers and in when they start."""
    number = count // size
    sizes = np.full(number, size) if is_even else rng.poisson(size, number)
    gaps = np.full(number, period) if is_even else rng.gamma(4, period / 4, number)
    starts = np.repeat(gaps.cumsum() - gaps[0], sizes)
    return np.sort(starts + rng.uniform(0, size, len(starts)))


def bursts(rng: Generator, count: int) -> Floats:
    """Gaps of every scale."""
    return rng.lognormal(0, rng.uniform(1.5, 2.5), count).cumsum()


def cycle(rng: Generator, count: int) -> Floats:
    """Days and nights."""
    day, depth = log_uniform(rng, 200, 1000), log_uniform(rng, 5, 50)
    phases = np.sin(2 * np.pi * np.arange(count) / day)
    return np.cumsum(rng.exponential(depth ** ((1 + phases) / 2)))


def uniform(rng: Generator, count: int, dimensions: int) -> Floats:
    return rng.random((count, dimensions)) * sqrt(6 / dimensions)


def ratings(rng: Generator, count: int) -> Floats:
    return rng.normal(size=(count, 1))


def clusters(rng: Generator, count: int, dimensions: int) -> Floats:
    """Of unlike sizes and widths."""
    number = int(rng.integers(3, 12))
    widths = np.exp(rng.uniform(np.log(0.003), np.log(0.1), (number, 1)))
    chosen = rng.choice(number, count, p=rng.dirichlet(np.ones(number)))
    return np.asarray(rng.normal(uniform(rng, number, dimensions)[chosen], widths[chosen]))


def drifting(rng: Generator, count: int, dimensions: int) -> Floats:
    """A crowd that wanders its own width in tens or hundreds of arrivals."""
    steps = rng.normal(0, log_uniform(rng, 0.05, 0.3), (count, dimensions))
    return rng.normal(steps.cumsum(axis=0))


def jumping(rng: Generator, count: int, dimensions: int, stay: int) -> Floats:
    """A tight crowd that moves elsewhere after every `stay` arrivals."""
    centres = 3 * uniform(rng, count // stay + 1, dimensions)
    return rng.normal(centres[np.arange(count) // stay], 0.3)
