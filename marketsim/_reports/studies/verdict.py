"""A study's answer, in a few plain sentences."""

import math
from collections.abc import Iterable
from typing import Any

import pandas as pd

from marketsim._base.settings import setting_text
from marketsim._experiments.entries import OPTIMUM
from marketsim._experiments.findings import Findings
from marketsim._experiments.statistics.limits import is_share, parse_limits
from marketsim._experiments.tuning.tune import TUNED, UNTUNED
from marketsim._model.market import SIDE_NAMES
from marketsim._reports.summary import number, percent

Row = Any

_NOTABLE_SHARE = 0.01
_OWN_REQUESTS = "The adversary makes its own requests against each strategy"


def verdict(found: Findings) -> str:
    """What the study shows, how surely, and what a reader might miss."""
    answer = {"compare": _comparison, "sweep": _sweep, "tune": _tuning}[found.setup.kind]
    return " ".join(filter(None, [*answer(found), _failures(found)]))


def figure_text(name: str, value: float) -> str:
    """A figure of a study's table, as a share or a number."""
    return (percent if is_share(name) else number)(value)


def ratio_text(row: Row) -> str:
    """The ratio to the optimum, or both ends of it where the optimum is only bracketed."""
    ratio, least = (f"{row[name]:,.2f}" for name in ("ratio", "ratio_at_least"))
    if math.isnan(row["ratio"]):
        return f"≥{least}" if row["ratio_at_least"] > 1 else "–"
    return ratio if row["optimum_lower"] == row["optimum_upper"] else f"{least}–{ratio}"


def row_name(key: Any) -> str:
    """What a row of the table is called in a sentence."""
    return f"{key[0]} at {setting_text(key[1])}" if isinstance(key, tuple) else str(key)


def _comparison(found: Findings, names: list[str] | None = None) -> list[str]:
    table = found.table.set_axis(names) if names else found.table
    if found.setup.is_adversary:
        ratios = _listed(f"{name} {ratio_text(row)}" for name, row in table.iterrows())
        return [f"{_OWN_REQUESTS}, so only ratios to the optimum compare: {ratios}."]
    best = table[table["standing"] == "best"].iloc[0]
    rivals = table[table["standing"].isin(["worse", "too close"])].sort_values("total_cost")
    name, cost = row_name(best.name), _cost(best)
    is_same = (rivals["difference_low"] == 0) & (rivals["difference_high"] == 0)
    close = rivals[rivals["standing"] == "too close"]
    tied = _listed([best.name, *close.index])
    if rivals.empty:
        answer = [f"{name} costs {cost}."]
    elif math.isnan(best["ci_high"]):
        why = "so short a log" if found.setup.is_log else "one replication"
        answer = [
            f"Too close to call from {why}, which gives no interval. {name} cost least: {cost}."
        ]
    elif close.empty:
        answer = [f"{name} costs least: {cost}.", _runner_up(rivals.iloc[0], best)]
    elif is_same[close.index].all():
        answer = [f"Too close to call: {tied} cost exactly the same, {cost}."]
    else:
        remedy = "A longer log" if found.setup.is_log else "More replications"
        answer = [
            f"Too close to call between {tied}. {name} cost least here: {cost}.",
            f"{remedy} may separate them.",
        ]
    return [*answer, _turning_away(found, best, rivals)]


def _cost(row: Row) -> str:
    ratio = ratio_text(row).replace("≥", "at least ")
    times = "" if ratio == "–" else f", or {ratio.replace('–', ' to ')} times the hindsight optimum"
    return number(row["total_cost"]) + times


def _runner_up(rival: Row, best: Row) -> str:
    return f"The next, {row_name(rival.name)}, costs {_gap(rival, best['total_cost'], 'more')}."


def _gap(dearer: Row, base: float, direction: str) -> str:
    names = "difference", "difference_low", "difference_high"
    most = base if direction.startswith("less") else math.inf  # No cost falls below nothing.
    amounts = (min(dearer[name], most) for name in names)
    gap, low, high = (percent(amount / base) if base else number(amount) for amount in amounts)
    return f"{gap} {direction} (95% interval {low} to {high})"


def _turning_away(found: Findings, row: Row, rivals: pd.DataFrame) -> str:
    """A low cost can come from serving fewer, if the penalty is low."""
    is_fleet = "fleet_size" in row
    sides = ["passenger"] if is_fleet else list(SIDE_NAMES.values())[::-1]
    for who in sides if found.market.two_sided else ["request"]:
        prefix = "" if who == "request" else f"{who}_"
        unserved, rejected = row[f"{prefix}unserved_share"], row[f"{prefix}rejected_share"]
        others = rivals[f"{prefix}unserved_share"].dropna()
        serves_fewer = len(others) and unserved > others.min() + _NOTABLE_SHARE
        if serves_fewer or rejected > _NOTABLE_SHARE:
            sentence = (
                f"Note that {row_name(row.name)} leaves {percent(unserved)} of {who}s unserved"
            )
            sentence += f", turning {percent(rejected)} away" if rejected else ""
            if serves_fewer:
                sentence += f", where {row_name(others.idxmin())} leaves {percent(others.min())}"
            return sentence + "."
    return ""


