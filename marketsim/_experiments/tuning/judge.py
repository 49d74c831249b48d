"""Scoring the settings of a tuning, on runs that are never reported."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from marketsim._base.errors import InputError
from marketsim._base.seeds import Seed
from marketsim._experiments.design import MAX_REPLICATIONS
from marketsim._experiments.entries import Entry, Tally, entry_for, measure, nothing_finished
from marketsim._experiments.running.runner import Runner
from marketsim._experiments.running.tasks import is_log
from marketsim._experiments.statistics.intervals import estimate
from marketsim._experiments.statistics.limits import Limit
from marketsim._experiments.tuning.search import Score, Setting
from marketsim._strategies.lookup import label_of
from marketsim._strategies.strategy import Strategy

OBJECTIVES = {"cost": ("total_cost",), "distance": ("connection_cost", "penalty_cost")}
"""The figures whose sum is minimised. Penalties count, or serving nobody would be closest."""

_TRAINING = 1
"""The runner's stage that is tuned on. The first is the one that is reported on."""
_TRAINING_REQUESTS, _FEWEST_RUNS, _MOST_RUNS = 12_000, 4, 12
_SETTINGS_AT_ONCE = 4
_HOPELESS = 2.0
_TRIAL_FIGURES = ("total_cost", "mean_wait", "p95_wait", "mean_distance", "unserved_share")


class _Trial(NamedTuple):
    setting: Setting
    score: Score
    figures: dict[str, float]
    dearest_run: float


@dataclass
class Judge:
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
        self._trials: list[_Trial] = []
        self._errors: list[InputError] = []
        self._requests = requests = len(self._plan.source.arrivals(Seed()))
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
        """A few at a time, so that the good ones found so far cut short the hopeless ones."""
        scores = []
        for start in range(0, len(settings), _SETTINGS_AT_ONCE):
            few = [self.chosen | own for own in settings[start : start + _SETTINGS_AT_ONCE]]
            entries = [self._entry(setting) for setting in few]
            runnable = [entry for entry in entries if entry]
            tallies = measure(self.runner, runnable, self.seed, self.replications, 0, self.limits)
            for setting, entry in zip(few, entries, strict=True):
                scores.append(self._record(setting, tallies.pop(0) if entry else None))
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
            | ({"meets_limit": score.is_allowed} if self.limits else {})
            for number, (setting, score, figures, _) in enumerate(self._trials)
        ]
        return pd.DataFrame(rows)

    def _entry(self, setting: Setting) -> Entry | None:
        try:
            strategy = self._plan.strategy(self.given, setting)
            place = {"stage": _TRAINING, "most_waiting": self._most_waiting()}
            return entry_for(label_of(strategy), strategy, self.runner.stages, **place)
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
        dearest_run = float(tally.figures["whole_cost"].max()) if tally else math.nan
        self._trials.append(_Trial(setting, score, figures, dearest_run))
        return score
