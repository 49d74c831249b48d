"""One piece of a study's work, and the small record that it leaves."""

import copy
import math
import traceback
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from marketsim._base.arrays import Floats
from marketsim._base.errors import InputError
from marketsim._base.seeds import Seed
from marketsim._engine.run import Run
from marketsim._engine.simulation import Simulation
from marketsim._experiments.statistics.groups import Groups
from marketsim._model.market import PASSENGER, SIDE_NAMES
from marketsim._model.requests import Requests
from marketsim._scenarios.plan import Plan
from marketsim._strategies.lookup import check_fit
from marketsim._strategies.strategy import Request, Strategy

Record = dict[str, Any]
"""Plain values only: `figures`, `groups`, `notes`, `stretches`; or `error` and `traceback`."""

FEWEST_STRETCHES = 5

_USUAL_STRETCH, _SHORTEST_STRETCH = 100, 10


@dataclass(frozen=True)
class Stage:
    """A scenario, and how its runs are measured."""

    plan: Plan
    warm_up: float
    groups: Groups
    cuts: Floats | None
    """For a log, the times that cut it into stretches with equally many requests."""
    has_parties: bool
    has_one_optimum: bool
    """Whether all replications have the same requests, down to their patience."""

    @classmethod
    def of(cls, plan: Plan, warm_up: float) -> "Stage":
        """Bands, areas and stretches come from the first replication, and hold for all."""
        sample = plan.simulation(Seed()).requests()
        counted = sample.time[sample.time >= sample.time[:1] + warm_up]
        if not len(counted) and not plan.source.agents:
            if not len(sample):
                raise InputError(f"Scenario '{plan.name}' has no requests to study.")
            raise InputError(
                f"A warm-up of {warm_up:g} leaves nothing to measure: the requests arrive within "
                f"{np.ptp(sample.time):g}."
            )
        is_same = not plan.source.is_random and np.array_equal(
            sample.deadline, plan.simulation(Seed(0, 1)).requests().deadline
        )
        cuts = _cuts(counted) if is_log(plan) else None
        return cls(plan, warm_up, Groups.of(sample), cuts, sample.has_parties, is_same)

    @property
    def own_code(self) -> tuple[object, ...]:
        """The parts of the market that a user may have written."""
        return self.plan.market.group_metric, type(self.plan.market.space)

    def check(self, strategy: Strategy) -> None:
        """Raise unless `strategy` can run here."""
        check_fit(strategy, self.plan.market, self.has_parties)


def is_log(plan: Plan) -> bool:
    """Whether the arrivals are one fixed sample of a real or imagined market."""
    return not plan.source.is_random and plan.settings.instance is None


class Task(NamedTuple):
    """A run of a strategy, a hindsight optimum, or against an adversary both."""

    stage: int
    seed: Seed
    strategy: Strategy | None
    optimum: bool = False
    most_waiting: float = math.inf
    """A run is given up once its waiting cost is past this."""


class Bench:
    """Performs tasks. Each worker has its own, which keeps the latest replication's arrivals."""

    def __init__(self, stages: list[Stage]) -> None:
        self.stages = stages
        self._latest: tuple[tuple[int, Seed], Simulation] | None = None

    def perform(self, task: Task) -> Record:
        """The task's record, which holds the error if it raised one."""
        try:
            return self._measure(task)
        except (Exception, SystemExit) as error:
            return failure_from(error)

    def _measure(self, task: Task) -> Record:
        stage, key = self.stages[task.stage], (task.stage, task.seed)
        if self._latest is None or self._latest[0] != key:
            self._latest = key, stage.plan.simulation(task.seed)
        simulation = self._latest[1]
        if task.strategy is None:
            return {"figures": _bracket(simulation.requests())}
        strategy = fresh(task.strategy)
        if task.most_waiting < math.inf:
            _give_up_past(task.most_waiting, strategy)
        run = simulation.play(strategy)
        record = _record(run, stage)
        if task.optimum:
            record["figures"] |= _bracket(Requests.from_table(run.market, run.requests, task.seed))
        return record


def fresh(strategy: Strategy) -> Strategy:
    """A copy, so that no run sees what another left behind."""
    try:
        return copy.deepcopy(strategy)
    except TypeError as error:
        raise InputError(
            f"Each run needs its own copy of {type(strategy).__name__}, which cannot be copied "
            f"({error}). Open files and connections in on_start."
        ) from error


def failure(message: str, trace: str = "") -> Record:
    """The record of a task that did not finish."""
    return {"error": message, "traceback": trace}


def failure_from(error: BaseException) -> Record:
    """The record of a task that raised `error`."""
    message = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return failure(message, "".join(traceback.format_exception(error)))


def _give_up_past(most_waiting: float, strategy: Strategy) -> None:
    """A setting that lets the queue grow without end can take a thousand times longer to run."""
    on_arrival, waited, previous = strategy.on_arrival, 0.0, 0.0

    def watched(request: Request) -> None:
        nonlocal waited, previous
        waited += (len(strategy.waiting) - 1) * (request.time - previous)
        previous = request.time
        if waited > most_waiting:
            raise InputError("Given up, as its requests wait far too long.")
        on_arrival(request)

    strategy.on_arrival = watched  # type: ignore[method-assign]


def _record(run: Run, stage: Stage) -> Record:
    figures = run.summary(stage.warm_up)
    figures.setdefault("served_share", 1 - figures["unserved_share"])
    figures["whole_cost"] = run.total_cost
    time = run.requests["time"]
    counted = run.requests[time >= time.min() + stage.warm_up]
    is_rejected = counted["outcome"] == "rejected"
    figures["rejected_share"] = float(is_rejected.mean())
    for side, name in SIDE_NAMES.items() if run.market.two_sided else ():
        figures[f"{name}_rejected_share"] = float(is_rejected[counted["side"] == side].mean())
    # A fleet's drivers idle rather than wait, and are never unserved.
    payers = counted if run.legs is None else counted[counted["side"] == PASSENGER]
    record: Record = {"figures": figures, "groups": stage.groups.sums(payers)}
    record["notes"] = run.notes[len(stage.plan.notes) :]
    if stage.cuts is not None:
        stretch = np.searchsorted(stage.cuts, counted["time"], side="right")
        record["stretches"] = np.bincount(stretch, counted["cost"], len(stage.cuts) + 1).tolist()
    return record


def _bracket(requests: Requests) -> dict[str, float]:
    from marketsim._optimum.solve import solve

    best = solve(requests)
    return {"optimum_lower": float(best.lower), "optimum_upper": float(best.upper)}


def _cuts(times: Floats) -> Floats:
    """None at all, if the log is too short for stretches that say anything."""
    count = next((n for n in (20, 10) if len(times) >= n * _USUAL_STRETCH), FEWEST_STRETCHES)
    cuts: Floats = np.unique(times[np.arange(1, count) * len(times) // count])
    cuts = cuts[cuts > times[0]]
    is_enough = len(times) >= count * _SHORTEST_STRETCH and len(cuts) + 1 >= FEWEST_STRETCHES
    return np.asarray(cuts if is_enough else cuts[:0])
