"""The best parameters of a strategy, reported on arrivals that the search never met."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

from marketsim._base.checks import whole_number
from marketsim._base.errors import InputError, unknown_name
from marketsim._experiments.conditions import is_log
from marketsim._experiments.experiment import Experiment
from marketsim._experiments.naming import command_name
from marketsim._experiments.options import Options
from marketsim._experiments.study import Study
from marketsim._experiments.tuning.holding_out import split
from marketsim._experiments.tuning.judge import OBJECTIVES, Judge
from marketsim._experiments.tuning.ranges import Axis, Ranges, search_space
from marketsim._experiments.tuning.search import Search
from marketsim._scenarios.plan import Plan
from marketsim._strategies.lookup import StrategyLike, parameters_of

TUNED, UNTUNED = "tuned", "untuned"

_MOST_TRIALS = 100_000


@dataclass(frozen=True)
class Goal:
    """What to search, and for what."""

    ranges: Ranges | None = None
    objective: str | None = None
    """One of `OBJECTIVES`; None for "distance" under a limit, and otherwise "cost"."""
    trials: int | None = None
    """The most settings to try; None for a number that suits the count of parameters."""


def tune(plan: Plan, strategy: StrategyLike | None, goal: Goal, options: Options) -> Study:
    """Search on some arrivals, then compare the best setting with the given one on others."""
    given, limits = plan.strategy(strategy), options.limits
    objective = goal.objective or ("distance" if limits else "cost")
    if objective not in OBJECTIVES:
        raise unknown_name("objective", objective, OBJECTIVES)
    axes, choices = search_space(given, goal.ranges)
    count, budget = _budget(axes, choices, goal.trials)
    training, held_out, held_out_words = split(plan) if is_log(plan) else (plan, plan, None)
    with Experiment(plan, options) as experiment:
        untuned = experiment.arm(UNTUNED, given, held_out)
        judge = Judge(experiment, training, given, objective)
        reported = 3 * len(experiment.replications)
        experiment.expected = (count * budget + 2) * len(judge.replications) + reported
        if not goal.ranges:
            judge.score([{key: parameters_of(given)[key] for key in (*choices, *given.tunable)}])
        cost_scale = judge.cost_scale() if axes and not goal.ranges else None
        for chosen in product(*choices.values()):
            judge.chosen = dict(zip(choices, chosen, strict=True))
            Search(axes, cost_scale, budget, judge.score).run()
        best = judge.best()
        arms = [experiment.arm(TUNED, plan.strategy(given, best), held_out), untuned]
        experiment.expected = 0
        experiment.measure(arms)
    study = experiment.study("tune", [strategy or given], arms)
    study.tuning = {
        "ranges": {axis.name: [axis.low, axis.high] for axis in axes if axis.is_firm},
        "choices": choices if goal.ranges else {},
        "objective": objective,
        "trials": goal.trials,
        "held_out": held_out_words,
    }
    study.best, study.parameters = command_name(plan, given, best), best
    study.trials = judge.table()
    study.examples = experiment.examples({arm.label: arm for arm in arms})
    return study


def _budget(
    axes: Sequence[Axis], choices: dict[str, list[Any]], trials: int | None
) -> tuple[int, int]:
    """How many combinations of choices there are, and how many trials each gets."""
    count = math.prod(map(len, choices.values()))
    if trials is None:
        trials = count * (60 * len(axes) - 40 if axes else 1)
    if whole_number("trials", trials, 1, _MOST_TRIALS) < count:
        raise InputError(f"{trials} trials are too few for {count} combinations of choices.")
    return count, trials // count
