"""The verdict on a tuning."""

from marketsim._experiments.study import Study
from marketsim._experiments.tuning.tune import TUNED, UNTUNED
from marketsim._model.rule_sets.schedules import parse_schedules
from marketsim._reports.studies.phrases import (
    Row,
    cost_text,
    figure_text,
    gap_text,
    limited_figures,
    listed,
    turning_away,
)
from marketsim._reports.summary import number

TUNED_RULE_SET_FILE = "tuned_rule_set.json"


def tuning_verdict(study: Study) -> list[str]:
    """What was chosen, and how it did on arrivals that the search did not see."""
    tuned, untuned = study.table.loc[TUNED], study.table.loc[UNTUNED]
    count = study.replications
    where = study.tuning["held_out"] or f"{count:,} replication{'s' * (count > 1)}"
    answer = [f"Tuning chose {_choice(study)}.", f"On {where}, which tuning did not see,"]
    if study.limits:
        meets = {"yes": "meets", "barely": "narrowly meets", "no": "misses"}[tuned["meets_limit"]]  # type: ignore[index]
        answer.append(f"it {meets} {listed(study.limits)}: {limited_figures(study, tuned)}.")
        if study.trials is not None and not study.trials["meets_limit"].any():
            answer.append("No setting met the limit with room to spare; this one came nearest.")
        distance, before = (number(row["mean_distance"]) for row in (tuned, untuned))  # type: ignore[arg-type]
        unit = study.market.space.unit
        answer.append(f"Its mean distance is {distance} {unit}, against {before} untuned, and")
    answer.append(f"it costs {cost_text(tuned)}.")
    answer += [_gain(tuned, untuned), turning_away(study, tuned, study.table.loc[[UNTUNED]])]
    return answer + (_on_the_rule_set(study, tuned, untuned) if "rule_set" in study.tuning else [])


def _choice(study: Study) -> str:
    if "rule_set" not in study.tuning:
        return str(study.best)
    parameters = dict(study.parameters)
    choices = [
        f"{name} " + ", ".join(f"{v:g} from {t:g} s" if t else f"{v:g}" for t, v in own.items())
        for name, own in parse_schedules(parameters.pop("steps")).items()
    ]
    return "; ".join([*choices, *(f"{key} {value}" for key, value in parameters.items())])


def _on_the_rule_set(study: Study, tuned: Row, untuned: Row) -> list[str]:
    sentences = [
        f"The cost ignores {name}, so the search held it near the untuned figure: here it is "
        f"{figure_text(name, tuned[name])}, against {figure_text(name, untuned[name])}."
        for name in study.tuning["kept"]
    ]
    if left := study.tuning["left_alone"]:
        sentences.append(f"It did not search {listed(left)}.")
    expansions = study.tuning["rule_set"].get("expansions", ())
    last = max((float(s["waitTimeSeconds"]) for e in expansions for s in e["steps"]), default=0)
    timeout = f"; it needs a request timeout of at least {last:g} s" if last else ""
    return [*sentences, f"The study's folder has the rule set as {TUNED_RULE_SET_FILE}{timeout}."]


def _gain(tuned: Row, untuned: Row) -> str:
    base = untuned["total_cost"]
    if "failed" in (tuned["standing"], untuned["standing"]):
        return ""
    if untuned["standing"] == "worse":
        return f"That is {gap_text(untuned, base, 'less than untuned')}."
    if tuned["standing"] == "worse":
        return f"That is {gap_text(tuned, base, 'more than untuned')}."
    return f"Against {number(base)} untuned, that is too close to call."
