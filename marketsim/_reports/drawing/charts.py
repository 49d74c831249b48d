"""Charts of one run: its waits, its queues and its gaps."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, PercentFormatter
from numpy.typing import ArrayLike

from marketsim._base.arrays import Floats
from marketsim._base.errors import InputError
from marketsim._engine.results.run import Run
from marketsim._reports.drawing import style, times, waits
from marketsim._reports.drawing.timeline import plot_timeline

__all__ = ["plot_gaps", "plot_queue", "plot_timeline", "plot_waits"]

_MOST_STEPS = 600
_IDLE_INK = "#a86400"


def plot_waits(run: Run, ax: Axes | None = None) -> Axes:
    """Draw the waits of all requests, served or not, by their time of arrival and their side."""
    run, ax = waits.until_pickup(run), style.axes_or_new(ax)
    keys: list[Artist] = []
    for side, own in _axes_by_side(run, ax, "drivers' idle time (s)"):
        instants = side.requests["time"]
        if len(instants) < 200 or instants.min() == instants.max():
            dots = instants, side.requests["wait"], 14, side.colour
            own.scatter(*dots, marker=side.marker, linewidths=0, clip_on=False)
            keys.append(style.marker_key(side.name, side.marker, side.colour))
            continue
        periods = side.requests.groupby(
            pd.cut(instants, min(60, len(instants) // 40)), observed=False
        )
        middles, by_period = periods["time"].mean(), periods["wait"]
        median, high = by_period.median(), by_period.quantile(0.95)
        look = {"color": side.colour, "marker": ".", "markersize": 2.5}
        if own is not ax:
            keys += own.plot(middles, median, color=side.colour, lw=1, label="drivers, median")
            continue
        own.fill_between(middles, median, high, color=side.colour, alpha=0.12, linewidth=0)
        keys += own.plot(middles, median, linewidth=1.8, label=f"{side.name}s, median", **look)  # type: ignore[arg-type]
        keys += own.plot(middles, high, linewidth=0.6, label="95th percentile", **look)  # type: ignore[arg-type]
    label = "passengers' wait until pickup (s)" if waits.knows_pickups(run) else "wait (s)"
    _finish_over_time(ax, run, label, "time of arrival", keys)
    style.set_title(ax, run, "waits")
    return ax


def plot_queue(run: Run, ax: Axes | None = None) -> Axes:
    """Draw how many wait, by side. Of a long run: the mean and the range in each short period."""
    run, ax = waits.until_pickup(run), style.axes_or_new(ax)
    queue = run.queue_length()
    instants = queue["time"].to_numpy(dtype=np.float64)
    keys: list[Artist] = []
    for side, own in _axes_by_side(run, ax, "drivers idle"):
        own.yaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
        column = f"{side.name}s" if run.market.two_sided else "waiting"
        lengths = queue[column].to_numpy(dtype=np.float64)
        if len(instants) <= _MOST_STEPS:
            keys += own.step(instants, lengths, where="post", color=side.colour, label=column)
            continue
        middles, mean, least, most = _by_period(instants, lengths)
        keys += own.plot(middles, mean, color=side.colour, label=f"{column}, mean")
        look = {"color": side.colour, "alpha": 0.18, "linewidth": 0, "label": "least to most"}
        keys.append(own.fill_between(middles, least, most, **look))  # type: ignore[arg-type]
    label = "passengers waiting for pickup" if waits.knows_pickups(run) else "requests waiting"
    _finish_over_time(ax, run, label, "time", keys)
    style.set_title(ax, run, "queue length")
    return ax


def plot_gaps(run: Run, real_gaps: ArrayLike, ax: Axes | None = None) -> Axes:
    """Draw the run's match distances beside the rating gaps of the pairings really made."""
    samples = {
        ("really made", "#aab3bd"): _checked_gaps(real_gaps),
        ("simulated", style.BLUE): run.matches["distance"].to_numpy(dtype=np.float64),
    }
    ax = style.axes_or_new(ax)
    top = max((np.quantile(gaps, 0.97) for gaps in samples.values() if len(gaps)), default=0) or 1
    edges = np.array(MaxNLocator(30, steps=[1, 2, 5, 10]).tick_values(0, top))
    width, keys = edges[1] - edges[0], []
    for place, ((name, colour), gaps) in enumerate(samples.items()):
        shares = np.histogram(gaps, [*edges, np.inf])[0] / max(len(gaps), 1)
        ax.bar(edges + width * (0.29 + 0.42 * place), shares, 0.42 * width, color=colour, gid=name)
        median = f", median {np.median(gaps):,.4g}" if len(gaps) else ""
        keys.append(Patch(color=colour, label=f"{name}: {len(gaps):,}{median}"))
    style.dress_chart(ax, "share of matches")
    ax.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    ax.set(xlim=(0, edges[-1] + width), ylim=(0, None))
    what = "rating gap" if run.market.space.kind == "line" else "distance"
    label = f"{what} ({run.market.space.unit}); the last bars hold all from {edges[-1]:,g} up"
    ax.set_xlabel(label, **style.label_style())
    style.set_title(ax, run, f"{what}s")
    style.legend_below(ax, keys, 2)
    return ax


def _axes_by_side(run: Run, ax: Axes, idle_label: str) -> Iterator[tuple[style.Side, Axes]]:
    """Each side, with the axes to draw it on. A fleet's idle drivers get a scale on the right."""
    for side in style.sides(run):
        if run.legs is None or side.name != "driver":
            yield side, ax
            continue
        right = ax.twinx()
        yield side, right
        right.spines[:].set_visible(False)
        right.tick_params(color=_IDLE_INK, labelcolor=_IDLE_INK, labelsize=style.TEXT_SIZE)
        right.set_ylabel(idle_label, **style.label_style(colour=_IDLE_INK))
        right.set_ylim(0, None if side.requests["wait"].any() else 1)


def _finish_over_time(ax: Axes, run: Run, y_label: str, x_name: str, keys: list[Artist]) -> None:
    style.dress_chart(ax, y_label)
    times.time_axis(ax, run, *times.span(run), name=x_name)
    ax.set_ylim(0, None if run.requests["wait"].any() else 1)
    style.legend_below(ax, keys if len(keys) > 1 else [], len(keys))


def _by_period(instants: Floats, lengths: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Each period's middle, and its mean (over time), least and greatest queue length."""
    edges = np.linspace(instants[0], instants[-1], min(120, len(instants) // 15) + 1)
    area = np.interp(edges, instants, np.append(0, (lengths[:-1] * np.diff(instants)).cumsum()))
    in_force = np.searchsorted(instants, edges, side="right") - 1
    at_end = lengths[np.searchsorted(instants, edges[1:]) - 1]
    least = np.minimum(np.minimum.reduceat(lengths[:-1], in_force[:-1]), at_end)
    most = np.maximum(np.maximum.reduceat(lengths[:-1], in_force[:-1]), at_end)
    return (edges[:-1] + edges[1:]) / 2, np.diff(area) / np.diff(edges), least, most


def _checked_gaps(real_gaps: ArrayLike) -> Floats:
    try:
        gaps = np.asarray(real_gaps, dtype=np.float64)
    except (TypeError, ValueError):
        gaps = np.array(np.nan)
    if gaps.ndim != 1 or not (np.isfinite(gaps) & (gaps >= 0)).all():
        raise InputError("real_gaps must be one list of finite numbers, 0 or more.")
    return gaps
