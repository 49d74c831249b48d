"""The result of one run."""

from __future__ import annotations

from dataclasses import fields
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING

from marketsim._base.files import whole_folder
from marketsim._base.notes import warnings_in
from marketsim._engine.results.run import Run
from marketsim._reports import summary
from marketsim._saving.runs import write_run

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from matplotlib.axes import Axes


class Result(Run):
    """What happened to every request, with its costs, pictures and files."""

    def plot_map(self, ax: Axes | None = None, *, max_wait: float | None = None) -> Axes:
        """The matches on a map, coloured by wait up to `max_wait`, and the unserved."""
        from marketsim._reports.drawing.maps import plot_map

        return plot_map(self, ax, max_wait=max_wait)

    def plot_timeline(
        self, ax: Axes | None = None, *, start: float | None = None, end: float | None = None
    ) -> Axes:
        """Who waited for whom, by time and rating. A long run shows a stretch from its middle."""
        from marketsim._reports.drawing.timeline import plot_timeline

        return plot_timeline(self, ax, start=start, end=end)

    def plot_waits(self, ax: Axes | None = None) -> Axes:
        """Waits over time."""
        from marketsim._reports.drawing.charts import plot_waits

        return plot_waits(self, ax)

    def plot_queue(self, ax: Axes | None = None) -> Axes:
        """The length of the queue over time."""
        from marketsim._reports.drawing.charts import plot_queue

        return plot_queue(self, ax)

    def plot_areas(self, ax: Axes | None = None, *, figure: str = "mean_wait") -> Axes:
        """A map of hexagons, coloured by `mean_wait`, `unserved_share` or `requests`."""
        from marketsim._reports.drawing.crowds import plot_areas

        return plot_areas(self, ax, figure=figure)

    def plot_flows(self, ax: Axes | None = None) -> Axes:
        """A map of the largest flows between areas: of a fleet's trips, or else of matches."""
        from marketsim._reports.drawing.crowds import plot_flows

        return plot_flows(self, ax)

    def plot_occupancy(self, ax: Axes | None = None) -> Axes:
        """How many of a fleet's cars carry each load, over time."""
        from marketsim._reports.drawing.fleets import plot_occupancy

        return plot_occupancy(self, ax)

    def plot_route(self, ax: Axes | None = None, *, car: int | None = None) -> Axes:
        """A stretch of one car's route, coloured by its load; by default, the busiest car's."""
        from marketsim._reports.drawing.fleets import plot_route

        return plot_route(self, ax, car=car)

    def to_geodataframe(self) -> GeoDataFrame:
        """The matches as lines on a map."""
        from marketsim._reports.gis import matches_geodataframe

        return matches_geodataframe(self)

    def save_matches(self, path: str | Path) -> None:
        """Write the matches for a GIS, as .geojson or .gpkg."""
        from marketsim._reports.gis import save_matches

        save_matches(self, path)

    def save_animation(
        self, path: str | Path, *, start: float | None = None, end: float | None = None
    ) -> None:
        """Write the run, or its stretch from `start` to `end`, as a GIF."""
        from marketsim._reports.drawing.animation import save_animation

        save_animation(self, path, start=start, end=end)

    def save_explorer(
        self, path: str | Path, *, start: float | None = None, end: float | None = None
    ) -> None:
        """Write one HTML file in which to pan, zoom and play the run, or a stretch of it.

        It needs no network. A run of over 60,000 requests is thinned, and the page says so.
        """
        from marketsim._reports.explorer.page import save_explorer

        save_explorer(self, path, start=start, end=end)

    def save(self, path: str | Path, *, pictures: bool = True) -> None:
        """Write the tables, the scenario and the pictures into a folder that `load` opens."""
        with whole_folder(path) as folder:
            write_run(self, folder, pictures)

    def __repr__(self) -> str:
        return f"<Result {summary.title(self)}: total cost {summary.number(self.total_cost)}>"

    def _repr_html_(self) -> str:
        def row(cells: list[str], tag: str) -> str:
            return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

        tables = [
            f"<table>{row(heading, 'th')}{''.join(row(cells, 'td') for cells in body)}</table>"
            for heading, *body in summary.blocks(self)
        ]
        warnings = [f"<p><b>{escape(line)}</b></p>" for line in warnings_in(self.notes)]
        remarks = [f"<p>{escape(line)}</p>" for line in summary.remarks(self)]
        # The class stops a notebook from reading dollar signs in a user's text as mathematics.
        content = f"<b>{escape(summary.title(self))}</b>{''.join(warnings + tables + remarks)}"
        return f'<div class="tex2jax_ignore mathjax_ignore">{content}</div>'


def as_result(run: Run) -> Result:
    """`run`, with the public methods."""
    return Result(**{field.name: getattr(run, field.name) for field in fields(Run)})
