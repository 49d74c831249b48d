"""The colours, axes and labels that all pictures share. Nothing here touches rcParams."""

import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.lines import Line2D
from matplotlib.ticker import Locator, MaxNLocator

from marketsim._base.checks import non_negative, positive
from marketsim._base.errors import InputError
from marketsim._engine.run import Run
from marketsim._model.market import DRIVER, PASSENGER

INK, MUTED, FAINT = "#1f2933", "#66727f", "#e6e9ed"
BLUE, ORANGE, RED = "#1f6fb2", "#e08a00", "#e0213c"
# No red, which is kept for the unserved; darker for longer, so that it also reads in grey.
WAIT_COLOURS = LinearSegmentedColormap.from_list(
    "wait", ["#f5c542", "#7cc65a", "#1fa391", "#2a66a5", "#34186e"]
)
TEXT_SIZE = 9
CHART_SIZE = (8.0, 4.0)

_TIME_UNITS = ((86_400, "days"), (3_600, "h"), (60, "min"))


class Side(NamedTuple):
    """The requests of one side, and how they are drawn."""

    name: str
    requests: pd.DataFrame
    colour: str
    marker: str
    unserved_colour: str
    unserved_marker: str


def sides(run: Run, requests: pd.DataFrame | None = None) -> list[Side]:
    """The run's requests, or those given, by side. Passengers come last, to be drawn on top."""
    requests = run.requests if requests is None else requests
    if not run.market.two_sided:
        return [Side("request", requests, BLUE, "o", RED, "x")]
    return [
        Side("driver", requests[requests["side"] == DRIVER], ORANGE, "^", MUTED, "+"),
        Side("passenger", requests[requests["side"] == PASSENGER], BLUE, "o", RED, "x"),
    ]


def axes_or_new(ax: Axes | None, size: tuple[float, float] = CHART_SIZE) -> Axes:
    """`ax`, or the axes of a new pyplot figure."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.figure(figsize=size, layout="constrained").add_subplot()


def dress_chart(ax: Axes, y_label: str) -> None:
    """Quiet spines, ticks and grid."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(MUTED)
    ax.tick_params(color=MUTED, labelcolor=INK, labelsize=TEXT_SIZE)
    ax.grid(axis="y", color=FAINT, linewidth=0.8)
    ax.set_axisbelow(True)
    ax.set_ylabel(y_label, **label_style())


def label_style(size: float = TEXT_SIZE, colour: str = INK) -> dict[str, Any]:
    """Keywords for text, in which a user's `$` is a dollar sign."""
    return {"fontsize": size, "color": colour, "parse_math": False}


def set_title(ax: Axes, run: Run, subject: str) -> None:
    """Name the strategy and what is shown."""
    strategy = textwrap.shorten(run.strategy.replace(",", ", "), 70, placeholder="…")
    lines = f"{strategy}: {subject}" if len(strategy + subject) < 45 else f"{strategy}\n{subject}"
    ax.set_title(lines, pad=8, **label_style(TEXT_SIZE + 2))


def legend_below(ax: Axes, keys: Sequence[Artist], columns: int, points: float = 30) -> None:
    """A legend that hangs `points` under the axes, where it hides nothing."""
    if keys:
        ax.legend(
            handles=keys,
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            borderaxespad=points / TEXT_SIZE,
            ncols=columns,
            frameon=False,
            fontsize=TEXT_SIZE,
            labelcolor=INK,
            handlelength=1.4,
            handletextpad=0.5,
            columnspacing=1.4,
        )


def marker_key(label: str, marker: str, colour: Any) -> Line2D:
    """A legend entry for points."""
    return Line2D([], [], linestyle="", marker=marker, markersize=5.5, color=colour, label=label)


def line_key(label: str, colour: Any, width: float = 1.5) -> Line2D:
    """A legend entry for lines."""
    return Line2D([], [], linewidth=width, color=colour, label=label)


def counted(count: int, singular: str, plural: str = "") -> str:
    """Such as '1 match' or '1,200 matches'."""
    return f"{count:,} {singular if count == 1 else plural or singular + 's'}"


def wait_scale(run: Run, max_wait: float | None = None) -> Normalize:
    """From no wait to `max_wait`, or else to a wait that few of the served exceed."""
    if max_wait is not None:
        return Normalize(0, non_negative("max_wait", max_wait) or 1)
    waits = run.requests["wait"][run.requests["match"].notna()]
    top = (waits.quantile(0.98, interpolation="higher") or waits.max()) if len(waits) else 0
    return Normalize(0, top or 1)


def time_span(run: Run) -> tuple[float, float]:
    """From the first arrival to the last ending; never of no length."""
    if run.requests.empty:
        return 0.0, 1.0
    start, end = float(run.requests["time"].min()), float(run.requests["end_time"].max())
    return start, end if end > start else start + 1


def chosen_window(
    run: Run, start: float | None, end: float | None, length: float
) -> tuple[float, float]:
    """The times from `start` to `end`. Where they are not given, `length` in the run's middle."""
    first, last = time_span(run)
    if start is None and end is None:
        middle = (
            run.requests["time"].quantile(0.5, interpolation="lower") if len(run.requests) else 0
        )
        start = max(first, min(middle - length / 2, last - length))
    elif start is None:
        start = max(0.0, positive("end", end) - length)
    start = non_negative("start", start)
    end = start + length if end is None else non_negative("end", end)
    if end <= start:
        raise InputError(f"end ({end:g}) must be after start ({start:g}).")
    return start, end


def time_axis(ax: Axes, run: Run, start: float, end: float, name: str = "time") -> None:
    """Make x run from `start` to `end`. Its data stay seconds; its ticks use a unit that fits."""
    size, unit = next(((s, u) for s, u in _TIME_UNITS if end - start >= 4 * s), (1, "s"))
    first, last = time_span(run)
    # Unix times, say, would leave no digits for the differences.
    origin = first if first > 100 * (last - first) else 0.0
    ax.set_xlim(start - (end - start) / 100, end + (end - start) / 100)
    ax.xaxis.set_major_locator(_TimeTicks(origin, size))
    ax.xaxis.set_major_formatter(lambda time, _: f"{round((time - origin) / size, 6) + 0:,.10g}")
    ax.set_xlabel(f"{name} ({unit}{' after the first arrival' if origin else ''})", **label_style())


def space_label(run: Run, column: str) -> str:
    """What an axis along one of the space's columns is called."""
    return "rating" if run.market.space.kind == "line" else column


class _TimeTicks(Locator):
    """Round numbers of a unit, counted from an origin."""

    def __init__(self, origin: float, unit: float) -> None:
        self._origin, self._unit = origin, unit

    def __call__(self) -> Sequence[float]:
        assert self.axis is not None
        low, high = (np.array(self.axis.get_view_interval()) - self._origin) / self._unit
        ticks = MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(low, high)
        return [self._origin + self._unit * tick for tick in ticks]
