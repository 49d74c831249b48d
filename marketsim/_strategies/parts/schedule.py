"""Strategies in which every group has a time at which it falls due."""

from heapq import heappop, heappush, heapreplace

import numpy as np

from marketsim._base.arrays import Floats
from marketsim._base.jit import jit
from marketsim._strategies.parts.pool import measure, pools_by_side
from marketsim._strategies.strategy import Request, Strategy

_Proposal = tuple[float, float, int, int]
"""When it is due, its distance, and the ids of the later and of the earlier request."""


class PairSchedule(Strategy):
    """Matches a pair `per_distance * distance + per_gap * gap` after its later member arrived.

    `gap` is the time between the two arrivals. Among pairs due together the closest goes first.
    Each request proposes to its best earlier partner, and again if that one goes elsewhere.
    """

    _one_way = False
    """Whether a distance is the driver's way to the passenger, and not the mean of both ways."""

    def _delay_terms(self) -> tuple[float, float]:
        """`per_distance` and `per_gap`."""
        raise NotImplementedError

    def on_start(self) -> None:
        self._pools = pools_by_side(self.market, self._one_way)
        self._proposals: list[_Proposal] = []
        self._terms = (self.market.cost_per_distance, *self._delay_terms())

    def on_arrival(self, request: Request) -> None:
        if proposal := self._propose(request):
            heappush(self._proposals, proposal)
            self.timer = self._proposals[0][0]
        self._pools[request.side].add(request, request.time)

    def on_departure(self, request: Request) -> None:
        self._pools[request.side].remove(request)
        self._advance(match_due=False)

    def on_timer(self) -> None:
        self._advance(match_due=True)

    def _advance(self, match_due: bool) -> None:
        """Set the timer to the first live proposal, having matched those due if asked to."""
        proposals, waiting = self._proposals, self._ledger.waiting
        while proposals:
            due, _, later, earlier = proposals[0]
            if later not in waiting:
                heappop(proposals)
            elif earlier not in waiting:
                if proposal := self._propose(waiting[later]):
                    heapreplace(proposals, proposal)
                else:
                    heappop(proposals)
            elif match_due and due <= self.now:
                first, second = waiting[earlier], waiting[later]
                self._pools[second.side].remove(second)
                self._pools[first.side].remove(first)
                self._ledger.match((first, second))
                heappop(proposals)
            else:
                self.timer = due
                return
        self.timer = None

    def _propose(self, request: Request) -> _Proposal | None:
        pool = self._pools[-request.side]
        if not pool.requests:
            return None
        delay, distance, partner = _soonest_partner(
            pool.metric,
            pool.aimed_at(request.place),
            len(pool.requests),
            *self._terms,
            request.time,
            request.id,
        )
        return None if partner < 0 else (request.time + delay, distance, request.id, partner)


@jit
def _soonest_partner(
    metric: Floats,
    block: Floats,
    count: int,
    scale: float,
    per_distance: float,
    per_gap: float,
    own_time: float,
    own_id: int,
) -> tuple[float, float, int]:
    distances, ids, times = measure(metric, block, count)
    best = (np.inf, np.inf, -1)
    for slot in range(count):
        distance = scale * distances[slot]
        delay = per_distance * distance + per_gap * (own_time - times[slot])
        if delay <= best[0] and ids[slot] < own_id:
            candidate = (max(delay, 0.0), distance, int(ids[slot]))
            if candidate < best:
                best = candidate
    return best
