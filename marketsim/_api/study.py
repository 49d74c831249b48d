"""The result of many runs."""

from __future__ import annotations

from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING

from marketsim._base.errors import InputError
from marketsim._experiments import study as record
from marketsim._reports.studies import page as study_page
from marketsim._reports.studies import summary as study_summary
from marketsim._reports.studies.verdict import verdict
from marketsim._saving.studies import save_study

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Study(record.Study):
    """What `compare`, `sweep` or `tune` found: its verdict, tables, charts and report."""

    @property
    def verdict(self) -> str:
        """The answer in a few sentences, which may be that it is too close to call."""
        return verdict(self)

    def plot_costs(self, ax: Axes | None = None) -> Axes:
        """A bar for each row of `table`: its cost in parts, with the total's interval."""
        from marketsim._reports.studies.charts import plot_costs

        return plot_costs(self, ax)

    def plot_frontier(self, ax: Axes | None = None) -> Axes:
        """Mean wait against mean distance."""
        from marketsim._reports.studies.charts import plot_frontier

        return plot_frontier(self, ax)

    def plot_sweep(self, figure: str = "total_cost", ax: Axes | None = None) -> Axes:
        """A column of `table` against the swept parameter; of a grid, as a heat map."""
        from marketsim._reports.studies.sweep_charts import plot_figure

        if self.kind != "sweep":
            raise InputError("plot_sweep draws a study from ms.sweep. Try plot_costs.")
        return plot_figure(self, figure, ax)

    def save(self, path: str | Path) -> Path:
        """Write the report and the tables into a folder that `load` opens; return the report."""
        return save_study(self, path)

    def __repr__(self) -> str:
        return f"<Study {study_summary.title(self)}. {self.verdict}>"

    def _repr_html_(self) -> str:
        return study_page.notebook_view(self)


def as_study(found: record.Study) -> Study:
    """`found`, with the public methods."""
    return Study(**{field.name: getattr(found, field.name) for field in fields(record.Study)})
