"""A study's tables, from the tallies of its entries."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from marketsim._base.arrays import Floats
from marketsim._experiments.entries import Tally
from marketsim._experiments.statistics.intervals import (
    NO_ESTIMATE,
    Estimate,
    differences_from,
    estimate,
)
from marketsim._experiments.statistics.limits import Limit, worst_excess
from marketsim._strategies.lookup import label_of

_BRACKET = ("optimum_lower", "optimum_upper")


def summary_table(
    tallies: Sequence[Tally], keys: Sequence[str], limits: Sequence[Limit]
) -> pd.DataFrame:
    """A row for each tally, set against the best on its own stage."""
    standings: dict[int, dict[str, Any]] = {}
    for stage in {tally.entry.stage for tally in tallies}:
        rivals = [tally for tally in tallies if tally.entry.stage == stage]
        standings |= zip(map(id, rivals), _standings(rivals), strict=True)
    rows = []
    for tally in tallies:
        cost = estimate(tally.cost_samples())
        means = {name: estimate(values).mean for name, values in _shown(tally).items()}
        row = {
            **_identity(tally, keys),
            "total_cost": means.get("total_cost", math.nan),
            "ci_low": max(cost.low, 0.0),
            "ci_high": cost.high,
            **_ratios(tally),
            **standings[id(tally)],
            **({"meets_limit": _meets(tally, limits)} if limits else {}),
            "replications": tally.finished,
            "settings": label_of(tally.entry.strategy),
        }
        rows.append(row | {name: mean for name, mean in means.items() if name not in row})
    return pd.DataFrame(rows).set_index(list(keys))


def runs_table(tallies: Sequence[Tally], keys: Sequence[str]) -> pd.DataFrame:
    """A row for each finished run."""
    tables = []
    for tally in tallies:
        figures = tally.figures
        columns = {
            **_identity(tally, keys),
            "replication": np.array(tally.replications),
            "total_cost": figures["total_cost"],
            "ratio": _ratio(figures["whole_cost"], figures["optimum_lower"]),
        }
        columns |= {name: own for name, own in _shown(tally).items() if name not in columns}
        tables.append(pd.DataFrame(columns)[~np.isnan(figures["whole_cost"])])
    return pd.concat(tables, ignore_index=True)


def who_pays_table(tallies: Sequence[Tally], keys: Sequence[str]) -> pd.DataFrame:
    """A row for each tally, side and group."""
    tables = []
    for tally in (tally for tally in tallies if tally.finished):
        table = tally.stage.groups.table(tally.group_sums, tally.finished)
        tables.append(table.assign(**_identity(tally, keys))[[*keys, *table.columns]])
    return pd.concat(tables, ignore_index=True)


def failures_table(tallies: Sequence[Tally], keys: Sequence[str]) -> pd.DataFrame:
    """A row for each run or optimum that failed."""
    rows = [_identity(tally, keys) | failure for tally in tallies for failure in tally.failures]
    return pd.DataFrame(rows, columns=[*keys, "replication", "error", "traceback"])


def _identity(tally: Tally, keys: Sequence[str]) -> dict[str, Any]:
    return dict(zip(keys, (tally.entry.label, tally.entry.value), strict=False))


def _shown(tally: Tally) -> dict[str, Floats]:
    figures = {name: own for name, own in tally.figures.items() if name not in _BRACKET}
    figures.pop("whole_cost", None)
    return figures | {name: tally.figures[name] for name in _BRACKET}


def _ratios(tally: Tally) -> dict[str, float]:
    """Total over total, which one tiny optimum cannot blow up as it would a mean of ratios.

    The optimum knows no warm-up, so the whole run's cost is set against it.
    """
    cost, lower, upper = (tally.figures[name] for name in ("whole_cost", *_BRACKET))
    solved = ~np.isnan(cost + lower)
    if not solved.any():
        return {"ratio": math.nan, "ratio_at_least": math.nan}
    ratios = _ratio(cost[solved].sum(), np.array([lower[solved].sum(), upper[solved].sum()]))
    return {"ratio": float(ratios[0]), "ratio_at_least": float(np.maximum(ratios[1], 1.0))}


def _ratio(cost: Floats, optimum: Floats) -> Floats:
    """Against an optimum of 0, a cost of 0 has a ratio of 1 and any other cost has none."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(optimum == 0, np.where(cost == 0, 1.0, np.nan), cost / optimum)


def _standings(rivals: Sequence[Tally]) -> list[dict[str, Any]]:
    """Only those with the most finished runs can be best: failures may hide the dear ones."""
    running = [tally for tally in rivals if tally.finished]
    if not running:
        return [_standing(NO_ESTIMATE, "failed") for _ in rivals]
    best = min(running, key=lambda tally: (-tally.finished, estimate(tally.cost_samples()).mean))
    differences = differences_from(best.cost_samples(), [tally.cost_samples() for tally in rivals])
    standings = []
    for tally, difference in zip(rivals, differences, strict=True):
        word = "worse" if difference.low > 0 else "too close"
        if tally.finished < best.finished:
            word = "failed"
        standings.append(_standing(difference, "best" if tally is best else word))
    return standings


def _standing(difference: Estimate, word: str) -> dict[str, Any]:
    names = "difference", "difference_low", "difference_high"
    return {**dict(zip(names, difference, strict=True)), "standing": word}


def _meets(tally: Tally, limits: Sequence[Limit]) -> str:
    if tally.finished < len(tally.replications) or worst_excess(limits, tally.figures, False):
        return "no"
    return "barely" if worst_excess(limits, tally.figures, True) else "yes"
