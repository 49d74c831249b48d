"""Pictures of a fleet's cars: how full they are over time, and one car's route."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from marketsim._base.arrays import Floats
from marketsim._base.errors import InputError
from marketsim._engine.results.run import Run
from marketsim._reports.drawing import cars, links, style, times
from marketsim._reports.drawing.sheet import Sheet

_PERIODS = 150
_LEGIBLE_LEGS = 14


def plot_occupancy(run: Run, ax: Axes | None = None) -> Axes:
    """Draw how many cars carry each load, drive empty or stand empty, stacked over time."""
    movements = cars.movements(run)
    ax = style.axes_or_new(ax)
    start, end = times.span(run)
    edges = np.linspace(start, max(end, movements["end_time"].max()), _PERIODS + 1)
    layers, below = list(enumerate(style.car_looks(movements)))[::-1], np.zeros(_PERIODS)
    for look, (name, colour) in layers:
        own = movements[cars.look(movements) == look]
        above = below + times.mean_count(own["start_time"], own["end_time"], edges)
        ax.stairs(above, edges, baseline=below, fill=True, color=colour, lw=0, gid=name)
        below = above
    style.dress_chart(ax, "cars")
    ax.yaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    ax.set_ylim(0, 1.03 * below.max() or 1)
    times.time_axis(ax, run, edges[0], edges[-1])
    style.set_title(ax, run, "occupancy")
    keys = [Patch(color=colour, label=name) for _, (name, colour) in layers[::-1]]
    style.legend_below(ax, keys, 6)
    return ax


def plot_route(run: Run, ax: Axes | None = None, *, car: int | None = None) -> Axes:
    """Draw a car's fullest stretch of driving, coloured by its load, with its stops numbered.

    Without `car`, it is the one that carried most.
    """
    everything, sheet = cars.legs(run), Sheet(run)
    car, legs = _stretch(everything, car)
    lines = sheet.project_lines(cars.routes(run, legs))
    sheet.close_in(np.vstack([np.zeros((0, 2)), *lines]))
    ax = sheet.axes_or_new(ax)
    sheet.draw(ax)
    looks = style.car_looks(everything)[1:]
    loads = legs["load"].to_numpy(dtype=np.int64)
    widths = 1.4 + 3.2 * np.arange(len(looks)) / (len(looks) - 1)
    colours = [looks[load][1] for load in loads]
    ax.add_collection(
        LineCollection(lines, colors=colours, lw=widths[loads], capstyle="round", gid="route")
    )
    keys: list[Artist] = [
        style.line_key(name, colour, widths.item(load))
        for load, (name, colour) in enumerate(looks)
        if load in loads
    ]
    keys += _draw_stops(ax, sheet.project(links.coordinates(run, legs, "from_")), loads)
    if len(legs):
        x, y = lines[-1][-1]
        ax.scatter(x, y, 40, style.INK, marker="s", linewidths=0, zorder=4)
        keys.append(style.marker_key("end", "s", style.INK))
    first, last = legs["start_time"].min(), legs["end_time"].max()
    when = f", {times.stretch_text(run, first, last)}" if len(legs) else ""
    style.set_title(ax, run, f"car {car}{when}")
    sheet.legend(ax, keys)
    return ax


def _stretch(legs: pd.DataFrame, car: int | None) -> tuple[int, pd.DataFrame]:
    """The car, and as many of its legs as one map can show, around its greatest load."""
    if car is None:
        car = int(np.bincount(legs["driver"], legs["load"], minlength=1).argmax())
    elif car not in set(legs["driver"]):
        raise InputError(f"No car {car!r} drove in this run: `legs` has their numbers as `driver`.")
    own = legs[legs["driver"] == car].sort_values("start_time", kind="stable")
    if len(own) <= _LEGIBLE_LEGS:
        return car, own
    first = np.convolve(own["load"], np.ones(_LEGIBLE_LEGS), "valid").argmax()
    return car, own.iloc[first : first + _LEGIBLE_LEGS]


def _draw_stops(ax: Axes, starts: Floats, loads: np.ndarray) -> list[Artist]:
    """Number the start of each leg, in the colour of what happened there."""
    change = np.sign(np.diff(loads, prepend=loads[:1]))
    kinds = {
        1: ("pickup", style.BLUE),
        -1: ("drop-off", "#b86a00"),
        0: ("start or turn", style.MUTED),
    }
    for number, (spot, way) in enumerate(zip(starts, change, strict=True), 1):
        # A stop at the place of an earlier one goes beside it.
        earlier = int(np.isclose(starts[: number - 1], spot).all(axis=1).sum())
        disc = {"boxstyle": "circle,pad=0.2", "fc": kinds[way][1], "ec": "white", "lw": 0.6}
        text = {"ha": "center", "va": "center", "bbox": disc, **style.label_style(7, "white")}
        ax.annotate(str(number), spot, (11 * earlier, 0), textcoords="offset points", **text)
    return [style.marker_key(name, "o", c) for way, (name, c) in kinds.items() if way in change]
