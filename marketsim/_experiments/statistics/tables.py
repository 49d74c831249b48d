"""A study's tables, from its arms."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from marketsim._base.arrays import Floats
from marketsim._experiments.arms import Arm
from marketsim._experiments.groups.figures import FIGURES, groups_table
from marketsim._experiments.statistics.intervals import (
    NO_ESTIMATE,
    Estimate,
    differences,
    estimate,
    ratio_samples,
)
from marketsim._experiments.statistics.limits import Limit
from marketsim._experiments.study import AS_PLAYED
from marketsim._strategies.lookup import label_of

_ALWAYS = ("mean_wait", "p95_wait", "max_wait", "unserved_share", "mean_distance")
_BRACKET = ("optimum_lower", "optimum_upper")


def summary_table(
    arms: Sequence[Arm], keys: Sequence[str], limits: Sequence[Limit]
) -> pd.DataFrame:
    """A row for each arm, set against the best under its own condition."""
    standings: dict[int, dict[str, Any]] = {}
    for condition in {arm.condition for arm in arms}:
        rivals = [arm for arm in arms if arm.condition is condition]
        standings |= zip(map(id, rivals), _standings(rivals), strict=True)
    rows = []
    for arm in arms:
        cost = arm.cost()
        means = {name: estimate(values).mean for name, values in _shown(arm).items()}
        row = {
            **_identity(arm, keys),
            "total_cost": means.get("total_cost", math.nan),
            "ci_low": max(cost.low, 0.0),
            "ci_high": cost.high,
            **_ratios(arm),
            **_online_ratios(arm),
            **standings[id(arm)],
            **({"meets_limit": arm.meets(limits)} if limits else {}),
            "replications": arm.finished,
            "settings": AS_PLAYED if arm.is_as_played else label_of(arm.strategy),
        }
        rows.append(row | {name: mean for name, mean in means.items() if name not in row})
    return pd.DataFrame(rows).set_index(list(keys))


def runs_table(arms: Sequence[Arm], keys: Sequence[str]) -> pd.DataFrame:
    """A row for each finished run."""
    tables = []
    for arm in arms:
        figures = arm.figures
        columns = {
            **_identity(arm, keys),
            "replication": np.array(arm.replications),
            "total_cost": figures["total_cost"],
            "ratio": _ratio(figures["whole_cost"], figures["optimum_lower"]),
        }
        columns |= {name: own for name, own in _shown(arm).items() if name not in columns}
        tables.append(pd.DataFrame(columns)[~np.isnan(figures["whole_cost"])])
    return pd.concat(tables, ignore_index=True)


def who_pays_table(arms: Sequence[Arm], keys: Sequence[str]) -> pd.DataFrame:
    """A row for each arm, grouping, side and group."""
    tables = []
    for arm in (arm for arm in arms if arm.finished):
        table = groups_table(arm.condition.groupings, arm.group_sums, arm.finished)
        tables.append(table.assign(**_identity(arm, keys))[[*keys, *table.columns]])
    table = pd.concat(tables, ignore_index=True)
    unmeasured = [name for name in FIGURES if table[name].isna().all() and name not in _ALWAYS]
    return table.drop(columns=unmeasured)


def failures_table(arms: Sequence[Arm], keys: Sequence[str]) -> pd.DataFrame:
    """A row for each run or optimum that failed."""
    rows = [_identity(arm, keys) | failure for arm in arms for failure in arm.failures]
    return pd.DataFrame(rows, columns=[*keys, "replication", "error", "traceback"])


def _identity(arm: Arm, keys: Sequence[str]) -> dict[str, Any]:
    return dict(zip(keys, (arm.label, *arm.values), strict=True))


def _shown(arm: Arm) -> dict[str, Floats]:
    figures = {name: own for name, own in arm.figures.items() if name not in _BRACKET}
    figures.pop("whole_cost", None)
    return figures | {name: arm.figures[name] for name in _BRACKET}


def _ratios(arm: Arm) -> dict[str, float]:
    """Total over total, which one tiny optimum cannot blow up as it would a mean of ratios.

    The optimum knows no warm-up, so the whole run's cost is set against it.
    """
    cost, lower, upper = (arm.figures[name] for name in ("whole_cost", *_BRACKET))
    solved = ~np.isnan(cost + lower)
    if not solved.any():
        return {"ratio": math.nan, "ratio_at_least": math.nan}
    ratios = _ratio(cost[solved].sum(), np.array([lower[solved].sum(), upper[solved].sum()]))
    if arm.is_as_played and ratios[0] < 1:  # It was not bound by the market's patience and rules.
        return {"ratio": math.nan, "ratio_at_least": math.nan}
    return {"ratio": float(ratios[0]), "ratio_at_least": float(np.maximum(ratios[1], 1.0))}


def _ratio(cost: Floats, optimum: Floats) -> Floats:
    """Against an optimum of 0, a cost of 0 has a ratio of 1 and any other cost has none."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(optimum == 0, np.where(cost == 0, 1.0, np.nan), cost / optimum)


def _online_ratios(arm: Arm) -> dict[str, float]:
    """One sample of the bound is no bound, so without an interval there is no ratio."""
    floors = arm.figures.get("online_bound", np.full(len(arm.replications), np.nan))
    lower = arm.figures["optimum_lower"]
    if np.nansum(floors - lower) < 0:  # Both are floors, and by chance this is the higher.
        floors = lower
    ratio = estimate(ratio_samples(arm.figures["whole_cost"], floors))
    names = "online_ratio", "online_ratio_low", "online_ratio_high"
    return dict(zip(names, NO_ESTIMATE if math.isnan(ratio.low) else ratio, strict=True))


def _standings(rivals: Sequence[Arm]) -> list[dict[str, Any]]:
    """Only those with the most finished runs can be best: failures may hide the dear ones."""
    running = [arm for arm in rivals if arm.finished and not arm.is_as_played]
    if not running:
        return [_standing(NO_ESTIMATE, "failed") for _ in rivals]
    means = {arm: np.nan_to_num(estimate(arm.scores(arm)).mean, nan=math.inf) for arm in running}
    best = min(running, key=lambda arm: (-arm.finished, means[arm]))
    gaps = differences([(arm.scores(best), best.scores(arm)) for arm in rivals])
    standings = []
    for arm, difference in zip(rivals, gaps, strict=True):
        word = "worse" if difference.low > 0 else "too close"
        if arm.finished < best.finished:
            word = "failed"
        elif arm.is_as_played:
            word = AS_PLAYED
        standings.append(_standing(difference, "best" if arm is best else word))
    return standings


def _standing(difference: Estimate, word: str) -> dict[str, Any]:
    names = "difference", "difference_low", "difference_high"
    return {**dict(zip(names, difference, strict=True)), "standing": word}
