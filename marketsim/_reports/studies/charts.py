"""The charts of a study's table: costs, the frontier, and a tuning's trials."""

import math

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from marketsim._base.settings import setting_text
from marketsim._experiments.study import Study
from marketsim._reports.drawing import style
from marketsim._reports.studies import style as study_style
from marketsim._reports.studies.style import PANEL_SIZE, dress, figure_name, scale, short
from marketsim._reports.studies.summary import row_label
from marketsim._reports.studies.sweep_charts import along, series
from marketsim._reports.summary import number

_PARTS = {
    "waiting": (1.0, ""),
    "connection": (0.45, ""),
    "shift": (0.2, ""),
    "penalty": (0.12, "//////"),
}
"""The strength of the strategy's colour in each part of its bar, and the hatching."""
_MOST_LABELS = 30
_LONGEST_BAR = 4.0
"""Times the least cost: longer bars are cut, or they would squash those that matter."""


def costs_size(study: Study) -> tuple[float, float]:
    """Inches for `plot_costs`."""
    return PANEL_SIZE[0], max(1.5 + 0.26 * len(study.table), 2.2)


def plot_costs(study: Study, ax: Axes | None = None) -> Axes:
    """A bar for each row: its waiting, connection and penalty cost, and the total's interval."""
    ax = style.axes_or_new(ax, costs_size(study))
    table = study.table.dropna(subset="total_cost")
    total, rows = table["total_cost"], np.arange(len(table))
    longest = float(np.nanmax(table[["total_cost", "ci_high"]])) or 1.0
    right = 1.03 * min(longest, _LONGEST_BAR * total.min() or math.inf)
    looks, keys, left = study_style.looks(study), list[Artist](), np.zeros(len(table))
    colours = [looks[name]["color"] for name in table.index.get_level_values("strategy")]
    for part, (strength, hatch) in _PARTS.items():
        if (cost := np.nan_to_num(table.get(f"{part}_cost", np.zeros(0)))).any():
            tints = [style.tint(colour, strength) for colour in colours]
            ax.barh(rows, cost, 0.66, left, color=tints, ec=colours, lw=0, hatch=hatch, gid=part)
            grey = {"fc": style.tint(style.MUTED, strength), "ec": style.MUTED}
            keys.append(Patch(lw=0, hatch=hatch, label=part, **grey))  # type: ignore[arg-type]
            left = left + cost
    ax.hlines(rows, table["ci_low"], table["ci_high"], color=style.INK, linewidth=1.2)
    for row in rows[total > right]:
        box = {"facecolor": "white", "edgecolor": "none", "pad": 2}
        text = f"{number(total.iloc[row])} →"
        ax.text(right, row, text, ha="right", va="center", bbox=box, **style.label_style(8))
    lower = table["optimum_lower"].dropna().unique()
    if len(lower) == 1 and lower[0] and not study.warm_up:
        is_exact = table["optimum_upper"].max() == lower[0]
        name = "optimum" if is_exact else "optimum, at least"
        keys.append(ax.axvline(lower[0], color=style.INK, lw=1, ls=(0, (3, 2)), label=name))
    title = "Total cost, with its 95% interval" if table["ci_low"].notna().any() else "Total cost"
    study_style.name_ticks(ax.yaxis, [short(row_label(study, key)) for key in table.index])
    dress(ax, title, "cost (seconds of waiting)", "")
    scale(ax.xaxis, [])
    ax.set(xlim=(0, right), ylim=(len(table) - 0.4, -0.6))
    ax.grid(False)
    ax.tick_params(axis="y", length=0)
    study_style.legend(ax, keys)
    return ax


def plot_frontier(study: Study, ax: Axes | None = None) -> Axes:
    """Waiting against distance: a point for each row, joined along a sweep."""
    x, y = "mean_wait", "mean_distance"
    if "fleet_size" in study.table:
        x, y = "mean_time_to_pickup", "driven_distance" if "driven_distance" in study.table else y
    ax = style.axes_or_new(ax, PANEL_SIZE)
    table = study.table.dropna(subset=[x, y])
    shown, keys = [table], []
    if study.trials is not None and {x, y} <= set(study.trials):
        shown.append(trials := _near(study.trials[[x, y]], table[[x, y]]))
        dots = {"color": "#b9c2cc", "linestyle": "", "marker": ".", "label": "settings tried"}
        keys += ax.plot(trials[x], trials[y], **dots)  # type: ignore[arg-type]
    if study.kind == "sweep":
        parameter, level = along(study)
        for label, look, own in series(study, table):
            line = {"markersize": 4.5, "linewidth": 1.2, "label": short(label), **look}
            keys += ax.plot(own[x], own[y], **line)
        names = table.set_axis([setting_text(v) for v in table.index.get_level_values(level)])
        names = names if len(names) <= _MOST_LABELS else names.iloc[:0]
        title = f"Waiting against distance, by {parameter}"
    else:
        looks = study_style.looks(study)
        colours = [looks[name]["color"] for name in table.index]
        ax.scatter(table[x], table[y], 36, colours, zorder=3)
        names, title = table, "Waiting against distance"
    is_of_both = study.market.two_sided and x == "mean_wait"
    waits = "mean wait of both sides (s)" if is_of_both else figure_name(study, x)
    dress(ax, title, waits, figure_name(study, y))
    for axis, figure in ((ax.xaxis, x), (ax.yaxis, y)):
        scale(axis, np.concatenate([own[figure] for own in shown]), widest=12)
    ax.margins(0.12)
    study_style.legend(ax, keys)
    study_style.label_points(ax, names[[x, y]])
    return ax


def plot_trials(study: Study, parameter: str, ax: Axes) -> None:
    """What a tuning minimised, against one of its parameters."""
    assert study.trials is not None
    trials = study.trials.dropna(subset="objective")
    chosen = trials[trials["chosen"]]
    trials = trials[trials["objective"] <= (_LONGEST_BAR * chosen["objective"].min() or math.inf)]
    x = pd.to_numeric(trials[parameter], errors="coerce")
    if x.isna().all():
        x = pd.Series(pd.factorize(names := trials[parameter].astype(str))[0], trials.index)
        study_style.name_ticks(ax.xaxis, [short(name, 12) for name in names.unique()])
        ax.margins(x=0.2)
    else:
        scale(ax.xaxis, x, widest=math.inf if parameter == "trial" else 12)
    meets = trials.get("meets_limit", pd.Series(True, trials.index))
    colour = study_style.looks(study).get(study.best or "", {"color": style.BLUE})["color"]
    kinds = {
        "misses the limit": (~meets, {"marker": "x", "color": "#aab4bf", "ms": 4}),
        "tried": (meets, {"marker": "o", "color": colour, "ms": 3.5, "alpha": 0.5}),
        "chosen": (trials["chosen"], {"marker": "D", "color": colour, "mec": style.INK, "ms": 8}),
    }
    keys = []
    for label, (own, marks) in kinds.items():
        if x[own].notna().any():
            keys += ax.plot(x[own], trials["objective"][own], ls="", label=label, **marks)
    goal = "total cost" if study.tuning["objective"] == "cost" else "connection + penalties"
    dress(ax, f"The tuning runs, by {parameter}", parameter, goal)
    scale(ax.yaxis, trials["objective"])
    study_style.legend(ax, keys)


def _near(trials: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """Without the wild settings of the first, wide search."""
    return trials[((trials >= table.min() / 5) & (trials <= table.max() * 5)).all(axis=1)]
