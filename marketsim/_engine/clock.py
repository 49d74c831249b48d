"""A SimPy environment that can schedule at an exact time. Only this file uses SimPy's privates."""

from heapq import heappush
from operator import attrgetter
from typing import NoReturn

import simpy
from simpy.events import NORMAL, EventPriority

ARRIVALS = NORMAL
MATCHER = EventPriority(NORMAL + 1)
_MOST_UNHEARD = 100


class _Instant(simpy.Event):
    """An event that is born triggered, as a `Timeout` is, at a third of the cost."""

    _ok = True
    _value = None
    __init__ = object.__init__


class _Pending(simpy.Event):
    """A plain event, made without a call to Python code."""

    __init__ = object.__init__


class Clock(simpy.Environment):
    """`timeout(t - now)` can land a rounding error away from `t`, which would reorder ties."""

    # Agents read the time several times a request, and this getter runs no Python code.
    now = property(attrgetter("_now"))

    def at(self, time: float, priority: EventPriority = ARRIVALS) -> simpy.Event:
        """An event that happens at `time`; at one instant, a lower priority goes first."""
        event: simpy.Event = _Instant()
        event.env = self
        event.callbacks = []
        heappush(self._queue, (time, priority, next(self._eid), event))
        return event

    def pending(self) -> simpy.Event:
        """An event that happens when it is passed to `trigger`."""
        event: simpy.Event = _Pending()
        event.env = self
        event.callbacks = []
        return event

    def trigger(self, event: simpy.Event, value: object) -> None:
        """`event.succeed(value)`, at half the cost."""
        event._ok, event._value = True, value
        heappush(self._queue, (self._now, ARRIVALS, next(self._eid), event))

    def drop_unheard(self) -> None:
        """Forget the events that nothing waits for, once there are many."""
        if len(self._queue) > _MOST_UNHEARD:
            self._queue[:] = sorted(entry for entry in self._queue if entry[-1].callbacks)

    def run_up_to(self, time: float) -> None:
        """Process the events before `time`, and move the clock there."""
        while self._queue and self._queue[0][0] < time:
            self._step()
        self._now = time

    def run_through(self, time: float) -> None:
        """Process the events up to and at `time`. The clock stays at the last of them."""
        while self._queue and self._queue[0][0] <= time:
            self._step()

    def _step(self) -> None:
        try:
            self.step()
        except Exception as error:
            raise_original(error)


def raise_original(error: Exception) -> NoReturn:
    """SimPy raises a copy of a process's error; the original has the traceback into its code."""
    original = error.__cause__
    if type(original) is type(error):
        raise original from original.__cause__
    raise error
