"""Kakimura and Nakayoshi, Deterministic Primal-Dual Algorithms for Online k-way Matching with
Delays. The formulas are reconstructed from the paper's prose."""

from dataclasses import dataclass

from marketsim._base.checks import positive
from marketsim._model.group_metrics import two_place_distance
from marketsim._model.market import Market
from marketsim._strategies.papers.moats.strategy import Free, MoatStrategy
from marketsim._strategies.parts.lobbies import tightest_lobby


@dataclass
class GreedyDualK(MoatStrategy):
    """`greedy-dual` for lobbies: a set with `group_size` free requests forms its tightest lobby.

    `gamma` is the separation parameter of a user's group metric. It only scales the dual value.
    """

    gamma: float = 1.0

    def __post_init__(self) -> None:
        positive("gamma", self.gamma)

    def misfit(self, market: Market) -> str | None:
        return "it only fills one-sided lobbies" if market.two_sided else None

    def _scale(self) -> float:
        # d'(p, q) = d_H(p, q, ..., q) + d_H(q, p, ..., p)
        market = self.market
        return 2 * market.distance_cost * two_place_distance(market.group_metric, market.group_size)

    def _worth(self, free: int) -> float:
        seats = self.market.group_size
        return free * (seats - free) / (self.gamma * seats**2)

    def _match_across(self, few: Free, many: Free) -> None:
        if len(few) + len(many) >= self.market.group_size:
            lobby = tightest_lobby(self.market, sorted([*few.values(), *many.values()])) or ()
            self.match(*lobby)
            for request in lobby:
                del (few if request.id in few else many)[request.id]
