"""A run along one scale, such as ratings: who waited for whom."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.ticker import MaxNLocator

from marketsim._base.arrays import Floats
from marketsim._base.errors import InputError
from marketsim._engine.results.run import Run
from marketsim._reports.drawing import style, times, waits
from marketsim._reports.drawing.links import coordinates, has_map, member_rows, member_values
from marketsim.spaces._finite import TableSpace

MATCH_COLOURS = ["#1f6fb2", "#1fa391", "#d49a00", "#7a52b3", "#6aa42d", "#2b3f5c"]
_LEGIBLE_REQUESTS = 160
_LEGIBLE_LOBBIES = 4
_LEGIBLE_QUEUE = 60
_MOST_DRAWN = 5_000
_LANES = 7


def plot_timeline(
    run: Run, ax: Axes | None = None, *, start: float | None = None, end: float | None = None
) -> Axes:
    """Draw each wait as a line along time, at its rating or point, and each match as a bar across.

    Of a long run it draws a stretch in the middle, or the one from `start` to `end`.
    """
    if has_map(run):
        raise InputError(f"A run on {run.market.space!r} has no one scale. plot_map draws it.")
    run = waits.until_pickup(run)
    start, end = window(run, start, end)
    ax = style.axes_or_new(ax, (9.0, 5.0))
    everyone = run.requests[["time", "end_time", "match", "outcome"]].assign(
        level=levels(run), side=run.requests.get("side", 0)
    )
    in_view = everyone[(everyone["end_time"] >= start) & (everyone["time"] <= end)]
    waits_on = in_view["end_time"] > end
    # The lines of a long queue would hide its matches.
    left_out = int(waits_on.sum()) if waits_on.sum() > _LEGIBLE_QUEUE else 0
    requests = _sample(in_view[~waits_on] if left_out else in_view, run)
    weight = float(np.clip(14 / np.sqrt(len(requests) + 1), 0.35, 1.3))
    keys = [key for s in style.sides(run, requests) for key in _draw_waits(ax, run, s, weight)]
    matches = run.matches.iloc[requests["match"].dropna().unique().to_numpy(dtype=np.int64)]
    heights = member_values(everyone["level"].to_numpy(), member_rows(run, matches))
    colours = to_rgba_array(style.INK) if run.market.two_sided else _colours(matches.index)
    low, high = np.nanmin(heights, axis=1), np.nanmax(heights, axis=1)
    ax.vlines(matches["time"], low, high, color=colours, linewidth=1.7 * weight, gid="matches")
    # A match of equal ratings would have no bar at all.
    ax.scatter(matches["time"], (low + high) / 2, 12 * weight, colours, marker="|", lw=1.7 * weight)
    _dress(ax, run)
    times.time_axis(ax, run, start, end)
    shown = "" if len(requests) == len(everyone) else f" ({len(requests):,} of {len(everyone):,})"
    hidden = f", without {left_out:,} who wait on" if left_out else ""
    style.set_title(ax, run, f"who waited for whom{shown}{hidden}")
    style.legend_below(ax, [*keys, style.marker_key("match", "|", style.INK)], 5)
    return ax


def window(run: Run, start: float | None = None, end: float | None = None) -> tuple[float, float]:
    """The times that `plot_timeline` shows."""
    first, last = times.span(run)
    legible = max(_LEGIBLE_REQUESTS, _LEGIBLE_LOBBIES * run.market.group_size)
    arrivals, length = np.sort(run.requests["time"]), last - first
    if len(arrivals) > 1.5 * legible:
        busy = arrivals[(len(arrivals) + legible) // 2] - arrivals[(len(arrivals) - legible) // 2]
        # Waits are of no use to the eye unless most of them begin and end in view.
        length = min(length, max(busy, 2 * run.requests["wait"].median()) or length)
    return times.window(run, start, end, length)


def plot_overview(run: Run, ax: Axes) -> None:
    """Draw the arrivals of a whole run, and mark the stretch that `plot_timeline` shows."""
    requests = run.requests.iloc[:: 1 + len(run.requests) // _MOST_DRAWN]
    colours = np.where(waits.is_unserved(requests), style.RED, style.MUTED)
    ax.scatter(requests["time"], coordinates(run, requests), 2, colours, alpha=0.5, linewidths=0)
    start, end = window(run)
    ax.axvspan(start, end, facecolor=(style.BLUE, 0.2), edgecolor=style.BLUE)
    _dress(ax, run)
    name = "the whole run, with the stretch above in blue"
    times.time_axis(ax, run, *times.span(run), name=name, unit_for=end - start)


def levels(run: Run) -> Floats:
    """Each request's height. Those at one numbered point take turns in lanes around it."""
    places = coordinates(run, run.requests)[:, 0]
    if not isinstance(run.market.space, TableSpace):
        return places
    turn = run.requests["time"].groupby(places).rank(method="first").to_numpy() + _LANES // 2 - 1
    return np.asarray(places + 0.6 * (turn % _LANES - _LANES // 2) / _LANES)


def _sample(requests: pd.DataFrame, run: Run) -> pd.DataFrame:
    """Of too many requests, one share of the matches, each whole, and of the unserved."""
    share = _MOST_DRAWN / max(len(requests), _MOST_DRAWN)
    draws = np.random.default_rng(0).random(len(run.matches) + len(run.requests))
    own_draw = len(run.matches) + requests.index.to_series()
    return requests[draws[requests["match"].fillna(own_draw).to_numpy(dtype=np.int64)] < share]


def _draw_waits(ax: Axes, run: Run, side: style.Side, weight: float) -> list[Artist]:
    requests, by_side = side.requests, run.market.two_sided
    served = requests["match"].notna().to_numpy()
    colours = np.tile(to_rgba_array(side.colour if by_side else style.RED), (len(requests), 1))
    if not by_side:
        colours[served] = _colours(requests["match"][served])
    colours[waits.is_replaced(requests)] = to_rgba_array(style.MUTED)
    heights, starts, ends = requests["level"], requests["time"], requests["end_time"]
    ax.hlines(heights, starts, ends, color=colours, linewidth=0.8 * weight, alpha=0.6, gid="waits")
    ax.scatter(starts, heights, 14 * weight, colours, marker=side.marker, linewidths=0, zorder=3)
    who = f"{side.name} " if by_side else ""
    keys: list[Artist] = [
        style.marker_key(f"{who}arrives", side.marker, side.colour if by_side else style.INK)
    ]
    if not by_side:
        keys.append(style.line_key("waits", style.INK, 0.7))
    for ending, own, colour, marker in style.endings(side):
        spots, label = (own["end_time"], own["level"]), f"{who}{ending}"
        ax.scatter(*spots, 22 * weight, colour, marker=marker, lw=weight, gid=label)
        keys.append(style.marker_key(label, marker, colour))
    return keys


def _colours(match_numbers: pd.Series | pd.Index) -> Floats:
    turns = match_numbers.to_numpy(dtype=np.int64) % len(MATCH_COLOURS)
    return np.asarray(to_rgba_array(MATCH_COLOURS)[turns], dtype=np.float64)


def _dress(ax: Axes, run: Run) -> None:
    style.dress_chart(ax, style.scale_label(run))
    if isinstance(run.market.space, TableSpace):
        ax.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
