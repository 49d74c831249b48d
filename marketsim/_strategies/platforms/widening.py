"""Accept ever more distant partners as the wait grows."""

from dataclasses import dataclass

from marketsim._base.checks import positive
from marketsim._base.errors import unknown_name
from marketsim._strategies.parts.lobbies import Lobby, lobby_around, lobby_distance
from marketsim._strategies.parts.schedule import PairSchedule
from marketsim._strategies.strategy import Request

_PAIR_TERMS = {"sum": (0.5, -0.5), "min": (1.0, 0.0), "max": (1.0, -1.0)}


@dataclass
class Widening(PairSchedule):
    """Match once `distance <= rate * clock`; the clock is the sum, min or max of the waits.

    Pairs are exact. For lobbies, each request proposes the tight lobby around it of those who came
    before it, and proposes again when a member goes.
    """

    rate: float = 1.0
    clock: str = "sum"

    honours_parties = True
    tunable = {"rate": (0.02, 50.0), "clock": list(_PAIR_TERMS)}

    def __post_init__(self) -> None:
        positive("rate", self.rate)
        if str(self.clock) not in _PAIR_TERMS:
            raise unknown_name("clock", self.clock, _PAIR_TERMS)

    def _delay_terms(self) -> tuple[float, float]:
        per_distance, per_gap = _PAIR_TERMS[self.clock]
        return per_distance / self.rate, per_gap

    def on_start(self) -> None:
        super().on_start()
        self._lobbies: dict[int, tuple[float, float, Lobby]] = {}

    def on_arrival(self, request: Request) -> None:
        if request.size == self.market.group_size:
            self.match(request)
        elif self.market.group_size == 2:
            super().on_arrival(request)
        else:
            self._propose_lobby(request)
            self._set_lobby_timer()

    def on_departure(self, request: Request) -> None:
        if self.market.group_size == 2:
            super().on_departure(request)
        else:
            self._renew_lobbies((request,))

    def on_timer(self) -> None:
        if self.market.group_size == 2:
            super().on_timer()
        else:
            lobby = min(self._lobbies.values())[2]
            self.match(*lobby)
            self._renew_lobbies(lobby)

    def _propose_lobby(self, anchor: Request) -> None:
        earlier = [request for request in self.waiting.values() if request.id < anchor.id]
        if lobby := lobby_around(self.market, anchor, earlier):
            distance = lobby_distance(self.market, lobby)
            head_starts = [anchor.time - r.time for r in lobby for _ in range(r.size)]
            needed = distance / self.rate
            delay = {
                "sum": (needed - sum(head_starts)) / len(head_starts),
                "min": needed,
                "max": needed - max(head_starts),
            }[self.clock]
            self._lobbies[anchor.id] = (max(self.now, anchor.time + delay), distance, lobby)

    def _renew_lobbies(self, gone: Lobby) -> None:
        gone_set = set(gone)
        for anchor, (_, _, lobby) in list(self._lobbies.items()):
            if not gone_set.isdisjoint(lobby):
                del self._lobbies[anchor]
                if anchor in self.waiting:
                    self._propose_lobby(self.waiting[anchor])
        self._set_lobby_timer()

    def _set_lobby_timer(self) -> None:
        self.timer = min(self._lobbies.values())[0] if self._lobbies else None
