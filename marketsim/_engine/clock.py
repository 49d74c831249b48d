"""A SimPy environment that can schedule at an exact time."""

from heapq import heappush

import simpy
from simpy.events import NORMAL, EventPriority

ARRIVALS = NORMAL
MATCHER = EventPriority(NORMAL + 1)


class Clock(simpy.Environment):
    """`timeout(t - now)` can land a rounding error away from `t`, which would reorder ties."""

    def at(self, time: float, priority: EventPriority = ARRIVALS) -> simpy.Event:
        """An event that happens at `time`; at one instant, a lower priority goes first."""
        event = simpy.Event(self)
        event._ok = True
        event._value = None
        heappush(self._queue, (time, priority, next(self._eid), event))
        return event
