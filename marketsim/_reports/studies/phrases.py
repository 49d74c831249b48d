"""The phrases that verdicts and tables share."""

import math
import re
from collections.abc import Iterable
from typing import Any

import pandas as pd

from marketsim._base.settings import setting_text
from marketsim._experiments.statistics.limits import is_share, parse_limits, worst_group
from marketsim._experiments.study import Study
from marketsim._model.market import SIDE_NAMES
from marketsim._reports.summary import number, percent

Row = Any

NOTABLE_SHARE = 0.01
NARROW_BRACKET = 0.02

_MANY_REJECTED = 0.1
_FOLDERS = re.compile(
    r"(?<![\w.:/\\~)\]])(?:[A-Za-z]:[\\/]+|/(?=\S)|\\\\)(?:[^\\/\"'\n:,]+[\\/]+)+"
)
"""The start of an absolute path, up to the file's name."""


def figure_text(name: str, value: float) -> str:
    """A figure of a study's table, as a share or a number."""
    return (percent if is_share(name) else number)(value)


def ratio_text(row: Row) -> str:
    """The ratio to the optimum, or both ends of it where the optimum's bracket is wide."""
    ratio, least = (f"{row[name]:,.2f}" for name in ("ratio", "ratio_at_least"))
    if math.isnan(row["ratio"]):
        return f"≥{least}" if row["ratio_at_least"] > 1 else "–"
    is_narrow = row["optimum_upper"] <= (1 + NARROW_BRACKET) * row["optimum_lower"]
    return ratio if is_narrow else f"{least}–{ratio}"


def row_name(key: Any) -> str:
    """What a row of the table is called in a sentence."""
    if not isinstance(key, tuple):
        return str(key)
    return f"{key[0]} at {', '.join(map(setting_text, key[1:]))}"


def without_folders(text: str) -> str:
    """A report is passed around, and where its maker keeps files is no part of it."""
    return _FOLDERS.sub("", text)


def cost_text(row: Row) -> str:
    """A row's cost, and its ratio to the optimum if it has one."""
    ratio = ratio_text(row).replace("≥", "at least ")
    times = "" if ratio == "–" else f", or {ratio.replace('–', ' to ')} times the hindsight optimum"
    return number(row["total_cost"]) + times


def gap_text(dearer: Row, base: float, direction: str) -> str:
    """A row's difference as a share of `base`, with its interval if it has one."""
    names = "difference", "difference_low", "difference_high"
    most = base if direction.startswith("less") else math.inf  # No cost falls below nothing.
    amounts = (min(dearer[name], most) for name in names)
    gap, low, high = (percent(amount / base) if base else number(amount) for amount in amounts)
    interval = "" if math.isnan(dearer[names[1]]) else f" (95% interval {low} to {high})"
    return f"{gap} {direction}{interval}"


def turning_away(study: Study, row: Row, rivals: pd.DataFrame) -> str:
    """A low cost can come from serving fewer, if the penalty is low."""
    is_fleet = "fleet_size" in row
    sides = ["passenger"] if is_fleet else list(SIDE_NAMES.values())[::-1]
    for who in sides if study.market.two_sided else ["request"]:
        prefix = "" if who == "request" else f"{who}_"
        unserved, rejected = row[f"{prefix}unserved_share"], row[f"{prefix}rejected_share"]
        others = rivals[f"{prefix}unserved_share"].dropna()
        serves_fewer = len(others) and unserved > others.min() + NOTABLE_SHARE
        if serves_fewer or rejected > NOTABLE_SHARE:
            sentence = (
                f"Note that {row_name(row.name)} leaves {percent(unserved)} of {who}s unserved"
            )
            sentence += f", turning {percent(rejected)} away" if rejected else ""
            if serves_fewer:
                sentence += f", where {row_name(others.idxmin())} leaves {percent(others.min())}"
            if rejected > _MANY_REJECTED and study.market.may_reject:
                sentence += ". If nobody may be turned away, set market.may_reject=false"
            return sentence + "."
    return ""


def limited_figures(study: Study, row: Row) -> str:
    """The figures that the limits bear on; of a whole grouping, that of its worst group."""
    names = dict.fromkeys(limit.figure for limit in parse_limits(study.limits))
    return listed(f"{worst_group(n, row) or n} is {figure_text(n, row[n])}" for n in names)


def listed(items: Iterable[Any]) -> str:
    """Such as `a, b and c`."""
    *others, last = map(row_name, items)
    return f"{', '.join(others)} and {last}" if others else last
