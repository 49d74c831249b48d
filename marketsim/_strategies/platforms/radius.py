"""Matching by radii from known arrival rates, after Mari, Pawłowski, Ren and Sankowski."""

from dataclasses import dataclass

import numpy as np

from marketsim._base.checks import positive
from marketsim._model.market import Market
from marketsim._strategies.parts.lobbies import lobby_around, lobby_distance
from marketsim._strategies.parts.pool import Pool, pools_by_side
from marketsim._strategies.parts.rounds import closing_round
from marketsim._strategies.parts.surplus_cap import SurplusCap
from marketsim._strategies.strategy import Forecast, Request
from marketsim.spaces._compiled import fill_distances

_MOST_SAMPLES = 10_000
_MOST_SITES = 1_000
_REUSE_WITHIN = 0.35
_BOUNDLESS = 1e300


@dataclass
class Radius(SurplusCap):
    """On arrival, match the partner whose radius overlaps the newcomer's most, if any does.

    A request's radius is `scale` times the least `u` such that `u` times the rate of partners
    within `u` is at least 1. For lobbies of `k`, the rate within `u * k / 2` counts and the
    product must reach `k / 2`; a lobby forms when its distance is at most the sum of its radii.
    """

    scale: float = 1.0

    honours_rules = False
    tunable = {"scale": (0.2, 4.0)}

    def __post_init__(self) -> None:
        super().__post_init__()
        positive("scale", self.scale)

    def on_start(self) -> None:
        forecast = self._ledger.true_rates()
        self._pools = pools_by_side(self.market, one_way=True)
        self._radii = {side: _Radii(self.market, forecast, -side) for side in self._pools}

    def on_arrival(self, request: Request) -> None:
        radius = self.scale * self._radii[request.side].at(request)
        pool = self._pools[-request.side]
        if self.market.group_size == 2:
            partner, net_distance = pool.best(request.place)
            partners = [partner] if partner and net_distance <= radius else []
        else:
            partners = self._lobby_partners(request, radius, pool)
        if not partners:
            self._pools[request.side].add(request, radius)
            return
        for partner in partners:
            pool.remove(partner)
        self._ledger.match((*partners, request))

    def on_departure(self, request: Request) -> None:
        self._pools[request.side].remove(request)

    def on_close(self) -> None:
        for group in closing_round(self, list(self.waiting.values())):
            self.match(*group)

    def _lobby_partners(self, request: Request, radius: float, pool: Pool) -> list[Request]:
        lobby = lobby_around(self.market, request, pool.requests)
        if lobby is None:
            return []
        partners = [member for member in lobby if member is not request]
        radii = radius + sum(pool.values.item(pool.slots[partner.id]) for partner in partners)
        return partners if lobby_distance(self.market, lobby) <= radii else []


class _Radii:
    """Radii from a sample of one side's arrivals.

    A radius changes by no more than the distance moved, so one is reused for places close by.
    """

    def __init__(self, market: Market, forecast: Forecast, side: int) -> None:
        self._market = market
        partners = forecast.place[forecast.side == side]
        self._sample = partners[:: 1 + len(partners) // _MOST_SAMPLES].copy()
        time_per_sample = forecast.duration * len(self._sample) / max(1, len(partners))
        self._time_between = time_per_sample / np.arange(1, len(self._sample) + 1)
        self._sites = Pool(market)
        self._radius_at_site: list[float] = []

    def at(self, request: Request) -> float:
        site, distance = self._sites.best(request.place)
        known = self._radius_at_site
        if site and (distance <= _REUSE_WITHIN * known[site.id] or len(known) >= _MOST_SITES):
            return known[site.id]
        self._sites.add(request._replace(id=len(known)))
        known.append(self._measure(request))
        return known[-1]

    def _measure(self, request: Request) -> float:
        place, distances = np.array(request.place), np.empty(len(self._sample))
        fill_distances(self._market.space.compiled, place, self._sample, len(distances), distances)
        half_lobby = self._market.group_size / 2
        reach = self._market.cost_per_distance * np.sort(distances) / half_lobby
        return float(np.maximum(reach, half_lobby * self._time_between).min(initial=_BOUNDLESS))
