"""The pictures in a study's report, as PNG. Each is a narrow panel, so that they stack on a phone."""

import io
from collections.abc import Callable
from functools import partial

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from marketsim._engine.run import Run
from marketsim._experiments.findings import Findings
from marketsim._experiments.limits import parse_limits
from marketsim._reports import maps, study_charts, study_groups, style, timeline
from marketsim._reports.links import has_map
from marketsim._reports.sheet import Sheet
from marketsim._reports.study_style import PANEL_SIZE, figure_name, short
from marketsim._reports.study_summary import row_label

Pictures = dict[str, bytes]
"""PNG files by their description."""

_DOTS_AN_INCH = 170
_FLEET_FIGURES = ("served_share", "p95_time_to_pickup", "utilisation", "empty_share")
_MOST_LINES, _MOST_AREA_MAPS = 5, 3


def charts(found: Findings) -> Pictures:
    """The charts that answer the study's question."""
    frontier = {"Waiting against distance": _panel(partial(study_charts.plot_frontier, found))}
    if found.setup.kind == "sweep":
        is_fleet = "fleet_size" in found.table
        limited = [limit.figure for limit in parse_limits(found.setup.limits)]
        usual = _FLEET_FIGURES if is_fleet else ("total_cost", "p95_wait", "served_share")
        figures = dict.fromkeys([*limited, *(f for f in usual if found.table[f].nunique() > 1)])
        along = {
            figure_name(found, name): _panel(partial(study_charts.plot_figure, found, name))
            for name in figures
        }
        return along if is_fleet and not found.setup.options["of_strategy"] else along | frontier
    size = PANEL_SIZE[0], max(PANEL_SIZE[1], study_charts.costs_size(found)[1])
    pictures = {"Total cost": _panel(partial(study_charts.plot_costs, found), size), **frontier}
    for name in found.parameters if found.trials is not None else ():
        pictures[f"The search, by {name}"] = _panel(partial(study_charts.plot_trials, found, name))
    return pictures


def who_pays(found: Findings) -> Pictures:
    """Waits and the unserved share by band or area and by side, for the leading rows."""
    by_area = "west" in found.who_pays
    rows = _leading_rows(found, _MOST_AREA_MAPS if by_area else _MOST_LINES)
    pictures = {}
    for side in found.who_pays["side"].unique()[::-1]:
        own = {label: groups[groups["side"] == side] for label, groups in rows.items()}
        own = {label: groups for label, groups in own.items() if len(groups) > 1}
        is_idling = side == "driver" and "fleet_size" in found.table
        has_unserved = any(groups["unserved_share"].any() for groups in own.values())
        second = "unserved_share" if has_unserved and not is_idling else "mean_distance"
        for figure in ("mean_wait", second) if own else ():
            pictures[f"{figure_name(found, figure)} by group: {side}"] = (
                _png(study_groups.areas_figure(found, own, figure))
                if by_area
                else _panel(partial(study_groups.plot_bands, found, own, figure))
            )
    return pictures


def examples(found: Findings) -> Pictures:
    """Maps or timelines of the first replication, on one colour scale. They are drawn once."""
    if not found.drawn:
        max_wait = None
        for title, play in found.examples.items():
            run = play()
            max_wait = max_wait or style.wait_scale(run).vmax
            found.drawn[title] = _example(run, title, max_wait)
    return found.drawn


def _example(run: Run, title: str, max_wait: float | None) -> bytes:
    run.strategy = short(title, 44)
    if has_map(run):
        figure = Figure(Sheet(run).size(5.0))
        maps.plot_map(run, figure.add_axes((0, 0, 1, 1)), max_wait=max_wait)
    else:
        figure = Figure((5.2, 3.3))
        timeline.plot_timeline(run, figure.add_axes((0, 0, 1, 1)))
    return _png(figure, "tight")


def _leading_rows(found: Findings, most: int) -> dict[str, pd.DataFrame]:
    """The rows that are drawn side by side, and then the first of the others."""
    table, keys = found.table, list(found.table.index.names)
    groups = dict(iter(found.who_pays.groupby(keys if len(keys) > 1 else keys[0], sort=False)))
    order = [key for key in table.index if key in groups]
    if found.setup.kind == "sweep":
        order = [key for key in order if key[0] == (found.best or order[0][0])]
        order = [order[round(n * (len(order) - 1) / (most - 1))] for n in range(most) if order]
        parameter = found.setup.options["parameter"].rpartition(".")[2]
        return {
            f"{parameter} {row_label(found, key).split(' at ')[-1]}": groups[key] for key in order
        }
    if "nearest" in order[most:]:
        order[most - 1] = "nearest"
    return {key: groups[key] for key in order[:most]}


def _panel(plot: Callable[[Axes], object], size: tuple[float, float] = PANEL_SIZE) -> bytes:
    figure = Figure(size, layout="constrained")
    plot(figure.add_subplot())
    return _png(figure)


def _png(figure: Figure, frame: str | None = None) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=_DOTS_AN_INCH, bbox_inches=frame, facecolor="white")
    return buffer.getvalue()
