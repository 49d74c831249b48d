"""The pictures in a study's report, as PNG: narrow panels, which stack on a phone."""

import io
from collections.abc import Callable
from functools import partial

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from marketsim._base.settings import setting_text
from marketsim._engine.run import Run
from marketsim._experiments.compare import leading
from marketsim._experiments.statistics.limits import parse_limits
from marketsim._experiments.study import Study
from marketsim._reports.drawing import maps, style, timeline
from marketsim._reports.drawing.links import has_map
from marketsim._reports.drawing.sheet import Sheet
from marketsim._reports.studies import charts as study_charts
from marketsim._reports.studies import groups as study_groups
from marketsim._reports.studies.style import PANEL_SIZE, figure_name, short
from marketsim._reports.studies.summary import groups_by_row

Pictures = dict[str, bytes]
"""PNG files by their description."""

_DOTS_AN_INCH = 170
_FLEET_FIGURES = ("served_share", "p95_time_to_pickup", "utilisation", "empty_share")
_FEWEST_DRAWN = 10
"""Of all replications together: the figures of a smaller group are mostly chance."""
_MOST_LINES, _MOST_AREA_MAPS = 5, 3


def charts(study: Study) -> Pictures:
    """The charts that answer the study's question."""
    plots: dict[str, Callable[[Axes], object]] = {}
    size, is_fleet = PANEL_SIZE, "fleet_size" in study.table
    if study.kind == "sweep":
        limited = [limit.figure for limit in parse_limits(study.limits)]
        usual = _FLEET_FIGURES if is_fleet else ("total_cost", "p95_wait", "served_share")
        for name in [*limited, *(name for name in usual if study.table[name].nunique() > 1)]:
            plots[figure_name(study, name)] = partial(study_charts.plot_figure, study, name)
    else:
        size = max(size, study_charts.costs_size(study))
        plots["Total cost"] = partial(study_charts.plot_costs, study)
    if not is_fleet or study.of_strategy:
        plots["Waiting against distance"] = partial(study_charts.plot_frontier, study)
    for name in study.parameters if study.trials is not None else ():
        plots[f"The tuning runs, by {name}"] = partial(study_charts.plot_trials, study, name)
    return {description: _panel(plot, size) for description, plot in plots.items()}


def who_pays(study: Study) -> Pictures:
    """Waits and the unserved share by band or area and by side, for the leading rows."""
    by_area = "west" in study.who_pays
    rows = _leading_rows(study, _MOST_AREA_MAPS if by_area else _MOST_LINES)
    pictures, fewest = {}, _FEWEST_DRAWN / study.replications
    for side in study.who_pays["side"].unique()[::-1]:
        own = {
            label: groups[(groups["side"] == side) & (groups["requests"] >= fewest)]
            for label, groups in rows.items()
        }
        own = {label: groups for label, groups in own.items() if len(groups) > 1}
        is_idling = side == "driver" and "fleet_size" in study.table
        has_unserved = any(groups["unserved_share"].any() for groups in own.values())
        second = "unserved_share" if has_unserved and not is_idling else "mean_distance"
        for figure in ("mean_wait", second) if own else ():
            pictures[f"{figure_name(study, figure)} by group: {side}"] = (
                _png(study_groups.areas_figure(study, own, figure))
                if by_area
                else _panel(partial(study_groups.plot_bands, study, own, figure))
            )
    return pictures


def examples(study: Study) -> Pictures:
    """Maps or timelines of the first replication, all on the first one's scales. Drawn once."""
    if not study.drawn:
        draw, drawn = None, {}
        for title, play in study.examples.items():
            run = play()
            run.strategy = short(title, 44)
            draw = draw or _drawer_like(run)
            drawn[title] = draw(run)
        study.drawn = drawn
    return study.drawn


def _drawer_like(first: Run) -> Callable[[Run], bytes]:
    plot: Callable[[Run, Axes], object]
    if has_map(first):
        size = Sheet(first).size(5.0)
        plot = partial(maps.plot_map, max_wait=style.wait_scale(first).vmax)
    else:
        size, (start, end) = (5.2, 3.3), timeline.window(first)
        plot = partial(timeline.plot_timeline, start=start, end=end)

    def draw(run: Run) -> bytes:
        figure = Figure(size)
        plot(run, figure.add_axes((0, 0, 1, 1)))
        return _png(figure, "tight")

    return draw


def _leading_rows(study: Study, most: int) -> dict[str, pd.DataFrame]:
    """The groups of a few rows: the cheapest, or values from both ends of a sweep and between."""
    groups = groups_by_row(study)
    if study.kind != "sweep":
        return {label: groups[label] for label in leading(list(groups), most)}
    strategy = study.best or next(iter(groups))[0]
    own = [key for key in groups if key[0] == strategy]
    parameter = next(iter(study.grid)).rpartition(".")[2]
    spread = (own[round(step * (len(own) - 1) / (most - 1))] for step in range(most))
    return {f"{parameter} {setting_text(key[1])}": groups[key] for key in spread}


def _panel(plot: Callable[[Axes], object], size: tuple[float, float] = PANEL_SIZE) -> bytes:
    figure = Figure(size, layout="constrained")
    plot(figure.add_subplot())
    return _png(figure)


def _png(figure: Figure, frame: str | None = None) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=_DOTS_AN_INCH, bbox_inches=frame, facecolor="white")
    return buffer.getvalue()
