"""One piece of a study's work, and performing it in this process."""

import copy
import math
import traceback
from typing import NamedTuple

from marketsim._base.errors import InputError
from marketsim._base.seeds import Seed
from marketsim._engine.simulation import Simulation
from marketsim._experiments.as_played import play
from marketsim._experiments.conditions import Condition, Record
from marketsim._experiments.yardsticks import YARDSTICKS, bracket
from marketsim._model.requests import Requests
from marketsim._strategies.strategy import Request, Strategy

Finished = list[tuple[int, Record]]


class Task(NamedTuple):
    """A run of a strategy, a yardstick, or against an adversary both."""

    name: str
    seed: Seed
    strategy: Strategy | None
    yardstick: str | None = None
    """One of `YARDSTICKS`."""
    most_waiting: float = math.inf
    """A run is given up once its waiting cost is past this."""
    is_reported: bool = True
    """Otherwise only its figures are kept, as for a tuning's search."""


class ThisProcess:
    """Performs each task as it is submitted, and keeps the latest replication's arrivals."""

    def __init__(self) -> None:
        self._latest: tuple[tuple[Condition, Seed], Simulation] | None = None
        self._finished: Finished = []

    def has_room(self) -> bool:
        return not self._finished

    def submit(self, number: int, condition: Condition, task: Task) -> None:
        self._finished.append((number, self.perform(condition, task)))

    def collect(self) -> Finished:
        finished, self._finished = self._finished, []
        return finished

    def close(self) -> None:
        pass

    def perform(self, condition: Condition, task: Task) -> Record:
        """The task's record, which holds the error if it raised one."""
        try:
            if self._latest is None or self._latest[0] != (condition, task.seed):
                self._latest = (condition, task.seed), condition.plan.simulation(task.seed)
            return _measure(condition, self._latest[1], task)
        except (Exception, SystemExit) as error:
            return failure_from(error)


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


def _measure(condition: Condition, simulation: Simulation, task: Task) -> Record:
    if task.strategy is None:
        return {"figures": YARDSTICKS[str(task.yardstick)](condition.plan, simulation)}
    strategy = fresh(task.strategy)
    if task.most_waiting < math.inf:
        _give_up_past(task.most_waiting, strategy)
    run = play(simulation, strategy)
    record = condition.record(run, task.is_reported)
    if task.yardstick:
        record["figures"] |= bracket(Requests.from_table(run.market, run.requests, task.seed))
    return record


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
