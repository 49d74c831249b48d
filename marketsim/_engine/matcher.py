"""The SimPy process that drives a strategy."""

from heapq import heappop, heappush
from math import inf
from numbers import Real

import simpy
from simpy.events import ProcessGenerator

from marketsim._engine.clock import MATCHER, Clock
from marketsim._engine.ledger import Ledger
from marketsim._strategies.strategy import Request, Strategy

_MOST_IDLE_TIMERS_AT_ONE_INSTANT = 10_000
_MOST_IDLE_TIMERS = 2_000_000


class Matcher:
    """Tells a strategy of arrivals, its timer, abandonments and the close, in the model's order."""

    def __init__(self, clock: Clock, ledger: Ledger, strategy: Strategy) -> None:
        self.clock = clock
        self.ledger = ledger
        self.strategy = strategy
        self.closed = False
        self._queue = ledger.queue
        self._deadlines: list[tuple[float, int]] = []
        self._alarm = self._no_alarm = simpy.Event(clock)
        self._alarm_time = inf
        self._next_arrival = inf
        self._idle_timers = 0
        clock.process(self._run())
        strategy.now = 0.0
        strategy.timer = None
        strategy.on_start()
        self._set_alarm()

    def arrive(self, request: Request, deadline: float, next_arrival: float = inf) -> None:
        """Take a request now. `next_arrival`, where the caller knows it, saves needless alarms."""
        self._queue[request.id] = request
        if deadline < inf:
            heappush(self._deadlines, (deadline, request.id))
        self._next_arrival = next_arrival
        self._idle_timers = 0
        self.strategy.now = request.time
        self.strategy.on_arrival(request)
        if self._deadlines or self.strategy.timer is not None:
            self._set_alarm()

    def close(self) -> None:
        """No more requests will arrive."""
        self.closed = True
        self.strategy.now = self.clock.now
        self.strategy.on_close()
        self._set_alarm()

    def check_nobody_stranded(self) -> None:
        """Raise if the run is over and the strategy has left a group that it had to match."""
        if self.ledger.market.must_match and self.ledger.can_form_group():
            raise self.ledger.illegal(
                f"left {len(self._queue)} requests unmatched, among them a group that could be "
                "formed. Without a penalty it must match them: in on_close, or by a timer"
            )

    def _run(self) -> ProcessGenerator:
        while True:
            yield self._alarm
            self._alarm_time = inf
            self._handle_due()
            self._alarm = self._no_alarm
            self._set_alarm()

    def _handle_due(self) -> None:
        strategy, queue, deadlines = self.strategy, self._queue, self._deadlines
        now = self.clock.now
        if self.closed and strategy.now < now and self._is_over():
            return
        strategy.now = now
        idle_timers = 0
        while True:
            if self._timer() <= now:
                waiting = len(queue)
                strategy.timer = None
                strategy.on_timer()
                if len(queue) == waiting:
                    idle_timers += 1
                    self._count_idle_timer(idle_timers)
            elif deadlines and deadlines[0][0] <= now:
                request = queue.get(heappop(deadlines)[1])
                if request is not None:
                    self.ledger.abandon(request)
                    strategy.on_departure(request)
            else:
                return

    def _count_idle_timer(self, at_this_instant: int) -> None:
        self._idle_timers += 1
        if at_this_instant > _MOST_IDLE_TIMERS_AT_ONE_INSTANT:
            raise self.ledger.illegal("keeps setting a timer that never advances")
        if self._idle_timers > _MOST_IDLE_TIMERS:
            raise self.ledger.illegal(
                f"has set {_MOST_IDLE_TIMERS:,} timers in a row that did nothing: its timer never "
                "advances far enough, or never stops after the close. If times start far from 0, "
                "set the first timer in on_arrival: `now` is 0 in on_start"
            )

    def _timer(self) -> float:
        timer = self.strategy.timer
        if timer is None:
            return inf
        if type(timer) is float and timer >= self.strategy.now:
            return timer
        if not isinstance(timer, Real):
            raise self.ledger.illegal(f"set its timer to {timer!r}, which is not a time")
        if not timer >= self.strategy.now:
            fault = "in the past" if timer < self.strategy.now else "not a time"
            raise self.ledger.illegal(f"set its timer to {timer:.12g}, which is {fault}")
        return float(timer)

    def _is_over(self) -> bool:
        """After the close: whether the strategy has no timer, or nothing that it could do."""
        if not self._queue or self._timer() == inf:
            return True
        return self.ledger.market.must_match and not self.ledger.can_form_group()

    def _set_alarm(self) -> None:
        wake = self._timer()
        deadlines = self._deadlines
        while deadlines and deadlines[0][0] < wake:
            if deadlines[0][1] in self._queue:
                wake = deadlines[0][0]
            else:
                heappop(deadlines)
        if self.closed and wake > self.strategy.now and self._is_over():
            return
        if wake < self._alarm_time and wake < self._next_arrival:
            # Moving the process to an earlier event costs far less than interrupting it.
            earlier = self.clock.at(wake, MATCHER)
            earlier.callbacks, self._alarm.callbacks = self._alarm.callbacks, []
            self._alarm, self._alarm_time = earlier, wake
