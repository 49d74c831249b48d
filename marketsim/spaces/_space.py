"""What every space provides."""

from __future__ import annotations

from abc import ABC, abstractmethod
from enum import IntEnum
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from marketsim._base.arrays import Floats

if TYPE_CHECKING:
    import pandas as pd

Place = tuple[float, ...]


class Form(IntEnum):
    """How compiled code measures a space: the first entry of `Space.compiled`."""

    STRAIGHT = 0
    GRID = 1
    TABLE = 2
    HUBS = 3


class Space(ABC):
    """A metric on places. A place is a short row of floats: coordinates, or a point's index."""

    kind: ClassVar[str]
    """The space's name in scenario files and saved results."""

    columns: tuple[str, ...]
    """The columns of an arrivals table that say where a request is."""

    unit: str
    """What distances are measured in, for labels."""

    compiled: Floats
    """The metric as one array, for the functions of `_compiled`: a `Form`, then its data."""

    @property
    def one_way(self) -> Floats:
        """`compiled`, but a table holds the way from each row's point to each column's."""
        return self.compiled

    @property
    def length_unit(self) -> str:
        """What `lengths` are measured in."""
        return self.unit

    @abstractmethod
    def read(self, arrivals: pd.DataFrame) -> Floats:
        """The checked values of `columns`, one row a request, from a user's table."""

    def places(self, values: Floats) -> Floats:
        """The place of each row of `read`'s answer."""
        return values

    @abstractmethod
    def between(self, a: Place, b: Place) -> float:
        """The distance between two places. Where travel is one-way, the mean of both ways."""

    @abstractmethod
    def distances(self, a: Floats, b: Floats) -> Floats:
        """`between` on arrays of places, which broadcast over all axes but the last."""

    def travel(self, origin: Floats, destination: Floats) -> Floats:
        """The distance one way: what a driver's way to a passenger is charged."""
        return self.distances(origin, destination)

    def way(self, origin: Place, destination: Place) -> float:
        """`travel` for two places."""
        return float(self.travel(np.array(origin), np.array(destination)))

    def lengths(self, origins: Floats, destinations: Floats) -> Floats:
        """How long each way is. That is `travel`, unless distance is a time, as on streets."""
        return self.travel(origins, destinations)

    @abstractmethod
    def arguments(self) -> dict[str, Any]:
        """Constructor arguments that rebuild the space: plain values and numeric arrays."""

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(self.columns)})"
