"""The verdict on a sweep: where its limits are met, or how its figures move."""

import math
from typing import Any

import pandas as pd

from marketsim._base.settings import setting_text
from marketsim._experiments.statistics.limits import parse_limits
from marketsim._experiments.study import FLEET_SIZE, Study, is_number, shown
from marketsim._reports.studies.comparisons import comparison_verdict
from marketsim._reports.studies.phrases import (
    NOTABLE_SHARE,
    Row,
    figure_text,
    limited_figures,
    listed,
    row_name,
)
from marketsim._reports.summary import number, percent

_MOST_LISTED = 8


def sweep_verdict(study: Study) -> list[str]:
    """Its sentences, of which some may be empty."""
    if study.limits:
        answer = _smallest_value(study) if study.best else _nearest_miss(study)
    elif study.of_strategy:
        answer = comparison_verdict(study, [_with_parameters(study, k) for k in study.table.index])
    else:
        answer = [_leaders(study), *(_trend(study, parameter) for parameter in study.grid)]
    return [*answer, _hindsight(study)]


def _with_parameters(study: Study, key: Any) -> str:
    who, *values = key
    pairs = zip(study.grid, values, strict=True)
    settings = ",".join(f"{name.rpartition('.')[2]}={setting_text(v)}" for name, v in pairs)
    return f"{who}{',' if '=' in who else ':'}{settings}"


def _settings(study: Study, key: Any, without: str = "") -> list[str]:
    pairs = zip(study.grid, key[1:], strict=True)
    return [f"{name} = {setting_text(value)}" for name, value in pairs if name != without]


def _along(study: Study, key: Any, parameter: str) -> pd.DataFrame:
    """The rows that differ from `key` only in `parameter`, in its order."""
    level = 1 + list(study.grid).index(parameter)
    keys = ((*key[:level], value, *key[level + 1 :]) for value in shown(study.grid[parameter]))
    return study.table.loc[[own for own in keys if own in study.table.index]]


def _value(study: Study, row: Row, parameter: str) -> str:
    return setting_text(row.name[1 + list(study.grid).index(parameter)])


def _trend(study: Study, parameter: str) -> str:
    """From its first value to its last, for the cheapest row at the first setting."""
    table = study.table.dropna(subset="total_cost")
    start = table[[key[1:] == table.index[0][1:] for key in table.index]]["total_cost"].idxmin()
    line = _along(study, start, parameter)
    first, last = line.iloc[0], line.iloc[-1]
    names = ["served_share", "p95_time_to_pickup"] if "fleet_size" in table else ["p95_wait"]
    if "shared_share" in line and line["shared_share"].any():
        names += ["driving_saved_share", "mean_detour"]
    changes = listed(
        f"{name} from {figure_text(name, first[name])} to {figure_text(name, last[name])}"
        for name in ("total_cost", *names)
    )
    held = [first.name[0]] * (len(study.strategies) > 1) + _settings(study, start, parameter)  # type: ignore[index]
    span = f"from {_value(study, first, parameter)} to {_value(study, last, parameter)}"
    return f"Going {span}, {parameter} takes {changes}{f', with {listed(held)}' if held else ''}."


def _leaders(study: Study) -> str:
    table = study.table
    if len(study.strategies) == 1:
        return ""
    if len(study.grid) > 1:
        counts = table[table["standing"] == "best"].groupby("strategy", sort=False).size()
        wins = listed(f"{who} in {count}" for who, count in counts.items())
        return f"Of the {counts.sum()} scenarios, the least cost is that of {wins}."
    unclear = table[table["standing"] == "too close"].index.unique("value")
    leaders = {value: who for who, value in table.index[table["standing"] == "best"]}
    by_leader: dict[str, list[str]] = {}
    for value in (value for value in shown(study.grid[study._sized]) if value in leaders):
        who = f"{leaders[value]} costs least"
        who = "The strategies are too close to call" if value in unclear else who
        by_leader.setdefault(who, []).append(setting_text(value))
    return " ".join(f"{who} at {listed(values)}." for who, values in by_leader.items())


