"""The colours, axes and labels that all pictures share. Nothing here touches rcParams."""

import textwrap
from collections.abc import Iterable, Sequence
from itertools import chain, cycle
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.colors import LinearSegmentedColormap, Normalize, to_hex, to_rgb
from matplotlib.lines import Line2D

from marketsim._base.checks import non_negative
from marketsim._engine.results.run import Run
from marketsim._model.market import DRIVER, PASSENGER
from marketsim._reports.drawing import waits

INK, MUTED, FAINT = "#1f2933", "#66727f", "#e6e9ed"
BLUE, ORANGE, RED = "#1f6fb2", "#e08a00", "#e8412c"
# Cool, as warm colours are kept for the unserved; darker for longer, so that it reads in grey.
WAIT_COLOURS = LinearSegmentedColormap.from_list(
    "wait", ["#79cfae", "#2fa9bb", "#227bb8", "#2b449b", "#1b1450"]
)
IDLE_COLOURS = LinearSegmentedColormap.from_list("idle", ["#f3dfb4", "#dba53f", "#96590f"])
UNSERVED_COLOURS = LinearSegmentedColormap.from_list("unserved", ["#f6e3cf", "#f0a04b", "#a81e12"])
EMPTY_CAR, _STANDING_CAR, MATCH = "#7f8b98", "#f0bd68", "#7a52b3"
LOAD_COLOURS = LinearSegmentedColormap.from_list("load", ["#d3a6de", "#9a4fb5", "#3b0f52"])
_TEAL, _ROSE, _GREEN = "#1fa391", "#c2457a", "#6aa42d"
_USUAL_COLOURS = {
    "adaptive": BLUE,
    "nearest": ORANGE,
    "batch": _TEAL,
    "widening": MATCH,
    "radius": _ROSE,
    "greedy-dual": _GREEN,
    "as played": EMPTY_CAR,
}
SERIES_COLOURS = (
    *(_ROSE, _GREEN, "#45b1e0", "#8c5a2b", "#d8c020", "#ee8f9f", "#2b3f5c"),
    *(MATCH, _TEAL, ORANGE, BLUE, EMPTY_CAR),
)
"""In the order in which strategies without a usual colour take those that are free."""
_AMBER = "#eb9f0c"
TEXT_SIZE, _TITLE_SIZE = 9, 11
CHART_SIZE = (8.0, 4.0)


class Side(NamedTuple):
    """The requests of one side, and how they are drawn."""

    name: str
    requests: pd.DataFrame
    colour: str
    marker: str
    unserved_colour: str
    unserved_marker: str


def sides(run: Run, requests: pd.DataFrame | None = None) -> list[Side]:
    """The run's requests, or those given, by side. Passengers come last, to be drawn on top."""
    requests = run.requests if requests is None else requests
    if not run.market.two_sided:
        return [Side("request", requests, BLUE, "o", RED, "x")]
    is_driver = requests["side"] == DRIVER
    if run.legs is not None and "wait" in requests:
        # A car that takes a passenger without stopping for work has not idled.
        is_driver &= requests["wait"] > 0
    return [
        Side("driver", requests[is_driver], ORANGE, "^", _AMBER, "+"),
        Side("passenger", requests[requests["side"] == PASSENGER], BLUE, "o", RED, "x"),
    ]


def endings(side: Side) -> list[tuple[str, pd.DataFrame, str, str]]:
    """For each way in which some ended without a match: its name, who, a colour and a marker."""
    requests = side.requests
    kinds = [
        ("unserved", waits.is_unserved(requests), side.unserved_colour, side.unserved_marker),
        ("replaced", waits.is_replaced(requests), MUTED, "4"),
    ]
    return [(name, requests[own], *look) for name, own, *look in kinds if own.any()]  # type: ignore[misc]


def car_looks(legs: pd.DataFrame) -> list[tuple[str, str]]:
    """The name and the colour of an idle car, then of one with each load from 0 up."""
    looks = [("idle", _STANDING_CAR), ("driving empty", EMPTY_CAR)]
    most = int(legs["load"].to_numpy().max(initial=0))
    if most <= 1:
        return [*looks, ("on a trip", to_hex(LOAD_COLOURS(0.55)))]
    shades = [to_hex(LOAD_COLOURS(step / (most - 1))) for step in range(most)]
    return looks + [(counted(load, "rider"), shade) for load, shade in enumerate(shades, 1)]


def strategy_colours(labels: Iterable[str]) -> dict[str, str]:
    """A colour for each strategy: its usual one, unless an earlier label has taken that."""
    colours = dict.fromkeys(labels, "")
    for label in colours:
        usual = _USUAL_COLOURS.get(label.partition(":")[0], "")
        colours[label] = "" if usual in colours.values() else usual
    spare = [colour for colour in SERIES_COLOURS if colour not in colours.values()]
    rest = chain(spare, cycle(SERIES_COLOURS))
    return {label: colour or next(rest) for label, colour in colours.items()}


