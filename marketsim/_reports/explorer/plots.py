"""The page's Bokeh plots. Most layers start empty, and the scripts fill them by name."""

from typing import Any

import numpy as np
from bokeh.embed import json_item
from bokeh.models import (
    AdaptiveTicker,
    ColumnDataSource,
    NumeralTickFormatter,
    PanTool,
    PlainText,
    WheelZoomTool,
)
from bokeh.plotting import figure

from marketsim._base.arrays import Floats
from marketsim._engine.results.run import Run
from marketsim._reports.drawing import links, sheet, style
from marketsim.spaces._finite import TableSpace

_POINTS = ("x", "y", "size", "colour", "marker", "stroke")
_LINES = ("xs", "ys", "colour", "alpha", "width")
_CHOSEN = "#e6007e"


def map_plot(run: Run, shores: list[Floats]) -> Any:
    """Land, streets and all requests; and over them what moves, which is redrawn alone."""
    plot = _explorable(run.market.space.columns if not links.is_on_earth(run) else None)
    plot.background_fill_color = sheet.WATER if shores else sheet.PAPER
    plot.grid.visible = False
    if shores:
        xs, ys = ([[[ring[:, axis].round(1) for ring in shores]]] for axis in (0, 1))
        plot.multi_polygons(xs, ys, fill_color=sheet.LAND, line_color=sheet.SHORE, line_width=0.7)
    plot.line("x", "y", source=_layer("streets", "x", "y"), color=sheet.STREET, line_width=0.8)
    _points(plot, "all", level="glyph")
    _moving_layers(plot)
    return json_item(plot)


def timeline_plot(run: Run, is_long: bool) -> Any:
    """Waits along time and matches across it; and over them the clock and who waits."""
    plot = _explorable(("time" if is_long else "time (s)", style.scale_label(run)))
    plot.xgrid.visible, plot.ygrid.grid_line_color = False, style.FAINT
    if is_long:
        plot.xaxis.formatter = NumeralTickFormatter(format="00:00:00")
        plot.xaxis.ticker = AdaptiveTicker(
            base=60, mantissas=[1, 2, 5, 10, 15, 30], min_interval=1, desired_num_ticks=5
        )
    if isinstance(run.market.space, TableSpace):
        plot.yaxis.ticker = AdaptiveTicker(min_interval=1)
    ends = ("x0", "y0", "x1", "y1")
    bars = _layer("bars", *ends, "colour", "width")
    plot.segment(*ends, source=bars, color="colour", line_width="width", alpha=0.75)
    _points(plot, "all", level="glyph")
    sides = ("left", "right", "top", "bottom")
    veil = {"fill_color": "white", "fill_alpha": 0.62, "line_color": None, "level": "overlay"}
    plot.quad(*sides, source=_layer("future", *sides), **veil)
    _moving_layers(plot)
    return json_item(plot)


def queue_plot(instants: Floats, lengths: list[tuple[Floats, str]]) -> Any:
    """A strip over the slider, with how many wait in each run, in its colour."""
    top = max(float(np.max(length)) for length, _ in lengths) or 1
    plot = _bare((instants[0], instants[-1]), (0, 1.08 * top))
    plot.axis.visible = plot.grid.visible = False
    for length, colour in lengths:
        plot.varea(instants, np.zeros(len(length)), length, color=colour, alpha=0.14)
        plot.line(instants, length, color=colour, line_width=1.3)
    return json_item(plot)


def _bare(x_range: tuple[float, float], y_range: tuple[float, float]) -> Any:
    look = {"sizing_mode": "stretch_both", "min_border": 0, "outline_line_color": None}
    return figure(x_range=x_range, y_range=y_range, tools=[], toolbar_location=None, **look)  # type: ignore[arg-type]


def _explorable(axis_labels: tuple[str, ...] | None) -> Any:
    plot, zoom = _bare((0, 1), (0, 1)), WheelZoomTool(maintain_focus=False)
    plot.add_tools(PanTool(), zoom)
    plot.toolbar.active_scroll = zoom
    # While the view is dragged, a layer of very many points shows only a few of them.
    plot.update(lod_threshold=6_000, lod_factor=15, lod_interval=60_000, lod_timeout=250)
    if axis_labels is None:
        plot.xaxis[0].visible = plot.yaxis[0].visible = False
        return plot
    # As plain text, since Bokeh would read a user's dollar signs as mathematics.
    plot.xaxis.axis_label, plot.yaxis.axis_label = (
        PlainText(text=text) for text in axis_labels[:2]
    )
    for axis in plot.axis:
        axis.update(axis_label_text_font_style="normal", minor_tick_line_color=None)
        axis.update(axis_line_color=sheet.SHORE, major_tick_line_color=sheet.SHORE)
    return plot


def _moving_layers(plot: Any) -> None:
    _lines(plot, "links")
    cars = _layer("cars", "x", "y", "size", "colour", "angle", "stroke")
    look = {"marker": "triangle", "fill_color": "colour", "line_color": "white", "angle": "angle"}
    plot.scatter("x", "y", "size", source=cars, line_width="stroke", level="overlay", **look)
    for name in ("ended", "waiting"):
        _points(plot, name, level="overlay")
    _lines(plot, "chosenLinks")
    ring = {"fill_color": None, "line_color": _CHOSEN, "line_width": 2, "level": "overlay"}
    plot.scatter("x", "y", 15, source=_layer("chosen", "x", "y"), **ring)


def _lines(plot: Any, name: str) -> None:
    look = {"line_color": "colour", "line_alpha": "alpha", "line_width": "width"}
    source = _layer(name, *_LINES)
    plot.multi_line("xs", "ys", source=source, line_cap="round", level="overlay", **look)


def _points(plot: Any, name: str, level: str) -> None:
    look = {"marker": "marker", "color": "colour", "line_width": "stroke", "level": level}
    plot.scatter("x", "y", "size", source=_layer(name, *_POINTS), **look)


def _layer(name: str, *columns: str) -> ColumnDataSource:
    return ColumnDataSource({column: [] for column in columns}, name=name)
