"""A study as rows of text and as plain values, for the terminal, notebooks and the report."""

import math
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import pandas as pd

from marketsim._base.json_values import plain
from marketsim._base.settings import setting_text
from marketsim._experiments.findings import Findings
from marketsim._experiments.statistics.limits import parse_limits
from marketsim._reports.studies.verdict import Row, figure_text, ratio_text, row_name, verdict
from marketsim._reports.summary import Block, cost_sentence, number, percent

Columns = dict[str, Callable[[Row], str]]

_SMALLEST_GROUP = 0.01
_MOST_ERRORS = 5
_FLEET_FIGURES = {
    "Served": "served_share",
    "Pickup (s)": "mean_time_to_pickup",
    "95% pickup": "p95_time_to_pickup",
    "In use": "utilisation",
    "Empty": "empty_share",
}


def title(found: Findings) -> str:
    """Which study this is."""
    setup = found.setup
    if setup.kind == "compare":
        subject = f"{len(found.table)} strategies" if len(found.table) > 1 else found.table.index[0]
    elif setup.kind == "sweep":
        subject = f"a sweep of {setup.options['parameter']}"
    else:
        subject = f"tuning {setup.strategies[0]}"
    count = setup.replications
    return f"{setup.name}: {subject}, {count:,} replication{'s' * (count > 1)}, seed {setup.seed}"


def blocks(found: Findings) -> list[Block]:
    """The costs, then the service that the requests got."""
    return [_block(found, _cost_columns(found)), _block(found, _service_columns(found))]


def who_pays_block(found: Findings) -> Block:
    """For each row and side, the band or area with the longest waits."""
    block = [[_row_heading(found), "Who waits longest", "Wait (s)", "Unserved"]]
    for key, groups in groups_by_row(found).items():
        side_total = groups.groupby("side")["requests"].transform("sum")
        sizeable = groups[groups["requests"] >= _SMALLEST_GROUP * side_total]
        for side, own in sizeable.groupby("side", sort=False):
            worst = own.iloc[own["mean_wait"].argmax()]
            who = worst["group"] if side == "all" else f"{side}s {worst['group']}"
            figures = number(worst["mean_wait"]), percent(worst["unserved_share"])
            block.append([row_label(found, key), who, *figures])
    return block


def groups_by_row(found: Findings) -> dict[Any, pd.DataFrame]:
    """The rows of `who_pays` that belong to each row of the table, in the table's order."""
    keys = found.setup.keys
    groups = dict(iter(found.who_pays.groupby(keys if len(keys) > 1 else keys[0])))
    return {key: groups[key] for key in found.table.index if key in groups}


def row_label(found: Findings, key: Any) -> str:
    """What a row of the table is called in a table or a chart."""
    if not isinstance(key, tuple):
        return str(key)
    return setting_text(key[1]) if len(found.setup.strategies) == 1 else row_name(key)


def remarks(found: Findings) -> list[str]:
    """What a reader of the figures should know, and then what was assumed and set aside."""
    return remarks_on_figures(found) + found.notes


def remarks_on_figures(found: Findings) -> list[str]:
    """What the figures mean, and what they leave out."""
    lines = [cost_sentence(found.market), _method(found), *_on_the_optimum(found)]
    table, setup = found.table, found.setup
    if "unavoidable_wait" in table and (cheapest := table.nsmallest(1, "total_cost")).size:
        share = (cheapest["unavoidable_wait"] / cheapest["total_cost"]).item()
        lines.append(
            f"{percent(share)} of the least cost is waiting that no strategy can avoid, because "
            "one side outnumbers the other. Patience would bound it."
        )
    if setup.kind == "compare":
        unsaid = [own for label, own in table["settings"].items() if ":" in own and own != label]
        lines += [f"Parameters not at their defaults: {'; '.join(unsaid)}."] if unsaid else []
    if setup.warm_up:
        lines.append(
            f"Requests in the first {setup.warm_up:g} s are left out as a warm-up; but the "
            "optimum, ratios to it and a fleet's own figures cover the whole run."
        )
    if setup.options.get("objective") == "distance":
        lines.append("Tuning minimised connection cost plus penalties, so the unserved count too.")
    errors = found.failures.drop_duplicates("strategy").head(_MOST_ERRORS).itertuples()
    lines += [f"{e.strategy} failed in replication {e.replication}: {e.error}" for e in errors]
    return lines


