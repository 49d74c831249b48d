"""A table of figures as coloured cells, each with its number."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, LogNorm, Normalize, to_rgb
from matplotlib.patches import Rectangle

from marketsim._reports.drawing import style

_WIDEST_LINEAR = 20
_LETTERS_ACROSS = 62
"""How many fit across a panel, at the cells' smallest size."""


def draw_cells(ax: Axes, cells: pd.DataFrame, text: Callable[[float], str], colour: str) -> None:
    """Shade from pale to `colour`, with the first row at the bottom. NaN stays blank."""
    values = cells.to_numpy(dtype=np.float64)
    known = values[np.isfinite(values)]
    low, high = (known.min(), known.max()) if len(known) else (0, 1)
    # Trifling differences stay faint.
    low = min(low, high - 0.1 * abs(high))
    norm = (LogNorm if high > _WIDEST_LINEAR * low > 0 else Normalize)(low, high)
    colours = LinearSegmentedColormap.from_list("cells", [style.tint(colour, 0.08), colour])
    corners = [np.arange(count + 1) - 0.5 for count in values.shape[::-1]]
    ax.pcolormesh(*corners, values, cmap=colours, norm=norm, ec="white", lw=1, gid="cells")
    letters = values.shape[1] * (1 + max((len(text(value)) for value in known), default=0))
    for row, column in np.argwhere(np.isfinite(values)) if letters <= _LETTERS_ACROSS else ():
        value = values[row, column]
        is_dark = np.dot(to_rgb(colours(norm(value))), (0.3, 0.59, 0.11)) < 0.55
        font = style.label_style(8.5 if letters < 45 else 7, "white" if is_dark else style.INK)
        ax.text(column, row, text(value), ha="center", va="center", **font)
    if letters > _LETTERS_ACROSS:
        style.colour_bar(ax, ax.collections[-1], "", format=lambda value, _: text(value))
    ax.grid(False)
    ax.spines[:].set_visible(False)
    ax.tick_params(length=0)


def outline_cells(ax: Axes, marked: pd.DataFrame, label: str, **line: Any) -> list[Rectangle]:
    """Frame the cells that are true in `marked`. Return a key, if there are any."""
    look = {"fill": False, "edgecolor": style.INK, "label": label, "gid": label, **line}
    frames = [
        Rectangle((column - 0.46, row - 0.45), 0.92, 0.9, **look)
        for row, column in np.argwhere(marked.eq(True).to_numpy())
    ]
    for frame in frames:
        ax.add_artist(frame)
    return frames[:1]
