"""The pictures in a study's report, as PNG: narrow panels, which stack on a phone."""

import io
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from marketsim._engine.results.run import Run
from marketsim._experiments.compare import leading
from marketsim._experiments.groups.areas import AREA
from marketsim._experiments.statistics.limits import parse_limits
from marketsim._experiments.study import Study
from marketsim._reports.drawing import maps, style, timeline
from marketsim._reports.drawing.links import has_map
from marketsim._reports.drawing.sheet import Sheet
from marketsim._reports.explorer.page import explorer_page
from marketsim._reports.studies import charts as study_charts
from marketsim._reports.studies import style as study_style
from marketsim._reports.studies.groups import GroupChart
from marketsim._reports.studies.phrases import without_folders
from marketsim._reports.studies.style import PANEL_SIZE, Look, figure_name, short
from marketsim._reports.studies.summary import groups_by_row
from marketsim._reports.studies.sweep_charts import plot_figure

Pictures = dict[str, bytes]
"""PNG files by their description."""

_DOTS_AN_INCH = 170
_FLEET_FIGURES = ("served_share", "p95_time_to_pickup", "utilisation", "empty_share")
_POOL_FIGURES = (*_FLEET_FIGURES[:2], "driving_saved_share", "mean_detour")
_GROUP_FIGURES = ("unserved_share", "mean_latency", "mean_win_chance", "rematch_share")
_FEWEST_DRAWN = 10
"""Of all replications together: the figures of a smaller group are mostly chance."""
_NOTICEABLE = 0.005
"""A smaller share, such as of those left over at the close, is not worth a chart."""
_MOST_LINES, _MOST_AREA_MAPS = 5, 3


def charts(study: Study) -> Pictures:
    """The charts that answer the study's question."""
    plots: dict[str, Callable[[Axes], object]] = {}
    size, is_fleet = PANEL_SIZE, "fleet_size" in study.table
    if study.kind == "sweep":
        limited = [limit.figure for limit in parse_limits(study.limits)]
        usual = _FLEET_FIGURES if is_fleet else ("total_cost", "p95_wait", "served_share")
        is_pooled = "shared_share" in study.table and study.table["shared_share"].any()
        figures = study.table.filter(_POOL_FIGURES if is_pooled else usual)
        varies = figures.max() - figures.min() > _NOTICEABLE * figures.abs().max()
        for name in [*limited, *figures.columns[varies]]:
            plots[figure_name(study, name)] = partial(plot_figure, study, name)
    else:
        size = max(size, study_charts.costs_size(study))
        plots["Total cost"] = partial(study_charts.plot_costs, study)
    if not is_fleet or study.of_strategy:
        plots["Waiting against distance"] = partial(study_charts.plot_frontier, study)
    if study.trials is not None:
        # A rule set's steps are one parameter of many numbers, and no column of the trials.
        for name in [name for name in study.parameters if name in study.trials] or ["trial"]:
            plots[f"The tuning runs, by {name}"] = partial(study_charts.plot_trials, study, name)
    return {description: _panel(plot, size) for description, plot in plots.items()}


def who_pays(study: Study) -> Pictures:
    """Waits and what else differs between groups, by grouping and side, for the leading rows."""
    pictures = {}
    for chart in _group_charts(study):
        if chart.by == AREA and not study.zones:
            pictures[chart.title] = _png(chart.maps(chart.cells()))
        elif chart.by in study.ordered:
            pictures[chart.title] = _panel(chart.plot_lines)
        else:
            pictures[chart.title] = _panel(chart.plot_dots)
        if chart.by == AREA and study.zones:
            pictures[f"{chart.title}: map"] = _png(chart.maps(study.zones))
    return pictures


