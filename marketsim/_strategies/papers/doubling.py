"""A market with a penalty as one without, on two copies of its space.

A twin is on the other side, if there are two. The copies lie twice the penalty apart, so matching a
request with its twin stands for rejecting both, and the optimum is exactly doubled.
"""

from typing import Any

import numpy as np

from marketsim._model.market import Market
from marketsim.spaces._coordinates import CoordinateSpace
from marketsim.spaces._finite import TableSpace
from marketsim.spaces._space import Place

# The doubled table of this many takes 128 MB.
_MOST_POINTS = 2_000


def why_no_double(market: Market) -> str | None:
    """Why a market of pairs cannot be doubled; or None."""
    penalties, space = set(market.penalties.values()), market.space
    if None in penalties or len(penalties) > 1:
        return "it needs a penalty, the same for every request"
    if isinstance(space, TableSpace) and space.size <= _MOST_POINTS:
        return None
    if isinstance(space, CoordinateSpace):
        return None
    return f"it needs coordinates, or a finite space of up to {_MOST_POINTS:,} points"


class Doubled:
    """`market` is the one without a penalty. Its distances are in cost units."""

    def __init__(self, original: Market) -> None:
        space = original.space
        self._scale = original.cost_per_distance
        self._apart = 2 * (original.penalties[original.sides[0]] or 0.0)
        self._size = space.size if isinstance(space, TableSpace) else 0
        if isinstance(space, TableSpace):
            self.market = Market(_TwoTables(space, self._scale, self._apart), 2, original.two_sided)
        else:
            assert isinstance(space, CoordinateSpace)
            self.market = Market(_TwoLayers(space), 2, original.two_sided)

    def places(self, place: Place) -> tuple[Place, Place]:
        """Where a request at `place` is, and where its twin is."""
        if self._size:
            return place, (place[0] + self._size,)
        scaled = [self._scale * x for x in place]
        return (*scaled, 0.0), (*scaled, self._apart)


class _TwoTables(TableSpace):
    kind = "doubled"

    def __init__(self, space: TableSpace, scale: float, apart: float) -> None:
        super().__init__(2 * space.size)
        within = scale * space.matrix
        self.matrix[:] = np.block([[within, within + apart], [within + apart, within]])

    def arguments(self) -> dict[str, Any]:
        raise NotImplementedError("A doubled space lives only within a run.")


class _TwoLayers(CoordinateSpace):
    """The copy is one more coordinate."""

    kind = "doubled"

    def __init__(self, space: CoordinateSpace) -> None:
        super().__init__([*space.columns, "copy"], "units", space.form)

    def arguments(self) -> dict[str, Any]:
        raise NotImplementedError("A doubled space lives only within a run.")
