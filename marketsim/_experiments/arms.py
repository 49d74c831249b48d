"""An arm of an experiment: one strategy under one condition, and what its runs add up to."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from marketsim._base.arrays import Floats
from marketsim._base.errors import InputError
from marketsim._experiments.as_played import AsPlayed
from marketsim._experiments.conditions import Condition, Record
from marketsim._experiments.groups.figures import no_sums
from marketsim._experiments.statistics.intervals import (
    Estimate,
    estimate,
    ratio_samples,
)
from marketsim._experiments.statistics.limits import Limit, worst_excess, worst_group
from marketsim._experiments.statistics.stretches import joined
from marketsim._experiments.yardsticks import YARDSTICKS
from marketsim._strategies.strategy import Strategy

_NUMBER = re.compile(r"\d[\d,.]*")


@dataclass(eq=False)
class Arm:
    """One row of a study's table. Of its runs it keeps a few numbers for each, and sums."""

    label: str
    strategy: Strategy
    condition: Condition
    values: tuple[Any, ...] = ()
    """In a sweep, the value of each parameter."""
    most_waiting: float = math.inf
    """A run is given up once its waiting cost is past this."""

    @property
    def is_as_played(self) -> bool:
        """Whether it is a log's record, which is set beside the strategies but is none of them."""
        return isinstance(self.strategy, AsPlayed)

    def start(self, replications: range) -> None:
        """Make room for the records of these replications."""
        self.replications = replications
        self.finished = 0
        self.failures: list[dict[str, Any]] = []
        self.figures: dict[str, Floats] = defaultdict(lambda: np.full(len(replications), np.nan))
        """Each figure by replication, with NaN where the run failed."""
        self._notes: dict[str, dict[str, None]] = defaultdict(dict)
        self.group_sums = no_sums()
        cuts = self.condition.cuts
        self.stretch_sums = np.zeros(0 if cuts is None else len(cuts) + 1)
        self.stretches = len(self.stretch_sums)
        """For a log, into how many independent ones they can be joined."""

    def add(self, positions: int | slice, record: Record) -> None:
        """Take in the record of a run or of an optimum."""
        for name, value in record["figures"].items():
            self.figures[name][positions] = value
        if "groups" in record:
            self.finished += 1
            for note in record["notes"]:
                self._notes[_NUMBER.sub("", note)][note] = None
            self.stretch_sums += record.get("stretches", 0.0)
            self.stretches = min(self.stretches, record.get("independent", 0))
            for by, side, group, sums in record["groups"]:
                self.group_sums[by, side, group] += sums

    def finish(self) -> None:
        """A figure of a whole grouping is that of the group that fares worst over all the runs."""
        for name in (figure.name for figure in self.condition.group_figures):
            means = {own: estimate(values).mean for own, values in self.figures.items()}
            self.figures[name] = self.figures[worst_group(name, means) or name]

    def notes(self) -> list[str]:
        """The scenario's and the runs'. Of those that differ only in their numbers, the first."""
        of_runs = (
            first + " (Other replications have other numbers.)" * bool(others)
            for first, *others in self._notes.values()
        )
        return [*self.condition.plan.notes, *of_runs]

    def meets(self, limits: Sequence[Limit]) -> str:
        """`yes` with 95% confidence, `barely` if only the means do, or else `no`."""
        if self.finished < len(self.replications) or worst_excess(limits, self.figures, False):
            return "no"
        return "barely" if worst_excess(limits, self.figures, True) else "yes"

    def cost(self) -> Estimate:
        """The total cost and its interval."""
        return estimate(self._cost_samples(self.stretches))

    def scores(self, rival: "Arm") -> Floats:
        """Samples that pair with `rival`'s: of the cost, or against an adversary of its ratio."""
        if self.condition.is_adversary:
            return ratio_samples(self.figures["whole_cost"], self.figures["optimum_lower"])
        return self._cost_samples(min(self.stretches, rival.stretches))

    def _cost_samples(self, stretches: int) -> Floats:
        """Running a log again tells nothing new about the market, so its samples are stretches."""
        if self.condition.cuts is None:
            return self.figures["total_cost"]
        return joined(self.stretch_sums / (self.finished or np.nan), stretches)


def nothing_finished(arms: Sequence[Arm]) -> InputError:
    """The error for a study that failures left with nothing to report."""
    first = next(f for arm in arms for f in arm.failures if f["strategy"] not in YARDSTICKS)
    error = InputError(f"No strategy finished its runs. {first['strategy']}: {first['error']}")
    error.add_note(first["traceback"])
    return error
