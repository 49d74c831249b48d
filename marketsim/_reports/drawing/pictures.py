"""The pictures that are saved with every run."""

from pathlib import Path

from matplotlib.figure import Figure

from marketsim._base.files import whole_file
from marketsim._engine.run import Run
from marketsim._reports.drawing import charts, maps, style, timeline, times
from marketsim._reports.drawing.links import has_map
from marketsim._reports.drawing.sheet import Sheet

_DOTS_AN_INCH = 200


def save_pictures(run: Run, folder: str | Path) -> list[Path]:
    """Write map.png or timeline.png, then waits.png and queue.png, and return their paths."""
    figures = {"map": _map(run)} if has_map(run) else {"timeline": _timeline(run)}
    for name, plot in (("waits", charts.plot_waits), ("queue", charts.plot_queue)):
        figures[name] = Figure(style.CHART_SIZE)
        plot(run, figures[name].add_subplot())
    paths = [Path(folder) / f"{name}.png" for name in figures]
    for path, figure in zip(paths, figures.values(), strict=True):
        with whole_file(path) as draft:
            figure.savefig(draft, dpi=_DOTS_AN_INCH, bbox_inches="tight", facecolor="white")
    return paths


def _map(run: Run) -> Figure:
    figure = Figure(Sheet(run).size(7.5))
    maps.plot_map(run, figure.add_axes((0, 0, 1, 1)))
    return figure


def _timeline(run: Run) -> Figure:
    figure = Figure((9, 5))
    timeline.plot_timeline(run, figure.add_axes((0, 0, 1, 0.9)))
    (start, end), (first, last) = timeline.window(run), times.span(run)
    if end - start < 0.99 * (last - first):
        timeline.plot_overview(run, figure.add_axes((0, -0.36, 1, 0.18)))
    return figure
