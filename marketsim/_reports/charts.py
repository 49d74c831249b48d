"""Charts of one run: its matches along a scale, and its waits, queues and gaps."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, PercentFormatter
from numpy.typing import ArrayLike

from marketsim._base.arrays import Floats
from marketsim._base.errors import InputError
from marketsim._engine.run import Run
from marketsim._reports import style
from marketsim._reports.links import coordinates, has_map, member_rows

_MATCH_COLOURS = ("#1f6fb2", "#1fa391", "#e08a00", "#7a52b3", "#6aa42d", "#2b3f5c", "#a8642a")
_LEGIBLE_REQUESTS = 160
_LEGIBLE_LOBBIES = 4
_MOST_POINTS = 4_000
_MOST_STEPS = 600


def plot_timeline(
    run: Run, ax: Axes | None = None, *, start: float | None = None, end: float | None = None
) -> Axes:
    """Draw each wait as a line along time, at its rating or point, and each match as a bar across.

    Of a long run it draws a stretch in the middle, or the one from `start` to `end`.
    """
    if has_map(run):
        raise InputError(f"A run on {run.market.space!r} has no one scale. plot_map draws it.")
    start, end = timeline_window(run, start, end)
    ax = style.axes_or_new(ax, (9.0, 5.0))
    everyone = run.requests
    requests = everyone[(everyone["end_time"] >= start) & (everyone["time"] <= end)]
    weight = float(np.clip(14 / np.sqrt(len(requests) + 1), 0.35, 1.3))
    keys = [
        key for side in style.sides(run, requests) for key in _draw_waits(ax, run, side, weight)
    ]
    matches = run.matches[run.matches["time"].between(start, end)]
    levels = coordinates(run, everyone)[member_rows(run, matches), 0]
    colours = style.INK if run.market.two_sided else _match_colours(matches.index)
    low, high = levels.min(axis=1), levels.max(axis=1)
    ax.vlines(matches["time"], low, high, colors=colours, linewidth=1.7 * weight, gid="matches")
    keys.append(style.marker_key("match", "|", style.INK))
    _dress_scale(ax, run)
    style.time_axis(ax, run, start, end)
    shown = "" if len(requests) == len(everyone) else f" ({len(requests):,} of {len(everyone):,})"
    style.set_title(ax, run, f"who waited for whom{shown}")
    style.legend_below(ax, keys, len(keys))
    return ax


def timeline_window(
    run: Run, start: float | None = None, end: float | None = None
) -> tuple[float, float]:
    """The times that `plot_timeline` shows."""
    first, last = style.time_span(run)
    legible = max(_LEGIBLE_REQUESTS, _LEGIBLE_LOBBIES * run.market.group_size)
    times, length = np.sort(run.requests["time"]), last - first
    if len(times) > 1.5 * legible:
        busy = times[(len(times) + legible) // 2] - times[(len(times) - legible) // 2]
        # Waits are of no use to the eye unless most of them begin and end in view.
        length = min(length, max(busy, 2 * run.requests["wait"].median()) or length)
    return style.chosen_window(run, start, end, length)


def plot_overview(run: Run, ax: Axes) -> None:
    """Draw the arrivals of a whole run, and mark the stretch that `plot_timeline` shows."""
    requests = run.requests.iloc[:: 1 + len(run.requests) // _MOST_POINTS]
    colours = np.where(requests["match"].isna(), style.RED, style.MUTED)
    ax.scatter(requests["time"], coordinates(run, requests), 2, colours, alpha=0.5, linewidths=0)
    ax.axvspan(*timeline_window(run), facecolor=(style.BLUE, 0.2), edgecolor=style.BLUE)
    _dress_scale(ax, run)
    style.time_axis(ax, run, *style.time_span(run), name="the whole run, and the stretch above")


def plot_waits(run: Run, ax: Axes | None = None) -> Axes:
    """Draw the waits of all requests, served or not, by their time of arrival and their side."""
    ax = style.axes_or_new(ax)
    keys: list[Artist] = []
    for side in style.sides(run):
        times, waits = side.requests["time"], side.requests["wait"]
        if len(times) < 200 or times.min() == times.max():
            ax.scatter(
                times, waits, 14, side.colour, marker=side.marker, linewidths=0, clip_on=False
            )
            keys.append(style.marker_key(side.name, side.marker, side.colour))
            continue
        periods = side.requests.groupby(pd.cut(times, min(60, len(times) // 40)), observed=False)
        middles, by_period = periods["time"].mean(), periods["wait"]
        median, high = by_period.median(), by_period.quantile(0.95)
        ax.fill_between(middles, median, high, color=side.colour, alpha=0.12, linewidth=0)
        look = {"color": side.colour, "marker": ".", "markersize": 2.5}
        keys += ax.plot(middles, median, linewidth=1.8, label=f"{side.name}s, median", **look)  # type: ignore[arg-type]
        keys += ax.plot(middles, high, linewidth=0.6, label="95th percentile", **look)  # type: ignore[arg-type]
    _finish_over_time(ax, run, "wait (s)", "time of arrival", keys)
    style.set_title(ax, run, "waits")
    return ax


def plot_queue(run: Run, ax: Axes | None = None) -> Axes:
    """Draw how many wait, by side. Of a long run: the mean and the range in each short period."""
    ax = style.axes_or_new(ax)
    queue = run.queue_length()
    times = queue["time"].to_numpy(dtype=np.float64)
    keys: list[Artist] = []
    for side in style.sides(run):
        column = f"{side.name}s" if run.market.two_sided else "waiting"
        lengths = queue[column].to_numpy(dtype=np.float64)
        if len(times) <= _MOST_STEPS:
            keys += ax.step(times, lengths, where="post", color=side.colour, label=column)
            continue
        middles, mean, least, most = _by_period(times, lengths)
        keys += ax.plot(middles, mean, color=side.colour, label=f"{column}, mean")
        look = {"color": side.colour, "alpha": 0.18, "linewidth": 0, "label": "least to most"}
        keys.append(ax.fill_between(middles, least, most, **look))  # type: ignore[arg-type]
    ax.yaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    _finish_over_time(ax, run, "requests waiting", "time", keys)
    style.set_title(ax, run, "queue length")
    return ax


def plot_gaps(run: Run, real_gaps: ArrayLike, ax: Axes | None = None) -> Axes:
    """Draw the run's match distances beside the rating gaps of the pairings really made."""
    samples = {
        ("really made", style.MUTED): _checked_gaps(real_gaps),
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
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.set(xlim=(0, edges[-1] + width), ylim=(0, None))
    what = "rating gap" if run.market.space.kind == "line" else "distance"
    label = f"{what} ({run.market.space.unit}); the last bars hold all from {edges[-1]:,g} up"
    ax.set_xlabel(label, **style.label_style())
    style.set_title(ax, run, f"{what}s")
    style.legend_below(ax, keys, 2)
    return ax


def _draw_waits(ax: Axes, run: Run, side: style.Side, weight: float) -> list[Artist]:
    requests = side.requests
    levels, served = coordinates(run, requests)[:, 0], requests["match"].notna().to_numpy()
    colours = np.tile(to_rgba_array(side.unserved_colour), (len(requests), 1))
    by_side = run.market.two_sided
    colours[served] = (
        to_rgba_array(side.colour) if by_side else _match_colours(requests["match"][served])
    )
    times, ends = requests["time"], requests["end_time"]
    ax.hlines(levels, times, ends, colors=colours, linewidth=0.8 * weight, alpha=0.6, gid="waits")
    ax.scatter(times, levels, 14 * weight, colours, marker=side.marker, linewidths=0, zorder=3)
    name = f"{side.name} arrives" if by_side else "arrives"
    keys: list[Artist] = [
        style.marker_key(name, side.marker, side.colour if by_side else style.INK)
    ]
    if not by_side:
        keys.append(style.line_key("waits", style.INK, 0.7))
    if not served.all():
        colour, marker = side.unserved_colour, side.unserved_marker
        ax.scatter(ends[~served], levels[~served], 22 * weight, colour, marker=marker, linewidths=1)
        keys.append(style.marker_key("leaves unserved", marker, colour))
    return keys


def _match_colours(numbers: ArrayLike) -> Floats:
    return np.asarray(to_rgba_array(_MATCH_COLOURS)[np.asarray(numbers, int) % len(_MATCH_COLOURS)])


def _dress_scale(ax: Axes, run: Run) -> None:
    space = run.market.space
    style.dress_chart(ax, style.space_label(run, space.columns[0]))
    if space.kind in ("finite", "tree"):
        ax.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def _finish_over_time(ax: Axes, run: Run, y_label: str, x_name: str, keys: list[Artist]) -> None:
    style.dress_chart(ax, y_label)
    style.time_axis(ax, run, *style.time_span(run), name=x_name)
    ax.set_ylim(0, None if run.requests["wait"].any() else 1)
    style.legend_below(ax, keys if len(keys) > 1 else [], len(keys))


def _by_period(times: Floats, lengths: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Each period's middle, and its mean (over time), least and greatest queue length."""
    edges = np.linspace(times[0], times[-1], min(200, len(times) // 15) + 1)
    area = np.interp(edges, times, np.append(0, (lengths[:-1] * np.diff(times)).cumsum()))
    in_force = np.searchsorted(times, edges, side="right") - 1
    at_end = lengths[np.searchsorted(times, edges[1:]) - 1]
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
