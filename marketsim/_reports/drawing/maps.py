"""The map of a run: who was matched with whom, who waited, and who was not served."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba
from scipy.spatial import KDTree

from marketsim._base.arrays import Floats
from marketsim._engine.results.run import Run
from marketsim._model.market import DRIVER
from marketsim._reports.drawing import cars, style, waits
from marketsim._reports.drawing.links import coordinates, match_lines, member_rows
from marketsim._reports.drawing.sheet import Sheet
from marketsim.spaces import Streets

_MOST_DRAWN = 40_000
_NEIGHBOURS = 20
_LINK, _ROUTE, _TRIP = "#52606d", "#5d6b7a", "#d9cbe8"


def plot_map(
    run: Run, ax: Axes | None = None, *, max_wait: float | None = None, legend: bool = True
) -> Axes:
    """Draw the requests, coloured by wait, and a line for each match.

    `max_wait` fixes the top of the colour scale, so that maps can be compared. Without `legend`
    there is no key and no colour bar.
    """
    run = waits.until_pickup(run)
    sheet = Sheet(run)
    scales = _scales(run, max_wait)
    ax = sheet.axes_or_new(ax)
    requests, matches = _sample(run)
    sheet.draw(ax, _remarks(run, sheet, len(requests)))
    points = sheet.project(coordinates(run, requests))
    areas = _marker_areas(ax, points)
    if isinstance(run.market.space, Streets) and run.market.group_size == 2:
        line_keys = _draw_routes(ax, run, run.market.space, sheet, matches)
    else:
        line_keys = _draw_links(ax, run, sheet, matches, areas)
    dots = requests.filter(["side", "match", "outcome", "wait"])
    dots = dots.assign(x=points[:, 0], y=points[:, 1], area=areas)
    point_keys = _draw_requests(ax, style.sides(run, dots), scales)
    style.set_title(ax, run, _subject(run))
    if legend:
        sheet.legend(ax, point_keys + line_keys)
    if legend and len(run.matches):
        _draw_colour_bars(ax, run, scales)
    return ax


def _scales(run: Run, max_wait: float | None) -> list[ScalarMappable]:
    """The colours of each side's waits. A fleet's idle drivers have their own."""
    waiting = ScalarMappable(style.wait_scale(run, max_wait), style.WAIT_COLOURS)
    if run.legs is None:
        return [waiting] * len(run.market.sides)
    return [ScalarMappable(style.idle_scale(run), style.IDLE_COLOURS), waiting]


def _sample(run: Run) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The requests and matches to draw: of a long run, one share of the matches and the rest."""
    share = _MOST_DRAWN / max(len(run.requests), _MOST_DRAWN)
    rng = np.random.default_rng(0)
    matches = run.matches[rng.random(len(run.matches)) < share]
    drawn = run.requests["match"].isna().to_numpy() & (rng.random(len(run.requests)) < share)
    if run.legs is not None:
        # A fleet's driver who stops waiting moves on or ends a shift, and is not unserved.
        drawn &= (run.requests["side"] != DRIVER).to_numpy()
    rows = member_rows(run, matches)
    drawn[rows[rows >= 0]] = True
    # Shuffled, so that the end of the run does not cover the rest.
    return run.requests.iloc[rng.permutation(np.flatnonzero(drawn))], matches


def _subject(run: Run) -> str:
    side = style.sides(run)[-1]
    unserved = int(waits.is_unserved(side.requests).sum())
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
        legs = cars.legs(run).iloc[:: 1 + len(run.legs) // _MOST_DRAWN]
        kinds = (
            ("driven loaded", _TRIP, legs["load"] > 0),
            ("driven empty", _ROUTE, legs["load"] == 0),
        )
        drives = [
            (
                label,
                colour,
                coordinates(run, legs[own], "from_"),
                coordinates(run, legs[own], "to_"),
            )
            for label, colour, own in kinds
        ]
    driven = [_street_uses(streets, origins, goals) for _, _, origins, goals in drives]
    most = max(uses.to_numpy().max(initial=3) for uses in driven)
    for (_, colour, _, _), uses in zip(drives, driven, strict=True):
        ends_of_steps = uses.index.to_frame().to_numpy(dtype=np.float64).reshape(-1, 2)
        steps = list(sheet.project(ends_of_steps).reshape(-1, 2, 2))
        widths = 0.2 + (2.6 if run.legs is None else 6) * (uses.to_numpy() / most) ** 0.7
        look = {"colors": colour, "linewidths": widths, "capstyle": "round", "zorder": 1}
        ax.add_collection(LineCollection(steps, gid="routes", **look))
    return [style.line_key(label, colour, 2) for label, colour, _, _ in drives]


def _street_uses(streets: Streets, origins: Floats, goals: Floats) -> pd.Series:
    """How often each straight piece of street was driven, by the coordinates of its ends."""
    routes = streets.routes(streets.places(origins), streets.places(goals))
    steps = [np.hstack([route[:-1], route[1:]]) for route in routes]
    return pd.DataFrame(np.vstack([np.zeros((0, 4)), *steps])).value_counts()


def _draw_requests(ax: Axes, sides: list[style.Side], scales: list[ScalarMappable]) -> list[Artist]:
    keys: list[Artist] = []
    unserved_keys: list[Artist] = []
    findable = float(np.prod(style.size_in_points(ax))) / 250
    for order, (side, scale) in enumerate(zip(sides, scales, strict=True)):
        served = side.requests.dropna(subset="match")
        ax.scatter(
            served["x"],
            served["y"],
            s=served["area"],
            c=served["wait"],
            marker=side.marker,
            cmap=scale.cmap,
            vmin=0,
            vmax=scale.get_clim()[1],
            linewidths=0,
            zorder=2 + order,
            gid=f"{side.name}s",
        )
        keys.append(style.marker_key(side.name, side.marker, scale.cmap(0.5)))
        for ending, unserved, colour, marker in style.endings(side):
            # A few unserved are drawn larger, to be found; a crowd of them would hide the rest.
            areas = np.maximum(unserved["area"], min(14, findable / len(unserved)))
            label = f"{ending} {side.name}"
            ax.scatter(
                unserved["x"],
                unserved["y"],
                s=areas,
                color=colour,
                marker=marker,
                linewidths=np.sqrt(areas.min()) / 4,
                zorder=2.5 + order,
                gid=f"{label}s",
            )
            unserved_keys.append(style.marker_key(label, marker, colour))
    return keys + unserved_keys


def _draw_colour_bars(ax: Axes, run: Run, scales: list[ScalarMappable]) -> None:
    def draw(requests: pd.DataFrame, scale: ScalarMappable, label: str, **height: float) -> None:
        clipped = (requests["wait"][requests["match"].notna()] > scale.norm.vmax).any()
        style.colour_bar(
            ax, scale, f"{label} (s)", extend="max" if clipped else "neither", **height
        )

    if run.legs is None:
        draw(run.requests, scales[0], waits.wait_name(run))
        return
    drivers, passengers = style.sides(run)
    draw(passengers.requests, scales[1], waits.wait_name(run), bottom=0.54, top=0.9)
    draw(drivers.requests, scales[0], "driver's idle time", bottom=0.1, top=0.46)