def tint(colour: str, strength: float) -> str:
    """From white at no strength to `colour` at 1, and on toward black at 2."""
    darker = min(1, 2 - strength)
    red, green, blue = (darker * (1 - min(strength, 1) * (1 - part)) for part in to_rgb(colour))
    return to_hex((red, green, blue))


def axes_or_new(ax: Axes | None, size: tuple[float, float] = CHART_SIZE) -> Axes:
    """`ax`, or the axes of a new pyplot figure."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.figure(figsize=size, layout="constrained").add_subplot()


def size_in_points(ax: Axes) -> tuple[float, float]:
    """The width and height of the axes."""
    points_a_dot = 72 / ax.figure.dpi
    return ax.bbox.width * points_a_dot, ax.bbox.height * points_a_dot


def dress_chart(ax: Axes, y_label: str) -> None:
    """Quiet spines, ticks and grid."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(MUTED)
    ax.tick_params(color=MUTED, labelcolor=INK, labelsize=TEXT_SIZE)
    ax.grid(axis="y", color=FAINT, linewidth=0.8)
    ax.set_axisbelow(True)
    ax.set_ylabel(y_label, **label_style())


def label_style(size: float = TEXT_SIZE, colour: str = INK) -> dict[str, Any]:
    """Keywords for text, in which a user's `$` is a dollar sign."""
    return {"fontsize": size, "color": colour, "parse_math": False}


def set_title(ax: Axes, run: Run, subject: str) -> None:
    """Name the strategy and what is shown."""
    strategy = textwrap.shorten(run.strategy.replace(",", ", "), 70, placeholder="…")
    room = int(size_in_points(ax)[0] / (0.52 * _TITLE_SIZE))
    title = f"{strategy}: {subject}"
    if len(title) > room:
        clauses = subject if len(subject) <= room else subject.replace(", ", "\n")
        title = f"{textwrap.fill(strategy, max(room, 16))}\n{clauses}"
    ax.set_title(title, pad=8, **label_style(_TITLE_SIZE))


def legend_below(ax: Axes, keys: Sequence[Artist], columns: int, points: float = 30) -> None:
    """A legend that hangs `points` under the axes, where it hides nothing."""
    if keys:
        ax.legend(
            handles=keys,
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            borderaxespad=points / TEXT_SIZE,
            ncols=columns,
            frameon=False,
            fontsize=TEXT_SIZE,
            labelcolor=INK,
            handlelength=1.4,
            handletextpad=0.5,
            columnspacing=1.4,
        )


def marker_key(label: str, marker: str, colour: Any) -> Line2D:
    """A legend entry for points."""
    return Line2D([], [], linestyle="", marker=marker, markersize=5.5, color=colour, label=label)


def line_key(label: str, colour: Any, width: float = 1.5) -> Line2D:
    """A legend entry for lines."""
    return Line2D([], [], linewidth=width, color=colour, solid_capstyle="butt", label=label)


def counted(count: int, singular: str, plural: str = "") -> str:
    """Such as '1 match' or '1,200 matches'."""
    return f"{count:,} {singular if count == 1 else plural or singular + 's'}"


def wait_scale(run: Run, max_wait: float | None = None) -> Normalize:
    """From no wait to `max_wait`, or else to a wait that few of the served exceed."""
    if max_wait is not None:
        return Normalize(0, non_negative("max_wait", max_wait) or 1)
    requests = waits.until_pickup(run).requests
    return _scale_of(requests if run.legs is None else sides(run, requests)[-1].requests)


def idle_scale(run: Run) -> Normalize:
    """The same for a fleet's drivers, whose idling is far longer and costs nothing."""
    return _scale_of(sides(run)[0].requests)


def _scale_of(requests: pd.DataFrame) -> Normalize:
    served = requests["wait"][requests["match"].notna()]
    top = (served.quantile(0.98, interpolation="higher") or served.max()) if len(served) else 0
    return Normalize(0, top or 1)


def colour_bar(ax: Axes, colours: ScalarMappable, label: str, **options: Any) -> Colorbar:
    """A slim bar beside a map, from the height `bottom` to `top`."""
    bottom, top = options.pop("bottom", 0.3), options.pop("top", 0.7)
    room = ax.inset_axes((1.025, bottom, 0.025, top - bottom))
    bar = ax.figure.colorbar(colours, cax=room, **options)
    bar.set_label(label, **label_style())
    bar.ax.spines[:].set_visible(False)
    bar.ax.tick_params(length=0, labelsize=TEXT_SIZE - 1, labelcolor=INK)
    return bar


def scale_label(run: Run) -> str:
    """What the axis of a space with one column is called."""
    space = run.market.space
    return "rating" if space.kind == "line" else space.columns[0]
