"""Where a fleet's cars are at each time, and how many riders they carry."""

import numpy as np
import pandas as pd

from marketsim._base.arrays import Floats, Ints
from marketsim._base.errors import InputError
from marketsim._engine.results.run import Run
from marketsim._model.market import DRIVER
from marketsim._reports.drawing import links


def legs(run: Run) -> pd.DataFrame:
    """`run.legs`, with a `load` also if they were saved in format 1."""
    if run.legs is None:
        raise InputError("This run has no fleet, so it has no cars to draw. Try plot_map.")
    if "load" in run.legs:
        return run.legs
    return run.legs.assign(load=(run.legs["kind"] == "trip").astype(np.int64))


def movements(run: Run) -> pd.DataFrame:
    """Each car's shift without a gap, by car and time: its drives, its stops and its idling.

    It has the legs' `driver`, times, `load` and ends, and `busy`, which is false while it idles.
    """
    names = run.market.space.columns[:2]
    origin, goal = [f"from_{name}" for name in names], [f"to_{name}" for name in names]
    table = legs(run).filter(
        ["driver", "start_time", "end_time", "stop_time", "load", *origin, *goal]
    )
    table = pd.concat([table.assign(busy=True), _shift_ends(run)], ignore_index=True)
    table = table.sort_values(["driver", "start_time", "end_time"], ignore_index=True)
    following = table.groupby("driver")[["start_time", "load"]].shift(-1)
    arrival = table["end_time"] - table.pop("stop_time").fillna(0)
    # After a leg its car stands at the end, with those aboard who ride the next one.
    standing = table.assign(load=following["load"].fillna(0))
    standing[origin] = table[goal].to_numpy()
    drives, stops = table.assign(end_time=arrival), standing.assign(start_time=arrival)
    idling = standing.assign(start_time=table["end_time"], end_time=following["start_time"])
    table = pd.concat([drives, stops, idling.assign(busy=False)])
    table = table[table["end_time"] > table["start_time"]]
    table = table.astype({"driver": np.int64, "load": np.int64})
    return table.sort_values(["driver", "start_time"], ignore_index=True)


def _shift_ends(run: Run) -> pd.DataFrame:
    """Two legs of no length for each car: where it starts, and when it last waits or drives."""
    idling = run.requests[run.requests["side"] == DRIVER].sort_values("time")
    firsts = idling.groupby("driver").head(1).set_index("driver")
    lasts = (
        pd.concat([t[["driver", "end_time"]] for t in (idling, legs(run))])
        .groupby("driver")["end_time"]
        .max()
    )
    names = run.market.space.columns[:2]
    spots = {f"{end}_{name}": firsts[name] for name in names for end in ("from", "to")}
    marks = [
        pd.DataFrame({"start_time": t, "end_time": t, **spots}) for t in (firsts["time"], lasts)
    ]
    return pd.concat(marks).reset_index().assign(load=0, stop_time=0.0, busy=False)


def look(movements: pd.DataFrame) -> Ints:
    """Each movement's position in `style.car_looks`."""
    return np.where(movements["busy"] | (movements["load"] > 0), movements["load"] + 1, 0)


def routes(run: Run, drives: pd.DataFrame) -> list[Floats]:
    """The points of each of `drives`, which are legs or movements."""
    ends = links.coordinates(run, drives, "from_"), links.coordinates(run, drives, "to_")
    return links.ways(run, *ends)


def serving(run: Run) -> Ints:
    """For each request, the car that it is or that served it; else -1."""
    cars = run.requests["driver"].fillna(-1).to_numpy(dtype=np.int64, copy=True)
    if "served_by" in run.requests:
        return np.maximum(cars, run.requests["served_by"].fillna(-1).to_numpy(dtype=np.int64))
    drivers, passengers = links.member_rows(run, run.matches).T
    cars[passengers] = cars[drivers]
    return cars


class Tracks:
    """Cars on `movements` whose ways are `lines`. Each is covered at an even speed."""

    def __init__(self, movements: pd.DataFrame, lines: list[Floats]) -> None:
        self._start = movements["start_time"].to_numpy()
        self._end = movements["end_time"].to_numpy()
        # All lines end to end on one odometer, so that one interpolation places every car.
        self._points = np.vstack([np.zeros((1, 2)), *lines])
        steps = np.linalg.norm(np.diff(self._points, axis=0), axis=1)
        self._odometer = np.append(0, steps.cumsum())
        counts = np.array([len(line) for line in lines], dtype=np.int64)
        self._last = counts.cumsum()
        self._from = self._odometer[self._last - counts + 1]
        self._to = self._odometer[self._last]

    def at(self, now: float) -> tuple[Ints, Floats]:
        """The rows of the movements that are under way, and where their cars are."""
        rows = np.flatnonzero((self._start <= now) & (now < self._end))
        return rows, self._points_at(self._readings(rows, now))

    def ahead(self, rows: Ints, now: float) -> list[Floats]:
        """What is left of the way of each of these movements."""
        readings = self._readings(rows, now)
        firsts = np.searchsorted(self._odometer, readings, side="right")
        parts = zip(self._points_at(readings), firsts, self._last[rows], strict=True)
        return [np.vstack([here, self._points[first : last + 1]]) for here, first, last in parts]

    def _readings(self, rows: Ints, now: float) -> Floats:
        done = (now - self._start[rows]) / (self._end[rows] - self._start[rows])
        return np.asarray(self._from[rows] + done * (self._to[rows] - self._from[rows]))

    def _points_at(self, readings: Floats) -> Floats:
        return np.column_stack([np.interp(readings, self._odometer, x) for x in self._points.T])
