"""A study's answer, in a few plain sentences."""

import math
from typing import Any

import pandas as pd

from marketsim._base.settings import setting_text
from marketsim._experiments.arms import OPTIMUM
from marketsim._experiments.statistics.limits import parse_limits
from marketsim._experiments.study import Study
from marketsim._reports.studies.phrases import (
    NOTABLE_SHARE,
    Row,
    cost_text,
    figure_text,
    gap_text,
    limited_figures,
    listed,
    ratio_text,
    row_name,
    turning_away,
)
from marketsim._reports.summary import percent

_OWN_REQUESTS = "The adversary makes its own requests against each strategy"


__all__ = ["Row", "verdict"]


def verdict(study: Study) -> str:
    """What the study shows, how surely, and what a reader might miss."""
    answer = {"compare": _comparison, "sweep": _sweep, "tune": _tuning}[study.kind]
    return " ".join(filter(None, [*answer(study), _failures(study)]))


def _comparison(study: Study, names: list[str] | None = None) -> list[str]:
    table = study.table.set_axis(names) if names else study.table
    if study.is_adversary:
        ratios = listed(f"{name} {ratio_text(row)}" for name, row in table.iterrows())
        return [f"{_OWN_REQUESTS}, so only ratios to the optimum compare: {ratios}."]
    best = table[table["standing"] == "best"].iloc[0]
    rivals = table[table["standing"].isin(["worse", "too close"])].sort_values("total_cost")
    name, cost = row_name(best.name), cost_text(best)
    is_same = (rivals["difference_low"] == 0) & (rivals["difference_high"] == 0)
    close = rivals[rivals["standing"] == "too close"]
    tied = listed([best.name, *close.index])
    if rivals.empty:
        answer = [f"{name} costs {cost}."]
    elif math.isnan(best["ci_high"]):
        why = "so short a log" if study.is_log else "one replication"
        answer = [
            f"Too close to call from {why}, which gives no interval. {name} cost least: {cost}."
        ]
    elif close.empty:
        answer = [f"{name} costs least: {cost}.", _runner_up(rivals.iloc[0], best)]
    elif is_same[close.index].all():
        answer = [f"Too close to call: {tied} cost exactly the same, {cost}."]
    else:
        remedy = "A longer log" if study.is_log else "More replications"
        answer = [
            f"Too close to call between {tied}. {name} cost least here: {cost}.",
            f"{remedy} may separate them.",
        ]
    return [*answer, turning_away(study, best, rivals)]


def _runner_up(rival: Row, best: Row) -> str:
    return f"The next, {row_name(rival.name)}, costs {gap_text(rival, best['total_cost'], 'more')}."


def _sweep(study: Study) -> list[str]:
    if study.limits:
        return _smallest_value(study)
    parameter, table = next(iter(study.grid)), study.table
    if study.of_strategy:
        parameter = parameter.rpartition(".")[2]
        names = [
            f"{who}{',' if '=' in who else ':'}{parameter}={setting_text(v)}"
            for who, v in table.index
        ]
        return _comparison(study, names)
    leaders = table[table["standing"] == "best"]
    values = table.index.unique("value")
    leaders = leaders.iloc[values.get_indexer(leaders.index.get_level_values("value")).argsort()]
    first, last = leaders.iloc[0], leaders.iloc[-1]
    names = ["served_share", "p95_time_to_pickup"] if "fleet_size" in table else ["p95_wait"]
    changes = listed(
        f"{name} from {figure_text(name, first[name])} to {figure_text(name, last[name])}"
        for name in ("total_cost", *names)
    )
    start, end = (setting_text(value) for _, value in leaders.index[[0, -1]])
    trend = f"Going from {start} to {end}, {parameter} takes {changes}."
    return [_leaders(table, leaders), trend]


def _leaders(table: pd.DataFrame, leaders: pd.DataFrame) -> str:
    if len(table.index.unique("strategy")) == 1:
        return ""
    unclear = table[table["standing"] == "too close"].index.unique("value")
    by_leader: dict[str, list[Any]] = {}
    for strategy, value in leaders.index:
        who = (
            "The strategies are too close to call"
            if value in unclear
            else f"{strategy} costs least"
        )
        by_leader.setdefault(who, []).append(setting_text(value))
    return " ".join(f"{who} at {listed(values)}." for who, values in by_leader.items())


def _smallest_value(study: Study) -> list[str]:
    parameter, limits = next(iter(study.grid)), listed(study.limits)
    if study.best is None:
        first = parse_limits(study.limits)[0]
        figures = study.table[first.figure].fillna(math.inf if first.is_upper else -math.inf)
        nearest = study.table.iloc[figures.argmin() if first.is_upper else figures.argmax()]
        closest = f"{row_name(nearest.name)} comes nearest: {limited_figures(study, nearest)}."
        return [f"No value of {parameter} that was tried meets {limits}.", closest]
    own = study.table.xs(study.best, level="strategy")
    position = study.grid[parameter].index(study.parameters[parameter])
    row, earlier, later = own.iloc[position], own.iloc[:position], own.iloc[position + 1 :]
    smallest = "smallest" if pd.api.types.is_numeric_dtype(own.index) else "first"
    answer = [
        f"{parameter} = {setting_text(row.name)} is the {smallest} value tried that meets "
        f"{limits}, with {study.best}: {limited_figures(study, row)}."
    ]
    if row["meets_limit"] == "barely":
        answer.append("It does so on average, but too narrowly to be sure.")
    if len(earlier) and earlier.iloc[-1]["replications"] == study.replications:
        before = earlier.iloc[-1]
        how = "misses" if before["meets_limit"] == "no" else "meets it too narrowly to be sure"
        answer.append(f"{setting_text(before.name)} {how}: {limited_figures(study, before)}.")
    unserved = row.get("passenger_unserved_share", row["unserved_share"])
    if unserved > NOTABLE_SHARE and "served" not in limits:
        answer.append(
            f"Note that {percent(unserved)} go unserved; served_share can have a limit too."
        )
    if len(missed := later.index[later["meets_limit"] == "no"]):
        answer.append(f"From {setting_text(missed[0])} it is missed again.")
    return [*answer, "" if study.replications > 1 else "This rests on one run at each value."]


def _tuning(study: Study) -> list[str]:
    from marketsim._reports.studies.tuning import tuning_verdict

    return tuning_verdict(study)


def _failures(study: Study) -> str:
    failures = study.failures
    if failures.empty:
        return ""
    counts = failures["strategy"].value_counts(sort=False)
    names = listed(f"{'the ' * (who == OPTIMUM)}{who} ({n:,})" for who, n in counts.items())
    return f"Some runs failed and are left out: {names}."
