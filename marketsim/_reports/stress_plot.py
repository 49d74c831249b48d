"""The pictures of `marketsim stress`: losses by market, and the worst input matched two ways."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator, StrMethodFormatter

from marketsim._experiments.stress.stress import Stress
from marketsim._model.market import DRIVER
from marketsim._reports.drawing import style


def markets_figure(stress: Stress, loss: float) -> Figure:
    """A bar for each kind of market, red beyond `loss`."""
    ratios = stress.markets["ratio"]
    figure = Figure((7.0, 1.3 + 0.22 * len(ratios)), layout="constrained")
    ax = figure.add_subplot(xscale="log")
    colours = np.where(ratios > loss, style.RED, style.BLUE)
    bars = ax.barh(ratios.index, ratios - 1, left=1, color=colours)
    ax.bar_label(bars, [f"{ratio:,.2f}" for ratio in ratios], padding=3, **style.label_style())
    ax.axvline(1, color=style.MUTED, linewidth=0.8)
    ax.set_xlim(min(ratios.min(), 1) / 1.5, max(ratios.max(), 1.4) * 1.6)
    ax.set_ylim(len(ratios) - 0.4, -0.6)
    style.dress_chart(ax, "")
    ax.grid(visible=False)
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.xaxis.set_minor_locator(NullLocator())
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    ax.set_xlabel("cost over that of the best tuned simple rule", **style.label_style())
    ax.set_title(f"{stress.strategy}, by kind of market", **style.label_style(style.TEXT_SIZE + 2))
    return figure


def worst_figure(stress: Stress) -> Figure:
    """A line for each request's wait, in order of arrival; a match ties its members' ends."""
    run, optimum = stress.worst.run, stress.worst.optimum
    requests = run.requests.sort_values("time", kind="stable")
    figure = Figure((9.0, 2.2 + 0.16 * len(requests)), layout="constrained")
    own, best = figure.subplots(1, 2, sharex=True, sharey=True)
    _draw(own, requests, requests["end_time"], run.matches)
    is_dropped = run.market.may_reject and not run.market.must_match
    ends = requests["time"] if is_dropped else requests["time"] * 0 + requests["time"].max()
    _draw(best, requests, ends, optimum.matches)
    own.set_title(f"{stress.strategy} costs {run.total_cost:,.5g}", **style.label_style())
    best.set_title(f"the best in hindsight costs {optimum.upper:,.5g}", **style.label_style())
    own.set_ylabel("request", **style.label_style())
    own.yaxis.set_major_locator(MaxNLocator(integer=True))
    own.set_ylim(len(requests) - 0.4, -0.6)
    keys = [
        style.marker_key("passenger" if run.market.two_sided else "arrival", "o", style.BLUE),
        *([style.marker_key("driver", "^", style.ORANGE)] if run.market.two_sided else []),
        style.line_key("wait", style.MUTED),
        style.line_key("match, with its connection cost", style.MATCH),
        style.marker_key("unserved", "x", style.RED),
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=5, frameon=False, fontsize=9)
    figure.suptitle(f"The worst input found: {stress.worst.kind}", **style.label_style(11))
    return figure


def _draw(
    ax: Axes, requests: pd.DataFrame, ends: "pd.Series[float]", matches: pd.DataFrame
) -> None:
    """`ends` only matter for those who are not in `matches`."""
    line = pd.Series(range(len(requests)), index=requests.index)
    ends, is_unserved = ends.copy(), pd.Series(True, index=requests.index)
    for time, members, cost in matches[["time", "members", "connection_cost"]].to_numpy():
        rows = list(members)
        ends.loc[rows], is_unserved.loc[rows] = time, False
        ax.plot([time] * len(rows), line[rows], color=style.MATCH, marker="_", markersize=5)
        look = style.label_style(style.TEXT_SIZE - 1, style.MATCH)
        place = (time, line[rows].min())
        ax.annotate(
            f"{cost:,.3g}", place, xytext=(6, 0), textcoords="offset points", va="center", **look
        )
    ax.hlines(line, requests["time"], ends, color=style.MUTED, linewidth=1)
    is_driver = requests.get("side", line * 0) == DRIVER
    for own, marker, colour in ((~is_driver, "o", style.BLUE), (is_driver, "^", style.ORANGE)):
        ax.plot(requests["time"][own], line[own], marker, color=colour, markersize=3.5)
    ax.plot(ends[is_unserved], line[is_unserved], "x", color=style.RED)
    style.dress_chart(ax, "")
    ax.grid(visible=False)
    ax.margins(x=0.08)
    ax.set_xlabel("time", **style.label_style())
