"""The pictures that are saved with every run."""

from collections.abc import Callable
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from marketsim._base.files import whole_file
from marketsim._engine.results.run import Run
from marketsim._reports.drawing import charts, crowds, fleets, maps, style, timeline, times, waits
from marketsim._reports.drawing.links import has_map
from marketsim._reports.drawing.sheet import Sheet

_DOTS_AN_INCH = 200
_COLOUR_BAR_INCHES = 1.2
_DENSE = 5_000
"""The requests beyond which a map of points is a cloud."""


def save_pictures(run: Run, folder: str | Path) -> list[Path]:
    """Write the pictures that suit the run, and return their paths.

    They are map.png or timeline.png, waits.png and queue.png; for a dense map areas.png and
    flows.png; and for a fleet occupancy.png and route.png.
    """
    figures = {"map": _map(run, maps.plot_map)} if has_map(run) else {"timeline": _timeline(run)}
    figures |= {"waits": _chart(run, charts.plot_waits), "queue": _chart(run, charts.plot_queue)}
    if has_map(run) and len(run.requests) > _DENSE:
        figures |= {"areas": _areas(run), "flows": _map(run, crowds.plot_flows)}
    if run.legs is not None:
        figures["occupancy"] = _chart(run, fleets.plot_occupancy)
    if run.legs is not None and has_map(run):
        figures["route"] = _map(run, fleets.plot_route)
    paths = [Path(folder) / f"{name}.png" for name in figures]
    for path, figure in zip(paths, figures.values(), strict=True):
        with whole_file(path) as draft:
            figure.savefig(draft, dpi=_DOTS_AN_INCH, bbox_inches="tight", facecolor="white")
    return paths


def _chart(run: Run, plot: Callable[[Run, Axes], Axes]) -> Figure:
    figure = Figure(style.CHART_SIZE)
    plot(run, figure.add_subplot())
    return figure


def _map(run: Run, plot: Callable[[Run, Axes], Axes]) -> Figure:
    figure = Figure(Sheet(run).size(7.5))
    plot(run, figure.add_axes((0, 0, 1, 1)))
    return figure


def _areas(run: Run) -> Figure:
    """The unserved go beside the waits, or an area that is turned away at once would look best."""
    figure = _map(run, crowds.plot_areas)
    if waits.is_unserved(style.sides(run)[-1].requests).any():
        left = 1 + _COLOUR_BAR_INCHES / figure.get_figwidth()
        crowds.plot_areas(run, figure.add_axes((left, 0, 1, 1)), figure="unserved_share")
    return figure


def _timeline(run: Run) -> Figure:
    figure = Figure((9, 5))
    timeline.plot_timeline(run, figure.add_axes((0, 0, 1, 0.9)))
    (start, end), (first, last) = timeline.window(run), times.span(run)
    if end - start < 0.99 * (last - first):
        timeline.plot_overview(run, figure.add_axes((0, -0.36, 1, 0.18)))
    return figure
