"""The best parameters of a strategy, reported on arrivals that the search never met."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import pandas as pd

from marketsim._base.checks import whole_number
from marketsim._base.errors import InputError, unknown_name
from marketsim._base.seeds import Seed
from marketsim._experiments.design import MAX_REPLICATIONS, Design, Question, command_name
from marketsim._experiments.entries import Entry, Tally, entry_for, measure, nothing_finished
from marketsim._experiments.findings import Findings
from marketsim._experiments.holding_out import split
from marketsim._experiments.limits import Limit, LimitsLike, parse_limits
from marketsim._experiments.ranges import Axis, Ranges, search_space
from marketsim._experiments.runner import Execution, Runner
from marketsim._experiments.search import Score, Search, Setting
from marketsim._experiments.statistics import estimate
from marketsim._experiments.tasks import Stage, is_log
from marketsim._scenarios.plan import Plan
from marketsim._strategies.lookup import StrategyLike, label_of, parameters_of
from marketsim._strategies.strategy import Strategy

TUNED, UNTUNED = "tuned", "untuned"
OBJECTIVES = {"cost": ("total_cost",), "distance": ("connection_cost", "penalty_cost")}
"""The figures whose sum is minimised. Penalties count, or serving nobody would be closest."""

_HELD_OUT, _TRAINING = 0, 1
_TRAINING_REQUESTS, _FEWEST_RUNS, _MOST_RUNS = 12_000, 4, 12
_MOST_TRIALS = 100_000
_TRIAL_FIGURES = ("total_cost", "mean_wait", "p95_wait", "mean_distance", "unserved_share")


@dataclass(frozen=True)
class Goal:
    """What to search, and for what."""

    ranges: Ranges | None = None
    limit: LimitsLike = None
    objective: str | None = None
    """One of `OBJECTIVES`; None for "distance" under a limit, and otherwise "cost"."""
    trials: int | None = None
    """The most settings to try; None for a number that suits the count of parameters."""


def tune(
    plan: Plan, strategy: StrategyLike | None, goal: Goal, design: Design, execution: Execution
) -> Findings:
    """Search on some arrivals, then compare the best setting with the given one on others."""
    given, limits = plan.strategy(strategy), parse_limits(goal.limit)
    objective = goal.objective or ("distance" if limits else "cost")
    if objective not in OBJECTIVES:
        raise unknown_name("objective", objective, OBJECTIVES)
    axes, choices = search_space(given, goal.ranges)
    count, budget = _budget(axes, choices, goal.trials)
    training, held_out, held_out_words = split(plan) if is_log(plan) else (plan, plan, None)
    stages = [Stage.of(held_out, design.warm_up), Stage.of(training, design.warm_up)]
    untuned = entry_for(UNTUNED, given, stages)
    replications = design.replications_of(plan)
    with Runner(stages, execution) as runner:
        judge = _Judge(runner, given, design.seed, objective, limits)
        runner.expected = (count * budget + 2) * len(judge.replications) + 3 * len(replications)
        if not goal.ranges:
            judge.score([{key: parameters_of(given)[key] for key in (*choices, *given.tunable)}])
        cost_scale = judge.cost_scale() if axes and not goal.ranges else None
        for chosen in product(*choices.values()):
            judge.chosen = dict(zip(choices, chosen, strict=True))
            Search(axes, cost_scale, budget, judge.score).run()
        best = judge.best()
        entries = [entry_for(TUNED, plan.strategy(given, best), stages), untuned]
        runner.expected = 0
        optima = design.optima_of(plan)
        tallies = measure(runner, entries, design.seed, replications, optima, limits)
    question = Question("tune", plan, [strategy or given], design, limits)
    found = question.findings(
        tallies,
        runner.resumed,
        ranges={axis.name: [axis.low, axis.high] for axis in axes if axis.is_firm},
        choices=choices if goal.ranges else {},
        objective=objective,
        trials=goal.trials,
        held_out=held_out_words,
    )
    found.best, found.parameters = command_name(plan, given, best), best
    found.trials = judge.table()
    found.examples = question.examples({tally.entry.label: tally for tally in tallies})
    return found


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


@dataclass
class _Judge:
    """Scores settings on the training runs, and remembers them."""

    runner: Runner
    given: Strategy
    seed: int
    objective: str
    limits: list[Limit]
    chosen: Setting = field(default_factory=dict)
    """The choices that go with the numbers being searched."""

    def __post_init__(self) -> None:
        self._plan = self.runner.stages[_TRAINING].plan
        self._trials: list[tuple[Setting, Score, dict[str, float]]] = []
        self._errors: list[InputError] = []
        requests = len(self._plan.source.arrivals(Seed()))
        wanted = math.ceil(_TRAINING_REQUESTS / max(1, requests))
        count = 1 if is_log(self._plan) else min(max(wanted, _FEWEST_RUNS), _MOST_RUNS)
        # No study has replications with numbers this high, so none can report on them.
        self.replications = range(MAX_REPLICATIONS, MAX_REPLICATIONS + count)
        self._aims = self.limits
        if is_log(self._plan):
            self._aims = [limit.with_margin(requests) for limit in self.limits]

    def cost_scale(self) -> float | None:
        """The cost of a match that nobody waited for: the size of this market's costs."""
        entry = Entry("nearest", self._plan.strategy("nearest"), _TRAINING)
        (tally,) = measure(self.runner, [entry], self.seed, self.replications[:1])
        distance = tally.figures["mean_distance"][0] * self._plan.market.distance_cost
        return next((float(x) for x in (distance, tally.figures["mean_wait"][0]) if x > 0), None)

    def score(self, settings: list[Setting]) -> list[Score]:
        settings = [self.chosen | setting for setting in settings]
        entries = [self._entry(setting) for setting in settings]
        runnable = [entry for entry in entries if entry]
        tallies = iter(measure(self.runner, runnable, self.seed, self.replications, 0, self.limits))
        return [
            self._record(setting, next(tallies) if entry else None)
            for setting, entry in zip(settings, entries, strict=True)
        ]

    def best(self) -> Setting:
        setting, score, _ = min(self._trials, key=lambda trial: trial[1].rank())
        if math.isinf(score.objective):
            raise self._errors[0]
        return setting

    def table(self) -> pd.DataFrame:
        best = self.best()
        rows = [
            {"trial": number, **setting, "chosen": setting is best, **figures}
            | ({"meets_limit": score.rank()[:2] == (False, 0)} if self.limits else {})
            for number, (setting, score, figures) in enumerate(self._trials)
        ]
        return pd.DataFrame(rows)

    def _entry(self, setting: Setting) -> Entry | None:
        try:
            strategy = self._plan.strategy(self.given, setting)
            return entry_for(label_of(strategy), strategy, self.runner.stages, stage=_TRAINING)
        except ValueError as error:
            self._errors.append(InputError(str(error)))
            return None

    def _record(self, setting: Setting, tally: Tally | None) -> Score:
        names = dict.fromkeys([*_TRIAL_FIGURES, *(limit.figure for limit in self.limits)])
        score = Score(math.inf, (math.inf,) * len(self.limits))
        figures = dict.fromkeys(["objective", *names], math.nan)
        if tally and not tally.failures:
            value = float(sum(tally.figures[name].mean() for name in OBJECTIVES[self.objective]))
            excesses = (aim.excess(tally.figures[aim.figure], True) for aim in self._aims)
            score = Score(value, tuple(excesses))
            figures = {"objective": value} | {n: estimate(tally.figures[n]).mean for n in names}
        elif tally:
            self._errors.append(nothing_finished([tally]))
        self._trials.append((setting, score, figures))
        return score
