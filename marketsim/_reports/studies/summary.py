"""A study as rows of text and as plain values, for the terminal, notebooks and the report."""

import math
from collections.abc import Callable
from typing import Any

import pandas as pd

from marketsim._base.json_values import plain
from marketsim._base.notes import warnings_in
from marketsim._base.settings import setting_text
from marketsim._experiments.groups.areas import AREA
from marketsim._experiments.statistics.limits import parse_limits
from marketsim._experiments.study import Study
from marketsim._reports.studies.phrases import (
    Row,
    figure_text,
    listed,
    ratio_text,
    row_name,
)
from marketsim._reports.studies.remarks import remarks
from marketsim._reports.studies.verdict import verdict
from marketsim._reports.summary import Block, number

Columns = dict[str, Callable[[Row], str]]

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


def as_dict(study: Study) -> dict[str, Any]:
    """The study in the types of JSON, without its tables of runs and of who pays."""
    asked = study._asked()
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
