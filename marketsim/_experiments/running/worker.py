"""A worker's own end: unpacking tasks, and in a local process serving them from a pipe."""

import gc
import multiprocessing
import os
import pickle
import signal
import threading
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

from marketsim._experiments.conditions import Condition, Record
from marketsim._experiments.running.own_code import packed
from marketsim._experiments.running.tasks import Task, ThisProcess, failure_from


def packed_condition(condition: Condition) -> bytes:
    """What a worker needs for all the tasks of a condition."""
    return packed(condition, *condition.own_code)


def packed_task(task: Task) -> bytes:
    """What a worker needs for one task."""
    return packed(task, *type(task.strategy).__mro__)


class Worker(ThisProcess):
    """Is sent a condition only when it changes. `on_run` hears when a strategy's run begins."""

    def __init__(self, on_run: Callable[[], None] = lambda: None) -> None:
        super().__init__()
        self._on_run = on_run
        self._packed = b""
        self._condition: Condition | None = None

    def perform_packed(self, condition: bytes | None, packed_task: bytes) -> Record:
        """Unpacking runs a user's imports, so it can fail like the run itself."""
        try:
            if condition:
                self._packed, self._condition = condition, None
            self._condition = self._condition or pickle.loads(self._packed)
            task = pickle.loads(packed_task)
        except Exception as error:
            return failure_from(error)
        if task.strategy is not None:
            self._on_run()
        return self.perform(self._condition, task)


def serve(pipe: Connection, is_timed: bool) -> None:
    """Answer each task with its record; and if timed, say when the clock runs (True) and stops."""
    gc.freeze()  # Or each collection would walk, and so copy, what a fork shares with its parent.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    worker = Worker(lambda: pipe.send(True)) if is_timed else Worker()
    if is_timed:
        _stop_clock_while_compiling(pipe)
    with suppress(EOFError, OSError):
        while True:
            record = worker.perform_packed(*pipe.recv())
            print(end="", flush=True)  # What a strategy printed would be lost when this is killed.
            pipe.send(record)


def _stop_clock_while_compiling(pipe: Connection) -> None:
    """Or a short limit would end every first run, and the compiled code would never be kept."""
    from numba.core import event

    class Compiling(event.Listener):  # type: ignore[misc]
        def on_start(self, _: Any) -> None:
            pipe.send(False)

        def on_end(self, _: Any) -> None:
            pipe.send(True)

    event.register("numba:compile", Compiling())


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
