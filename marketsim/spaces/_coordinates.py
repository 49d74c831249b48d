"""Spaces whose places are coordinates."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from marketsim._base.arrays import Floats
from marketsim._base.checks import positive, whole_number
from marketsim._base.errors import InputError
from marketsim._base.frames import finite_numbers, require_column
from marketsim._base.limits import MAX_DIMENSIONS
from marketsim.spaces._space import Form, Place, Space

if TYPE_CHECKING:
    import pandas as pd

_RESULT_COLUMNS = frozenset(
    ("time", "side", "outcome", "end_time", "wait", "match", "distance", "penalty", "cost", "team")
)


class CoordinateSpace(Space):
    """Distance in a straight line, or along the axes when the form is `Form.GRID`."""

    def __init__(self, columns: Sequence[str], unit: str, form: Form = Form.STRAIGHT) -> None:
        self.columns = tuple(columns)
        self.unit = unit
        self.form = form
        self._is_straight = form is Form.STRAIGHT
        self.compiled = np.array([float(form)])

    def read(self, arrivals: pd.DataFrame) -> Floats:
        return np.column_stack([finite_numbers(require_column(arrivals, c)) for c in self.columns])

    def between(self, a: Place, b: Place) -> float:
        if self._is_straight:
            return math.dist(a, b)
        return sum(abs(x - y) for x, y in zip(a, b, strict=True))

    def way(self, origin: Place, destination: Place) -> float:
        return self.between(origin, destination)

    def distances(self, a: Floats, b: Floats) -> Floats:
        offsets = np.subtract(a, b)
        if self._is_straight:
            return np.asarray(np.sqrt(np.square(offsets).sum(axis=-1)))
        return np.asarray(np.abs(offsets).sum(axis=-1))


class Line(CoordinateSpace):
    """A rating scale. Requests have an `x`, also read from `rating`, `elo` or `mmr`."""

    kind = "line"

    def __init__(self) -> None:
        super().__init__(["x"], unit="points")

    def read(self, arrivals: pd.DataFrame) -> Floats:
        return finite_numbers(require_column(arrivals, "x", "rating", "elo", "mmr"))[:, None]

    def arguments(self) -> dict[str, Any]:
        return {}


class Euclidean(CoordinateSpace):
    """Straight-line distance in `dim` coordinates: `x`, `y`, `z`, then `x4`, `x5` and so on.

    With `weights`, such as `{"skill": 1, "ping": 5}`, the coordinates are the named columns, each
    multiplied by its weight.
    """

    kind = "euclidean"

    def __init__(self, dim: int | None = None, weights: Mapping[str, float] | None = None) -> None:
        if dim is None:
            dim = 2 if weights is None else len(weights)
        dim = whole_number("dim", dim, 1, MAX_DIMENSIONS)
        if weights is None:
            names = ["x", "y", "z", *(f"x{axis}" for axis in range(4, dim + 1))]
            weights = dict.fromkeys(names[:dim], 1.0)
        if not isinstance(weights, Mapping) or len(weights) != dim:
            raise InputError(f"weights must name {dim} columns, such as {{'skill': 1, 'ping': 5}}.")
        if taken := _RESULT_COLUMNS.intersection(weights):
            raise InputError(f"weights names '{min(taken)}', a column of every result. Rename it.")
        self.weights = {name: positive(f"weights.{name}", w) for name, w in weights.items()}
        super().__init__(list(self.weights), unit="units")

    def places(self, values: Floats) -> Floats:
        return np.multiply(values, list(self.weights.values()), dtype=np.float64)

    def arguments(self) -> dict[str, Any]:
        return {"weights": self.weights}
