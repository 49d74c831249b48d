"""A SimPy environment that can schedule at an exact time."""

from heapq import heappush

import simpy
from simpy.events import NORMAL, EventPriority

ARRIVALS = NORMAL
MATCHER = EventPriority(NORMAL + 1)


class _Instant(simpy.Event):
    """An event that is born triggered, as a `Timeout` is, at a third of the cost."""

    _ok = True
    _value = None
    __init__ = object.__init__


class Clock(simpy.Environment):
    """`timeout(t - now)` can land a rounding error away from `t`, which would reorder ties."""

    def at(self, time: float, priority: EventPriority = ARRIVALS) -> simpy.Event:
        """An event that happens at `time`; at one instant, a lower priority goes first."""
        event: simpy.Event = _Instant()
        event.env = self
        event.callbacks = []
        heappush(self._queue, (time, priority, next(self._eid), event))
        return event
