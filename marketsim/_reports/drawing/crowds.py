"""Maps of a run that is too dense for points: its figures by area, and its flows."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import Normalize
from matplotlib.patches import FancyArrowPatch
from matplotlib.ticker import FuncFormatter

from marketsim._base.arrays import Floats
from marketsim._base.errors import unknown_name
from marketsim._engine.results.run import Run
from marketsim._reports.drawing import cars, links, style, waits
from marketsim._reports.drawing.sheet import Sheet

FIGURES = ("mean_wait", "unserved_share", "requests")
_FEWEST = 5
"""The requests that an area needs for a mean that is not mostly chance."""
_FLOW_CELLS_ACROSS = 8
_MOST_ARROWS, _WIDEST_ARROW = 36, 7.0


def plot_areas(run: Run, ax: Axes | None = None, *, figure: str = "mean_wait") -> Axes:
    """Draw hexagons coloured by one of `FIGURES`: the passengers', if the market has two sides."""
    if figure not in FIGURES:
        raise unknown_name("figure", figure, FIGURES)
    sheet, side = Sheet(run), style.sides(waits.until_pickup(run))[-1]
    requests = side.requests.assign(unserved=waits.is_unserved(side.requests))
    points = sheet.project(links.coordinates(run, requests))
    inside = sheet.holds(points)
    across = int(np.clip(np.sqrt(len(points)) / 2.8, 6, 50))
    cells = requests[inside].groupby([*sheet.hexagon_centres(points[inside], across).T])
    table = cells.agg(
        mean_wait=("wait", "mean"), unserved_share=("unserved", "mean"), requests=("wait", "size")
    )
    is_few = table["requests"] < (1 if figure == "requests" else _FEWEST)
    ax = sheet.axes_or_new(ax)
    remarks = [f"Grey: fewer than {_FEWEST} {side.name}s"] if is_few.any() else []
    sheet.draw(ax, [*remarks, _beyond_frame(int((~inside).sum()), side.name)])
    values = table[figure].mask(is_few)
    colours = style.UNSERVED_COLOURS if figure == "unserved_share" else style.WAIT_COLOURS
    top = values.quantile(0.98, interpolation="higher")
    hexagons = PolyCollection(
        table.index.to_frame().to_numpy(dtype=np.float64)[:, None] + sheet.hexagon(across),
        array=values.to_numpy(dtype=np.float64),
        cmap=colours.with_extremes(bad=(0.8, 0.82, 0.85, 0.5)),
        norm=Normalize(0, top if top > 0 else values.fillna(0).max() or 1),
        edgecolor="white",
        linewidth=0.3,
        gid="areas",
    )
    ax.add_collection(hexagons, autolim=False)
    ax.add_collection(LineCollection(sheet.shores(), colors=style.MUTED, lw=0.4), autolim=False)
    label = {
        "mean_wait": f"mean {waits.wait_name(run)} or lost (s)",
        "unserved_share": "share unserved",
        "requests": f"{side.name}s",
    }[figure]
    share = (
        FuncFormatter(lambda x, _: f"{round(100 * x, 6):g}%")
        if figure == "unserved_share"
        else None
    )
    extend = "max" if values.max() > hexagons.norm.vmax else "neither"
    style.colour_bar(ax, hexagons, label, format=share, extend=extend)
    style.set_title(ax, run, f"{style.counted(len(requests), side.name)}, by area")
    return ax


def plot_flows(run: Run, ax: Axes | None = None) -> Axes:
    """Draw the largest flows between areas as arrows, and those within one as discs.

    They are a fleet's trips; else matches, from driver to passenger if there are two sides.
    """
    sheet = Sheet(run)
    name, origins, goals = _journeys(run)
    ends = sheet.project(np.vstack([origins, goals]))
    if len(ends) >= _MOST_ARROWS:
        sheet.close_in(np.quantile(ends, [0.03, 0.97], axis=0))
    cell = np.unique(sheet.hexagon_centres(ends, _FLOW_CELLS_ACROSS), axis=0, return_inverse=True)[
        1
    ]
    # An arrow ends amid its area's requests, which keeps it off the water.
    middles = pd.DataFrame(ends).groupby(cell).mean().to_numpy()
    pairs = cell.reshape(2, -1).T
    flows = pd.DataFrame(pairs if run.market.two_sided else np.sort(pairs)).value_counts()
    flows = flows[sheet.holds(middles)[flows.index.to_frame().to_numpy(dtype=int)].all(axis=1)]
    is_local = flows.index.get_level_values(0) == flows.index.get_level_values(1)
    local, arrows = flows[is_local], flows[~is_local].head(_MOST_ARROWS)
    ax = sheet.axes_or_new(ax)
    drawn = f"Drawn: {local.sum() + arrows.sum():,} of {len(pairs):,} {name}"
    sheet.draw(ax, [drawn])
    keys = _draw_arrows(ax, middles, arrows, run.market.two_sided)
    if len(local):
        spots, areas = middles[local.index.get_level_values(0)], 320 * local / local.max()
        ax.scatter(
            spots[:, 0],
            spots[:, 1],
            areas,
            style.ORANGE,
            lw=0.6,
            ec="white",
            zorder=3,
            gid="within",
        )
        keys.append(style.marker_key(f"within an area, up to {local.max():,}", "o", style.ORANGE))
    style.set_title(ax, run, f"the largest flows of {name}")
    sheet.legend(ax, keys)
    return ax


def _journeys(run: Run) -> tuple[str, Floats, Floats]:
    """What flows, and the two ends of each."""
    if run.legs is None:
        rows, points = links.member_rows(run, run.matches), links.coordinates(run, run.requests)
        match, seat = np.nonzero(rows[:, 1:] >= 0)
        name = "drivers to passengers" if run.market.two_sided else "matches"
        if run.market.group_size > 2:
            name = "players to their match's first"
        return name, points[rows[match, 0]], points[rows[match, seat + 1]]
    if f"to_{run.market.space.columns[0]}" in run.requests:
        riders = style.sides(run)[-1].requests.dropna(subset="match")
        return "trips", links.coordinates(run, riders), links.coordinates(run, riders, "to_")
    trips = cars.legs(run).query("load > 0")
    return "trips", links.coordinates(run, trips, "from_"), links.coordinates(run, trips, "to_")


def _draw_arrows(ax: Axes, middles: Floats, flows: pd.Series, directed: bool) -> list[Artist]:
    if flows.empty:
        return []
    for (origin, goal), count in zip(flows.index[::-1], flows.iloc[::-1], strict=True):
        share = count / flows.max()
        width = _WIDEST_ARROW * share
        head = 3 + 1.5 * width if directed else 0.01
        arrow = FancyArrowPatch(
            tuple(middles[origin]),
            tuple(middles[goal]),
            arrowstyle=f"simple,tail_width={width},head_width={head},head_length={head}",
            # Bent, so that the two ways between a pair of areas lie apart.
            connectionstyle="arc3,rad=0.18",
            shrinkA=8,
            shrinkB=10,
            facecolor=style.WAIT_COLOURS(0.15 + 0.8 * share),
            edgecolor="white",
            linewidth=0.3,
            zorder=2,
            gid="flow",
        )
        ax.add_artist(arrow)
    shares = {count: count / flows.max() for count in (flows.min(), flows.max())}
    return [
        style.line_key(f"{count:,}", style.WAIT_COLOURS(0.15 + 0.8 * share), _WIDEST_ARROW * share)
        for count, share in shares.items()
    ]


def _beyond_frame(count: int, name: str) -> str:
    return f"{style.counted(count, name)} beyond the frame" if count else ""
