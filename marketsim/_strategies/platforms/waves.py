"""Pairing in waves, after the rule of Lichess's pools."""

from dataclasses import dataclass
from math import ceil, inf

import numpy as np

from marketsim._base.checks import non_negative, positive, whole_number
from marketsim._matching.pairs import cheapest_largest_matching
from marketsim._model.market import Market
from marketsim._strategies.parts.rounds import LastRound
from marketsim._strategies.strategy import Request
from marketsim.spaces import Line

_MOST_BONUS = 400.0


@dataclass
class Waves(LastRound):
    """A wave every `period`, or as soon as `full` players wait.

    A pair's score is its rating gap less `bonus` for each wave that its newer member has missed
    (400 at most). A wave is the cheapest largest matching of the pairs that score at most 130 if
    the lower rating is under 1000, 100 under 1500, and a fifteenth of that rating above.
    """

    period: float = 12.0
    full: int = 40
    bonus: float = 12.0

    tunable = {"period": (0.5, 60.0), "bonus": (1.0, 200.0)}

    def __post_init__(self) -> None:
        positive("period", self.period)
        whole_number("full", self.full, 2)
        non_negative("bonus", self.bonus)

    def misfit(self, market: Market) -> str | None:
        if isinstance(market.space, Line) and market.group_size == 2 and not market.two_sided:
            return None
        return "it only pairs players on one side of a rating scale"

    def on_start(self) -> None:
        super().on_start()
        self._last_wave = 0.0
        self._waves = 0
        self._waves_before: dict[int, int] = {}
        self._closed = False

    def on_arrival(self, request: Request) -> None:
        self._waves_before[request.id] = self._waves
        if len(self.waiting) >= self.full:
            self._wave()
        elif self.timer is None:
            periods = max(1, ceil((self.now - self._last_wave) / self.period))
            self.timer = max(self.now, self._last_wave + periods * self.period)

    def on_departure(self, request: Request) -> None:
        del self._waves_before[request.id]

    def on_timer(self) -> None:
        self._wave()

    def on_close(self) -> None:
        self._closed = True
        self._match_the_rest_if_over()

    def _wave(self) -> None:
        players = list(self.waiting.values())
        ratings = np.array([player.place[0] for player in players])
        missed = self._waves - np.array([self._waves_before[player.id] for player in players])
        bonus = np.minimum(self.bonus * missed, _MOST_BONUS)
        older, newer = np.triu_indices(len(players), 1)
        score = np.abs(ratings[older] - ratings[newer]) - bonus[newer]
        lower = np.minimum(ratings[older], ratings[newer])
        allowed = score <= np.where(lower < 1000, 130, np.where(lower < 1500, 100, lower / 15))
        if self.market.has_rules and players:
            costs = self._ledger.costs
            table = np.array([costs.pair_costs(player, players, self.now) for player in players])
            allowed &= np.isfinite(table[older, newer])
        pairs = cheapest_largest_matching(
            len(players), older[allowed], newer[allowed], score[allowed]
        )
        for a, b in pairs.tolist():
            self.match(players[a], players[b])
            del self._waves_before[players[a].id], self._waves_before[players[b].id]
        self._waves += 1
        self._last_wave = self.now
        # Once every bonus has stopped growing, waves change nothing until someone arrives.
        growing = any(
            0 < self.bonus * (self._waves - before) < _MOST_BONUS + self.bonus
            for before in self._waves_before.values()
        )
        self.timer = self.now + self.period if growing else None
        if self.market.rematch_after and not growing:
            newest = max((player.time for player in self.waiting.values()), default=-inf)
            if self.now < newest + self.market.rematch_after:
                self.timer = self.now + self.period
        self._match_the_rest_if_over()

    def _match_the_rest_if_over(self) -> None:
        if self._closed and self.timer is None:
            self._force_the_rest()
