"""Several strategies on the same arrivals."""

from marketsim._experiments.design import Design, Question
from marketsim._experiments.entries import StrategiesLike, entry_for, labelled, measure
from marketsim._experiments.findings import Findings
from marketsim._experiments.running.runner import Execution, Runner
from marketsim._experiments.running.tasks import Stage
from marketsim._scenarios.plan import Plan

_BASELINE = "nearest"
_MOST_EXAMPLES = 4


def compare(
    plan: Plan, strategies: StrategiesLike, design: Design, execution: Execution
) -> Findings:
    """Run `strategies`, or all that fit, and rank them by total cost."""
    named = labelled(plan, strategies)
    stages = [Stage.of(plan, design.warm_up)]
    entries = [entry_for(label, plan.strategy(given), stages) for label, given in named.items()]
    with Runner(stages, execution) as runner:
        tallies = measure(
            runner, entries, design.seed, design.replications_of(plan), design.optima_of(plan)
        )
    question = Question("compare", plan, list(named.values()), design)
    found = question.findings(tallies, runner.resumed)
    ranks = found.table.assign(
        failed=found.table["standing"] == "failed", behind=found.table["standing"] != "best"
    )
    ranked = list(ranks.sort_values(["failed", "behind", "total_cost"]).index)
    found.table, found.best = found.table.loc[ranked], ranked[0]
    by_label = {tally.entry.label: tally for tally in tallies}
    drawn = leading(ranked, _MOST_EXAMPLES)
    found.examples = question.examples({label: by_label[label] for label in drawn})
    return found


def leading(ranked: list[str], count: int) -> list[str]:
    """The cheapest few, with the rule that most systems start from in the last place."""
    return [*ranked[: count - 1], _BASELINE] if _BASELINE in ranked[count:] else ranked[:count]
