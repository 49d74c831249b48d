"""Workers in local processes."""

import gc
import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from multiprocessing.connection import Connection, wait
from types import ModuleType

from marketsim._experiments.conditions import Condition, Record
from marketsim._experiments.running.own_code import packed
from marketsim._experiments.running.tasks import Finished, Task, ThisProcess, failure, failure_from


def usable_cores() -> int:
    """How many processes can run at once."""
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def packed_condition(condition: Condition) -> bytes:
    """What a worker needs for all the tasks of a condition."""
    return packed(condition, *condition.own_code)


def packed_task(task: Task) -> bytes:
    """What a worker needs for one task."""
    return packed(task, *type(task.strategy).__mro__)


class Unpacker(ThisProcess):
    """A worker's end, which is sent a condition only when it changes."""

    def perform_packed(self, condition: bytes | None, task: bytes) -> Record:
        """Unpacking runs a user's imports, so it can fail like the run itself."""
        try:
            if condition:
                self._packed, self._condition = condition, None
            self._condition = self._condition or pickle.loads(self._packed)
            return self.perform(self._condition, pickle.loads(task))
        except Exception as error:
            return failure_from(error)


class Processes:
    """Each process has one task at a time, so a death is traced to its task and costs no other.

    The standard library's pools cannot do that: one death breaks or hangs the whole pool.
    """

    def __init__(self, count: int) -> None:
        self._packed = lru_cache(maxsize=1)(packed_condition)
        self._count = count
        self._idle: list[_Worker] = []
        self._busy: dict[_Worker, tuple[int, Condition, bytes, bool]] = {}

    def has_room(self) -> bool:
        return len(self._busy) < self._count

    def submit(self, number: int, condition: Condition, task: Task) -> None:
        self._assign(number, condition, packed_task(task), is_retry=False)

    def collect(self) -> Finished:
        ready = wait([worker.pipe for worker in self._busy])
        finished = []
        for worker in [worker for worker in self._busy if worker.pipe in ready]:
            number, condition, task, is_retry = self._busy[worker]
            try:
                finished.append((number, worker.pipe.recv()))
                self._idle.append(worker)
            except (EOFError, OSError):
                ending = worker.stop()
                if is_retry:
                    finished.append((number, failure(f"Its worker process died twice ({ending}).")))
                else:
                    self._assign(number, condition, task, is_retry=True)
            del self._busy[worker]
        return finished

    def close(self) -> None:
        for worker in {*self._idle, *self._busy}:
            worker.stop()

    def _assign(self, number: int, condition: Condition, task: bytes, is_retry: bool) -> None:
        worker = _Worker() if is_retry or not self._idle else self._idle.pop()
        self._busy[worker] = number, condition, task, is_retry
        news = None if worker.condition is condition else self._packed(condition)
        worker.condition = condition
        with suppress(OSError):  # `collect` finds out that it is dead.
            worker.pipe.send((news, task))


class _Worker:
    def __init__(self) -> None:
        self.condition: Condition | None = None
        self.pipe, far_end = multiprocessing.Pipe()
        self._process = multiprocessing.Process(target=_serve, args=(far_end,), daemon=True)
        with _main_module_hidden():
            self._process.start()
        far_end.close()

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


def _serve(pipe: Connection) -> None:
    gc.freeze()  # Or each collection would walk, and so copy, what a fork shares with its parent.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        unpacker = Unpacker()
        while True:
            record = unpacker.perform_packed(*pipe.recv())
            print(end="", flush=True)  # What a strategy printed would be lost when this is killed.
            pipe.send(record)


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
