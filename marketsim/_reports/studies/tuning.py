"""The verdict on a tuning."""

from marketsim._experiments.study import Study
from marketsim._experiments.tuning.tune import TUNED, UNTUNED
from marketsim._reports.studies.phrases import (
    Row,
    cost_text,
    gap_text,
    limited_figures,
    listed,
    turning_away,
)
from marketsim._reports.summary import number


def tuning_verdict(study: Study) -> list[str]:
    """What was chosen, and how it did on arrivals that the search did not see."""
    tuned, untuned = study.table.loc[TUNED], study.table.loc[UNTUNED]
    count = study.replications
    where = study.tuning["held_out"] or f"{count:,} replication{'s' * (count > 1)}"
    answer = [f"Tuning chose {study.best}.", f"On {where}, which tuning did not see,"]
    if study.limits:
        meets = {"yes": "meets", "barely": "narrowly meets", "no": "misses"}[tuned["meets_limit"]]  # type: ignore[index]
        answer.append(f"it {meets} {listed(study.limits)}: {limited_figures(study, tuned)}.")
        if study.trials is not None and not study.trials["meets_limit"].any():
            answer.append("No setting met the limit with room to spare; this one came nearest.")
        distance, before = (number(row["mean_distance"]) for row in (tuned, untuned))  # type: ignore[arg-type]
        unit = study.market.space.unit
        answer.append(f"Its mean distance is {distance} {unit}, against {before} untuned, and")
    answer.append(f"it costs {cost_text(tuned)}.")
    return [*answer, _gain(tuned, untuned), turning_away(study, tuned, study.table.loc[[UNTUNED]])]


def _gain(tuned: Row, untuned: Row) -> str:
    base = untuned["total_cost"]
    if "failed" in (tuned["standing"], untuned["standing"]):
        return ""
    if untuned["standing"] == "worse":
        return f"That is {gap_text(untuned, base, 'less than untuned')}."
    if tuned["standing"] == "worse":
        return f"That is {gap_text(tuned, base, 'more than untuned')}."
    return f"Against {number(base)} untuned, that is too close to call."
