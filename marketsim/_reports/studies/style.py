"""What the charts of a study share: colours, names, scales and keys."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from itertools import cycle, pairwise
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter
from matplotlib.transforms import Bbox

from marketsim._base.settings import setting_text
from marketsim._experiments.study import Study
from marketsim._reports.drawing import style
from marketsim._reports.studies.phrases import without_folders

PANEL_SIZE = (4.8, 3.5)
Look = dict[str, Any]
"""A series' colour and marker."""

_LEGEND_DROP = 34
_LETTERS_ACROSS, _MOST_SLANTED = 52, 13
_LABEL_OFFSETS = [
    (right, way * up) for up in (7, 0, 16, 26, 36, 46) for way in (1, -1) for right in (5, -5)
]
_LEADER = {"arrowstyle": "-", "color": style.MUTED, "lw": 0.5, "shrinkA": 0, "shrinkB": 3}
_MARKERS = "vPX<>phD^so*"
"""One for each of the series' colours, which tells them apart in grey too."""
_LENGTHS = ("driven_", "loaded_", "empty_", "direct_")
"""A fleet's distances that are lengths, though streets are measured in seconds."""
_WORDS = {
    "p95_": "95th percentile of ",
    "served_share": "share served",
    "unshare served": "share unserved",
    "empty_share": "share of distance driven empty",
    "max_wait": "longest wait",
    "rematch_share": "share who meet again",
    "driving_saved_share": "driving saved against riding alone",
    "shared_share": "share who shared a car",
    "_": " ",
}


def looks(study: Study) -> dict[str, Look]:
    """Each strategy's colour and marker, the same in all the study's charts."""
    names = sorted(map(str, study.table.index.unique("strategy")), key=lambda n: n != study.best)
    return {
        name: {"color": colour, "marker": _MARKERS[style.SERIES_COLOURS.index(colour)]}
        for name, colour in style.strategy_colours(names).items()
    }


def shades(look: Look, count: int) -> list[Look]:
    """One strategy at several settings, from pale to dark."""
    strengths = np.linspace(0.5, 1.5, count) if count > 1 else [1.0]
    markers = cycle(_MARKERS)
    return [{"color": style.tint(look["color"], s), "marker": next(markers)} for s in strengths]


def settings_text(settings: Mapping[str, object]) -> str:
    """Such as 'size 40, seats 4'."""
    return ", ".join(f"{k.rpartition('.')[2]} {setting_text(v)}" for k, v in settings.items())


def short(label: str, width: int = 30) -> str:
    """A label that leaves room for the chart."""
    label = without_folders(label)
    return label if len(label) <= width else label[: width - 1] + "…"


def figure_name(study: Study, figure: str) -> str:
    """A column of the table in words, with its unit."""
    figure, bracket, group = figure.partition("[")
    name = figure
    for code, words in _WORDS.items():
        name = name.replace(code, words)
    units = {
        "distance": study.market.space.unit,
        "wait": "s",
        "pickup": "s",
        "latency": "ms",
        "detour": "s",
    }
    if study.market.space.kind == "streets" and figure.startswith(_LENGTHS):
        units["distance"] = "m"
    unit = units.get(figure.rpartition("_")[2])
    return (f"{name} ({unit})" if unit else name) + (f", {group[:-1]}" if bracket else "")


def dress(ax: Axes, title: str, x_label: str, y_label: str) -> None:
    """A quiet chart with a title on its left."""
    style.dress_chart(ax, y_label)
    ax.set_xlabel(x_label, **style.label_style())
    # Long names on the left leave less room.
    longest = max((len(label.get_text()) for label in ax.get_yticklabels()), default=0)
    heading = textwrap.fill(title[0].upper() + title[1:], min(50, 54 - round(0.85 * longest)))
    ax.set_title(heading, loc="left", pad=8, **style.label_style(style.TEXT_SIZE + 1.5))