def _nearest_miss(study: Study) -> list[str]:
    limits, table = parse_limits(study.limits), study.table
    misses = sum(
        ((table[x.figure] - x.bound) * (1 if x.is_upper else -1)).clip(lower=0) / (x.bound or 1)
        for x in limits
    )
    nearest = table.iloc[pd.Series(misses).fillna(math.inf).argmin()]
    return [
        f"No value of {listed(study.grid)} that was tried meets {listed(study.limits)}.",
        f"{row_name(nearest.name)} comes nearest: {limited_figures(study, nearest)}.",
    ]


def _smallest_value(study: Study) -> list[str]:
    parameter, limits, key = study._sized, listed(study.limits), study._picked
    line = _along(study, key, parameter)
    position = list(line.index).index(key)
    row: Row = line.iloc[position]
    earlier, later = line.iloc[:position], line.iloc[position:]
    smallest = "smallest" if all(map(is_number, study.grid[parameter])) else "first"
    answer = [
        f"{parameter} = {_value(study, row, parameter)} is the {smallest} value tried that meets "
        f"{limits}, with {listed([study.best, *_settings(study, key, parameter)])}: "
        f"{limited_figures(study, row)}."
    ]
    if row["meets_limit"] == "barely":
        answer.append("It does so on average, but too narrowly to be sure.")
    if len(earlier) and (before := earlier.iloc[-1])["replications"] == study.replications:
        how = "misses" if before["meets_limit"] == "no" else "meets it too narrowly to be sure"
        answer.append(
            f"{_value(study, before, parameter)} {how}: {limited_figures(study, before)}."
        )
    answer += [_other_lines(study), _cheapest(study, row)]
    unserved = row.get("passenger_unserved_share", row["unserved_share"])
    if unserved > NOTABLE_SHARE and "served" not in limits:
        answer.append(
            f"Note that {percent(unserved)} go unserved; served_share can have a limit too."
        )
    if len(missed := later[later["meets_limit"] == "no"]):
        answer.append(f"From {_value(study, missed.iloc[0], parameter)} it is missed again.")
    return [*answer, "" if study.replications > 1 else "This rests on one run at each value."]


def _other_lines(study: Study) -> str:
    """The smallest value that passes with each other strategy or setting: the trade."""
    passing: dict[tuple[str, ...], dict[str, str]] = {}
    for key, row in study.table.iterrows():
        who = [key[0]] * (len(study.strategies) > 1)  # type: ignore[index]
        firsts = passing.setdefault((*who, *_settings(study, key, study._sized)), {})
        firsts.setdefault(row["meets_limit"], _value(study, row, study._sized))
    needs = {
        line: own.get("yes") or (f"{own['barely']} (barely)" if "barely" in own else "none tried")
        for line, own in passing.items()
    }
    if not 1 < len(needs) <= _MOST_LISTED:
        return ""
    lines = "; ".join(f"{value} with {listed(line)}" for line, value in needs.items())
    return f"The least {study._sized} that meets it is {lines}."


def _cheapest(study: Study, picked: Row) -> str:
    passing = study.table[study.table["meets_limit"] == picked["meets_limit"]]
    row = passing.iloc[passing["total_cost"].argmin()]
    if row.name == picked.name:
        return "It is also the cheapest that meets it." if len(passing) > 1 else ""
    who = [row.name[0]] * (len(study.strategies) > 1)
    sentence = (
        f"The cheapest that meets it is {listed([*who, *_settings(study, row.name)])}, which "
        f"costs {number(row['total_cost'])} against {number(picked['total_cost'])}"
    )
    fleet = (study.scenario or {}).get("fleet") or {}
    if study._sized == FLEET_SIZE and not fleet.get("cost_per_hour"):
        sentence += "; but a car costs nothing here, unless fleet.cost_per_hour is set"
    return f"{sentence}."


def _hindsight(study: Study) -> str:
    sizes = study.table.get("minimum_fleet", pd.Series()).dropna()
    if sizes.empty:
        return ""
    span = " to ".join(dict.fromkeys(f"{size:,.0f}" for size in (sizes.min(), sizes.max())))
    which = "these trips" if study.is_log else "the first replication's trips"
    return (
        f"Knowing {which} in advance, {span} cars could serve them all, one at a time and with "
        "no waiting."
    )
