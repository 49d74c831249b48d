"""A sweep's figures: as lines along one parameter, or as a heat map over two."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from marketsim._base.errors import unknown_name
from marketsim._base.settings import setting_text
from marketsim._experiments.statistics.intervals import estimate
from marketsim._experiments.statistics.limits import is_share, parse_limits
from marketsim._experiments.study import Study
from marketsim._reports.drawing import heat_map, style
from marketsim._reports.studies import style as study_style
from marketsim._reports.studies.phrases import Row
from marketsim._reports.studies.style import Look, dress, figure_name, scale, short

_FULL_ENOUGH = 0.75
"""The share of a grid that must have been run for a heat map: a search for a size leaves gaps."""


def plot_figure(study: Study, figure: str, ax: Axes | None = None) -> Axes:
    """One figure along a sweep, with its 95% interval and its limit; of a grid, a heat map."""
    figures = [name for name in study.runs.select_dtypes("number") if name in study.table]
    if figure not in figures:
        raise unknown_name("figure", figure, map(str, figures))
    ax = style.axes_or_new(ax, study_style.PANEL_SIZE)
    is_full = len(study.table) >= _FULL_ENOUGH * math.prod(_distinct(study).values())
    (_draw_grid if len(study.grid) > 1 and is_full else _draw_lines)(study, figure, ax)
    return ax


def along(study: Study) -> tuple[str, str]:
    """The parameter with most values, which charts run along, and its level in the table."""
    counts = _distinct(study)
    return max(zip(study.grid, study.keys[1:], strict=True), key=lambda pair: counts[pair[1]])


def series(study: Study, table: pd.DataFrame) -> Iterator[tuple[str, Look, pd.DataFrame]]:
    """The rows of `table` that differ only `along` the sweep, with their label and their look."""
    others = {level: name for name, level in zip(study.grid, study.keys[1:], strict=True)}
    del others[along(study)[1]]
    looks = study_style.looks(study)
    for strategy, rows in table.groupby("strategy", sort=False):
        if not others:
            yield str(strategy), looks[str(strategy)], rows
            continue
        parts = [own for _, own in rows.groupby(list(others), sort=False, dropna=False)]
        shades = study_style.shades(looks[str(strategy)], len(parts))
        for own, look in zip(parts, shades, strict=True):
            values = {name: own.index.get_level_values(level)[0] for level, name in others.items()}
            names = [str(strategy)] * (len(looks) > 1) + [study_style.settings_text(values)]
            yield ", ".join(names), look, own


def _distinct(study: Study) -> dict[str, int]:
    return {level: len(study.table.index.unique(level)) for level in study.keys}


def _draw_lines(study: Study, figure: str, ax: Axes) -> None:
    parameter, level = along(study)
    values = study.table.index.unique(level)
    is_numeric = pd.api.types.is_numeric_dtype(values) and not pd.api.types.is_bool_dtype(values)
    place = pd.Series(values if is_numeric else range(len(values)), values, dtype=float)
    keys: list[Artist] = []
    for label, look, own in series(study, study.table):
        x = place.reindex(own.index.get_level_values(level)).to_numpy()
        own, x = own.iloc[x.argsort()], np.sort(x)
        keys += ax.plot(x, own[figure], ms=4.5, lw=1.4, label=short(label), **look)
        low, high = np.array([_interval(study, row, figure) for _, row in own.iterrows()]).T
        ax.fill_between(x, low, high, color=look["color"], alpha=0.15, linewidth=0)
    for limit in parse_limits(study.limits):
        if limit.figure == figure:
            keys.append(ax.axhline(limit.bound, color=style.RED, lw=1, ls="--", label="limit"))
    if study.limits and study.parameters and parameter == study._sized:
        x = place[study._picked[study.keys.index(level)]]
        keys.append(ax.axvline(x, color=style.INK, lw=0.8, ls=":", label="first to meet it"))
    least = study.table.get("minimum_fleet", pd.Series()).dropna().unique()
    if parameter == "fleet.size" and len(least) == 1:
        label = "least in hindsight"
        keys.append(ax.axvline(least[0], color=style.MUTED, lw=1, ls="-.", label=label))
    dress(ax, figure_name(study, figure), parameter, "")
    scale(ax.yaxis, study.table[figure], is_share(figure))
    if is_numeric:
        scale(ax.xaxis, place, widest=12)
    else:
        study_style.name_ticks(ax.xaxis, [short(setting_text(value), 12) for value in values])
    study_style.legend(ax, keys)


def _draw_grid(study: Study, figure: str, ax: Axes) -> None:
    """Of the best strategy, with any further parameters as in its picked or its cheapest row."""
    counts, levels = _distinct(study), dict(zip(study.grid, study.keys[1:], strict=True))
    across, up, *further = sorted(levels, key=lambda name: -counts[levels[name]])
    strategy = study.best or str(study.table.index[0][0])
    rows = study.table.reset_index().query("strategy == @strategy")
    is_picked = [bool(study.parameters) and key == study._picked for key in study.table.index]
    picked = pd.Series(is_picked)[rows.index]
    anchor = (rows[picked] if picked.any() else rows).sort_values("total_cost").iloc[0]
    fixed = {name: anchor[levels[name]] for name in further}
    for name, value in fixed.items():
        rows = rows[rows[levels[name]] == value]

    def cells(values: pd.Series) -> pd.DataFrame:
        table = rows.assign(_=values).pivot(index=levels[up], columns=levels[across], values="_")
        return table.reindex(rows[levels[up]].unique(), columns=rows[levels[across]].unique())

    figures = cells(rows[figure])
    text = partial(study_style.cell_text, is_share=is_share(figure))
    subject = ", ".join(filter(None, [short(strategy), study_style.settings_text(fixed)]))
    dress(ax, f"{figure_name(study, figure)}: {subject}", across, up)
    heat_map.draw_cells(ax, figures, text, study_style.looks(study)[strategy]["color"])
    for axis, values in ((ax.xaxis, figures.columns), (ax.yaxis, figures.index)):
        study_style.name_ticks(axis, [short(setting_text(value), 12) for value in values])
    keys = []
    if "meets_limit" in rows:
        meets = cells(rows["meets_limit"])
        keys += heat_map.outline_cells(ax, meets == "yes", "meets the limits", lw=0.9)
        keys += heat_map.outline_cells(ax, meets == "barely", "barely", lw=0.9, ls=":")
    keys += heat_map.outline_cells(ax, cells(picked), "picked", lw=2.6)
    study_style.legend(ax, keys)


def _interval(study: Study, row: Row, figure: str) -> tuple[float, float]:
    if figure == "total_cost":
        return row["ci_low"], row["ci_high"]
    if study.is_log:
        return math.nan, math.nan
    runs = study.runs[(study.runs[study.keys] == list(row.name)).all(axis=1)]
    _, low, high = estimate(runs[figure].to_numpy())
    least = 0 if runs[figure].min() >= 0 else -math.inf
    return max(low, least), min(high, 1) if is_share(figure) else high
