"""A round of lobbies under rules, further costs or parties: the cheapest is taken first."""

from collections.abc import Sequence
from heapq import heappop, heappush

import numpy as np

from marketsim._strategies.parts.lobbies import Lobby
from marketsim._strategies.parts.searching.search import Search
from marketsim._strategies.strategy import Request, Strategy

_MOST_TIES = 8
_SEAT_PRICE = 1e6


def cheapest_first(strategy: Strategy, requests: Sequence[Request], limit: float) -> list[Lobby]:
    """The fullest lobbies first, and of those the cheapest. Each is found by its last member."""
    market, search = strategy.market, Search(strategy._ledger.costs, requests)
    # A seat priced above any cost makes the search fill as many as it can.
    may_be_short = market.least_size < market.group_size
    prices = np.full(len(requests), min(limit, _SEAT_PRICE) + 1 if may_be_short else 0.0)
    proposals: list[tuple[float, Lobby]] = []

    def propose(anchor: Request) -> None:
        if found := search.cheapest(anchor, strategy.now, prices, most=limit, earlier_only=True):
            heappush(proposals, (found.net, found.group))

    players = 0
    for request in sorted(requests):
        players += request.size
        if players >= market.least_size:
            propose(request)
    lobbies = []
    while proposals and players >= market.least_size:
        lobby = _pop_evenest(proposals, search)
        if all(request.id in search.positions for request in lobby):
            lobbies.append(lobby)
            for request in lobby:
                search.remove(request)
                players -= request.size
        elif max(lobby).id in search.positions:
            propose(max(lobby))
    return lobbies


def _pop_evenest(proposals: list[tuple[float, Lobby]], search: Search) -> Lobby:
    """Of the cheapest, one that must be proposed anew, or else that with the evenest teams."""
    tied = [heappop(proposals)]
    while search.costs.market.teams > 1 and proposals and proposals[0][0] == tied[0][0]:
        tied.append(heappop(proposals))

    def team_gap(proposal: tuple[float, Lobby]) -> float:
        stands = all(request.id in search.positions for request in proposal[1])
        return search.costs.charge(proposal[1]).team_gap if stands else -1.0

    if len(tied) > 1:
        tied[:_MOST_TIES] = sorted(tied[:_MOST_TIES], key=team_gap)
    for proposal in tied[1:]:
        heappush(proposals, proposal)
    return tied[0][1]
