"""What a reader of a study's figures should know: what they mean, and what they leave out."""

import math

from marketsim._base.notes import without_warnings
from marketsim._experiments.study import Study
from marketsim._reports.studies.phrases import (
    NARROW_BRACKET,
)
from marketsim._reports.summary import cost_sentence, number, percent

_MOST_ERRORS = 5
_NO_INTERVAL = (
    "A log gives no interval if it is short, or if waits or a surplus of one side carry luck "
    "through much of it. The scenario that 'marketsim fit' makes from it can be replicated."
)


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
