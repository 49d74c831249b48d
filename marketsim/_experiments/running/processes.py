"""Workers in local processes."""

import multiprocessing
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from multiprocessing.connection import wait
from time import monotonic
from types import ModuleType

from marketsim._experiments.conditions import Condition, Record
from marketsim._experiments.running.tasks import Finished, Task, failure
from marketsim._experiments.running.worker import packed_condition, packed_task, serve

_MOST_ON_WINDOWS = 61
"""It waits on at most 64 handles at once, and Python keeps some for itself."""
_SECONDS_BETWEEN_CHECKS = 0.1


def usable_cores() -> int:
    """How many processes can run at once."""
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


class Processes:
    """Each process has one task at a time, so a death is traced to its task and costs no other.

    The standard library's pools cannot do that: one death breaks or hangs the whole pool.
    """

    def __init__(self, count: int, time_limit: float | None = None) -> None:
        self._count = min(count, _MOST_ON_WINDOWS) if sys.platform == "win32" else count
        self._time_limit = time_limit
        self._packed = lru_cache(maxsize=1)(packed_condition)
        self._idle: list[_Process] = []
        self._busy: dict[_Process, tuple[int, Condition, bytes, bool]] = {}

    def has_room(self) -> bool:
        return len(self._busy) < self._count

    def submit(self, number: int, condition: Condition, task: Task) -> None:
        self._assign(number, condition, packed_task(task), is_retry=False)

    def collect(self) -> Finished:
        timeout = self._time_limit and _SECONDS_BETWEEN_CHECKS
        ready = wait([process.pipe for process in self._busy], timeout)
        finished = []
        for process, (number, condition, task, is_retry) in list(self._busy.items()):
            try:
                record = process.receive() if process.pipe in ready else self._overdue(process)
            except (EOFError, OSError):
                record = failure(f"Its worker process died twice ({process.stop()}).")
                if not is_retry:
                    del self._busy[process]
                    self._assign(number, condition, task, is_retry=True)
                    continue
            if record is not None:
                finished.append((number, record))
                del self._busy[process]
                self._idle += [] if process.pipe.closed else [process]
        return finished

    def close(self) -> None:
        for process in {*self._idle, *self._busy}:
            process.stop()

    def _overdue(self, process: "_Process") -> Record | None:
        if self._time_limit is None or process.seconds() < self._time_limit:
            return None
        process.stop()
        return failure(f"Stopped at the time limit of {self._time_limit:g} s.") | {"hangs": True}

    def _assign(self, number: int, condition: Condition, task: bytes, is_retry: bool) -> None:
        is_new = is_retry or not self._idle
        process = _Process(self._time_limit is not None) if is_new else self._idle.pop()
        self._busy[process] = number, condition, task, is_retry
        process.send(None if process.condition is condition else self._packed(condition), task)
        process.condition = condition


class _Process:
    def __init__(self, is_timed: bool) -> None:
        self.condition: Condition | None = None
        self.pipe, far_end = multiprocessing.Pipe()
        self._process = multiprocessing.Process(target=serve, args=(far_end, is_timed), daemon=True)
        with _main_module_hidden():
            self._process.start()
        far_end.close()

    def send(self, condition: bytes | None, task: bytes) -> None:
        # The clock runs while it has been started more often than stopped.
        self._starts, self._seconds, self._since = 0, 0.0, monotonic()
        with suppress(OSError):  # `receive` finds out that it is dead.
            self.pipe.send((condition, task))

    def receive(self) -> Record | None:
        """The task's record; None if the news is only of its clock."""
        news: Record | bool = self.pipe.recv()
        if not isinstance(news, bool):
            return news
        self._seconds, self._since = self.seconds(), monotonic()
        self._starts += 1 if news else -1
        return None

    def seconds(self) -> float:
        """For how long the clock of its task has run."""
        return self._seconds + (monotonic() - self._since if self._starts > 0 else 0.0)

    def stop(self) -> str:
        """End the process, and say how it ended."""
        self._process.kill()
        self._process.join()
        self.pipe.close()
        code = self._process.exitcode or 0
        return f"signal {-code}" if code < 0 else f"exit code {code}"


@contextmanager
def _main_module_hidden() -> Iterator[None]:
    """A spawned process would run the user's script again. It has no need to: code is sent."""
    main = sys.modules["__main__"]
    if multiprocessing.get_start_method() != "fork":
        sys.modules["__main__"] = ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main
