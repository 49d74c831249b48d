"""The charts of who pays: by rating band, or by area."""

import math
from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from marketsim._experiments.statistics.limits import is_share
from marketsim._experiments.study import Study
from marketsim._reports.drawing import style
from marketsim._reports.studies import style as study_style
from marketsim._reports.studies.style import figure_name, look, short

_UNSERVED_COLOURS = LinearSegmentedColormap.from_list("unserved", ["#f6e3cf", "#f0a04b", "#a81e12"])


def plot_bands(study: Study, rows: dict[str, pd.DataFrame], figure: str, ax: Axes) -> None:
    """A line for each of `rows`, which hold one side's bands."""
    bands = pd.Index(max(rows.values(), key=len)["group"])
    keys = []
    for position, (label, own) in enumerate(rows.items()):
        values = own.set_index("group")[figure].reindex(bands).to_numpy()
        keys += ax.plot(values, ms=4.5, lw=1.4, label=short(label), **look(position))
    space = study.market.space
    column = "rating" if space.kind == "line" else space.columns[0]
    study_style.dress(ax, f"{_subject(study, rows, figure)}, by {column}", "", "")
    labels = [band.replace(" to ", "–\n").replace(" ", "\n", 1) for band in bands]
    study_style.name_ticks(ax.xaxis, labels)
    ax.tick_params(axis="x", labelsize=style.TEXT_SIZE - 1)
    study_style.scale(ax.yaxis, pd.concat(rows.values())[figure], is_share(figure))
    if ax.get_yscale() == "linear":
        ax.set_ylim(bottom=0)
    study_style.legend(ax, keys)


def areas_figure(study: Study, rows: dict[str, pd.DataFrame], figure: str) -> Figure:
    """A small map for each of `rows`, which hold one side's areas, on one colour scale."""
    cells = pd.concat(rows.values())
    space = study.market.space
    boundary = getattr(space, "boundary", None)
    aspect = 1 / math.cos(math.radians(cells["south"].mean())) if "lon" in space.columns else 1.0
    shape = aspect * np.ptp(cells[["south", "north"]]) / np.ptp(cells[["west", "east"]])
    height = float(np.clip(4.0 / len(rows) * shape, 1.2, 2.8))
    sheet = Figure((study_style.PANEL_SIZE[0], height + 0.7), layout="constrained")
    axes = sheet.subplots(1, len(rows), squeeze=False, sharex=True, sharey=True)[0]
    norm = Normalize(0, float(cells[figure].max()) or 1)
    colours = _UNSERVED_COLOURS if is_share(figure) else style.WAIT_COLOURS
    for ax, (label, own) in zip(axes, rows.items(), strict=True):
        shapes = _shapes(own, cells, boundary)
        parts, owners = shapely.get_parts(shapes, return_index=True)
        is_area = shapely.area(parts) > 0
        outlines = [shapely.get_coordinates(part.exterior) for part in parts[is_area]]
        areas = PolyCollection(outlines, cmap=colours, norm=norm, edgecolor="white", linewidth=0.4)
        areas.set_array(own[figure].to_numpy()[owners[is_area]])
        ax.add_collection(areas)
        ax.autoscale_view()
        ax.set_aspect(aspect)
        ax.spines[:].set_visible(False)
        ax.locator_params(nbins=2, min_n_ticks=1)
        ax.ticklabel_format(useOffset=False)
        is_named = ax is axes[0] and boundary is None
        ax.tick_params(length=0, labelsize=7, labelleft=is_named, labelbottom=is_named)
        ax.set_title(short(label, 54 // len(rows)), **style.label_style())
    bar = sheet.colorbar(areas, ax=list(axes), shrink=0.8, ticks=MaxNLocator(4))
    bar.formatter = FuncFormatter(lambda value, _: study_style.tick_text(value, is_share(figure)))
    bar.ax.spines[:].set_visible(False)
    bar.ax.tick_params(length=0, labelsize=style.TEXT_SIZE - 1, labelcolor=style.INK)
    title = f"{_subject(study, rows, figure)}, by area"
    sheet.suptitle(title, x=0.02, ha="left", **style.label_style(style.TEXT_SIZE + 1.5))
    return sheet


def _shapes(own: pd.DataFrame, cells: pd.DataFrame, boundary: Any) -> Any:
    """The areas as boxes; or cut to the boundary, out to which the outer ones reach."""
    sides = ["west", "south", "east", "north"]
    boxes = own[sides].to_numpy()
    if boundary is None:
        return shapely.box(*boxes.T)
    rim = np.append(cells[sides[:2]].min(), cells[sides[2:]].max())
    boxes = np.where(boxes == rim, boundary.bounds, boxes)
    return shapely.intersection(shapely.box(*boxes.T), shapely.make_valid(boundary))


def _subject(study: Study, rows: dict[str, pd.DataFrame], figure: str) -> str:
    side, name = next(iter(rows.values()))["side"].iloc[0], figure_name(study, figure)
    return name.capitalize() if side == "all" else f"{side.capitalize()}s: {name}"