def _group_charts(study: Study) -> Iterator[GroupChart]:
    """Drivers are drawn by the first grouping only; by zone, and in a fleet, only their waits."""
    rows, looks = _leading_rows(study)
    fewest, drawn = _FEWEST_DRAWN / study.replications, set[str]()
    everything = pd.concat(rows.values()) if rows else pd.DataFrame(columns=["by", "side"])
    for by, side in product(everything["by"].unique(), everything["side"].unique()[::-1]):
        wanted = "by == @by and side == @side and requests >= @fewest"
        names = {"by": by, "side": side, "fewest": fewest}
        own = {label: groups.query(wanted, local_dict=names) for label, groups in rows.items()}
        own = {label: groups for label, groups in own.items() if len(groups) > 1}
        if not own or (side == "driver" and side in drawn):
            continue
        drawn.add(side)
        table = pd.concat(own.values())
        figures = [name for name in _GROUP_FIGURES if name in table and table[name].nunique() > 1]
        if "unserved_share" in figures and table["unserved_share"].max() < _NOTICEABLE:
            figures.remove("unserved_share")
        if side == "driver" and ("fleet_size" in study.table or study.zones):
            figures = []
        elif "unserved_share" not in figures and table["mean_distance"].notna().any():
            figures.insert(0, "mean_distance")
        for figure in ("mean_wait", *figures):
            yield GroupChart(study, by, figure, own, looks)


def examples(study: Study) -> Pictures:
    """Maps or timelines of the first replication, all on the first one's scales."""
    _draw_examples(study)
    return study.drawn


def explorer(study: Study) -> str | None:
    """The page that plays the first two examples side by side, if there are any."""
    _draw_examples(study)
    return study.explorer


def _draw_examples(study: Study) -> None:
    """Once, since each is played again for it."""
    if study.drawn or not study.examples:
        return
    draw, drawn, pair = None, {}, dict[str, Run]()
    for title, play in study.examples.items():
        run = play()
        run.strategy = short(title, 44)
        draw = draw or _drawer_like(run)
        drawn[title] = draw(run)
        if len(pair) < 2:
            pair[title] = run
    colours = dict(zip(map(without_folders, pair), _colours(study, list(pair)), strict=True))
    runs = {without_folders(title): run for title, run in pair.items()}
    study.explorer = explorer_page(runs, study.name, colours=colours)
    study.drawn = drawn


def _colours(study: Study, titles: list[str]) -> list[str]:
    """An example's title begins with its strategy. Two of one strategy get shades of it."""
    looks = study_style.looks(study)
    names = [max(looks, key=lambda name: len(name) * title.startswith(name)) for title in titles]
    if len(set(names)) == 1:
        return [look["color"] for look in study_style.shades(looks[names[0]], len(names))]
    return [looks[name]["color"] for name in names]


def _drawer_like(first: Run) -> Callable[[Run], bytes]:
    plot: Callable[[Run, Axes], object]
    if has_map(first):
        size = Sheet(first).size(5.0)
        plot = partial(maps.plot_map, max_wait=style.wait_scale(first).vmax)
    else:
        size, (start, end) = (5.2, 3.3), timeline.window(first)
        plot = partial(timeline.plot_timeline, start=start, end=end)
    heights: list[tuple[float, float]] = []

    def draw(run: Run) -> bytes:
        figure = Figure(size)
        plot(run, ax := figure.add_axes((0, 0, 1, 1)))
        if not has_map(run):
            heights.append(ax.get_ylim())
            ax.set_ylim(heights[0])
        return _png(figure, "tight")

    return draw


def _leading_rows(study: Study) -> tuple[dict[str, pd.DataFrame], dict[str, Look]]:
    """The groups and the looks of the cheapest rows, or of both ends of a sweep and between."""
    groups, looks = groups_by_row(study), study_style.looks(study)
    most = _MOST_AREA_MAPS if study.market.space.columns[1:] else _MOST_LINES
    if study.kind != "sweep" or not groups:
        return {label: groups[label] for label in leading(list(groups), most)}, looks
    strategy = study.best or next(iter(groups))[0]
    own = [key for key in groups if key[0] == strategy]
    spread = (own[round(step * (len(own) - 1) / (most - 1))] for step in range(most))
    rows = {
        study_style.settings_text(dict(zip(study.grid, key[1:], strict=True))): groups[key]
        for key in spread
    }
    return rows, dict(zip(rows, study_style.shades(looks[strategy], len(rows)), strict=True))


def _panel(plot: Callable[[Axes], object], size: tuple[float, float] = PANEL_SIZE) -> bytes:
    figure = Figure(size, layout="constrained")
    plot(figure.add_subplot())
    return _png(figure)


def _png(figure: Figure, frame: str | None = None) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=_DOTS_AN_INCH, bbox_inches=frame, facecolor="white")
    return buffer.getvalue()
