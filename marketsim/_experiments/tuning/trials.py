"""The trials of a tuning: settings, scored on runs that are never reported."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import pandas as pd

from marketsim._base.errors import InputError
from marketsim._base.seeds import Seed
from marketsim._experiments.arms import Arm, nothing_finished
from marketsim._experiments.conditions import is_log
from marketsim._experiments.experiment import Experiment
from marketsim._experiments.options import MAX_REPLICATIONS
from marketsim._experiments.statistics.intervals import estimate
from marketsim._experiments.statistics.limits import Limit
from marketsim._experiments.tuning.ranges import Setting
from marketsim._experiments.tuning.search import Score
from marketsim._scenarios.plan import Plan
from marketsim._strategies.lookup import label_of
from marketsim._strategies.strategy import Strategy

OBJECTIVES = {"cost": ("total_cost",), "distance": ("connection_cost", "penalty_cost")}
"""The figures whose sum is minimised. Penalties count, or serving nobody would be closest."""

_TRAINING_REQUESTS, _FEWEST_RUNS, _MOST_RUNS = 12_000, 4, 12
_SETTINGS_AT_ONCE = 4
_HOPELESS = 2.0
_LEEWAY = 0.05
_TRIAL_FIGURES = ("total_cost", "mean_wait", "p95_wait", "mean_distance", "unserved_share")


class _Trial(NamedTuple):
    setting: Setting
    score: Score
    figures: dict[str, float]
    dearest_run: float


class Trials:
    """Scores settings on runs of `plan`, and remembers them. `make` gives a setting's strategy."""

    def __init__(
        self,
        experiment: Experiment,
        plan: Plan,
        make: Callable[[Setting], Strategy],
        objective: str,
    ) -> None:
        self.experiment, self.plan, self.objective = experiment, plan, objective
        self.limits = experiment.options.limits
        self.kept: list[Limit] = []
        """Limits that hold a figure to what the untuned strategy gives on the same runs."""
        self._make = make
        self._trials: list[_Trial] = []
        self._errors: list[InputError] = []
        self._requests = requests = len(self.plan.source.arrivals(Seed()))
        wanted = math.ceil(_TRAINING_REQUESTS / max(1, requests))
        count = 1 if is_log(self.plan) else min(max(wanted, _FEWEST_RUNS), _MOST_RUNS)
        # No study has replications with numbers this high, so none can report on them.
        self.replications = range(MAX_REPLICATIONS, MAX_REPLICATIONS + count)
        self._aims = self.limits
        if is_log(self.plan):
            self._aims = [limit.with_margin(requests) for limit in self.limits]

    def cost_scale(self) -> float | None:
        """The cost of a match that nobody waited for: the size of this market's costs."""
        arm = self.experiment.arm("nearest", self.plan.strategy("nearest"), self.plan)
        self.experiment.measure([arm], self.replications[:1])
        distance = arm.figures["mean_distance"][0] * self.plan.market.distance_cost
        return next((float(x) for x in (distance, arm.figures["mean_wait"][0]) if x > 0), None)

    def keep(self, figures: Iterable[str], untuned: Strategy) -> float:
        """Let no setting raise these figures above `untuned`'s. Return its cost for a request."""
        arm = self.experiment.arm(label_of(untuned), untuned, self.plan)
        self.experiment.measure([arm], self.replications)
        means = {name: estimate(arm.figures[name]).mean for name in figures}
        self.kept = [
            Limit(name, True, _with_leeway(name, mean)) for name, mean in means.items() if mean >= 0
        ]
        if not arm.finished:
            raise nothing_finished([arm])
        return estimate(arm.figures["total_cost"]).mean / max(1, self._requests)

    def score(self, settings: list[Setting], chosen: Setting | None = None) -> list[Score]:
        """A few at a time, so that the good ones found so far cut short the hopeless ones."""
        scores: list[Score] = []
        for start in range(0, len(settings), _SETTINGS_AT_ONCE):
            few = [(chosen or {}) | own for own in settings[start : start + _SETTINGS_AT_ONCE]]
            arms = [self._arm(setting) for setting in few]
            self.experiment.measure([arm for arm in arms if arm], self.replications)
            scores += map(self._record, few, arms)
        return scores

    def best(self) -> Setting:
        """The setting with the best score so far."""
        trial = min(self._trials, key=lambda trial: trial.score.rank())
        if math.isinf(trial.score.objective):
            raise self._errors[0]
        return trial.setting

    def table(self) -> pd.DataFrame:
        best = self.best()
        rows = [
            {"trial": number, **setting, "chosen": setting is best, **figures}
            | ({"meets_limit": score.is_allowed} if self.limits or self.kept else {})
            for number, (setting, score, figures, _) in enumerate(self._trials)
        ]
        return pd.DataFrame(rows)

    def _arm(self, setting: Setting) -> Arm | None:
        try:
            strategy = self._make(setting)
            return self.experiment.arm(
                label_of(strategy), strategy, self.plan, self._most_waiting()
            )
        except ValueError as error:
            self._errors.append(InputError(str(error)))
            return None

    def _most_waiting(self) -> float:
        """A waiting cost past which a setting cannot beat one that is already known."""
        known = [trial.dearest_run for trial in self._trials if trial.score.is_allowed]
        least = min(known, default=math.inf)
        if self.objective == "cost":
            return _HOPELESS * least
        waits = [
            x.bound for x in self.limits if x.is_upper and x.figure in ("mean_wait", "p95_wait")
        ]
        return _HOPELESS * (least + self._requests * min(waits, default=math.inf))

    def _record(self, setting: Setting, arm: Arm | None) -> Score:
        limits = [*self.limits, *self.kept]
        names = dict.fromkeys([*_TRIAL_FIGURES, *(limit.figure for limit in limits)])
        score = Score(math.inf, (math.inf,) * len(limits))
        figures = dict.fromkeys(["objective", *names], math.nan)
        if arm and not arm.failures:
            value = float(sum(arm.figures[name].mean() for name in OBJECTIVES[self.objective]))
            excesses = [aim.excess(arm.figures[aim.figure], True) for aim in self._aims]
            excesses += [kept.excess(arm.figures[kept.figure], False) for kept in self.kept]
            score = Score(value, tuple(excesses))
            figures = {"objective": value} | {n: estimate(arm.figures[n]).mean for n in names}
        elif arm:
            self._errors.append(nothing_finished([arm]))
        dearest_run = float(arm.figures["whole_cost"].max()) if arm else math.nan
        self._trials.append(_Trial(setting, score, figures, dearest_run))
        return score


def _with_leeway(figure: str, value: float) -> float:
    """Any other matches move a mean a little by chance, which should not rule a setting out."""
    best = 0.5 if figure.endswith("win_chance") else 0.0
    return value + _LEEWAY * (value - best)