def _sweep(found: Findings) -> list[str]:
    if found.setup.limits:
        return _smallest_value(found)
    options, table = found.setup.options, found.table
    if options["of_strategy"]:
        parameter = options["parameter"].rpartition(".")[2]
        names = [
            f"{who}{',' if '=' in who else ':'}{parameter}={setting_text(v)}"
            for who, v in table.index
        ]
        return _comparison(found, names)
    leaders = table[table["standing"] == "best"]
    values = table.index.unique("value")
    leaders = leaders.iloc[values.get_indexer(leaders.index.get_level_values("value")).argsort()]
    first, last = leaders.iloc[0], leaders.iloc[-1]
    names = ["served_share", "p95_time_to_pickup"] if "fleet_size" in table else ["p95_wait"]
    changes = _listed(
        f"{name} from {figure_text(name, first[name])} to {figure_text(name, last[name])}"
        for name in ("total_cost", *names)
    )
    start, end = (setting_text(value) for _, value in leaders.index[[0, -1]])
    trend = f"Going from {start} to {end}, {options['parameter']} takes {changes}."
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
    return " ".join(f"{who} at {_listed(values)}." for who, values in by_leader.items())


def _smallest_value(found: Findings) -> list[str]:
    parameter, limits = found.setup.options["parameter"], _listed(found.setup.limits)
    if found.best is None:
        first = parse_limits(found.setup.limits)[0]
        figures = found.table[first.figure].fillna(math.inf if first.is_upper else -math.inf)
        nearest = found.table.iloc[figures.argmin() if first.is_upper else figures.argmax()]
        closest = f"{row_name(nearest.name)} comes nearest: {_limited_figures(found, nearest)}."
        return [f"No value of {parameter} that was tried meets {limits}.", closest]
    own = found.table.xs(found.best, level="strategy")
    position = found.setup.options["values"].index(found.parameters[parameter])
    row, earlier, later = own.iloc[position], own.iloc[:position], own.iloc[position + 1 :]
    smallest = "smallest" if pd.api.types.is_numeric_dtype(own.index) else "first"
    answer = [
        f"{parameter} = {setting_text(row.name)} is the {smallest} value tried that meets "
        f"{limits}, with {found.best}: {_limited_figures(found, row)}."
    ]
    if row["meets_limit"] == "barely":
        answer.append("It does so on average, but too narrowly to be sure.")
    if len(earlier) and earlier.iloc[-1]["replications"] == found.setup.replications:
        before = earlier.iloc[-1]
        how = "misses" if before["meets_limit"] == "no" else "meets it too narrowly to be sure"
        answer.append(f"{setting_text(before.name)} {how}: {_limited_figures(found, before)}.")
    unserved = row.get("passenger_unserved_share", row["unserved_share"])
    if unserved > _NOTABLE_SHARE and "served" not in limits:
        answer.append(
            f"Note that {percent(unserved)} go unserved; served_share can have a limit too."
        )
    if len(missed := later.index[later["meets_limit"] == "no"]):
        answer.append(f"From {setting_text(missed[0])} it is missed again.")
    return [*answer, "" if found.setup.replications > 1 else "This rests on one run at each value."]


def _limited_figures(found: Findings, row: Row) -> str:
    names = dict.fromkeys(limit.figure for limit in parse_limits(found.setup.limits))
    return _listed(f"{name} is {figure_text(name, row[name])}" for name in names)


def _tuning(found: Findings) -> list[str]:
    tuned, untuned = found.table.loc[TUNED], found.table.loc[UNTUNED]
    count = found.setup.replications
    where = found.setup.options["held_out"] or f"{count:,} replication{'s' * (count > 1)}"
    answer = [f"Tuning chose {found.best}.", f"On {where}, which tuning did not see,"]
    if found.setup.limits:
        meets = {"yes": "meets", "barely": "narrowly meets", "no": "misses"}[tuned["meets_limit"]]  # type: ignore[index]
        answer.append(
            f"it {meets} {_listed(found.setup.limits)}: {_limited_figures(found, tuned)}."
        )
        if found.trials is not None and not found.trials["meets_limit"].any():
            answer.append("No setting met the limit with room to spare; this one came nearest.")
        distance, before = (number(row["mean_distance"]) for row in (tuned, untuned))  # type: ignore[arg-type]
        unit = found.market.space.unit
        answer.append(f"Its mean distance is {distance} {unit}, against {before} untuned, and")
    answer.append(f"it costs {_cost(tuned)}.")
    return [*answer, _gain(tuned, untuned), _turning_away(found, tuned, found.table.loc[[UNTUNED]])]


def _gain(tuned: Row, untuned: Row) -> str:
    base = untuned["total_cost"]
    if "failed" in (tuned["standing"], untuned["standing"]):
        return ""
    if untuned["standing"] == "worse":
        return f"That is {_gap(untuned, base, 'less than untuned')}."
    if tuned["standing"] == "worse":
        return f"That is {_gap(tuned, base, 'more than untuned')}."
    return f"Against {number(base)} untuned, that is too close to call."


def _failures(found: Findings) -> str:
    failures = found.failures
    if failures.empty:
        return ""
    counts = failures["strategy"].value_counts(sort=False)
    names = _listed(f"{'the ' * (who == OPTIMUM)}{who} ({n:,})" for who, n in counts.items())
    return f"Some runs failed and are left out: {names}."


def _listed(items: Iterable[Any]) -> str:
    *others, last = map(row_name, items)
    return f"{', '.join(others)} and {last}" if others else last
