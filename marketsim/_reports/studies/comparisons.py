"""The verdict on strategies that met the same scenario."""

import math

from marketsim._experiments.study import AS_PLAYED, Study
from marketsim._reports.studies.phrases import (
    Row,
    cost_text,
    gap_text,
    limited_figures,
    listed,
    ratio_text,
    row_name,
    turning_away,
)
from marketsim._reports.summary import number, percent

_OWN_REQUESTS = "The adversary makes its own requests against each strategy"


def comparison_verdict(study: Study, names: list[str] | None = None) -> list[str]:
    """Its sentences, of which some may be empty. `names` stand for the table's own."""
    table = study.table.set_axis(names) if names else study.table
    if study.is_adversary:
        ranked = table.sort_values("ratio", kind="stable").iterrows()
        ratios = listed(f"{name} {ratio_text(row)}" for name, row in ranked)
        return [f"{_OWN_REQUESTS}, so only ratios to the optimum compare: {ratios}."]
    best = table[table["standing"] == "best"].iloc[0]
    rivals = table[table["standing"].isin(["worse", "too close"])].sort_values("total_cost")
    name, cost = row_name(best.name), cost_text(best)
    is_same = (rivals["difference_low"] == 0) & (rivals["difference_high"] == 0)
    unsure = rivals[rivals["difference_high"].isna()]
    close = rivals[rivals["standing"] == "too close"].drop(unsure.index)
    tied = listed([best.name, *close.index])
    if rivals.empty:
        answer = [f"{name} costs {cost}."]
    elif close.empty and len(unsure):
        why = "this log" if study.is_log else "one replication"
        against = "" if len(unsure) == len(rivals) else f" against {listed(unsure.index)}"
        answer = [
            f"Too close to call from {why}, which gives no interval{against}.",
            f"{name} cost least here: {cost}.",
            _runner_up(rivals.iloc[0], best),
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
    return [
        *answer,
        turning_away(study, best, rivals),
        _as_played(study, best),
        _left_to_win(best),
        _passing(study),
    ]


def _runner_up(rival: Row, best: Row) -> str:
    return f"The next, {row_name(rival.name)}, costs {gap_text(rival, best['total_cost'], 'more')}."


def _as_played(study: Study, best: Row) -> str:
    rows = study.table[study.table["standing"] == AS_PLAYED]
    if rows.empty:
        return ""
    row, base = rows.iloc[0], best["total_cost"]
    sentence = f"As really played, the log cost {number(row['total_cost'])}"
    if not base:
        return f"{sentence}."
    if row["difference"] >= 0:
        return f"{sentence}: {gap_text(row, base, f'more than {best.name}')}."
    saving = {"difference": -row["difference"], "difference_low": -row["difference_high"]}
    saving["difference_high"] = -row["difference_low"]
    return f"{sentence}: {gap_text(saving, base, f'less than {best.name}')}."


def _passing(study: Study) -> str:
    if not study.limits:
        return ""
    table, limits = study.table[study.table["standing"] != AS_PLAYED], listed(study.limits)
    for word, how in (("yes", ""), ("barely", ", though too narrowly to be sure,")):
        if len(passing := table[table["meets_limit"] == word]):
            row = passing.iloc[0]
            figures = limited_figures(study, row)
            return f"The cheapest that meets {limits}{how} is {row.name}: {figures}."
    return f"None meets {limits}."


def _left_to_win(best: Row) -> str:
    ratios = [best.get(f"online_ratio{end}", math.nan) for end in ("", "_low", "_high")]
    if not all(map(math.isfinite, ratios)):
        return ""
    most, low, high = (percent(1 - 1 / max(ratio, 1)) for ratio in ratios)
    return (
        f"No rule that cannot see the future can save more than {most} of {best.name}'s cost "
        f"(95% interval {low} to {high})."
    )
