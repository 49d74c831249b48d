"""Several strategies on the same arrivals."""

from marketsim._base.errors import InputError
from marketsim._base.notes import warning
from marketsim._base.seeds import Seed
from marketsim._experiments.arms import Arm
from marketsim._experiments.as_played import AsPlayed, as_played, has_record
from marketsim._experiments.conditions import is_log
from marketsim._experiments.experiment import Experiment
from marketsim._experiments.naming import StrategiesLike, labelled
from marketsim._experiments.options import Options
from marketsim._experiments.study import AS_PLAYED, Study
from marketsim._experiments.tuning.holding_out import split
from marketsim._experiments.tuning.tune import best_setting
from marketsim._scenarios.plan import Plan
from marketsim._strategies.lookup import label_of, name_of

_MOST_EXAMPLES = 4
_MODELLED = warning(
    "A file of games does not say when its players joined, so their waits are modelled, "
    f"'{AS_PLAYED}' too. Only its distances are real: compare those."
)


def compare(plan: Plan, strategies: StrategiesLike, options: Options, tuned: bool = False) -> Study:
    """Run `strategies`, or all that fit; rank them by cost, or against an adversary by ratio."""
    named = labelled(plan, strategies)
    training, reported, held_out = split(plan) if tuned and is_log(plan) else (plan, plan, None)
    with Experiment(plan, options) as experiment:
        arms = [experiment.arm(label, plan.strategy(own), reported) for label, own in named.items()]
        notes = _tune(experiment, arms, training, held_out) if tuned else []
        if not held_out and AS_PLAYED not in named and has_record(experiment.condition().plan):
            notes += _add_as_played(experiment, arms)
        experiment.measure(arms)
    study = experiment.study("compare", list(named.values()), arms)
    study.tuned, study.notes = tuned, study.notes + notes
    standing = study.table["standing"]
    ranks = study.table.assign(failed=standing == "failed", behind=standing != "best")
    order = ["failed", "behind", "ratio" if study.is_adversary else "total_cost"]
    ranked = list(ranks.sort_values(order).index)
    study.table, study.best = study.table.loc[ranked], ranked[0]
    by_label = {arm.label: arm for arm in arms}
    drawn = leading(ranked, _MOST_EXAMPLES)
    study.examples = experiment.examples({label: by_label[label] for label in drawn})
    return study


def leading(ranked: list[str], count: int) -> list[str]:
    """The cheapest few; with what was really played second, or else `nearest` among them."""
    if AS_PLAYED in ranked[1:]:
        return [ranked[0], AS_PLAYED, *(own for own in ranked[1:] if own != AS_PLAYED)][:count]
    return [*ranked[: count - 1], "nearest"] if "nearest" in ranked[count:] else ranked[:count]


def _tune(
    experiment: Experiment, arms: list[Arm], training: Plan, held_out: str | None
) -> list[str]:
    """Give each arm the best parameters that a search finds, and say what they are."""
    choices = []
    for arm in arms:
        if not arm.strategy._tunable_in(training.market) and name_of(arm.strategy) != "rule-set":
            continue
        try:
            setting = best_setting(experiment, arm.strategy, training)
        except InputError as error:
            choices.append(f"{arm.label} could not be ({str(error).rstrip('.')})")
        else:
            arm.strategy = training.strategy(arm.strategy, setting)
            choices.append(label_of(arm.strategy))
    where = f" The table is of {held_out}." if held_out else ""
    chosen = "; ".join(choices) or "none has parameters to tune"
    return [f"The strategies were tuned first, on other arrivals: {chosen}.{where}"]


def _add_as_played(experiment: Experiment, arms: list[Arm]) -> list[str]:
    """Add the row of what really happened, or say why there is none."""
    plan = experiment.plan
    try:
        as_played(plan.simulation(Seed(experiment.options.seed)))
    except InputError as error:
        return [str(error)]
    arms.append(Arm(AS_PLAYED, AsPlayed(), experiment.condition()))
    return [_MODELLED] if plan.log and plan.log.kind == "games" else []
