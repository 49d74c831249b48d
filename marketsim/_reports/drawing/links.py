"""Where a run's requests are, and the lines that join them, in the space's own columns."""

from itertools import chain

import numpy as np
import pandas as pd

from marketsim._base.arrays import Floats, Ints
from marketsim._base.errors import InputError
from marketsim._engine.results.run import Run
from marketsim._model.market import DRIVER
from marketsim.spaces import Geographic, Streets


def has_map(run: Run) -> bool:
    """Whether the run's places can be drawn on a plane, rather than along one scale."""
    return len(run.market.space.columns) > 1


def require_map(run: Run) -> None:
    """Raise unless the run has a map."""
    if not has_map(run):
        raise InputError(
            f"A run on {run.market.space!r} has no map. plot_timeline draws its matches, and "
            "`matches` is their table."
        )


def is_on_earth(run: Run) -> bool:
    """Whether the run's columns are longitude and latitude."""
    return isinstance(run.market.space, Geographic | Streets)


def coordinates(run: Run, table: pd.DataFrame, prefix: str = "") -> Floats:
    """The first two of the space's columns in `table`, or its only one."""
    names = [prefix + name for name in run.market.space.columns[:2]]
    return table[names].to_numpy(dtype=np.float64)


def member_rows(run: Run, matches: pd.DataFrame) -> Ints:
    """For each of `matches`, its members' rows in `run.requests`; a driver's comes first.

    A match that started short has -1 for each empty seat.
    """
    sizes = matches["members"].map(len).to_numpy(dtype=np.int64)
    rows = np.full((len(matches), run.market.group_size), -1)
    rows[np.arange(rows.shape[1]) < sizes[:, None]] = list(chain.from_iterable(matches["members"]))
    if run.market.two_sided:
        return np.where(run.requests["side"].to_numpy()[rows[:, :1]] == DRIVER, rows, rows[:, ::-1])
    return rows


def member_values(values: Floats, rows: Ints) -> Floats:
    """The requests' `values` at `member_rows`, with NaN for an empty seat."""
    chosen = values[rows].astype(np.float64)
    chosen[rows < 0] = np.nan
    return chosen


def ways(run: Run, origins: Floats, destinations: Floats) -> list[Floats]:
    """The points of the way from each origin to its destination: on streets, by the route."""
    space = run.market.space
    if not isinstance(space, Streets):
        return list(np.stack([origins, destinations], axis=1))
    routes = space.routes(space.places(origins), space.places(destinations))
    return [np.vstack(parts) for parts in zip(origins, routes, destinations, strict=True)]


def match_lines(run: Run, matches: pd.DataFrame) -> list[Floats]:
    """For a pair, the way from one to the other. For a larger group, a spoke for each member."""
    rows = member_rows(run, matches)
    points = member_values(coordinates(run, run.requests), rows)
    if run.market.group_size == 2:
        return ways(run, points[:, 0], np.where(rows[:, 1:] < 0, points[:, 0], points[:, 1]))
    centres = np.broadcast_to(np.nanmean(points, axis=1, keepdims=True), points.shape)
    return list(np.stack([points, centres], axis=2)[rows >= 0])


def line_counts(run: Run, matches: pd.DataFrame) -> Ints:
    """How many of the `match_lines` belong to each match."""
    if run.market.group_size == 2:
        return np.ones(len(matches), dtype=np.int64)
    return matches["members"].map(len).to_numpy(dtype=np.int64)
