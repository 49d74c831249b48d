"""The charts of who pays: along bands or hours, by category, and by area."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from marketsim._base.arrays import Ints
from marketsim._experiments.statistics.limits import is_share
from marketsim._experiments.study import Study
from marketsim._reports.drawing import style
from marketsim._reports.studies import style as study_style
from marketsim._reports.studies.style import Look, figure_name, short

_MOST_CATEGORIES, _MOST_MAPS = 12, 3


@dataclass(frozen=True)
class GroupChart:
    """One figure of one side's groups, for a few rows of a study's table."""

    study: Study
    by: str
    figure: str
    rows: dict[str, pd.DataFrame]
    """Each row's part of `who_pays`, by its label."""
    looks: dict[str, Look]

    @property
    def title(self) -> str:
        """Such as 'Passengers: mean wait (s), by hour'."""
        side, name = self._all["side"].iloc[0], figure_name(self.study, self.figure)
        if side == "driver" and "fleet_size" in self.study.table:
            name = name.replace("wait", "idle time")
        subject = name[0].upper() + name[1:] if side == "all" else f"{side.capitalize()}s: {name}"
        return f"{subject}, by {self.by.replace('_', ' ')}"

    def plot_lines(self, ax: Axes) -> None:
        """For groups that have an order: a line for each row."""
        values, keys = self._values(), []
        if self.by == "hour" and values.index.str.isdigit().all():
            values = values.iloc[_around_the_clock(values.index.astype(int).to_numpy())]
        for label, own in values.items():
            line = {"ms": 4.5, "lw": 1.4, "label": short(str(label)), **self.looks[str(label)]}
            keys += ax.plot(own.to_numpy(), **line)
        study_style.dress(ax, self.title, "", "")
        study_style.name_ticks(
            ax.xaxis, [short(name.replace(" to ", "–"), 16) for name in values.index]
        )
        study_style.scale(ax.yaxis, values, is_share(self.figure))
        if ax.get_yscale() == "linear" and "win_chance" not in self.figure:
            ax.set_ylim(bottom=0)
        study_style.legend(ax, keys)

    def plot_dots(self, ax: Axes) -> None:
        """For categories and zones: the worst off first, with a dot for each row."""
        values = self._values()
        worst = values.loc[values.mean(axis=1).nlargest(_MOST_CATEGORIES).index]
        levels, keys = np.arange(len(worst)), []
        for place, (label, own) in enumerate(worst.items()):
            # A little apart, so that equal figures do not hide each other.
            shift = 0.08 * (place - (len(self.rows) - 1) / 2)
            dots = {"ls": "", "ms": 5.5, "label": short(str(label)), **self.looks[str(label)]}
            keys += ax.plot(own.to_numpy(), levels + shift, clip_on=False, **dots)
        part = f"the highest {len(worst)} of {len(values):,}" if len(worst) < len(values) else ""
        study_style.name_ticks(ax.yaxis, [short(name, 28) for name in worst.index])
        study_style.dress(ax, self.title, part, "")
        study_style.scale(ax.xaxis, worst, is_share(self.figure))
        if ax.get_xscale() == "linear" and "win_chance" not in self.figure:
            ax.set_xlim(0, 1.06 * np.nanmax(worst) or 1)
        ax.set_ylim(len(worst) - 0.4, -0.6)
        ax.tick_params(axis="y", length=0)
        study_style.legend(ax, keys)

    def maps(self, shapes: dict[str, Any]) -> Figure:
        """A small map for each of the first rows, on one colour scale, of these groups' shapes."""
        values, space = self._values().iloc[:, :_MOST_MAPS], self.study.market.space
        values = values.reindex(_among(shapes, values.index))
        parts, owners = shapely.get_parts(
            [shapes[name] for name in values.index], return_index=True
        )
        parts, owners = parts[shapely.area(parts) > 0], owners[shapely.area(parts) > 0]
        # The largest first, so that an area within another's hole is not covered.
        order = np.argsort(-shapely.area(shapely.polygons(shapely.get_exterior_ring(parts))))
        outlines = [shapely.get_coordinates(part.exterior) for part in parts[order]]
        west, south, east, north = shapely.total_bounds(parts) if len(parts) else (0, 0, 1, 1)
        aspect = 1 / math.cos(math.radians(south)) if "lon" in space.columns else 1.0
        count = values.shape[1]
        height = float(np.clip(4.0 / count * aspect * (north - south) / (east - west), 1.2, 2.8))
        sheet = Figure((study_style.PANEL_SIZE[0], height + 0.7), layout="constrained")
        axes = sheet.subplots(1, count, squeeze=False, sharex=True, sharey=True)[0]
        norm = Normalize(0, float(values.fillna(0).to_numpy().max(initial=0)) or 1)
        ramp = style.UNSERVED_COLOURS if is_share(self.figure) else style.WAIT_COLOURS
        colours = ramp.with_extremes(bad=style.FAINT)
        for ax, (label, own) in zip(axes, values.items(), strict=True):
            areas = PolyCollection(outlines, cmap=colours, norm=norm, edgecolor="white", lw=0.4)
            areas.set_array(own.to_numpy()[owners[order]])
            ax.add_collection(areas)
            _dress_map(ax, aspect, has_ticks=ax is axes[0] and "lon" not in space.columns)
            # A sweep's shades are too pale for text.
            colour = style.INK if self.study.grid else self.looks[str(label)]["color"]
            font = style.label_style(colour=colour)
            ax.set_title(short(str(label), 50 // count), weight="bold", **font)
        bar = sheet.colorbar(areas, ax=list(axes), shrink=0.8, ticks=MaxNLocator(4))
        bar.formatter = FuncFormatter(lambda x, _: study_style.tick_text(x, is_share(self.figure)))
        bar.ax.spines[:].set_visible(False)
        bar.ax.tick_params(length=0, labelsize=style.TEXT_SIZE - 1, labelcolor=style.INK)
        sheet.suptitle(self.title, x=0.02, ha="left", **style.label_style(style.TEXT_SIZE + 1.5))
        return sheet

    def cells(self) -> dict[str, Any]:
        """A grid's groups as boxes; or cut to the boundary, out to which the outer ones reach."""
        groups, sides = self._all.drop_duplicates("group"), ["west", "south", "east", "north"]
        boxes = groups[sides].to_numpy(dtype=np.float64)
        shapes = shapely.box(*boxes.T)
        if (boundary := getattr(self.study.market.space, "boundary", None)) is not None:
            rim = np.append(boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0))
            boxes = np.where(boxes == rim, boundary.bounds, boxes)
            shapes = shapely.intersection(shapely.box(*boxes.T), shapely.make_valid(boundary))
        return dict(zip(groups["group"], shapes, strict=True))

    @property
    def _all(self) -> pd.DataFrame:
        return pd.concat(sorted(self.rows.values(), key=len, reverse=True))

    def _values(self) -> pd.DataFrame:
        """A row for each group, in their order, and a column for each of `rows`."""
        columns = {label: own.set_index("group")[self.figure] for label, own in self.rows.items()}
        return pd.DataFrame(columns).reindex(self._all["group"].unique()).astype(float)


def _around_the_clock(hours: Ints) -> Ints:
    """The order of hours that starts after their longest gap, so that a night stays whole."""
    gaps = (hours - np.roll(hours, 1)) % 24
    return np.roll(np.arange(len(hours)), -gaps.argmax())


def _among(shapes: dict[str, Any], names: pd.Index) -> list[str]:
    """The shapes of `names`, and those between them, which are drawn in grey."""
    region = shapely.GeometryCollection([shapes[n] for n in names if n in shapes]).convex_hull
    return [name for name, shape in shapes.items() if region.intersects(shape.point_on_surface())]


def _dress_map(ax: Axes, aspect: float, has_ticks: bool) -> None:
    ax.autoscale_view()
    ax.set_aspect(aspect)
    ax.spines[:].set_visible(False)
    ax.locator_params(nbins=2, min_n_ticks=1)
    ax.ticklabel_format(useOffset=False)
    ax.tick_params(length=0, labelsize=7, labelleft=has_ticks, labelbottom=has_ticks)
