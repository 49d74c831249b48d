"""The map of a run: who was matched with whom, who waited, and who was not served."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize, to_rgba
from scipy.spatial import KDTree

from marketsim._base.arrays import Floats
from marketsim._engine.run import Run
from marketsim._model.market import DRIVER
from marketsim._reports.drawing import style
from marketsim._reports.drawing.links import coordinates, is_on_earth, match_lines, member_rows
from marketsim._reports.drawing.sheet import Sheet
from marketsim.spaces import Streets

_MOST_DRAWN = 40_000
_NEIGHBOURS = 20
_LINK, _ROUTE, _TRIP = "#52606d", "#5d6b7a", "#e6d9bf"


def plot_map(
    run: Run, ax: Axes | None = None, *, max_wait: float | None = None, legend: bool = True
) -> Axes:
    """Draw the requests, coloured by wait, and a line for each match.

    `max_wait` fixes the top of the colour scale, so that maps can be compared. Without `legend`
    there is no key and no colour bar.
    """
    sheet, scale = Sheet(run), style.wait_scale(run, max_wait)
    ax = style.axes_or_new(ax, _figure_size(sheet))
    requests, matches = _sample(run)
    sheet.draw(ax, _remarks(run, sheet, len(requests)))
    points = sheet.project(coordinates(run, requests))
    areas = _marker_areas(ax, points)
    if isinstance(run.market.space, Streets) and run.market.group_size == 2:
        line_keys = _draw_routes(ax, run, run.market.space, sheet, matches)
    else:
        line_keys = _draw_links(ax, run, sheet, matches, areas)
    dots = requests.filter(["side", "match", "wait"]).assign(x=points[:, 0], y=points[:, 1])
    point_keys = _draw_requests(ax, style.sides(run, dots.assign(area=areas)), scale)
    style.set_title(ax, run, _subject(run))
    if legend:
        keys = point_keys + line_keys
        columns = 4 if len(keys) <= 4 else 3
        style.legend_below(ax, keys, columns, points=4 if is_on_earth(run) else 32)
    if legend and len(run.matches):
        _draw_colour_bar(ax, run, scale)
    return ax


def _figure_size(sheet: Sheet) -> tuple[float, float]:
    """Inches for the map, its title, its key and its colour bar."""
    width, height = sheet.size(7.5)
    return width + 1.2, height + 1.3


def _sample(run: Run) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The requests and matches to draw: of a long run, one share of the matches and the rest."""
    share = _MOST_DRAWN / max(len(run.requests), _MOST_DRAWN)
    rng = np.random.default_rng(0)
    matches = run.matches[rng.random(len(run.matches)) < share]
    drawn = run.requests["match"].isna().to_numpy() & (rng.random(len(run.requests)) < share)
    if run.legs is not None:
        # A fleet's driver who stops waiting moves on or ends a shift, and is not unserved.
        drawn &= (run.requests["side"] != DRIVER).to_numpy()
    drawn[member_rows(run, matches)] = True
    # Shuffled, so that the end of the run does not cover the rest.
    return run.requests.iloc[rng.permutation(np.flatnonzero(drawn))], matches


def _subject(run: Run) -> str:
    side = style.sides(run)[-1]
    unserved = int(side.requests["match"].isna().sum())
    matches = style.counted(len(run.matches), "match", "matches")
    return f"{matches}, {style.counted(unserved, side.name)} unserved" if unserved else matches


def _remarks(run: Run, sheet: Sheet, drawn: int) -> list[str]:
    remarks = []
    if len(run.requests) > _MOST_DRAWN:
        remarks.append(f"A random {drawn:,} of {len(run.requests):,} requests")
    if sheet.beyond_frame:
        remarks.append(f"{style.counted(sheet.beyond_frame, 'request')} beyond the frame")
    return remarks


def _marker_areas(ax: Axes, points: Floats) -> Floats:
    """In square points: smaller where the points crowd, and on small axes."""
    if not len(points):
        return np.zeros(0)
    square_points = np.prod(style.size_in_points(ax))
    in_frame = points / np.ptp([ax.get_xlim(), ax.get_ylim()], axis=1)
    gaps = KDTree(np.unique(in_frame, axis=0)).query(in_frame, k=[_NEIGHBOURS])[0][:, 0]
    areas = np.clip(gaps**1.5 * square_points / 85, square_points / 200_000, 36)
    # Sizes that varied more would seem to mean something.
    return np.asarray(np.clip(areas, 0.8 * np.median(areas), 3 * np.median(areas)))


