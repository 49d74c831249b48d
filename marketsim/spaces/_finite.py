"""Spaces of numbered points, with a table of distances."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from marketsim._base.arrays import Floats, Ints
from marketsim._base.errors import InputError
from marketsim._base.frames import finite_numbers, refuse_rows, require_column
from marketsim._base.limits import MAX_FINITE_POINTS
from marketsim.spaces._space import Form, Place, Space

if TYPE_CHECKING:
    import pandas as pd

_DETOUR_CHECKS = 200_000_000


class TableSpace(Space):
    """Points 0 to `size` - 1. Subclasses fill `matrix` with their symmetric distances."""

    columns: tuple[str, ...] = ("point",)
    unit = "units"

    def __init__(self, size: int) -> None:
        self.size = size
        self.compiled = np.zeros(2 + size * size)
        self.compiled[:2] = Form.TABLE, size

    @property
    def matrix(self) -> Floats:
        """The distance between every two points."""
        return self.compiled[2:].reshape(self.size, self.size)

    def read(self, arrivals: pd.DataFrame) -> Floats:
        column = require_column(arrivals, "point")
        points = finite_numbers(column)
        outside = (points < 0) | (points >= self.size) | (points % 1 != 0)
        refuse_rows(column, outside, f"a whole number from 0 to {self.size - 1}")
        return points[:, None]

    def between(self, a: Place, b: Place) -> float:
        return self.compiled.item(2 + int(a[0]) * self.size + int(b[0]))

    def distances(self, a: Floats, b: Floats) -> Floats:
        return self.matrix[point_indices(a), point_indices(b)]


def point_indices(places: Floats) -> Ints:
    """The index of the point at each place."""
    return np.asarray(places)[..., 0].astype(np.int64)


class Finite(TableSpace):
    """Points with the distances in `matrix`, where no detour is shorter than the direct way.

    `matrix[a][b]` is the way from `a` to `b`. If the two ways differ, strategies see their mean
    and a two-sided match is charged the driver's way.
    """

    kind = "finite"

    def __init__(self, matrix: ArrayLike) -> None:
        table = _numbers("matrix", matrix)
        if table.ndim != 2 or table.shape[0] != table.shape[1]:
            raise InputError(f"matrix must be square; its shape is {table.shape}.")
        _refuse_entries("matrix", table, ~(np.isfinite(table) & (table >= 0)), "finite, 0 or more")
        _refuse_entries("matrix", table, np.diag(table.diagonal() != 0), "0")
        _refuse_shortcuts(table)
        super().__init__(len(table))
        np.add(table, table.T, out=self.matrix)
        self.matrix[:] /= 2
        is_symmetric = np.array_equal(table, self.matrix)
        self._one_way = self.compiled if is_symmetric else np.append(self.compiled[:2], table)

    @property
    def one_way(self) -> Floats:
        return self._one_way

    def travel(self, origin: Floats, destination: Floats) -> Floats:
        return self._ways[point_indices(origin), point_indices(destination)]

    def arguments(self) -> dict[str, Any]:
        return {"matrix": self._ways}

    @property
    def _ways(self) -> Floats:
        return self._one_way[2:].reshape(self.size, self.size)


class Tree(TableSpace):
    """The vertices of a tree: `weight[v]` is the length of the edge from `v` to `parent[v]`.

    The root's parent is -1, and its weight is ignored.
    """

    kind = "tree"

    def __init__(self, parent: ArrayLike, weight: ArrayLike) -> None:
        parents, weights = _numbers("parent", parent), _numbers("weight", weight)
        if parents.ndim != 1 or parents.shape != weights.shape:
            raise InputError("parent and weight must be two lists of the same length.")
        size = len(parents)
        no_vertex = ~np.isin(parents, np.arange(-1, size))
        _refuse_entries("parent", parents, no_vertex, f"a whole number from -1 to {size - 1}")
        self.parent: Ints = parents.astype(np.int64)
        self.weight: Floats = np.where(self.parent < 0, 0.0, weights)
        bad_length = ~(np.isfinite(self.weight) & (self.weight >= 0))
        _refuse_entries("weight", self.weight, bad_length, "finite, 0 or more")
        order = _parents_first(self.parent)
        super().__init__(size)
        for position, vertex in enumerate(order[1:], start=1):
            earlier = order[:position]
            row = self.matrix[self.parent[vertex], earlier] + self.weight[vertex]
            self.matrix[vertex, earlier] = self.matrix[earlier, vertex] = row

    def arguments(self) -> dict[str, Any]:
        return {"parent": self.parent, "weight": self.weight}


def _numbers(key: str, values: Any) -> Floats:
    try:
        size = len(values)
        table = np.asarray(values, dtype=np.float64) if size <= MAX_FINITE_POINTS else None
    except (TypeError, ValueError) as error:
        raise InputError(f"{key} must hold only numbers, in rows of one length.") from error
    if table is None or size == 0:
        raise InputError(f"{key} has {size:,} points; a space takes 1 to {MAX_FINITE_POINTS:,}.")
    return table


def _refuse_entries(key: str, values: Floats, bad: Any, expected: str) -> None:
    if bad.any():
        where = np.unravel_index(bad.argmax(), bad.shape)
        index = "".join(f"[{i}]" for i in where)
        raise InputError(f"{key}{index} is {values[where]:g}; it must be {expected}.")


def _refuse_shortcuts(table: Floats) -> None:
    """Check the triangle inequality: through every point, or a spread of them in a large table."""
    size = len(table)
    for via in range(0, size, 1 + size**3 // _DETOUR_CHECKS):
        detour = table[:, via, None] + table[via]
        detour *= 1 + 1e-9
        shorter = detour < table
        if shorter.any():
            a, b = np.unravel_index(shorter.argmax(), shorter.shape)
            raise InputError(
                f"matrix[{a}][{b}] is {table[a, b]:g}, but the way through point {via} is only "
                f"{detour[a, b]:g}. Give shortest distances: scipy.sparse.csgraph.shortest_path "
                "computes them."
            )


def _parents_first(parent: Ints) -> Ints:
    children: dict[int, list[int]] = {}
    for vertex, above in enumerate(parent.tolist()):
        children.setdefault(above, []).append(vertex)
    order = list(children.get(-1, []))
    if len(order) != 1:
        raise InputError(f"parent must hold -1 exactly once, for the root; it has {len(order)}.")
    for vertex in order:
        order.extend(children.get(vertex, []))
    if len(order) < len(parent):
        stranded = min(set(range(len(parent))) - set(order))
        raise InputError(f"parent[{stranded}] leads into a cycle, not to the root.")
    return np.array(order)
