"""The random instance of Ashlagi et al., Min-cost Bipartite Perfect Matching with Delays.

Evenly spaced requests come in phases. Each phase has `thinning` (the paper's L) times fewer than
the one before and lasts that many times longer, and a coin decides which of the points it keeps.
"""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from marketsim._base.seeds import Seed, Stream
from marketsim._scenarios.source import Source


def later_phases(thinning: int) -> int:
    """How many phases follow the first: the paper's r."""
    return math.floor(thinning / math.log2(thinning))


def phases(thinning: int, coins: Sequence[int], first_sides: Sequence[int] = ()) -> pd.DataFrame:
    """The arrivals for a coin, 0 or 1, for each later phase, and each phase's leftmost side."""
    last = later_phases(thinning)
    count = 2 * thinning**last
    points, time, tables = np.arange(1, count + 1) / count, 0.0, []
    for phase in range(last + 1):
        table = pd.DataFrame({"time": time, "x": points})
        if len(first_sides):
            table["side"] = first_sides[phase] * np.resize([1, -1], len(points))
        tables.append(table)
        if phase < last:
            first_kept = thinning // 2 if coins[phase] else thinning
            points = points[first_kept - 1 :: thinning]
            time += 1 / thinning ** (last - phase)
    return pd.concat(tables, ignore_index=True)


class LowerBoundSource(Source):
    """Tosses the coins."""

    is_random = True

    def __init__(self, thinning: int, two_sided: bool) -> None:
        self._thinning, self._two_sided = thinning, two_sided

    def arrivals(self, seed: Seed) -> pd.DataFrame:
        return self._draw(seed.generator(Stream.ARRIVALS))

    def pilot(self, seed: Seed) -> pd.DataFrame:
        return self._draw(seed.generator(Stream.FORECAST))

    def _draw(self, rng: np.random.Generator) -> pd.DataFrame:
        last = later_phases(self._thinning)
        coins = rng.integers(2, size=last).tolist()
        first_sides = rng.choice([1, -1], last + 1).tolist() if self._two_sided else []
        return phases(self._thinning, coins, first_sides)