def _draw_links(
    ax: Axes, run: Run, sheet: Sheet, matches: pd.DataFrame, areas: Floats
) -> list[Artist]:
    lines = sheet.project_lines(match_lines(run, matches))
    # Many long lines are fainter, so that together they shade the map rather than black it out.
    sides = np.ptp([ax.get_xlim(), ax.get_ylim()], axis=1)
    ink = np.linalg.norm(np.diff(np.reshape(lines, (-1, 2, 2)), axis=1) / sides, axis=2).sum()
    colour = to_rgba(_LINK, min(0.6, 3 / (1 + ink) ** 0.55))
    width = 0.15 + np.sqrt(areas.min(initial=36)) / 8
    ax.add_collection(LineCollection(lines, colors=[colour], lw=width, zorder=1, gid="matches"))
    return [style.line_key("match", _LINK, 0.8)]


def _draw_routes(
    ax: Axes, run: Run, streets: Streets, sheet: Sheet, matches: pd.DataFrame
) -> list[Artist]:
    """Draw each street that was driven, the wider the more often."""
    pairs = coordinates(run, run.requests)[member_rows(run, matches)]
    label = "routes to pickups" if run.market.two_sided else "routes of matches"
    drives = [(label, _ROUTE, pairs[:, 0], pairs[:, 1])]
    if run.legs is not None:
        trips = run.legs[run.legs["kind"] == "trip"]
        trips = trips.iloc[:: 1 + 2 * len(trips) // _MOST_DRAWN]
        ends = coordinates(run, trips, "from_"), coordinates(run, trips, "to_")
        drives.insert(0, ("trips", _TRIP, *ends))
    for _, colour, origins, goals in drives:
        routes = streets.routes(streets.places(origins), streets.places(goals))
        steps = [np.hstack([route[:-1], route[1:]]) for route in routes]
        uses = pd.DataFrame(np.vstack([np.zeros((0, 4)), *steps])).value_counts()
        ends_of_steps = uses.index.to_frame().to_numpy(dtype=np.float64).reshape(-1, 2)
        share = uses.to_numpy() / uses.to_numpy().max(initial=3)
        driven = LineCollection(
            list(sheet.project(ends_of_steps).reshape(-1, 2, 2)),
            colors=colour,
            linewidths=(2.6 if colour == _TRIP else 1) * (0.2 + 2.6 * share**0.7),
            capstyle="round",
            zorder=1,
            gid="routes",
        )
        ax.add_collection(driven)
    return [style.line_key(label, colour, 2) for label, colour, _, _ in drives]


def _draw_requests(ax: Axes, sides: list[style.Side], scale: Normalize) -> list[Artist]:
    keys: list[Artist] = []
    unserved_keys: list[Artist] = []
    findable = float(np.prod(style.size_in_points(ax))) / 250
    for order, side in enumerate(sides):
        is_served = side.requests["match"].notna()
        served, unserved = side.requests[is_served], side.requests[~is_served]
        ax.scatter(
            served["x"],
            served["y"],
            s=served["area"],
            c=served["wait"],
            marker=side.marker,
            cmap=style.WAIT_COLOURS,
            norm=scale,
            linewidths=0,
            zorder=2 + order,
            gid=f"{side.name}s",
        )
        keys.append(style.marker_key(side.name, side.marker, style.WAIT_COLOURS(0.5)))
        if len(unserved):
            # A few unserved are drawn larger, to be found; a crowd of them would hide the rest.
            areas = np.maximum(unserved["area"], min(14, findable / len(unserved)))
            label, marker = f"unserved {side.name}", side.unserved_marker
            ax.scatter(
                unserved["x"],
                unserved["y"],
                s=areas,
                color=side.unserved_colour,
                marker=marker,
                linewidths=np.sqrt(areas.min()) / 4,
                zorder=2.5 + order,
                gid=f"{label}s",
            )
            unserved_keys.append(style.marker_key(label, marker, side.unserved_colour))
    return keys + unserved_keys


def _draw_colour_bar(ax: Axes, run: Run, scale: Normalize) -> None:
    clipped = (run.requests["wait"][run.requests["match"].notna()] > scale.vmax).any()
    bar = ax.figure.colorbar(
        ScalarMappable(scale, style.WAIT_COLOURS),
        cax=ax.inset_axes((1.025, 0.3, 0.025, 0.4)),
        extend="max" if clipped else "neither",
    )
    bar.set_label("wait until matched (s)", **style.label_style())
    bar.ax.spines[:].set_visible(False)
    bar.ax.tick_params(length=0, labelsize=style.TEXT_SIZE - 1, labelcolor=style.INK)
