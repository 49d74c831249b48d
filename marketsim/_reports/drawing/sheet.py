"""The sheet that a run is mapped on: its projection, its frame, and what lies under the run."""

from collections.abc import Sequence

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from pyproj import Proj
from shapely.geometry.polygon import orient

from marketsim._base.arrays import Bools, Floats
from marketsim._engine.results.run import Run
from marketsim._reports.drawing import style
from marketsim._reports.drawing.links import coordinates, is_on_earth, require_map
from marketsim.spaces import Euclidean, Streets

WATER, LAND, SHORE, PAPER, STREET = "#e6edf3", "#ffffff", "#a5b5c2", "#fcfcfb", "#cfd4d9"
_NARROWEST = 0.6
"""The least ratio of the frame's short side to its long one."""
_HALO = [withStroke(linewidth=2.5, foreground="white", alpha=0.8)]


class Sheet:
    """A plane in true proportions: metres east and north, or a Euclidean space's first columns."""

    def __init__(self, run: Run) -> None:
        require_map(run)
        self._space = space = run.market.space
        self._boundary = getattr(space, "boundary", None)
        self.weights = np.ones(2)
        if isinstance(space, Euclidean):
            self.weights = np.array(list(space.weights.values())[:2])
        points = coordinates(run, run.requests)
        ground = shapely.get_coordinates(self._boundary)
        if isinstance(space, Streets):
            ground = space.node_lon_lat
        self._projection = _centred_on(np.vstack([points, ground])) if is_on_earth(run) else None
        points = self.project(points)
        self.low, self.high = self._frame(np.vstack([_core(points), self.project(ground)]))
        self.beyond_frame = int((~self.holds(points)).sum())

    def project(self, points: Floats) -> Floats:
        """Rows of the space's columns as points on the sheet."""
        if self._projection is None:
            return points
        return np.column_stack(self._projection(points[:, 0].tolist(), points[:, 1].tolist()))

    def project_lines(self, lines: Sequence[Floats]) -> list[Floats]:
        """`project` for each line."""
        if not lines:
            return []
        ends = np.cumsum([len(line) for line in lines])
        return np.split(self.project(np.concatenate(lines)), ends[:-1])

    def holds(self, points: Floats) -> Bools:
        """Whether each point on the sheet is within the frame."""
        return np.asarray(((points >= self.low) & (points <= self.high)).all(axis=1))

    def close_in(self, points: Floats) -> None:
        """Make the frame fit these points on the sheet, if there are any."""
        if len(points):
            middle = (points.min(axis=0) + points.max(axis=0)) / 2
            self.low, self.high = self._frame(middle + 1.1 * (points - middle))

    def hexagon(self, across: int) -> Floats:
        """The corners, around 0, of a hexagon of which `across` span the frame's longer side."""
        angles = np.radians(np.arange(30, 390, 60))
        corners = np.column_stack([np.cos(angles), np.sin(angles)])
        return np.asarray(corners * self._step(across) / np.sqrt(3))

    def hexagon_centres(self, points: Floats, across: int) -> Floats:
        """The centre of each point's `hexagon`: the nearer of two staggered grids' nodes."""
        step = self._step(across)
        pitch, offsets = step * (1, np.sqrt(3)), points - self.low
        even, odd = np.round(offsets / pitch) * pitch, (np.floor(offsets / pitch) + 0.5) * pitch
        to_even, to_odd = (np.linalg.norm((offsets - c) / step, axis=1) for c in (even, odd))
        return np.asarray(self.low + np.where((to_even <= to_odd)[:, None], even, odd))

    def axes_or_new(self, ax: Axes | None) -> Axes:
        """`ax`, or new axes with room for the map, its title, its key and its colour bar."""
        width, height = self.size(7.5)
        return style.axes_or_new(ax, (width + 1.2, height + 1.3))

    def legend(self, ax: Axes, keys: Sequence[Artist]) -> None:
        """A key under the map, and under its axis if it has one."""
        columns = 4 if len(keys) <= 4 else 3
        style.legend_below(ax, keys, columns, points=4 if self._projection else 32)

    def shores(self) -> list[Floats]:
        """The boundary's rings on the sheet. Holes wind against their shell, to stay unfilled."""
        parts = shapely.get_parts(shapely.get_parts(self._boundary))
        polygons = [orient(part) for part in parts if part and part.geom_type == "Polygon"]
        return self.project_lines([np.array(r.coords)[:, :2] for r in shapely.get_rings(polygons)])

    def size(self, longest: float) -> tuple[float, float]:
        """The frame's width and height, when the longer of them is `longest`."""
        extent = (self.high - self.low) * self.weights
        width, height = longest * extent / extent.max()
        return width, height

    def draw(self, ax: Axes, remarks: Sequence[str] = ()) -> None:
        """Frame `ax`; draw land, streets and a scale; and print `remarks` and the credit."""
        ax.set(xlim=(self.low[0], self.high[0]), ylim=(self.low[1], self.high[1]))
        ax.set_aspect(self.weights[1] / self.weights[0])
        ax.set_facecolor(PAPER if self._boundary is None else WATER)
        ax.spines[:].set(visible=True, color=SHORE, linewidth=0.6)
        ax.grid(False)
        if self._projection is None:
            ax.set_xlabel(self._space.columns[0], **style.label_style())
            ax.set_ylabel(self._space.columns[1], **style.label_style())
            ax.tick_params(color=SHORE, labelcolor=style.INK, labelsize=style.TEXT_SIZE)
        else:
            ax.set(xticks=[], yticks=[])
            self._draw_scale_bar(ax)
        if self._boundary is not None:
            rings = Path.make_compound_path(*(Path(ring, closed=True) for ring in self.shores()))
            land = PathPatch(rings, facecolor=LAND, edgecolor=SHORE, linewidth=0.6)
            ax.add_artist(land).set_zorder(0)
        if isinstance(self._space, Streets):
            lines = self.project_lines(self._space.lines())
            width = float(np.clip(50 / np.sqrt(len(lines)), 0.25, 1.4))
            ax.add_collection(LineCollection(lines, colors=STREET, linewidths=width, zorder=0))
            remarks = [*remarks, self._space.credit]
        small_print = "\n".join(remark for remark in remarks if remark)
        look = style.label_style(6.5, style.MUTED)
        look.update(path_effects=_HALO, zorder=9)
        ax.text(0.985, 0.01, small_print, transform=ax.transAxes, ha="right", va="bottom", **look)

    def _frame(self, points: Floats) -> tuple[Floats, Floats]:
        points = points if len(points) else np.zeros((1, 2))
        low, high = points.min(axis=0), points.max(axis=0)
        extent = (high - low) * self.weights
        least = 500.0 if self._projection and extent.max() < 1 else 0.0
        longest = max(extent.max(), least, 1e-9 * np.abs(points * self.weights).max()) or 1.0
        half = (np.maximum(extent, _NARROWEST * longest) / 2 + 0.04 * longest) / self.weights
        return (low + high) / 2 - half, (low + high) / 2 + half

    def _step(self, across: int) -> Floats:
        """Along each axis, one `across`th of the frame's longer side."""
        return np.asarray(((self.high - self.low) * self.weights).max() / across / self.weights)

    def _draw_scale_bar(self, ax: Axes) -> None:
        width, height = self.high - self.low
        decade = 10 ** np.floor(np.log10(width / 4))
        metres = max(step * decade for step in (1, 2, 5) if step * decade <= width / 4)
        left, level = self.low[0] + 0.04 * width, self.high[1] - 0.023 * max(width, height)
        bar = {"color": style.INK, "linewidth": 1.2, "marker": "|", "markersize": 5, "zorder": 9}
        ax.plot([left, left + metres], [level, level], gid="scale-bar", **bar)  # type: ignore[arg-type]
        ax.annotate(
            f"{metres / 1000:,g} km" if metres >= 1000 else f"{metres:g} m",
            (left + metres, level),
            xytext=(4, -0.5),
            textcoords="offset points",
            va="center",
            path_effects=_HALO,
            zorder=9,
            **style.label_style(8),
        )


def _centred_on(lon_lat: Floats) -> Proj:
    """Metres with north up, true around the points' middle, even across the date line."""
    lon, lat = np.quantile(lon_lat, 0.5, axis=0, method="lower") if len(lon_lat) else (0, 0)
    return Proj(proj="aeqd", lon_0=float(lon), lat_0=float(lat), ellps="WGS84")


def _core(points: Floats) -> Floats:
    """The points without far outliers, such as airports: at most 1 in 10 is left out."""
    if len(points) < 20:
        return points
    offsets = np.linalg.norm(points - np.median(points, axis=0), axis=1)
    usual, most = np.quantile(offsets, [0.75, 0.9], method="higher")
    reach = max(2.5 * usual, most)
    return points if offsets.max() <= 1.5 * reach or not reach else points[offsets <= reach]
