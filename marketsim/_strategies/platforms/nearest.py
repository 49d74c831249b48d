"""Never wait for someone closer."""

from dataclasses import dataclass
from math import inf

from marketsim._strategies.parts.groups import Groups
from marketsim._strategies.parts.pool import pools_by_side
from marketsim._strategies.parts.surplus_cap import SurplusCap
from marketsim._strategies.strategy import Request


@dataclass
class Nearest(SurplusCap):
    """Match on arrival, in the cheapest allowed group, if those who wait can form one."""

    honours_parties = True

    def on_start(self) -> None:
        self._by_distance = self.market.group_size == 2 and self.market.is_plain
        self._pools = pools_by_side(self.market, one_way=True)
        self._groups = Groups(self)

    def on_arrival(self, request: Request) -> None:
        if not self._by_distance:
            self._groups.add(request)
            self._match_around(request)
            return
        if not self.market.two_sided:
            # At most one other waits, so there is no choice to make.
            if request.size == 2 or len(self._ledger.waiting) == 2:
                self._ledger.match((request,) if request.size == 2 else (*self.waiting.values(),))
            return
        partner, _ = self._pools[-request.side].best(request.place)
        if partner is None:
            self._pools[request.side].add(request)
        else:
            self._pools[partner.side].remove(partner)
            self._ledger.match((partner, request))

    def on_departure(self, request: Request) -> None:
        if not self._by_distance:
            self._groups.remove([request])
        elif self.market.two_sided:
            self._pools[request.side].remove(request)

    def on_timer(self) -> None:
        """Recent opponents may meet again, which may complete anyone's group."""
        self._groups.reopened(self.now)
        for request in list(self.waiting.values()):
            if request.id in self.waiting:
                self._match_around(request)

    def _match_around(self, request: Request) -> None:
        if group := self._groups.around(request):
            self._groups.remove(group)
            self._ledger.match(group)
        if self.market.rematch_after and (due := self._groups.next_reopening()) < inf:
            self.timer = max(self.now, due)
