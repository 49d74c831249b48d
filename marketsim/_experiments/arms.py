"""An arm of an experiment: one strategy under one condition, and what its runs add up to."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from marketsim._base.arrays import Floats
from marketsim._base.errors import InputError
from marketsim._experiments.conditions import FEWEST_STRETCHES, Condition, Record
from marketsim._experiments.groups.figures import no_sums
from marketsim._experiments.statistics.intervals import estimate, ratio_samples
from marketsim._experiments.statistics.limits import Limit, worst_excess, worst_group
from marketsim._experiments.yardsticks import YARDSTICKS
from marketsim._strategies.strategy import Strategy

_WAITS_IN_A_STRETCH = 5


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
    is_as_played: bool = False

    def start(self, replications: range) -> None:
        """Make room for the records of these replications."""
        self.replications = replications
        self.finished = 0
        self.failures: list[dict[str, Any]] = []
        self.figures: dict[str, Floats] = defaultdict(lambda: np.full(len(replications), np.nan))
        """Each figure by replication, with NaN where the run failed."""
        self.notes = dict.fromkeys(self.condition.plan.notes)
        self.group_sums = no_sums()
        cuts = self.condition.cuts
        self.stretch_sums = np.zeros(0 if cuts is None else len(cuts) + 1)

    def add(self, positions: int | slice, record: Record) -> None:
        """Take in the record of a run or of an optimum."""
        for name, value in record["figures"].items():
            self.figures[name][positions] = value
        if "groups" in record:
            self.finished += 1
            self.notes |= dict.fromkeys(record["notes"])
            self.stretch_sums += record.get("stretches", 0.0)
            for by, side, group, sums in record["groups"]:
                self.group_sums[by, side, group] += sums

    def finish(self) -> None:
        """A figure of a whole grouping is that of the group that fares worst over all the runs."""
        for name in (figure.name for figure in self.condition.group_figures):
            if worst := worst_group(name, {n: estimate(v).mean for n, v in self.figures.items()}):
                self.figures[name] = self.figures[worst]

    def meets(self, limits: Sequence[Limit]) -> str:
        """`yes` with 95% confidence, `barely` if only the means do, or else `no`."""
        if self.finished < len(self.replications) or worst_excess(limits, self.figures, False):
            return "no"
        return "barely" if worst_excess(limits, self.figures, True) else "yes"

    def scores(self) -> Floats:
        """Samples of what arms are ranked by: the cost, or against an adversary its ratio."""
        if not self.condition.is_adversary:
            return self.cost_samples()
        return ratio_samples(self.figures["whole_cost"], self.figures["optimum_lower"])

    def cost_samples(self) -> Floats:
        """Nearly independent samples, whose mean is the total cost.

        Running a log again tells nothing new about the market, so its samples are its stretches.
        """
        if self.condition.cuts is None:
            return self.figures["total_cost"]
        return self.stretch_sums * len(self.stretch_sums) / (self.finished or np.nan)


def lengthen_stretches(arms: Sequence[Arm]) -> int:
    """Join a log's stretches until each far outlasts the waits; return how many are left.

    A wait carries one stretch's luck into the next, and the intervals assume that none does.
    """
    cheapest = min((a for a in arms if a.finished), key=lambda a: a.cost_samples().mean())
    cuts, count = cheapest.condition.cuts, min(len(arm.stretch_sums) for arm in arms)
    if cuts is not None and len(cuts):
        duration = np.median(np.diff(cuts)) * count
        long_wait = np.nanmean(cheapest.figures["p95_wait"])
        while count > FEWEST_STRETCHES and duration / count < _WAITS_IN_A_STRETCH * long_wait:
            count = max(count // 2, FEWEST_STRETCHES)
        for arm in arms:
            parts = np.array_split(arm.stretch_sums, count)
            arm.stretch_sums = np.array([part.sum() for part in parts])
    return count


def nothing_finished(arms: Sequence[Arm]) -> InputError:
    """The error for a study that failures left with nothing to report."""
    first = next(f for arm in arms for f in arm.failures if f["strategy"] not in YARDSTICKS)
    error = InputError(f"No strategy finished its runs. {first['strategy']}: {first['error']}")
    error.add_note(first["traceback"])
    return error
