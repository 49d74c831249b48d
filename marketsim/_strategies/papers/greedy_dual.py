"""Bienkowski, Kraska, Liu and Schmidt, A Primal-Dual Online Deterministic Algorithm for Matching
with Delays."""

from dataclasses import dataclass

import numpy as np

from marketsim._model.market import Market
from marketsim._strategies.papers.moats.strategy import Free, MoatStrategy
from marketsim._strategies.parts.pool import Pool
from marketsim._strategies.strategy import Request, pairs_only
from marketsim.spaces._compiled import fill_distances

_FASTER_WITH_ARRAYS = 40


@dataclass
class GreedyDual(MoatStrategy):
    """Two requests' sets merge when their moats add up to their distance plus their gap in time.

    The merged set's free requests pair up, closest first.
    """

    def misfit(self, market: Market) -> str | None:
        return pairs_only(market)

    def on_start(self) -> None:
        super().on_start()
        self._pooled: Free = {}
        self._pool = Pool(self.market)

    def _scale(self) -> float:
        return self.market.cost_per_distance

    def _worth(self, free: int) -> float:
        return float(free)

    def _match_across(self, few: Free, many: Free) -> None:
        # The free requests of one set are all on one side.
        if next(reversed(few.values())).side + next(reversed(many.values())).side:
            return
        if len(few) == 1 and len(many) < _FASTER_WITH_ARRAYS:
            between, (_, request) = self.market.space.between, few.popitem()
            partner = min(many.values(), key=lambda other: between(request.place, other.place))
            self.match(many.pop(partner.id), request)
            return
        if len(few) == 1 and len(many) >= len(self._pooled):
            _, request = few.popitem()
            self.match(self._pop_nearest(many, request), request)
            return
        rows, columns = np.fromiter(few, np.int64), np.fromiter(many, np.int64)
        places, table = self._sets.places, np.empty((len(rows), len(columns)))
        others = places.take(columns, axis=0)
        for row, distances in zip(few, table, strict=True):
            fill_distances(self.market.space.compiled, places[row], others, len(others), distances)
        closest_first = [table.argmin()] if len(few) == 1 else table.argsort(None, kind="stable")
        for cell in closest_first:
            a, b = rows.item(cell // len(columns)), columns.item(cell % len(columns))
            if a in few and b in many:
                self.match(few.pop(a), many.pop(b))
                if not few:
                    return

    def _pop_nearest(self, many: Free, request: Request) -> Request:
        """In a crowd one set holds a surplus of hundreds, so a pool follows the largest set."""
        if many is not self._pooled or len(self._pool.requests) > 2 * len(many):
            self._pooled, self._pool = many, Pool(self.market)
            self._pool.scale = 1.0  # The closest comes first even where distance is free.
        pool = self._pool
        # Those who joined the set since the last call are at its end.
        for member in reversed(many.values()):
            if member.id in pool.slots:
                break
            pool.add(member)
        while True:
            partner, _ = pool.best(request.place)
            assert partner is not None
            pool.remove(partner)
            if partner.id in many:
                return many.pop(partner.id)
