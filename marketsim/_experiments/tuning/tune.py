"""The best parameters of a strategy, reported on arrivals that the search never met."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any

from marketsim._base.checks import whole_number
from marketsim._base.errors import InputError, unknown_name
from marketsim._experiments.conditions import is_log
from marketsim._experiments.experiment import Experiment
from marketsim._experiments.naming import command_name
from marketsim._experiments.options import Options
from marketsim._experiments.statistics.limits import Limit
from marketsim._experiments.study import Study
from marketsim._experiments.tuning.holding_out import split
from marketsim._experiments.tuning.ranges import Axis, Ranges, Setting, search_space
from marketsim._experiments.tuning.rule_sets import StepSpace
from marketsim._experiments.tuning.search import Search
from marketsim._experiments.tuning.trials import OBJECTIVES, Trials
from marketsim._model.rule_sets.schedules import parse_schedules, with_schedules
from marketsim._scenarios.plan import Plan
from marketsim._strategies.lookup import StrategyLike, check_fit, parameters_of
from marketsim._strategies.platforms.rule_set.strategy import RuleSetStrategy
from marketsim._strategies.strategy import Strategy

TUNED, UNTUNED = "tuned", "untuned"

_MOST_TRIALS = 100_000
_ON_WAITING = re.compile(r"\w*(wait|served_share|abandoned_share)")


@dataclass(frozen=True)
class Goal:
    """What to search, and for what."""

    ranges: Ranges | None = None
    objective: str | None = None
    """One of `OBJECTIVES`; None for "distance" if all limits are on waiting, and else "cost"."""
    trials: int | None = None
    """The most settings to try; None for a number that suits the count of parameters."""


def tune(plan: Plan, strategy: StrategyLike | None, goal: Goal, options: Options) -> Study:
    """Search on some arrivals, then compare the best setting with the given one on others."""
    given = plan.strategy(strategy)
    training, held_out, held_out_words = split(plan) if is_log(plan) else (plan, plan, None)
    with Experiment(plan, options) as experiment:
        untuned = experiment.arm(UNTUNED, given, held_out)
        tuner = Tuner(experiment, training, given, goal)
        best = tuner.search()
        arms = [experiment.arm(TUNED, plan.strategy(given, best), held_out), untuned]
        experiment.measure(arms)
    study = experiment.study("tune", [strategy or given], arms)
    study.tuning = tuner.description(best) | {"held_out": held_out_words}
    study.best, study.parameters = command_name(plan, given, best), best
    study.trials = tuner.trials.table()
    study.examples = experiment.examples({arm.label: arm for arm in arms})
    return study


def best_setting(
    experiment: Experiment, strategy: Strategy, training: Plan | None = None
) -> Setting:
    """The parameters at which `strategy` costs least on runs that `experiment` never reports."""
    goal = Goal(objective="cost")
    return Tuner(experiment, training or experiment.plan, strategy, goal).search()


class Tuner:
    """One search of `given`'s parameters, or of its rule set's steps, on the arrivals of `plan`."""

    def __init__(self, experiment: Experiment, plan: Plan, given: Strategy, goal: Goal) -> None:
        self._experiment, self._given, self._goal = experiment, given, goal
        self.objective = goal.objective or _usual_objective(experiment.options.limits)
        if self.objective not in OBJECTIVES:
            raise unknown_name("objective", self.objective, OBJECTIVES)
        self._steps, ranges = None, goal.ranges
        if isinstance(given, RuleSetStrategy) and isinstance(ranges or {}, dict):
            check_fit(given, plan.market)
            self._played = given.played(plan.market)
            own = {key: span for key, span in (ranges or {}).items() if hasattr(given, key)}
            of_limits = {key: span for key, span in (ranges or {}).items() if key not in own}
            if of_limits or not own:
                self._steps, ranges = StepSpace(self._played, plan.market, of_limits or None), own
        searches_own = ranges or not self._steps
        space = search_space(given, ranges, plan.market) if searches_own else ([], {})
        self._axes, self._choices = space
        make = partial(plan.strategy, given)
        self.trials = Trials(experiment, plan, lambda s: make(self._parameters(s)), self.objective)

    def search(self) -> Setting:
        """The best parameters found."""
        trials, given, axes = self.trials, self._given, self._axes
        start, cost_scale = None, None
        if self._steps:
            scale = trials.keep(self._steps.figures_to_keep(trials.limits), given)
            step_axes, start = self._steps.axes(scale)
            start |= {a.name: min(max(getattr(given, a.name), a.low), a.high) for a in axes}
            axes = [*axes, *step_axes]
        budget = self._budget(axes)
        runs = (math.prod(map(len, self._choices.values())) * budget + 2) * len(trials.replications)
        self._experiment.expected = runs + 3 * len(self._experiment.replications)
        if not self._goal.ranges and not self._steps:
            names = [*self._choices, *(axis.name for axis in axes)]
            trials.score([{name: parameters_of(given)[name] for name in names}])
            cost_scale = trials.cost_scale() if axes else None
        for chosen in product(*self._choices.values()):
            score = partial(trials.score, chosen=dict(zip(self._choices, chosen, strict=True)))
            Search(axes, cost_scale, budget, score).run(start)
        self._experiment.expected = 0
        return self._parameters(trials.best())

    def description(self, best: Setting) -> dict[str, Any]:
        """What a study keeps of the search, as JSON: the tuned rule set too."""
        ranges = self._goal.ranges or {}
        described = {
            "ranges": {k: list(map(float, v)) for k, v in ranges.items() if k not in self._choices},
            "choices": self._choices if ranges else {},
            "objective": self.objective,
            "trials": self._goal.trials,
        }
        if self._steps:
            return described | {
                "rule_set": with_schedules(self._played, parse_schedules(best["steps"])).document,
                "kept": [limit.figure for limit in self.trials.kept],
                "left_alone": self._steps.left_alone,
            }
        return described

    def _parameters(self, setting: Setting) -> Setting:
        return self._steps.parameters(setting) if self._steps else setting

    def _budget(self, axes: Sequence[Axis]) -> int:
        """How many trials each combination of choices gets."""
        count, trials = math.prod(map(len, self._choices.values())), self._goal.trials
        if trials is None:
            usual = 20 + 15 * len(axes) if self._steps else 60 * len(axes) - 40
            trials = count * (usual if axes else 1)
        if whole_number("trials", trials, 1, _MOST_TRIALS) < count:
            raise InputError(f"{trials} trials are too few for {count} combinations of choices.")
        return trials // count


def _usual_objective(limits: Sequence[Limit]) -> str:
    """Distance falls as waits grow, so it is a sound aim only where the limits hold waits down."""
    on_waiting = all(_ON_WAITING.match(limit.figure) for limit in limits)
    on_everyone = any(limit.figure.isidentifier() for limit in limits)
    return "distance" if on_waiting and on_everyone else "cost"
