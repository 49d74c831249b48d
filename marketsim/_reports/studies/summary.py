"""A study as rows of text and as plain values, for the terminal, notebooks and the report."""

import math
from collections.abc import Callable
from typing import Any

import pandas as pd

from marketsim._base.json_values import plain
from marketsim._base.notes import warnings_in, without_warnings
from marketsim._base.settings import setting_text
from marketsim._experiments.groups.areas import AREA
from marketsim._experiments.statistics.limits import parse_limits
from marketsim._experiments.study import Study
from marketsim._reports.studies.phrases import (
    NARROW_BRACKET,
    Row,
    figure_text,
    listed,
    ratio_text,
    row_name,
)
from marketsim._reports.studies.verdict import verdict
from marketsim._reports.summary import Block, cost_sentence, number, percent

Columns = dict[str, Callable[[Row], str]]

_MOST_ERRORS = 5
_NO_INTERVAL = (
    "A log gives no interval if it is short, or if waits or a surplus of one side carry luck "
    "through much of it. The scenario that 'marketsim fit' makes from it can be replicated."
)
_FLEET_FIGURES = {
    "Served": "served_share",
    "Pickup (s)": "mean_time_to_pickup",
    "95% pickup": "p95_time_to_pickup",
    "In use": "utilisation",
    "Empty": "empty_share",
}
_POOLING_FIGURES = {
    "Shared": "shared_share",
    "Detour (s)": "mean_detour",
    "Worst": "worst_detour",
    "Driving saved": "driving_saved_share",
}
_FURTHER_FIGURES = {
    "Favourite wins": "mean_win_chance",
    "Ping": "mean_latency",
    "95% ping": "p95_latency",
    "Rematches": "rematch_share",
}


def title(study: Study) -> str:
    """Which study this is."""
    if study.kind == "compare":
        many = len(study.strategies)
        subject = f"{many} strategies" if many > 1 else study.table.index[0]
    elif study.kind == "sweep":
        subject = f"a sweep of {listed(study.grid)}"
    else:
        subject = f"tuning {study.strategies[0]}"
    count = study.replications
    return f"{study.name}: {subject}, {count:,} replication{'s' * (count > 1)}, seed {study.seed}"


def blocks(study: Study) -> list[Block]:
    """The costs, the service that the requests got, and what else this market measures."""
    parts = _cost_columns(study), _service_columns(study), _further_columns(study)
    return [_block(study, columns) for columns in parts if columns]


def groups_by_row(study: Study) -> dict[Any, pd.DataFrame]:
    """The rows of `who_pays` that belong to each row of the table, in the table's order."""
    keys = study.keys
    table = study.who_pays
    if "by" not in table:  # Format 1 had one grouping, which it did not name.
        space = study.market.space
        column = "rating" if space.kind == "line" else space.columns[0]
        table = table.assign(by=AREA if "west" in table else column)
    groups = dict(iter(table.groupby(keys if len(keys) > 1 else keys[0])))
    return {key: groups[key] for key in study.table.index if key in groups}


def row_label(study: Study, key: Any) -> str:
    """What a row of the table is called in a table or a chart."""
    if not isinstance(key, tuple):
        return str(key)
    return ", ".join(map(setting_text, key[1:])) if len(study.strategies) == 1 else row_name(key)


def remarks(study: Study) -> list[str]:
    """What a reader of the figures should know, and then what was assumed and set aside."""
    return remarks_on_figures(study) + without_warnings(study.notes)


def remarks_on_figures(study: Study) -> list[str]:
    """What the figures mean, and what they leave out."""
    lines = [cost_sentence(study.market), _method(study), *_on_the_optimum(study)]
    lines += [study.why_no_online_bound] if study.why_no_online_bound else []
    table = study.table
    if "unavoidable_wait" in table and (cheapest := table.nsmallest(1, "total_cost")).size:
        share = (cheapest["unavoidable_wait"] / cheapest["total_cost"]).item()
        lines.append(
            f"{percent(share)} of the least cost is waiting that no strategy can avoid, because "
            "one side outnumbers the other. Patience would bound it."
        )
    if study.kind == "compare" and not study.tuned:
        unsaid = [own for label, own in table["settings"].items() if ":" in own and own != label]
        lines += [f"Parameters not at their defaults: {'; '.join(unsaid)}."] if unsaid else []
    if study.warm_up:
        lines.append(
            f"The first {study.warm_up:g} s are a warm-up: costs are those that accrue after it, "
            "and the other figures are of those who arrive after it."
            + " Ratios cover the whole run."
            * bool(table["ratio"].notna().any())
        )
    if study.tuning.get("objective") == "distance":
        lines.append("Tuning minimised connection cost plus penalties, so the unserved count too.")
    errors = study.failures.drop_duplicates("strategy").head(_MOST_ERRORS).itertuples()
    lines += [f"{e.strategy} failed in replication {e.replication}: {e.error}" for e in errors]
    return lines


