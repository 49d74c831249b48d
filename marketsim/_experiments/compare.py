"""Several strategies on the same arrivals."""

from marketsim._experiments.experiment import Experiment
from marketsim._experiments.naming import StrategiesLike, labelled
from marketsim._experiments.options import Options
from marketsim._experiments.study import Study
from marketsim._scenarios.plan import Plan

_BASELINE = "nearest"
_MOST_EXAMPLES = 4


def compare(plan: Plan, strategies: StrategiesLike, options: Options) -> Study:
    """Run `strategies`, or all that fit; rank them by cost, or against an adversary by ratio."""
    named = labelled(plan, strategies)
    with Experiment(plan, options) as experiment:
        arms = {label: experiment.arm(label, plan.strategy(own)) for label, own in named.items()}
        experiment.measure(list(arms.values()))
    study = experiment.study("compare", list(named.values()), list(arms.values()))
    ranks = study.table.assign(
        failed=study.table["standing"] == "failed", behind=study.table["standing"] != "best"
    )
    ranked = list(
        ranks.sort_values(
            ["failed", "behind", "ratio" if study.is_adversary else "total_cost"]
        ).index
    )
    study.table, study.best = study.table.loc[ranked], ranked[0]
    drawn = leading(ranked, _MOST_EXAMPLES)
    study.examples = experiment.examples({label: arms[label] for label in drawn})
    return study


def leading(ranked: list[str], count: int) -> list[str]:
    """The cheapest few, with the rule that most systems start from in the last place."""
    return [*ranked[: count - 1], _BASELINE] if _BASELINE in ranked[count:] else ranked[:count]