def scale(axis: Axis, values: Any, is_share: bool = False, widest: float = 20) -> None:
    """Plain numbers; on a logarithmic scale if `values` lie more than `widest` times apart."""
    known = np.asarray(values, dtype=np.float64)
    known = known[np.isfinite(known)]
    if not is_share and len(known) and known.min() > 0 and known.max() > widest * known.min():
        axis.axes.set(**{f"{axis.axis_name}scale": "log"})  # type: ignore[attr-defined]
        steps = (1, 2, 5) if known.max() < 300 * known.min() else (1,)
        axis.set_major_locator(LogLocator(subs=steps, numticks=9))
        axis.set_minor_formatter(NullFormatter())
    else:
        axis.set_major_locator(MaxNLocator(5 if axis.axis_name == "x" else 6, steps=[1, 2, 5, 10]))  # type: ignore[attr-defined]

    def text(value: float, _: int) -> str:
        return tick_text(value, is_share, among=max(axis.get_view_interval()))

    axis.set_major_formatter(FuncFormatter(text))


def tick_text(value: float, is_share: bool = False, among: float = 0) -> str:
    """Such as 0.5, 2,000, 1.5M or 20%. Beside a value `among` of 100k, 50,000 is 50k."""
    if is_share:
        return f"{round(100 * value, 8):g}%"
    for size, letter in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= size and max(abs(value), among) >= 1e5:
            return f"{value / size:g}{letter}"
    return f"{value:,g}"


def cell_text(value: float, is_share: bool) -> str:
    """A figure to three digits."""
    return tick_text(round(value, 3) if is_share else float(f"{value:.3g}"), is_share)


def name_ticks(axis: Axis, labels: Sequence[str]) -> None:
    """Labels for the positions 0, 1, 2 and so on: slanted, then thinned, if they would collide."""
    places, slant = range(len(labels)), dict[str, Any]()
    widest = max((len(a + b) / 2 for a, b in pairwise(labels)), default=0)
    if axis.axis_name == "x" and len(labels) * (widest + 1.5) > _LETTERS_ACROSS:  # type: ignore[attr-defined]
        places = places[:: math.ceil(len(labels) / _MOST_SLANTED)]
        slant = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
    axis.set_ticks(places, [labels[place] for place in places], **style.label_style(), **slant)


def legend(ax: Axes, keys: Sequence[Artist]) -> None:
    """A key below the chart, in which a user's `$` is a dollar sign."""
    longest = max((len(str(key.get_label())) for key in keys), default=0)
    fitting = max(1, 62 // (longest + 4))
    slanted = [len(label.get_text()) for label in ax.get_xticklabels() if label.get_rotation()]
    drop = 3 * max(slanted) + (32 if ax.get_xlabel() else 20) if slanted else _LEGEND_DROP
    style.legend_below(ax, keys, min(fitting, 4), drop)
    if box := ax.get_legend():
        for text in box.get_texts():
            text.set_parse_math(False)


def label_points(ax: Axes, points: pd.DataFrame) -> None:
    """Name each row's point where the name covers least, with a line to it if that is far."""
    ax.figure.figure.draw_without_rendering()
    pixels, point = ax.transData.transform(points.to_numpy()), ax.figure.dpi / 72
    taken = [Bbox([xy - 3 * point, xy + 3 * point]) for xy in pixels]

    def crowding(box: Bbox) -> tuple[bool, int]:
        is_inside = ax.bbox.contains(*box.min) and ax.bbox.contains(*box.max)
        return not is_inside, box.count_overlaps(taken)

    for (name, x, y), xy in zip(points.itertuples(), pixels, strict=True):
        text, font = short(str(name), 22), style.label_style(8)
        label = ax.annotate(text, (x, y), (0, 0), textcoords="offset points", va="center", **font)
        size = np.array(label.get_window_extent().size)
        corners = [xy + point * np.array(o) - size * (o[0] < 0, 0.5) for o in _LABEL_OFFSETS]
        boxes = {o: Bbox([c, c + size]) for o, c in zip(_LABEL_OFFSETS, corners, strict=True)}
        right, up = min(boxes, key=lambda offset: crowding(boxes[offset]))
        label.set(position=(right, up), ha="left" if right > 0 else "right", in_layout=False)
        taken.append(boxes[right, up])
        if abs(up) > 10:
            ax.annotate("", (x, y), (right, up), textcoords="offset points", arrowprops=_LEADER)
