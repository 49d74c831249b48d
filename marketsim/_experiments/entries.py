"""The strategies in a study, and what their runs add up to."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from marketsim._base.arrays import Floats
from marketsim._base.errors import InputError, refuse_unknown_keys
from marketsim._base.seeds import Seed
from marketsim._experiments.running.runner import Runner
from marketsim._experiments.running.tasks import FEWEST_STRETCHES, Record, Stage, Task, fresh
from marketsim._experiments.statistics.limits import Limit
from marketsim._scenarios.plan import Plan
from marketsim._strategies.lookup import StrategyLike, label_of
from marketsim._strategies.strategy import Strategy

StrategiesLike = StrategyLike | Sequence[StrategyLike] | Mapping[str, StrategyLike] | None

OPTIMUM = "hindsight optimum"

_WAITS_IN_A_STRETCH = 5


@dataclass(frozen=True)
class Entry:
    """A strategy on a stage: one row of a study's table."""

    label: str
    strategy: Strategy
    stage: int = 0
    value: Any = None
    """In a sweep, the value of the parameter."""
    most_waiting: float = math.inf


@dataclass
class Tally:
    """What is kept of an entry's runs: a few numbers for each, and sums."""

    entry: Entry
    stage: Stage
    replications: range
    finished: int = 0
    failures: list[dict[str, Any]] = field(default_factory=list)

    def __post_init__(self) -> None:
        count = len(self.replications)
        self.figures: dict[str, Floats] = defaultdict(lambda: np.full(count, np.nan))
        """Each figure by replication, with NaN where the run failed."""
        self.notes = dict.fromkeys(self.stage.plan.notes)
        self.group_sums = self.stage.groups.no_sums()
        self.stretch_sums = np.zeros(0 if self.stage.cuts is None else len(self.stage.cuts) + 1)

    def add(self, positions: int | slice, record: Record) -> None:
        """Take in the record of a run or of an optimum."""
        for name, value in record["figures"].items():
            self.figures[name][positions] = value
        if "groups" in record:
            self.finished += 1
            self.notes |= dict.fromkeys(record["notes"])
            self.stretch_sums += record.get("stretches", 0.0)
            for number, *sums in record["groups"]:
                self.group_sums[int(number)] += sums

    def cost_samples(self) -> Floats:
        """Nearly independent samples, whose mean is the total cost.

        Running a log again tells nothing new about the market, so its samples are its stretches.
        """
        if self.stage.cuts is None:
            return self.figures["total_cost"]
        return self.stretch_sums * len(self.stretch_sums) / (self.finished or np.nan)


def labelled(plan: Plan, strategies: StrategiesLike) -> dict[str, StrategyLike]:
    """The strategies under distinct labels: a mapping's keys, or else as they were named."""
    if strategies is None:
        strategies = plan.fitting_strategies()
    if isinstance(strategies, Mapping):
        pairs = [(str(label), strategy) for label, strategy in strategies.items()]
    else:
        is_many = hasattr(strategies, "__iter__") and not isinstance(strategies, str)
        listed: Any = strategies if is_many else [strategies]
        pairs = [
            (s.strip() if isinstance(s, str) else label_of(plan.strategy(s)), s) for s in listed
        ]
    if not pairs:
        raise InputError("Name at least one strategy, or none at all for every one that fits.")
    found: dict[str, StrategyLike] = {}
    for label, strategy in pairs:
        candidates = (label, *(f"{label} ({copy})" for copy in range(2, len(pairs) + 2)))
        found[next(name for name in candidates if name not in found)] = strategy
    return found


def entry_for(label: str, strategy: Strategy, stages: list[Stage], **place: Any) -> Entry:
    """An entry with its own copy of `strategy`, which must fit its stage."""
    entry = Entry(label, fresh(strategy), **place)
    stages[entry.stage].check(strategy)
    return entry


def measure(
    runner: Runner,
    entries: Sequence[Entry],
    seed: int,
    replications: range,
    optima: int = 0,
    limits: Sequence[Limit] = (),
) -> list[Tally]:
    """Run every entry on the same replications, and solve the first `optima` of them."""
    tallies = [Tally(entry, runner.stages[entry.stage], replications) for entry in entries]
    runner.expected = max(
        runner.expected, runner.done + sum(1 for _ in _work(tallies, seed, optima))
    )
    records = runner.records(task for task, _, _ in _work(tallies, seed, optima))
    for (task, owners, positions), record in zip(
        _work(tallies, seed, optima), records, strict=True
    ):
        if "error" in record:
            who = owners[0].entry.label if task.strategy else OPTIMUM
            place = {"strategy": who, "replication": task.seed.replication}
            owners[0].failures.append(place | record)
            continue
        if limits and task.strategy and not any(tally.finished for tally in tallies):
            known = record["figures"].keys() - {"whole_cost"}
            refuse_unknown_keys("figure", [limit.figure for limit in limits], known)
        for tally in owners:
            tally.add(positions, record)
    return tallies


def lengthen_stretches(tallies: Sequence[Tally]) -> int:
    """Join a log's stretches until each far outlasts the waits; return how many are left.

    A wait carries one stretch's luck into the next, and the intervals assume that none does.
    """
    cheapest = min((t for t in tallies if t.finished), key=lambda t: t.cost_samples().mean())
    cuts, count = cheapest.stage.cuts, min(len(tally.stretch_sums) for tally in tallies)
    if cuts is not None and len(cuts):
        duration = np.median(np.diff(cuts)) * count
        long_wait = np.nanmean(cheapest.figures["p95_wait"])
        while count > FEWEST_STRETCHES and duration / count < _WAITS_IN_A_STRETCH * long_wait:
            count = max(count // 2, FEWEST_STRETCHES)
        for tally in tallies:
            parts = np.array_split(tally.stretch_sums, count)
            tally.stretch_sums = np.array([part.sum() for part in parts])
    return count


def nothing_finished(tallies: Sequence[Tally]) -> InputError:
    """The error for a study that failures left with nothing to report."""
    first = next(f for tally in tallies for f in tally.failures if f["strategy"] != OPTIMUM)
    error = InputError(f"No strategy finished its runs. {first['strategy']}: {first['error']}")
    error.add_note(first["traceback"])
    return error


def _work(
    tallies: list[Tally], seed: int, optima: int
) -> Iterator[tuple[Task, list[Tally], int | slice]]:
    """Each task, with the tallies and the positions in them that its record goes to.

    An optimum comes just before its replication's runs, so that on a first use one worker
    compiles the solver while another compiles the strategies.
    """
    by_stage: dict[int, list[Tally]] = defaultdict(list)
    for tally in tallies:
        by_stage[tally.entry.stage].append(tally)
    for number, own in by_stage.items():
        stage = own[0].stage
        is_adversary = stage.plan.source.agents is not None
        for position, replication in enumerate(own[0].replications):
            solves = position < optima and not stage.plan.why_no_optimum
            draw = Seed(seed, replication)
            if solves and not is_adversary and not (position and stage.has_one_optimum):
                positions = slice(None) if stage.has_one_optimum else position
                yield Task(number, draw, None, optimum=True), own, positions
            for tally in own:
                entry = tally.entry
                task = Task(
                    number, draw, entry.strategy, solves and is_adversary, entry.most_waiting
                )
                yield task, [tally], position
