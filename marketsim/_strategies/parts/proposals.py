"""Strategies that match a group once its members have waited long enough for it."""

from collections.abc import Sequence
from heapq import heappop, heappush
from math import inf

import numpy as np

from marketsim._base.arrays import Floats
from marketsim._base.errors import unknown_name
from marketsim._strategies.parts.groups import Groups
from marketsim._strategies.parts.lobbies import Lobby
from marketsim._strategies.strategy import Request, Strategy

CLOCKS = ("sum", "min", "max")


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

    def _clock_needed(self, groups: Sequence[Sequence[Request]], costs: Floats) -> Floats:
        """What the clock must show for each group to be matched."""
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
            self._play(self._due[0][2])
        self._set_timer()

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
        waiting = self._ledger.waiting
        while self._due and not all(request.id in waiting for request in self._due[0][2]):
            if (anchor := heappop(self._due)[3]).id in waiting:
                self._propose_group(anchor)
        due = min(self._due[0][0] if self._due else inf, self._groups.next_reopening())
        self.timer = None if due == inf else max(self.now, due)

    def _propose_group(self, anchor: Request) -> None:
        groups: list[Lobby]
        if self._groups.are_pairs:
            partners = self._groups.partners(anchor)
            if not partners:
                return
            groups = [(partner, anchor) for partner in partners]
            costs = self._ledger.costs.pair_costs(anchor, partners, self.now)
            total = longest = anchor.time - np.array([partner.time for partner in partners])
            seats = 2
        elif found := self._groups.priced_around(anchor):
            groups, costs = [found[0]], np.array([found[1]])
            leads = [anchor.time - r.time for r in found[0] for _ in range(r.size)]
            total, longest, seats = sum(leads), max(leads), len(leads)  # type: ignore[assignment]
        else:
            return
        delays = self._clock_needed(groups, costs)
        if self.clock != "min":
            delays = (delays - total) / seats if self.clock == "sum" else delays - longest
        due = np.maximum(self.now, anchor.time + delays)
        best = np.lexsort((costs, due)).item(0) if len(groups) > 1 else 0
        if due[best] < inf:
            heappush(self._due, (due.item(best), costs.item(best), groups[best], anchor))