def as_dict(study: Study) -> dict[str, Any]:
    """The study in the types of JSON, without its tables of runs and of who pays."""
    asked = study.asked()
    content = {
        "scenario": asked.pop("name"),
        **asked.pop("options"),
        **asked,
        "distance_cost": study.market.distance_cost,
        "verdict": verdict(study),
        "best": study.best,
        "parameters": study.parameters,
        "table": study.table.reset_index().to_dict("records"),
        "failures": study.failures.drop(columns="traceback").to_dict("records"),
        "resumed": study.resumed,
        "notes": warnings_in(study.notes) + remarks(study),
    }
    return dict(plain(content))


def row_heading(study: Study) -> str:
    """What heads the column of `row_label`s."""
    is_one_swept = study.kind == "sweep" and len(study.strategies) == 1
    return ", ".join(study.grid) if is_one_swept else "Strategy"


def _block(study: Study, columns: Columns) -> Block:
    rows = [
        [row_label(study, key), *(cell(row) for cell in columns.values())]
        for key, row in study.table.iterrows()
    ]
    return [[row_heading(study), *columns], *rows]


def _figure(name: str) -> Callable[[Row], str]:
    return lambda row: figure_text(name, row[name])


def _cost_columns(study: Study) -> Columns:
    table = study.table
    columns: Columns = {"Total cost": _figure("total_cost")}
    if table["ci_high"].notna().any():
        columns["± 95%"] = lambda row: number(row["ci_high"] - row["total_cost"])
    if table["ratio"].notna().any() or (table["ratio_at_least"] > 1).any():
        columns["× optimum"] = ratio_text
    if study.limits:
        names = dict.fromkeys(limit.figure for limit in parse_limits(study.limits))
        return (
            columns | {name: _figure(name) for name in names} | {"Met": lambda r: r["meets_limit"]}
        )
    if (table["standing"] != "best").any() and not study.is_adversary:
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
    if math.isnan(half_width):
        return gap_text
    return (
        f"{gap_text}, too close" if row["standing"] == "too close" else f"{gap_text} ± {half_text}"
    )


def _service_columns(study: Study) -> Columns:
    table = study.table
    if "fleet_size" in table:
        return {heading: _figure(name) for heading, name in _FLEET_FIGURES.items()}
    side = "passenger_" if study.market.two_sided else ""
    names = {
        "Wait (s)": f"mean_{side}wait",
        "95% wait": f"p95_{side}wait",
        "Distance": "mean_distance",
        "Unserved": f"{side}unserved_share",
    }
    if table["rejected_share"].any():
        names["Rejected"] = f"{side}rejected_share"
    return {heading: _figure(name) for heading, name in names.items()}


def _further_columns(study: Study) -> Columns:
    table = study.table
    if "shared_share" in table and table["shared_share"].any():
        return {heading: _figure(name) for heading, name in _POOLING_FIGURES.items()}
    names = {heading: name for heading, name in _FURTHER_FIGURES.items() if name in table}
    return {heading: _figure(name) for heading, name in names.items() if table[name].any()}


def _method(study: Study) -> str:
    units = f"Distances are means, in {study.market.space.unit}."
    if "fleet_size" in study.table:
        units = "A passenger waits until pickup, or until lost; times to pickup are of the served."
    elif study.market.two_sided:
        units = f"Waits and shares are the passengers'. {units}"
    if study.table["ci_high"].isna().all():
        return f"{units} {_NO_INTERVAL if study.is_log else 'One replication gives no interval.'}"
    paired = " Differences are paired, and their intervals allow for the number of comparisons."
    if study.table["standing"].isin(["best", "failed"]).all() or study.is_adversary:
        paired = ""
    if study.is_log:
        lacking = study.table["ci_high"][study.table["replications"] > 0].isna().any()
        return (
            f"{units} A log is one sample, however often it is replayed, so the intervals come "
            f"from up to {study.stretches} consecutive stretches of it (batch means). They say "
            f"nothing of other days.{paired}{f' {_NO_INTERVAL}' if lacking else ''}"
        )
    if not paired:
        return f"{units} Intervals are over the replications."
    return f"{units} In each replication all strategies meet the same arrivals.{paired}"


def _on_the_optimum(study: Study) -> list[str]:
    solved = study.runs.dropna(subset="optimum_lower")
    if solved.empty:
        return [study.why_no_optimum] if study.why_no_optimum else []
    lower, upper = solved["optimum_lower"].mean(), solved["optimum_upper"].mean()
    lines = []
    if lower < upper <= (1 + NARROW_BRACKET) * lower:
        gap = percent(upper / lower - 1)
        lines.append(f"Ratios are against the optimum's proven lower end, within {gap} of it.")
    elif lower < upper:
        bracket = f"from {number(lower)} to {number(upper)}"
        lines.append(
            f"The optimum is only bracketed, {bracket if math.isfinite(upper) else 'from below'}. "
            "The higher ratio is against its proven lower end."
        )
    if lower == 0 and study.table["ratio"].isna().any():
        lines.append("There is no ratio to an optimum, or a lower end, of 0.")
    if (count := solved["replication"].nunique()) < study.runs["replication"].nunique():
        lines.append(f"Ratios rest on the {count} replications whose optimum was found.")
    return lines
