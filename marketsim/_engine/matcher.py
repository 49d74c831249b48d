"""The SimPy process that drives a strategy."""

from collections.abc import Iterable
from heapq import heappop, heappush
from math import inf
from numbers import Real

import simpy
from simpy.events import ProcessGenerator

from marketsim._engine.clock import MATCHER
from marketsim._engine.ledger import Ledger
from marketsim._strategies.strategy import Request, Strategy

_SPARE_ENTRIES = 1_000
"""How many ended requests may linger in a heap or an index before it is swept."""
_MOST_IDLE_TIMERS_AT_ONE_INSTANT = 10_000
_MOST_IDLE_TIMERS_AFTER_THE_CLOSE = 100_000
_MOST_IDLE_TIMERS = 2_000_000


class Matcher:
    """Tells a strategy of arrivals, its timer, abandonments and the close, in the model's order."""

    def __init__(self, ledger: Ledger, strategy: Strategy) -> None:
        ledger.strategy = strategy
        strategy = strategy._stand_in(ledger.market)
        strategy.market, strategy._ledger = ledger.market, ledger
        self.clock = clock = ledger.clock
        self.ledger = ledger
        self.strategy = strategy
        self.closed = False
        self._queue = ledger.queue
        self._deadlines: list[tuple[float, int]] = []
        self._most_deadlines = _SPARE_ENTRIES
        self._tickets: dict[str, int] = {}
        self._arrival_listeners = ledger.arrival_listeners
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
        if self._arrival_listeners:
            for listener in self._arrival_listeners:
                listener(request)
        if deadline < inf:
            heappush(self._deadlines, (deadline, request.id))
            if len(self._deadlines) > self._most_deadlines:
                self._drop_old_deadlines()
        self._next_arrival = next_arrival
        self._idle_timers = 0
        self.strategy.now = request.time
        self.strategy.on_arrival(request)
        if self._deadlines or self.strategy.timer is not None:
            self._set_alarm()

    def replace_tickets(self, players: Iterable[str], request_id: int) -> None:
        """These players are about to arrive as `request_id`, and give up any ticket that waits."""
        if (
            len(self._tickets)
            > _SPARE_ENTRIES + 2 * len(self._queue) * self.ledger.market.team_size
        ):
            self._tickets = {p: i for p, i in self._tickets.items() if i in self._queue}
        for player in filter(None, players):
            self.withdraw(self._tickets.get(player, -1), "replaced")
            self._tickets[player] = request_id

    def withdraw(self, request_id: int, outcome: str = "abandoned") -> None:
        """End a request now, if it still waits."""
        if (request := self._queue.get(request_id)) is None:
            return
        self.ledger.end_unserved(request, outcome)
        self.strategy.now = self.clock.now
        self.strategy.on_departure(request)
        self._set_alarm()

    def next_due(self) -> float:
        """The strategy's timer, or the first end of a waiting request's patience."""
        wake, deadlines = self._timer(), self._deadlines
        while deadlines and deadlines[0][0] < wake:
            if deadlines[0][1] in self._queue:
                return deadlines[0][0]
            heappop(deadlines)
        return wake

    def close(self) -> None:
        """No more requests will arrive."""
        self.closed = True
        self._idle_timers = 0
        self._next_arrival = inf
        self.strategy.now = self.clock.now
        self.strategy.on_close()
        self._set_alarm()

    @property
    def is_done(self) -> bool:
        """Whether the market has closed, and nothing more will happen in it."""
        return self.closed and (self._alarm_time == inf or not self._queue)

    def finish(self) -> None:
        """The run is over. Those who still wait are unmatched, unless they had to be matched."""
        if self.ledger.market.must_match and self.ledger.can_fill_group():
            raise self.ledger.illegal(
                f"left {len(self._queue)} requests unmatched, among them a group that could be "
                "formed. Without a penalty it must match them: in on_close, or by a timer. Or set "
                "market.penalty, the price of leaving one unserved"
            )
        for request in list(self._queue.values()) if self.ledger.listeners else ():
            self.ledger.end_unserved(request, "unmatched")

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
                else:
                    self._idle_timers = 0
            elif deadlines and deadlines[0][0] <= now:
                request = queue.get(heappop(deadlines)[1])
                if request is not None:
                    self.ledger.end_unserved(request, "abandoned")
                    strategy.on_departure(request)
            else:
                return

    def _drop_old_deadlines(self) -> None:
        self._deadlines[:] = sorted(entry for entry in self._deadlines if entry[1] in self._queue)
        self._most_deadlines = _SPARE_ENTRIES + 4 * len(self._deadlines)

    def _count_idle_timer(self, at_this_instant: int) -> None:
        self._idle_timers += 1
        if at_this_instant > _MOST_IDLE_TIMERS_AT_ONE_INSTANT:
            raise self.ledger.illegal("keeps setting a timer that never advances")
        if self.closed and self._idle_timers > _MOST_IDLE_TIMERS_AFTER_THE_CLOSE:
            self.strategy.timer = None
            self.ledger.notes.append(
                f"After the last arrival, {_MOST_IDLE_TIMERS_AFTER_THE_CLOSE:,} timers in a row "
                "did nothing, so the run was ended. Stop the timer once nobody can be matched."
            )
        if self._idle_timers > _MOST_IDLE_TIMERS:
            raise self.ledger.illegal(
                f"has set {_MOST_IDLE_TIMERS:,} timers in a row that did nothing: its timer never "
                "advances far enough. If times start far from 0, "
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
        wake = self.next_due()
        if self.closed and wake > self.strategy.now and self._is_over():
            return
        if wake < self._alarm_time and wake < self._next_arrival:
            # Moving the process to an earlier event costs far less than interrupting it.
            earlier = self.clock.at(wake, MATCHER)
            earlier.callbacks, self._alarm.callbacks = self._alarm.callbacks, []
            self._alarm, self._alarm_time = earlier, wake
