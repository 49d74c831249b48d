"""The distance of a group of requests."""

import math
from collections.abc import Callable

import numpy as np

from marketsim._base.arrays import Floats
from marketsim._base.errors import InputError, unknown_name
from marketsim.spaces import Line
from marketsim.spaces._space import Space

GroupMetric = str | Callable[[Floats], float]

MAX_TOUR_SIZE = 12
_ENTRIES_AT_ONCE = 2_000_000


def group_distances(metric: GroupMetric, space: Space, groups: Floats) -> Floats:
    """The distance of each group, in the space's units. `groups` is (group, member, place)."""
    count, size = groups.shape[:2]
    if count == 0:
        return np.zeros(0)
    if isinstance(space, Line) and isinstance(metric, str):
        return np.asarray(np.ptp(groups[:, :, 0], axis=1) * (2 if metric == "tour" else 1))
    chunks = np.array_split(groups, min(count, 1 + count * size * size // _ENTRIES_AT_ONCE))
    return np.concatenate(
        [_of_tables(metric, space.distances(chunk[:, :, None], chunk[:, None])) for chunk in chunks]
    )


def two_place_distance(metric: GroupMetric, group_size: int, apart: float = 1.0) -> float:
    """The distance of a group with one member at one place and the others `apart` from it."""
    if isinstance(metric, str):
        return apart * (2 if metric == "tour" else 1)
    table = np.zeros((1, group_size, group_size))
    table[0, 0, 1:] = table[0, 1:, 0] = apart
    return float(_of_tables(metric, table)[0])


def check_group_metric(metric: GroupMetric, space: Space, group_size: int) -> None:
    """Raise unless groups of this size can be measured by `metric`."""
    if callable(metric):
        unit, tenfold = (two_place_distance(metric, group_size, apart) for apart in (1.0, 10.0))
        if not (unit > 0 and math.isclose(tenfold, 10 * unit)):
            raise InputError(
                "group_metric must grow in proportion to distance, but it gives "
                f"{unit:g} and {tenfold:g} for groups on two places 1 and 10 apart."
            )
    elif metric not in ("diameter", "tour"):
        raise unknown_name("group_metric", metric, ("diameter", "tour"))
    elif metric == "tour" and group_size > MAX_TOUR_SIZE and not isinstance(space, Line):
        raise InputError(
            f"group_metric 'tour' takes a group_size up to {MAX_TOUR_SIZE}, except on a line."
        )


def _of_tables(metric: GroupMetric, tables: Floats) -> Floats:
    if callable(metric):
        values = np.array([metric(table) for table in tables], dtype=np.float64)
        bad = ~(np.isfinite(values) & (values >= 0))
        if bad.any():
            raise InputError(f"group_metric gave {values[bad][0]}; it must be finite, 0 or more.")
        return values
    if metric == "tour":
        from marketsim._model.tours import shortest_tours

        return shortest_tours(np.ascontiguousarray(tables))
    return np.asarray(tables.max(axis=(1, 2)))
