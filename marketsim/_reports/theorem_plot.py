"""The plot of ratio against size, with a panel for each theorem that has curves."""

import math
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator, StrMethodFormatter

from marketsim._experiments.theorems.claims import Theorem
from marketsim._reports.drawing import style

_COLUMNS = 4
_PANEL_SIZE = (3.3, 3.5)
# The second marker is a ring, so that curves which coincide both show.
_LOOKS = ((style.BLUE, style.BLUE, 4.0), (style.ORANGE, "none", 8.0))


def ratios_figure(theorems: Sequence[Theorem]) -> Figure:
    """Markers are measured; lines are the theory's values."""
    shown = [theorem for theorem in theorems if theorem.curves]
    rows = math.ceil((len(shown) + 1) / _COLUMNS)
    figure = Figure((_PANEL_SIZE[0] * _COLUMNS, _PANEL_SIZE[1] * rows), layout="constrained")
    figure.get_layout_engine().set(w_pad=0.12, h_pad=0.12)  # type: ignore[union-attr, call-arg]
    for position, theorem in enumerate(shown, start=1):
        _draw(theorem, figure.add_subplot(rows, _COLUMNS, position))
    key = figure.add_subplot(rows, _COLUMNS, len(shown) + 1)
    key.set_axis_off()
    marks = [style.marker_key("measured", "o", style.MUTED), style.line_key("theory", style.MUTED)]
    key.legend(handles=marks, loc="center", frameon=False, labelcolor=style.INK)
    return figure


def _draw(theorem: Theorem, ax: Axes) -> None:
    for curve, (colour, fill, size) in zip(theorem.curves, _LOOKS, strict=False):
        if curve.predicted:
            ax.plot(curve.sizes, curve.predicted, color=colour, linewidth=1)
        ax.plot(curve.sizes, curve.ratios, "o", color=colour, mfc=fill, ms=size, label=curve.label)
    sizes = sorted({size for curve in theorem.curves for size in curve.sizes})
    ratios = [ratio for curve in theorem.curves for ratio in curve.ratios]
    if sizes[-1] > 8 * sizes[0]:
        ax.set_xscale("log")
        _plain_numbers(ax.xaxis)
    if len(sizes) <= 5:
        ax.set_xticks(sizes)
    # A power of the size then shows as a straight line.
    if max(ratios) > 10:
        ax.set_yscale("log")
        _plain_numbers(ax.yaxis)
    else:
        ax.set_ylim(0, 1.1 * max(ratios))
    style.dress_chart(ax, "cost / optimum")
    ax.set_xlabel(theorem.size_label, **style.label_style())
    authors = theorem.paper.rpartition(", ")[0]
    colour = style.INK if theorem.agrees else style.RED
    title = f"{authors}\n{theorem.name}{'' if theorem.agrees else ': disagrees'}"
    ax.set_title(title, **style.label_style(style.TEXT_SIZE + 1, colour))
    style.legend_below(ax, ax.get_legend_handles_labels()[0], columns=1, points=34)


def _plain_numbers(axis: Axis) -> None:
    axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(StrMethodFormatter("{x:g}"))
