"""A random tree over coordinates about which nothing is known in advance."""

from collections.abc import Callable
from math import floor
from operator import add
from typing import Generic

import numpy as np

from marketsim._model.market import Market
from marketsim._strategies.papers.trees.vertex import AnyVertex
from marketsim.spaces._space import Place

_Cell = tuple[int, ...]

_CELLS_ACROSS = 4
_FEWEST_CELLS_TO_SWEEP = 8_000


class Grids(Generic[AnyVertex]):
    """Nested grids, each shifted at random and four times as coarse as the one below.

    An edge joins the centres of a cell and of the cell around it, so the tree never shortens the
    distance between the centres of two finest cells. The tree has no top. Only the cells in use
    exist, up to the first that holds them all; `on_new_root` is told of the old root when that one
    gets a parent, which until then had the very same requests under it.
    """

    def __init__(
        self,
        market: Market,
        finest: float,
        rng: np.random.Generator,
        new_vertex: Callable[[], AnyVertex],
        on_new_root: Callable[[AnyVertex], None],
    ) -> None:
        """`finest` is the width of the smallest cells, in cost units."""
        self._between = market.space.between
        self._finest = finest
        self._cells_per_unit = market.cost_per_distance / finest
        self._rng = rng
        self._new_vertex = new_vertex
        self._on_new_root = on_new_root
        self._offsets: list[float] = []
        self._shifts: list[list[int]] = []
        self._levels: list[dict[_Cell, AnyVertex]] = [{}]
        self._centre: Place = ()
        self._spares: list[AnyVertex] = []
        self._sweep_at = _FEWEST_CELLS_TO_SWEEP

    def locate(self, place: Place) -> AnyVertex:
        """The finest cell around `place`."""
        if not self._offsets:
            self._offsets = self._rng.random(len(place)).tolist()
            self._centre = ((_CELLS_ACROSS - 1) / 2,) * len(place)
            self._levels[0][self._cell(place)] = self._new_vertex()
        cell = self._cell(place)
        leaf = self._levels[0].get(cell)
        if leaf is not None:
            return leaf
        if len(self._levels[0]) >= self._sweep_at:
            self._sweep()
        return self._add_leaf(cell)

    def _cell(self, place: Place) -> _Cell:
        scale, offsets = self._cells_per_unit, self._offsets
        return tuple([floor(x * scale + offsets[axis]) for axis, x in enumerate(place)])

    def _add_leaf(self, cell: _Cell) -> AnyVertex:
        """Add a finest cell, and those around it that are missing."""
        levels, spares, level = self._levels, self._spares, 0
        leaf = vertex = spares.pop() if spares else self._new_vertex()
        while True:
            if level == len(self._shifts):
                self._add_level(cell)
            levels[level][cell] = vertex
            cell, length = self._edge(level, cell)
            level += 1
            if parent := levels[level].get(cell):
                vertex.hang(parent, length)
                return leaf
            parent = spares.pop() if spares else self._new_vertex()
            vertex.hang(parent, length)
            vertex = parent

    def _edge(self, level: int, cell: _Cell) -> tuple[_Cell, float]:
        """The cell around `cell`, and the distance between their centres."""
        above, within = [], []
        for shifted in map(add, cell, self._shifts[level]):
            above.append(shifted // _CELLS_ACROSS)
            within.append(shifted % _CELLS_ACROSS)
        cells_apart = self._between(tuple(within), self._centre)
        return tuple(above), cells_apart * self._finest * _CELLS_ACROSS**level

    def _add_level(self, newcomer: _Cell) -> None:
        ((cell, root),) = self._levels[-1].items()
        self._shifts.append(list(map(self._draw_shift, cell, newcomer)))
        above, length = self._edge(len(self._levels) - 1, cell)
        self._levels.append({above: self._new_vertex()})
        root.hang(self._levels[-1][above], length)
        self._on_new_root(root)

    def _draw_shift(self, root: int, newcomer: int) -> int:
        """Any shift but one that parts the root from a newcomer next to it.

        Otherwise ever coarser grids could keep parting them, and their mean distance on the tree
        would be infinite.
        """
        if abs(root - newcomer) != 1:
            return int(self._rng.integers(_CELLS_ACROSS))
        return (int(self._rng.integers(1, _CELLS_ACROSS)) - max(root, newcomer)) % _CELLS_ACROSS

    def _sweep(self) -> None:
        """Forget the cells that hold nothing, or a long run would keep some for every request.

        Their vertices are used again, which spares the garbage collector most of its work.
        """
        needed: set[AnyVertex | None] = set()
        for level, cells in enumerate(self._levels[:-1]):
            kept = {}
            for cell, vertex in cells.items():
                if vertex in needed or not vertex.is_blank():
                    kept[cell] = vertex
                else:
                    self._spares.append(vertex)
            needed = {vertex.parent for vertex in kept.values()}
            self._levels[level] = kept
        self._sweep_at = max(_FEWEST_CELLS_TO_SWEEP, 2 * len(self._levels[0]))
