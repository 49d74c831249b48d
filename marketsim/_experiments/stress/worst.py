"""A small input on which a strategy costs the most over the hindsight optimum.

Inputs are made of one market's own gaps and places, with gaps in whole seconds. Otherwise the
search would only shrink the optimum toward 0, by bringing two requests ever closer together.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator

from marketsim._engine.simulation import Simulation
from marketsim._experiments.stress.family import Case
from marketsim._optimum.solve import solve
from marketsim._strategies.strategy import Strategy

_MOST_PAIRED, _MOST_IN_LOBBIES = 24, 12
_STARTS = 10
_KEPT = 0.9
"""Shrinking keeps this share of the worst ratio."""


class Arrival(NamedTuple):
    """One request of a small input."""

    gap: int
    """Since the one before."""
    row: int
    """The market's arrival whose place and side it has."""


class Search:
    """Climbs by random changes to the input, and then drops what is not needed."""

    def __init__(self, case: Case, strategy: Strategy, rng: Generator) -> None:
        self._market, self._strategy, self._rng = case.market, strategy, rng
        self._rows = case.arrivals.drop(columns=["time", "party"], errors="ignore").round(3)
        self._gaps = np.diff(case.arrivals["time"], prepend=0).round().clip(1).astype(int).tolist()
        self._most = _MOST_PAIRED if case.market.group_size == 2 else _MOST_IN_LOBBIES
        starts = rng.integers(max(len(self._gaps) - self._most, 1), size=_STARTS)
        stretches = [
            [*map(Arrival, self._gaps[i : i + self._most], range(i, i + self._most))]
            for i in starts
        ]
        self.ratio, self._input = max((self._ratio_of(each), each) for each in stretches)

    def climb(self, tries: int) -> None:
        for _ in range(tries):
            changed = self._changed(self._input)
            if (ratio := self._ratio_of(changed)) >= self.ratio:
                self.ratio, self._input = ratio, changed

    def shrunk(self) -> pd.DataFrame:
        """The arrivals, without those whose loss costs little of the ratio."""
        enough, arrivals = 1 + _KEPT * (self.ratio - 1), self._input
        while shorter := next((s for s in _cuts(arrivals) if self._ratio_of(s) >= enough), None):
            arrivals = shorter
        return self._table(arrivals)

    def _changed(self, arrivals: list[Arrival]) -> list[Arrival]:
        rng, changed = self._rng, list(arrivals)
        at, other = rng.integers(len(arrivals), size=2).tolist()
        gap, row = changed[at]
        match rng.integers(6):
            case 0:  # Long gaps are rare, so the scale is drawn and not the gap.
                changed[at] = Arrival(round(max(self._gaps) ** rng.random()), row)
            case 1:
                changed[at] = Arrival(changed[other].gap, row)
            case 2:
                changed[at] = Arrival(gap, int(rng.integers(len(self._rows))))
            case 3:
                changed[at] = Arrival(gap, changed[other].row)
            case 4:  # What hurts once may hurt again and again.
                changed[at:] = changed[at : at + int(rng.integers(2, 7))] * self._most
            case _:
                del changed[max(at, 1) : at + self._market.group_size]
        return changed[: self._most]

    def _ratio_of(self, arrivals: list[Arrival]) -> float:
        simulation = Simulation(self._market, self._table(arrivals))
        best = solve(simulation.requests()).upper
        return simulation.play(self._strategy).total_cost / best if best else 0.0

    def _table(self, arrivals: list[Arrival]) -> pd.DataFrame:
        gaps, rows = zip(*arrivals, strict=True)
        table = self._rows.iloc[list(rows)].reset_index(drop=True)
        return table.assign(time=np.cumsum(gaps) - float(gaps[0]))


def _cuts(arrivals: list[Arrival]) -> Iterator[list[Arrival]]:
    """The input without each stretch of it, the longest stretches first."""
    for length in (12, 8, 6, 4, 3, 2, 1):
        for start in range(len(arrivals) - length, -1, -max(length // 2, 1)):
            if len(arrivals) - length >= 2:
                yield arrivals[:start] + arrivals[start + length :]
