"""Greedy Dual for lobbies of k: Algorithm 1 of Kakimura and Nakayoshi, Deterministic Primal-Dual
Algorithms for Online k-way Matching with Delays. The formulas are reconstructed from its prose.

It is `greedy-dual`, with three changes. Here d_H is the distance of a group.

- The distance between p and q is d_H(p, q, ..., q) + d_H(q, p, ..., p).
- A set with s free requests counts s(k - s) / γk² in the dual.
- A merged set forms a lobby if it has k free requests. The paper allows any; this is the tightest.
"""

from dataclasses import dataclass

from marketsim._base.checks import positive
from marketsim._model.group_metrics import two_place_distance
from marketsim._model.market import Market
from marketsim._strategies.papers.greedy_dual import GreedyDual
from marketsim._strategies.papers.moats.closest import Free
from marketsim._strategies.parts.lobbies import tightest_lobby


@dataclass
class GreedyDualK(GreedyDual):
    """`greedy-dual` for lobbies: a set with `group_size` free requests forms its tightest lobby.

    `gamma` is the separation parameter of a user's group metric. It only scales the dual value.
    """

    gamma: float = 1.0

    def __post_init__(self) -> None:
        positive("gamma", self.gamma)

    def misfit(self, market: Market) -> str | None:
        return "it only fills one-sided lobbies" if market.two_sided else None

    def _length_per_distance(self) -> float:
        market = self.market
        return 2 * market.distance_cost * two_place_distance(market.group_metric, market.group_size)

    def _dual_per_growth(self, free: int) -> float:
        k = self.market.group_size
        return free * (k - free) / (self.gamma * k**2)

    def _match_across(self, few: Free, many: Free) -> None:
        if len(few) + len(many) >= self.market.group_size:
            lobby = tightest_lobby(self.market, sorted([*few.values(), *many.values()])) or ()
            self.match(*lobby)
            for request in lobby:
                del (few if request.id in few else many)[request.id]
