"""Workers on a Dask cluster."""

import queue
import secrets
import threading
import time
from typing import Any

from marketsim._base.errors import InputError
from marketsim._experiments.conditions import Condition, Record
from marketsim._experiments.running.own_code import package_fingerprint
from marketsim._experiments.running.tasks import Finished, Task, failure, failure_from
from marketsim._experiments.running.worker import Worker, packed_condition, packed_task

_CONNECT_SECONDS = 10
_SECONDS_WITHOUT_WORKERS = 120
_TASKS_PER_THREAD = 3

_this_thread = threading.local()


class Cluster:
    """Dask gives the tasks of a worker that dies to the others."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError as error:
            raise InputError(
                'A scheduler needs Dask. In a clone of marketsim, run: pip install ".[dask]"'
            ) from error
        self._dask: Any = distributed
        try:
            self._client = self._dask.Client(
                address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"No Dask scheduler answers at {address}: {error}") from error
        self._address = address
        self._latest: tuple[Condition, Any] | None = None
        self._running: dict[Any, int] = {}
        self._done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._threads = 0
        self._last_had_workers = time.monotonic()

    def has_room(self) -> bool:
        return len(self._running) < _TASKS_PER_THREAD * max(1, self._threads)

    def submit(self, number: int, condition: Condition, task: Task) -> None:
        self._check_cluster()
        if self._latest is None or self._latest[0] is not condition:
            # A task, unlike scattered data, is computed again if the worker that holds it dies.
            key = f"condition-{secrets.token_hex(8)}"
            self._latest = (
                condition,
                self._client.submit(bytes, packed_condition(condition), key=key),
            )
        sent = self._latest[1]
        arguments = package_fingerprint(), f"of {sent.key}", sent, packed_task(task)
        future = self._client.submit(_perform, *arguments, pure=False)
        self._running[future] = number
        future.add_done_callback(self._done.put)

    def collect(self) -> Finished:
        self._check_cluster()
        try:
            future = self._done.get(timeout=1)
        except queue.Empty:
            return []
        return [(self._running.pop(future), self._record(future))]

    def close(self) -> None:
        self._client.close()

    def _record(self, future: Any) -> Record:
        try:
            return dict(future.result())
        except self._dask.KilledWorker:
            return failure("Every Dask worker that tried it died.")
        except Exception as error:
            return failure_from(error)

    def _check_cluster(self) -> None:
        if self._client.status != "running":
            raise InputError(f"The Dask scheduler at {self._address} has gone.")
        if self._threads and time.monotonic() < self._last_had_workers + 1:
            return
        self._threads = sum(self._client.nthreads().values())
        if self._threads:
            self._last_had_workers = time.monotonic()
        elif time.monotonic() > self._last_had_workers + _SECONDS_WITHOUT_WORKERS:
            raise InputError(
                f"The Dask scheduler at {self._address} has had no workers for "
                f"{_SECONDS_WITHOUT_WORKERS} s. Start some with: dask worker {self._address}"
            )


def _perform(package: str, name: str, condition: bytes, task: bytes) -> Record:
    if package != package_fingerprint():
        return failure("This Dask worker has another version of marketsim. Install the same one.")
    is_new = getattr(_this_thread, "name", None) != name
    if is_new:
        _this_thread.worker, _this_thread.name = Worker(), name
    return dict(_this_thread.worker.perform_packed(condition if is_new else None, task))
