"""Getting tasks done, in order, wherever they run and however often the study was interrupted."""

import hashlib
import multiprocessing
from collections.abc import Iterable, Iterator

from marketsim._base.errors import InputError
from marketsim._experiments.conditions import Condition, Record
from marketsim._experiments.options import Options
from marketsim._experiments.running.checkpoints import Checkpoint
from marketsim._experiments.running.cluster import Cluster
from marketsim._experiments.running.own_code import fingerprint
from marketsim._experiments.running.processes import Processes, usable_cores
from marketsim._experiments.running.tasks import Task, ThisProcess, failure
from marketsim._experiments.running.watchdog import Watchdog
from marketsim._strategies.strategy import Strategy

Workers = ThisProcess | Processes | Cluster
"""Each takes numbered tasks while it has room, and gives their records back in any order."""

_MOST_AHEAD = 4_096
"""How far the work may get ahead of the oldest unfinished task."""


class Runner:
    """Holds the workers and the checkpoint for the length of a study."""

    def __init__(self, options: Options) -> None:
        self.expected = 0
        self.done = 0
        self.resumed = 0
        self._options = options
        self._workers: Workers | None = None
        self._strategy_keys: dict[int, tuple[Strategy | None, str]] = {}
        self._checkpoint = Checkpoint(options.checkpoint) if options.checkpoint else None
        self._hanging: dict[int, Strategy | None] = {}
        self._watchdog = Watchdog()

    def close(self, error: BaseException | None) -> None:
        """Let go of both. An interruption is told which run it cut short."""
        self._watchdog.close()
        if isinstance(error, KeyboardInterrupt) and (oldest := self._watchdog.oldest()):
            error.add_note(f"Running for {oldest[1]:,.0f} s: {oldest[0]}.")
        if self._workers:
            self._workers.close()
        if self._checkpoint:
            self._checkpoint.close(is_complete=error is None)

    def records(self, tasks: Iterable[tuple[Condition, Task]]) -> Iterator[Record]:
        """Each task's record, in the order of the tasks, so that sums never depend on timing."""
        finished: dict[int, Record] = {}
        running: dict[int, tuple[str, Task]] = {}
        upcoming, oldest = enumerate(tasks), 0
        while True:
            has_room = not self._workers or self._workers.has_room()
            if has_room and len(finished) < _MOST_AHEAD and (numbered := next(upcoming, None)):
                number, (condition, task) = numbered
                key = self._key(condition, task) if self._checkpoint else ""
                if record := self._reused(key) or self._skipped(task):
                    finished[number] = record
                    self._count_one()
                else:
                    running[number] = key, task
                    self._watchdog.start(
                        number, f"{task.name}, replication {task.seed.replication}"
                    )
                    self._started_workers().submit(number, condition, task)
            elif running:
                self._collect(finished, running)
            else:
                return
            while oldest in finished:
                yield finished.pop(oldest)
                oldest += 1

    def _reused(self, key: str) -> Record | None:
        record = self._checkpoint.get(key) if self._checkpoint else None
        self.resumed += bool(record)
        return record

    def _skipped(self, task: Task) -> Record | None:
        """Each further run of a strategy that hangs would cost the whole time limit again."""
        if id(task.strategy) not in self._hanging:
            return None
        return failure("Not run, as an earlier run reached the time limit.")

    def _collect(self, finished: dict[int, Record], running: dict[int, tuple[str, Task]]) -> None:
        for number, record in self._started_workers().collect():
            finished[number], (key, task) = record, running.pop(number)
            self._watchdog.stop(number)
            if record.pop("hangs", False):
                self._hanging[id(task.strategy)] = task.strategy
            if self._checkpoint and "error" not in record:
                self._checkpoint.add(key, record)
            self._count_one()

    def _count_one(self) -> None:
        self.done += 1
        if self._options.progress:
            self._options.progress(self.done, max(self.done, self.expected))

    def _started_workers(self) -> Workers:
        if self._workers is None:
            jobs = self._options.jobs or min(usable_cores(), self.expected)
            limit, is_daemon = self._options.time_limit, multiprocessing.current_process().daemon
            if limit and is_daemon:
                raise InputError(
                    "A time limit needs a worker, which a daemon process cannot start."
                )
            if self._options.scheduler:
                self._workers = Cluster(self._options.scheduler)
            elif not limit and (jobs <= 1 or is_daemon):
                self._workers = ThisProcess()
            else:
                self._workers = Processes(jobs, limit)
        return self._workers

    def _key(self, condition: Condition, task: Task) -> str:
        """Names everything that a record depends on."""
        if id(task.strategy) not in self._strategy_keys:
            self._strategy_keys[id(task.strategy)] = task.strategy, fingerprint(task.strategy)
        strategy = self._strategy_keys[id(task.strategy)][1]
        parts = condition.fingerprint, task._replace(name="", strategy=None), strategy
        return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]
