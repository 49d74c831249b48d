"""Never wait for someone closer."""

from dataclasses import dataclass

from marketsim._strategies.parts.lobbies import lobby_around
from marketsim._strategies.parts.pool import pools_by_side
from marketsim._strategies.strategy import Request, Strategy


@dataclass
class Nearest(Strategy):
    """Match on arrival with the closest waiting partners, if there are enough."""

    honours_parties = True

    def on_start(self) -> None:
        self._pools = pools_by_side(self.market)

    def on_arrival(self, request: Request) -> None:
        if not self.market.two_sided:
            self._fill_lobby(request)
            return
        partner, _ = self._pools[-request.side].best(request.place)
        if partner is None:
            self._pools[request.side].add(request)
        else:
            self._pools[partner.side].remove(partner)
            self._ledger.match((partner, request))

    def on_departure(self, request: Request) -> None:
        if self.market.two_sided:
            self._pools[request.side].remove(request)

    def _fill_lobby(self, newcomer: Request) -> None:
        *others, _ = self.waiting.values()
        if lobby := lobby_around(self.market, newcomer, others):
            self.match(*lobby)
