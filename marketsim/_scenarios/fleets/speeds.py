"""How fast a fleet drives: as its `speed` key says, or as the trips of its log did."""

from typing import Any

import numpy as np
import pandas as pd

from marketsim._base.arrays import Floats
from marketsim._base.checks import non_negative, positive
from marketsim._base.errors import InputError
from marketsim._model.fleet.roads import driving_times
from marketsim.spaces import Streets
from marketsim.spaces._space import Space

_HOUR, _HOURS_A_DAY = 3600, 24
_ENOUGH_FOR_AN_HOUR = 100
_ENOUGH_TO_HOLD_OUT = 20
_STRAY = 5
"""A trip this many times faster or slower than the median is a faulty record, or a round trip."""


def parse_speeds(speed: Any) -> Floats:
    """Rows of (time, speed from then on), from a number or from such rows."""
    if not isinstance(speed, list | tuple):
        return np.array([[0.0, positive("fleet.speed", speed)]])
    if not speed or not all(isinstance(step, list | tuple) and len(step) == 2 for step in speed):
        raise InputError("fleet.speed must be a number, or a list of [time, speed].")
    steps = np.array(
        [(non_negative("fleet.speed: a time", t), positive("fleet.speed", v)) for t, v in speed]
    )
    if (np.diff(steps[:, 0]) <= 0).any():
        raise InputError("The times in fleet.speed must rise.")
    return steps


def calibrate(trips: pd.DataFrame, space: Space) -> tuple[Any, str] | None:
    """The `speed` key at which `trips` take as long as recorded, and a note; if any is timed."""
    if "duration" not in trips:
        return None
    ends = trips[[f"to_{name}" for name in space.columns]].set_axis(space.columns, axis=1)
    distance = space.travel(*(space.places(space.read(table)) for table in (trips, ends)))
    timed = trips[["time", "duration"]].assign(distance=distance).sort_values("time")
    timed = timed[(timed["distance"] > 0) & (timed["duration"] > 0)]
    if timed.empty:
        return None
    steps = _fitted(timed, _ENOUGH_FOR_AN_HOUR)
    low, high = steps[:, 1].min(), steps[:, 1].max()
    speed = f"{low:g}" if low == high else f"{low:g} to {high:g}"
    unit = "times the speed limits" if isinstance(space, Streets) else f"{space.unit}/s"
    note = (
        f"Cars drive at {speed} {unit}{'' if low == high else ', by the hour'}, as the log's "
        f"{len(timed):,} timed trips did (fleet.speed). {_held_out_error(timed)}"
    )
    return float(low) if low == high else steps.tolist(), note


def _fitted(timed: pd.DataFrame, enough: int) -> Floats:
    """By the hour of the day: all distance over all time, which keeps how long cars are busy."""
    speeds = timed["distance"] / timed["duration"]
    usual = speeds.quantile(0.5, interpolation="lower")
    sound = timed[speeds.between(usual / _STRAY, usual * _STRAY)]
    midway = sound["time"] + sound["duration"] / 2
    by_hour = sound.groupby(midway // _HOUR % _HOURS_A_DAY)[["distance", "duration"]]
    sums = by_hour.sum()[by_hour.size() >= enough]
    hours = np.unique(midway // _HOUR)
    speed = (sums["distance"] / sums["duration"]).reindex(hours % _HOURS_A_DAY)
    speed = speed.fillna(sound["distance"].sum() / sound["duration"].sum())
    steps = np.column_stack([hours * _HOUR, [float(f"{value:.3g}") for value in speed]])
    return np.asarray(steps[np.diff(steps[:, 1], prepend=0) != 0])


def _held_out_error(timed: pd.DataFrame) -> str:
    if len(timed) < _ENOUGH_TO_HOLD_OUT:
        return "They are too few to test that on."
    held = timed.iloc[1::2]
    time, duration, distance = (held[name].to_numpy() for name in ("time", "duration", "distance"))
    speeds = _fitted(timed.iloc[::2], _ENOUGH_FOR_AN_HOUR // 2)
    error = driving_times(speeds, time, distance) / duration - 1
    total = error @ duration / duration.sum()
    return (
        f"Fitted to half of them, that misses the others' durations by a median of "
        f"{np.median(np.abs(error)):.0%}, and their total by {total:+.1%}."
    )
