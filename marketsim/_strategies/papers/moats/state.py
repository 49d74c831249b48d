"""The arrays that hold the active sets. A set is named by its root, one of its requests."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from marketsim._base.arrays import Floats, Ints

Records = NDArray[Any]

SCRATCH = 0

POINT = np.dtype(
    [
        ("time", "f8"),
        ("offset", "f8"),  # Its moat, less what its set has grown.
        ("root", "i8"),
        ("next", "i8"),  # The members of a set form a ring.
        ("slot", "i8"),  # For a root: its set's place in `sets`, or -1 if archived.
    ]
)
SET = np.dtype(
    [
        ("root", "i8"),
        ("size", "i8"),
        ("row", "i8"),  # In `gaps`; -1 for a request that has always been alone.
        ("worth", "f8"),  # What the dual gains per unit of growth; 0 if the set stands still.
        ("grown", "f8"),
        ("due", "f8"),  # Of every two sets, at least one's is no later than when they touch.
        ("bottom", "f8"),  # The earliest time that a moat covers is this, less `grown`,
        ("top", "f8"),  # and the latest is this plus `grown`.
    ]
)
TOTALS = np.dtype(
    [
        ("now", "f8"),
        ("dual", "f8"),
        ("scale", "f8"),
        ("archive_top", "f8"),
        ("sets", "i8"),
        ("loose", "i8"),
        ("rows", "i8"),
    ]
)


class State(NamedTuple):
    """What every step needs, as one argument."""

    totals: Records
    points: Records
    sets: Records
    gaps: Floats
    """At [row, slot], the least slack between two sets plus what both have grown, which growth does
    not change. That of two lone requests is just their edge's length, and is not kept.
    Row `SCRATCH` belongs to no set."""
    free_rows: Ints
    """From `totals["rows"]` on."""
    metric: Floats
    places: Floats
    loose: Ints
    """The requests of the front that are in no tree."""
