"""Which times of a run a picture shows, and the axis that shows them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import Locator, MaxNLocator

from marketsim._base.arrays import Floats
from marketsim._base.checks import non_negative, positive
from marketsim._base.errors import InputError
from marketsim._engine.results.run import Run
from marketsim._reports.drawing import style

_UNITS = ((86_400, "days"), (3_600, "h"), (60, "min"))


def span(run: Run) -> tuple[float, float]:
    """From the first arrival to the last ending; never of no length."""
    if run.requests.empty:
        return 0.0, 1.0
    start, end = float(run.requests["time"].min()), float(run.requests["end_time"].max())
    return start, end if end > start else start + max(1, start * 1e-9)


def window(run: Run, start: float | None, end: float | None, length: float) -> tuple[float, float]:
    """The times from `start` to `end`. Where they are not given, `length` in the run's middle."""
    if start is None and end is None:
        (first, last), arrivals = span(run), run.requests["time"]
        middle = arrivals.quantile(0.5, interpolation="lower") if len(arrivals) else 0
        start = max(first, min(middle - length / 2, last - length))
    elif start is None:
        start = max(0.0, positive("end", end) - length)
    start = non_negative("start", start)
    end = start + length if end is None else non_negative("end", end)
    if end <= start:
        raise InputError(f"end ({end:g}) must be after start ({start:g}).")
    return start, end


def origin(run: Run) -> float:
    """The time that labels count from: 0, unless that leaves few digits, as Unix times do."""
    first, last = span(run)
    return first if first > max(100 * (last - first), 1e6) else 0.0


def mean_count(starts: pd.Series, ends: pd.Series, edges: Floats) -> Floats:
    """How many spells are under way between each two edges, on average."""

    def time_since(instants: pd.Series) -> Floats:
        ordered = np.sort(instants.to_numpy(dtype=np.float64)) - edges[0]
        passed = np.searchsorted(ordered, edges - edges[0])
        return np.asarray(passed * (edges - edges[0]) - np.append(0, ordered.cumsum())[passed])

    return np.asarray(np.diff(time_since(starts) - time_since(ends)) / np.diff(edges))


def unit_of(length: float) -> tuple[int, str]:
    """The seconds in the unit that suits a stretch of this length, and its name."""
    return next(((size, name) for size, name in _UNITS if length >= 4 * size), (1, "s"))


def stretch_text(run: Run, start: float, end: float) -> str:
    """Such as '12 to 47.5 min'."""
    (size, unit), zero = unit_of(end - start), origin(run)
    first, last = (f"{round((time - zero) / size, 1):,.10g}" for time in (start, end))
    return f"{first} to {last} {unit}"


def time_axis(
    ax: Axes, run: Run, start: float, end: float, name: str = "time", unit_for: float = 0
) -> None:
    """Make x run from `start` to `end`.

    Its data stay seconds. Its ticks use a unit that fits its length, or the length `unit_for`.
    """
    length, zero = end - start, origin(run)
    size, unit = unit_of(unit_for or length)
    ax.set_xlim(start - length / 100, end + length / 100)
    ax.xaxis.set_major_locator(_RoundTimes(zero, size))
    # Adding 0 turns -0 into 0.
    ax.xaxis.set_major_formatter(lambda time, _: f"{round((time - zero) / size, 6) + 0:,.10g}")
    label = f"{name} ({unit}{' after the first arrival' if zero else ''})"
    ax.set_xlabel(label, **style.label_style())


class _RoundTimes(Locator):
    """Round numbers of a unit, counted from a time."""

    def __init__(self, zero: float, unit: float) -> None:
        self._zero, self._unit = zero, unit

    def __call__(self) -> Sequence[float]:
        assert self.axis is not None
        low, high = (np.array(self.axis.get_view_interval()) - self._zero) / self._unit
        ticks = MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(low, high)
        return [self._zero + self._unit * tick for tick in ticks]
