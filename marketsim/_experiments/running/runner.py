"""Getting tasks done, in order, wherever they run and however often the study was interrupted."""

import hashlib
import multiprocessing
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from importlib import metadata
from pathlib import Path
from typing import Self

from marketsim._base.checks import whole_number
from marketsim._experiments.running.checkpoints import Checkpoint
from marketsim._experiments.running.cluster import Cluster
from marketsim._experiments.running.own_code import fingerprint, package_fingerprint
from marketsim._experiments.running.tasks import Record, Stage, Task
from marketsim._experiments.running.workers import Processes, ThisProcess, Workers, usable_cores
from marketsim._strategies.strategy import Strategy

_MOST_JOBS = 1_024
_MOST_AHEAD = 4_096
"""How far the work may get ahead of the oldest unfinished task."""


@dataclass(frozen=True)
class Execution:
    """How a study is carried out. None of this changes its figures."""

    jobs: int | None = None
    """How many local processes; None for one a core."""
    scheduler: str | None = None
    """The address of a Dask scheduler, to use in their place."""
    checkpoint: Path | None = None
    """A folder in which finished runs are kept, and from which they are reused."""
    progress: Callable[[int, int], None] | None = None
    """Hears how many tasks are done, and how many are expected in all."""

    def __post_init__(self) -> None:
        if self.jobs is not None:
            whole_number("jobs", self.jobs, 1, _MOST_JOBS)


class Runner:
    """A context manager that holds the workers and the checkpoint for the length of a study."""

    def __init__(self, stages: list[Stage], execution: Execution) -> None:
        self.stages = stages
        self.expected = 0
        self.done = 0
        self.resumed = 0
        self._execution = execution
        self._workers: Workers | None = None
        self._strategy_keys: dict[int, tuple[Strategy | None, str]] = {}
        self._checkpoint = Checkpoint(execution.checkpoint) if execution.checkpoint else None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        if self._workers:
            self._workers.close()
        if self._checkpoint:
            self._checkpoint.close(is_complete=error_type is None)

    def records(self, tasks: Iterable[Task]) -> Iterator[Record]:
        """Each task's record, in the order of the tasks, so that sums never depend on timing."""
        finished: dict[int, Record] = {}
        running: dict[int, str] = {}
        upcoming, oldest = enumerate(tasks), 0
        while True:
            has_room = not self._workers or self._workers.has_room()
            if has_room and len(finished) < _MOST_AHEAD and (numbered := next(upcoming, None)):
                self._begin(*numbered, finished, running)
            elif running:
                self._collect(finished, running)
            else:
                return
            while oldest in finished:
                yield finished.pop(oldest)
                oldest += 1

    def _begin(
        self, number: int, task: Task, finished: dict[int, Record], running: dict[int, str]
    ) -> None:
        key = self._key(task) if self._checkpoint else ""
        if self._checkpoint and (record := self._checkpoint.get(key)):
            finished[number] = record
            self.resumed += 1
            self._count_one()
        else:
            running[number] = key
            self._started_workers().submit(number, task)

    def _collect(self, finished: dict[int, Record], running: dict[int, str]) -> None:
        for number, record in self._started_workers().collect():
            finished[number], key = record, running.pop(number)
            if self._checkpoint and "error" not in record:
                self._checkpoint.add(key, record)
            self._count_one()

    def _count_one(self) -> None:
        self.done += 1
        if self._execution.progress:
            self._execution.progress(self.done, max(self.done, self.expected))

    def _started_workers(self) -> Workers:
        if self._workers is None:
            jobs = self._execution.jobs or min(usable_cores(), self.expected)
            if self._execution.scheduler:
                self._workers = Cluster(self.stages, self._execution.scheduler)
            elif jobs <= 1 or multiprocessing.current_process().daemon:
                self._workers = ThisProcess(self.stages)
            else:
                self._workers = Processes(self.stages, jobs)
        return self._workers

    def _key(self, task: Task) -> str:
        """Names everything that a record depends on."""
        if id(task.strategy) not in self._strategy_keys:
            self._strategy_keys[id(task.strategy)] = task.strategy, fingerprint(task.strategy)
        strategy = self._strategy_keys[id(task.strategy)][1]
        parts = self._stage_keys[task.stage], strategy, task.seed, task.optimum, task.most_waiting
        return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]

    @cached_property
    def _stage_keys(self) -> list[str]:
        libraries = [metadata.version(name) for name in ("numpy", "pandas", "scipy", "simpy")]
        code = package_fingerprint(), libraries
        return [
            fingerprint((code, stage.plan.fingerprint, stage.warm_up, stage.own_code))
            for stage in self.stages
        ]
