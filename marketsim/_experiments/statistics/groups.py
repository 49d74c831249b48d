"""Rating bands and areas: the groups by which a study shows who pays."""

import math
from dataclasses import dataclass
from itertools import pairwise, product
from typing import Any

import numpy as np
import pandas as pd

from marketsim._base.arrays import Floats, Ints
from marketsim._model.market import SIDE_NAMES
from marketsim._model.requests import Requests

_MOST_BANDS = 8
_MOST_CELLS_ACROSS, _MOST_CELLS = 9, 36
_SUMS = ("requests", "wait", "p95_wait", "unserved", "distance")


@dataclass(frozen=True)
class Groups:
    """A grid over one or two of a space's columns. Its outer cells take in what lies beyond."""

    columns: tuple[str, ...]
    edges: tuple[Floats, ...]
    sides: tuple[int, ...]

    @classmethod
    def of(cls, sample: Requests) -> "Groups":
        """Bands of the first column, or areas on a map, that suit `sample`."""
        market = sample.market
        columns = market.space.columns
        values = sample.values if len(sample) else np.zeros((1, len(columns)))
        if columns[:2] in (("lon", "lat"), ("x", "y")):
            return cls(columns[:2], _area_edges(values[:, :2], columns[0] == "lon"), market.sides)
        low, high = np.quantile(values[:, 0], [0.01, 0.99])
        least = 1.0 if columns == ("point",) else 0.0
        return cls(columns[:1], (_round_edges(low, high, least),), market.sides)

    def sums(self, requests: pd.DataFrame) -> list[list[float]]:
        """For each side and group with requests: its number, then its `_SUMS`."""
        wait, distance = requests["wait"].to_numpy(), requests["distance"].to_numpy()
        numbers = self._numbers(requests)
        rows = []
        for number in np.unique(numbers):
            own = numbers == number
            count, unserved = own.sum(), np.isnan(distance[own]).sum()
            high = count * np.quantile(wait[own], 0.95)
            row = number, count, wait[own].sum(), high, unserved, np.nansum(distance[own])
            rows.append([float(value) for value in row])
        return rows

    def no_sums(self) -> Floats:
        """A row of zeros for each side and group, to add `sums` to."""
        return np.zeros((math.prod(self._shape), len(_SUMS)))

    def table(self, sums: Floats, replications: int) -> pd.DataFrame:
        """The figures of each side and group that had requests, from several runs' sums."""
        cells = product(self.sides, *(enumerate(pairwise(edges)) for edges in self.edges))
        names = pd.DataFrame([self._describe(side, spans) for side, *spans in cells])
        count, wait, high, unserved, distance = sums.T
        with np.errstate(invalid="ignore"):
            figures: pd.DataFrame = names.assign(
                requests=count / replications,
                mean_wait=wait / count,
                p95_wait=high / count,
                unserved_share=unserved / count,
                mean_distance=distance / (count - unserved),
            )
        return figures.iloc[np.flatnonzero(count)]

    @property
    def _shape(self) -> tuple[int, ...]:
        return (len(self.sides), *(len(edges) - 1 for edges in self.edges))

    def _numbers(self, requests: pd.DataFrame) -> Ints:
        side = np.zeros(len(requests), dtype=np.int64)
        if len(self.sides) > 1:
            side[requests["side"].to_numpy() == self.sides[1]] = 1
        cells = [
            np.searchsorted(edges[1:-1], requests[column].to_numpy(), side="right")
            for column, edges in zip(self.columns, self.edges, strict=True)
        ]
        return np.asarray(np.ravel_multi_index((side, *cells), self._shape))

    def _describe(self, side: int, spans: list[Any]) -> dict[str, Any]:
        row: dict[str, Any] = {"side": SIDE_NAMES.get(side, "all")}
        if len(spans) == 1:
            return row | {"group": self._band_name(spans[0][0])}
        (_, (west, east)), (_, (south, north)) = spans
        digits = max(0, 2 - math.floor(math.log10(north - south)))
        centre = f"{(west + east) / 2:.{digits}f}, {(south + north) / 2:.{digits}f}"
        box = {"west": west, "east": east, "south": south, "north": north}
        return row | {"group": f"around {centre}", **box}

    def _band_name(self, position: int) -> str:
        edges = self.edges[0]
        low, high = edges[position : position + 2]
        if len(edges) == 2:
            return "all"
        if position == 0:
            return f"under {high:g}"
        if position == len(edges) - 2:
            return f"{low:g} and up"
        if self.columns == ("point",):
            return f"{low:g}" if high - low == 1 else f"{low:g} to {high - 1:g}"
        return f"{low:g} to {high:g}"


def _area_edges(points: Floats, in_degrees: bool) -> tuple[Floats, ...]:
    """Square cells over most of the points: not as far as a few outlying ones, such as airports."""
    least, low, high, most = np.quantile(points, [0.01, 0.1, 0.9, 0.99], axis=0)
    margin = 0.6 * (high - low).max() or math.inf
    low, high = np.maximum(least, low - margin), np.minimum(most, high + margin)
    stretch = np.array([1 / math.cos(math.radians(low[1])) if in_degrees else 1.0, 1.0])
    extent = (high - low) / stretch
    side = max(extent.max() / _MOST_CELLS_ACROSS, math.sqrt(extent.prod() / _MOST_CELLS))
    return tuple(map(_even, low, high, side * stretch))


def _even(low: float, high: float, step: float) -> Floats:
    step = step or 1.0
    count = max(1, round((high - low) / step))
    return (low + high) / 2 + step * (np.arange(count + 1.0) - count / 2)


def _round_edges(low: float, high: float, least_step: float) -> Floats:
    rough = max((high - low) / _MOST_BANDS, least_step) or 1.0
    power = 10.0 ** math.floor(math.log10(rough))
    steps = (power * factor for factor in (1, 2, 2.5, 5, 10))
    step = next(step for step in steps if step >= rough and not (least_step and step % 1))
    return np.asarray(step * np.arange(math.floor(low / step), math.floor(high / step) + 2.0))