def as_dict(found: Findings) -> dict[str, Any]:
    """The study in the types of JSON, without its tables of runs and of who pays."""
    setup = asdict(found.setup)
    content = {
        "scenario": setup.pop("name"),
        **setup.pop("options"),
        **setup,
        "distance_cost": found.market.distance_cost,
        "verdict": verdict(found),
        "best": found.best,
        "parameters": found.parameters,
        "table": found.table.reset_index().to_dict("records"),
        "failures": found.failures.drop(columns="traceback").to_dict("records"),
        "resumed": found.resumed,
        "notes": remarks(found),
    }
    return dict(plain(content))


def _row_heading(found: Findings) -> str:
    is_one_swept = found.setup.kind == "sweep" and len(found.setup.strategies) == 1
    return str(found.setup.options["parameter"]) if is_one_swept else "Strategy"


def _block(found: Findings, columns: Columns) -> Block:
    rows = [
        [row_label(found, key), *(cell(row) for cell in columns.values())]
        for key, row in found.table.iterrows()
    ]
    return [[_row_heading(found), *columns], *rows]


def _figure(name: str) -> Callable[[Row], str]:
    return lambda row: figure_text(name, row[name])


def _cost_columns(found: Findings) -> Columns:
    table = found.table
    columns: Columns = {"Total cost": _figure("total_cost")}
    if table["ci_high"].notna().any():
        columns["± 95%"] = lambda row: number(row["ci_high"] - row["total_cost"])
    if table["ratio"].notna().any() or (table["ratio_at_least"] > 1).any():
        columns["× optimum"] = ratio_text
    if found.setup.limits:
        names = dict.fromkeys(limit.figure for limit in parse_limits(found.setup.limits))
        return (
            columns | {name: _figure(name) for name in names} | {"Met": lambda r: r["meets_limit"]}
        )
    if (table["standing"] != "best").any() and not found.setup.is_adversary:
        columns["Above the best"] = _above_the_best
    return columns


def _above_the_best(row: Row) -> str:
    if row["standing"] in ("best", "failed"):
        return str(row["standing"])
    base, gap = row["total_cost"] - row["difference"], row["difference"]
    half_width = row["difference_high"] - gap
    if base <= 0:
        gap_text, half_text = number(gap), number(half_width)
    else:
        digits = 1 if gap < base else 0
        gap_text, half_text = f"{gap / base:,.{digits}%}", f"{100 * half_width / base:,.{digits}f}"
    if row["standing"] == "too close":
        return f"{gap_text}, too close"
    return f"{gap_text} ± {half_text}"


def _service_columns(found: Findings) -> Columns:
    table = found.table
    if "fleet_size" in table:
        return {heading: _figure(name) for heading, name in _FLEET_FIGURES.items()}
    side = "passenger_" if found.market.two_sided else ""
    names = {
        "Wait (s)": f"mean_{side}wait",
        "95% wait": f"p95_{side}wait",
        "Distance": "mean_distance",
        "Unserved": f"{side}unserved_share",
    }
    if table["rejected_share"].any():
        names["Rejected"] = f"{side}rejected_share"
    return {heading: _figure(name) for heading, name in names.items()}


def _method(found: Findings) -> str:
    setup = found.setup
    units = f"Distances are means, in {found.market.space.unit}."
    if found.market.two_sided and "fleet_size" not in found.table:
        units = f"Waits and shares are the passengers'. {units}"
    if found.table["ci_high"].isna().all():
        return f"{units} There is too little here for an interval."
    paired = " Differences are paired, and their intervals allow for the number of comparisons."
    if found.table["standing"].isin(["best", "failed"]).all() or setup.is_adversary:
        paired = ""
    if setup.is_log:
        return (
            f"{units} A log is one sample, however often it is replayed, so the intervals come "
            f"from its {setup.stretches} consecutive stretches (batch means). They say nothing of "
            f"other days.{paired}"
        )
    if not paired:
        return f"{units} Intervals are over the replications."
    return f"{units} In each replication all strategies meet the same arrivals.{paired}"


def _on_the_optimum(found: Findings) -> list[str]:
    solved = found.runs.dropna(subset="optimum_lower")
    if solved.empty:
        return [found.setup.why_no_optimum] if found.setup.why_no_optimum else []
    lower, upper = solved["optimum_lower"].mean(), solved["optimum_upper"].mean()
    lines = []
    if lower < upper:
        bracket = f"from {number(lower)} to {number(upper)}"
        lines.append(
            f"The optimum is only bracketed, {bracket if math.isfinite(upper) else 'from below'}. "
            "The higher ratio is against its proven lower end."
        )
    if lower == 0 and found.table["ratio"].isna().any():
        lines.append("There is no ratio to an optimum, or a lower end, of 0.")
    if (count := solved["replication"].nunique()) < found.runs["replication"].nunique():
        lines.append(f"Ratios rest on the {count} replications whose optimum was found.")
    return lines
