"""Naming a run that takes so long that it may hang."""

import sys
import threading
from time import monotonic

from marketsim._base.errors import printable

_PATIENCE = 30.0
"""Seconds. The first run after installing spends up to this long compiling."""
_TIMES_THE_SLOWEST = 3


class Watchdog:
    """Watches from a thread, since with one job the study's own thread is the one that hangs."""

    def __init__(self) -> None:
        self._running: dict[int, tuple[str, float]] = {}
        self._patience = _PATIENCE
        self._closed = threading.Event()
        threading.Thread(target=self._watch, daemon=True).start()

    def start(self, number: int, name: str) -> None:
        """A task has begun."""
        self._running[number] = name, monotonic()

    def stop(self, number: int) -> None:
        """A task has ended, which shows that others may take as long."""
        seconds = monotonic() - self._running.pop(number)[1]
        self._patience = max(self._patience, _TIMES_THE_SLOWEST * seconds)

    def oldest(self) -> tuple[str, float] | None:
        """The name of the task that has been running longest, and for how many seconds."""
        running = list(self._running.values())
        return (running[0][0], monotonic() - running[0][1]) if running else None

    def close(self) -> None:
        """End the thread."""
        self._closed.set()

    def _watch(self) -> None:
        while not self._closed.wait(_PATIENCE / 30):
            name, seconds = self.oldest() or ("", 0.0)
            if seconds > self._patience:
                self._patience = _TIMES_THE_SLOWEST * seconds
                print(
                    f"Still running after {seconds:,.0f} s: {printable(name)}. If a strategy "
                    "hangs, --time-limit SECONDS (time_limit=) gives it up and keeps the others.",
                    file=sys.stderr,
                    flush=True,
                )
