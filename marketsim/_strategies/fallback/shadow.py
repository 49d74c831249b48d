"""A strategy that meets the real arrivals but whose answers are only noted.

Its matches and the real ones form alternating paths. A request has two ends, a real one and one in
the shadow, which begin as a path of their own. A match joins two paths at ends of its kind, and a
rejection leads a path nowhere.
"""

from collections.abc import Mapping, Sequence
from math import inf
from types import MappingProxyType
from typing import Any

from marketsim._base.errors import StrategyError
from marketsim._strategies.lookup import name_of
from marketsim._strategies.strategy import Request, Strategy

End = tuple[int, bool]
"""A request's id, and whether this is its real end."""


class Shadow:
    """The `Engine` that `strategy` answers to. What it does not keep itself, it asks `outer`'s."""

    def __init__(self, outer: Strategy, strategy: Strategy) -> None:
        self.cost = 0.0
        self.ready: dict[End, list[int]] = {}
        """For each path with no end in the shadow, the ids at its ends: two, or one."""
        self._outer, self._name = outer, name_of(strategy)
        self._strategy = strategy = strategy._stand_in(outer.market)
        self._queue: dict[int, Request] = {}
        self.waiting: Mapping[int, Request] = MappingProxyType(self._queue)
        self._far_ends: dict[End, End | None] = {}
        self._is_closed = False
        strategy.market, strategy._ledger = outer.market, self
        self.restart()

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._outer._ledger, name)

    @property
    def due(self) -> float:
        """When the strategy's timer is."""
        is_over = self._is_closed and self._outer.market.must_match and not self.can_form_group()
        return inf if self._strategy.timer is None or is_over else self._strategy.timer

    @property
    def is_finished(self) -> bool:
        return self._is_closed and self.due == inf

    def restart(self) -> None:
        """Begin again with those who really wait: the way out when a cancelled ticket's partner
        in the shadow would be stranded."""
        for record in (self._queue, self._far_ends, self.ready):
            record.clear()
        self._strategy.timer = None
        self._wake().on_start()
        for request in self._outer.waiting.values():
            self.arrive(request._replace(time=self._outer.now))
        if self._is_closed:
            self.close()

    def arrive(self, request: Request) -> None:
        real, own = (request.id, True), (request.id, False)
        self._far_ends[real], self._far_ends[own] = own, real
        self._queue[request.id] = request
        self._wake().on_arrival(request)

    def withdraw(self, request: Request) -> None:
        """`request` has really left."""
        self.note_real([request])
        if own := self._queue.pop(request.id, None):
            self._join([(request.id, False)])
            self._wake().on_departure(own)

    def run_timer(self) -> None:
        if self.due <= self._outer.now:
            self._strategy.timer = None
            self._wake().on_timer()

    def close(self) -> None:
        self._is_closed = True
        self._wake().on_close()

    def note_real(self, requests: Sequence[Request]) -> None:
        """Two were really matched, or one rejected."""
        self._join([(request.id, True) for request in requests])

    def cost_of(self, requests: Sequence[Request]) -> float:
        """Of matching two or rejecting one; inf if that one may not be rejected."""
        if len(requests) == 2:
            return self._outer.distance(*requests)
        market = self._outer.market
        penalty = market.penalties[requests[0].side]
        return penalty if market.may_reject and penalty is not None else inf

    def match(self, requests: Sequence[Request], seating: object = None) -> None:
        self._end(requests, 2)

    def reject(self, request: Request) -> None:
        self._end([request], 1)

    def can_form_group(self) -> bool:
        sides = {request.side for request in self._queue.values()}
        return len(self._queue) > 1 and len(sides) == len(self._outer.market.sides)

    def _wake(self) -> Strategy:
        self._strategy.now = self._outer.now
        return self._strategy

    def _end(self, requests: Sequence[Request], count: int) -> None:
        are_waiting = all(type(r) is Request and self._queue.pop(r.id, None) == r for r in requests)
        is_whole = are_waiting and len(requests) == count
        is_legal = is_whole and (count == 1 or requests[0].side == -requests[1].side)
        if not is_legal or (cost := self.cost_of(requests)) == inf:
            raise StrategyError(
                f"At time {self._outer.now:.12g}, strategy '{self._name}' within "
                f"'fallback' {'matched' if count == 2 else 'rejected'} {requests}, which the "
                "market does not allow."
            )
        self.cost += cost
        self._join([(request.id, False) for request in requests])

    def _join(self, ends: list[End]) -> None:
        far = [self._far_ends.pop(end) for end in ends]
        for end in (*ends, *filter(None, far)):
            self.ready.pop(end, None)
        left = [end for end in far if end and end not in ends]
        for end in left:
            self._far_ends[end] = next((other for other in left if other != end), None)
        if left and all(is_real for _, is_real in left):
            self.ready[left[0]] = [number for number, _ in left]
