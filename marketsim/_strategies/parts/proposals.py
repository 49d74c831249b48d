"""Strategies that match a group once its members have waited long enough for it."""

from collections.abc import Iterable, Sequence
from heapq import heappop, heappush
from math import inf
from operator import attrgetter

import numpy as np

from marketsim._base.errors import unknown_name
from marketsim._model.fleet.market import FleetMarket
from marketsim._strategies.parts.groups import Groups
from marketsim._strategies.parts.lobbies import Lobby
from marketsim._strategies.strategy import Request, Strategy

CLOCKS = ("sum", "min", "max")
_SIZE = attrgetter("size")


def check_clock(clock: str) -> None:
    """Raise unless it is one of `CLOCKS`."""
    if str(clock) not in CLOCKS:
        raise unknown_name("clock", clock, CLOCKS)


class Proposing(Strategy):
    """Each request proposes a group of itself and earlier ones, and again when a member goes.

    It proposes the pair that falls due first, which makes pairs exact, or else the cheapest lobby.
    """

    honours_parties = True
    clock: str

    def _clock_needed(self, group: Lobby, cost: float) -> float:
        """What the clock must show for the group to be matched."""
        raise NotImplementedError

    def _search_rules(self) -> dict[str, float]:
        return {}

    def on_start(self) -> None:
        self._groups = Groups(self, **self._search_rules())
        self._due: list[tuple[float, float, Lobby, Request]] = []
        """A heap of when each proposal is due, its cost, its group, and who proposed it."""

    def on_arrival(self, request: Request) -> None:
        self._groups.add(request)
        if request.size == self.market.group_size and self.cost(request) < inf:
            self._play((request,))
        else:
            self._propose_group(request)
        self._set_timer()

    def on_departure(self, request: Request) -> None:
        self._groups.remove([request])
        self._renew_without([request])
        self._set_timer()

    def on_timer(self) -> None:
        if self._groups.reopened(self.now):
            self._due = []
            for request in self.waiting.values():
                self._propose_group(request)
        if self._due and self._due[0][0] <= self.now:
            if self._is_still_allowed(self._due[0][2]):
                self._play(self._due[0][2])
            else:
                self._propose_group(heappop(self._due)[3])
        self._set_timer()

    def _is_still_allowed(self, group: Lobby) -> bool:
        """Only in a fleet does time rule a pair out: the car would by now be late."""
        return not isinstance(self.market, FleetMarket) or self.cost(*group) < inf

    def _play(self, group: Lobby) -> None:
        self._groups.remove(group)
        self._ledger.match(group)
        self._renew_without(group)

    def _renew_without(self, gone: Sequence[Request]) -> None:
        # Under rules many propose the same scarce player, and few of them are anywhere near due.
        if not self._groups.by_distance:
            return
        ended, before, self._due = set(gone), self._due, []
        for proposal in before:
            if ended.isdisjoint(proposal[2]):
                heappush(self._due, proposal)
            elif proposal[3] not in ended:
                self._propose_group(proposal[3])

    def _set_timer(self) -> None:
        """Renew the soonest proposals until one stands: a renewed one is seldom due sooner."""
        waiting, is_lazy = self._ledger.waiting, not self._groups.by_distance
        while is_lazy and self._due and not waiting.keys() >= {r.id for r in self._due[0][2]}:
            if (anchor := heappop(self._due)[3]).id in waiting:
                self._propose_group(anchor)
        due = min(self._due[0][0] if self._due else inf, self._groups.next_reopening())
        self.timer = None if due == inf else max(self.now, due)

    def _propose_group(self, anchor: Request) -> None:
        options: Iterable[tuple[Lobby, float]] = ()
        if not self._groups.are_pairs:
            options = filter(None, [self._groups.priced_around(anchor)])
        elif partners := self._groups.partners(anchor):
            costs = self._ledger.costs.pair_costs(anchor, partners, self.now)
            allowed = np.flatnonzero(costs < inf).tolist()
            options = (((partners[at], anchor), costs.item(at)) for at in allowed)
        proposals = [(self._due_time(anchor, group, cost), cost, group) for group, cost in options]
        if proposals and (soonest := min(proposals))[0] < inf:
            heappush(self._due, (*soonest, anchor))

    def _due_time(self, anchor: Request, group: Lobby, cost: float) -> float:
        delay, latest = self._clock_needed(group, cost), anchor.time
        if self.clock == "sum":
            waited = sum([(latest - request.time) * request.size for request in group])
            delay = (delay - waited) / sum(map(_SIZE, group))
        elif self.clock == "max":
            delay -= latest - min(group).time
        return max(self.now, latest + delay)
