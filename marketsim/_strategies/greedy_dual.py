"""Bienkowski, Kraska, Liu and Schmidt, A Primal-Dual Online Deterministic Algorithm for Matching
with Delays."""

from dataclasses import dataclass

import numpy as np

from marketsim._model.market import Market
from marketsim._strategies.moats.strategy import Free, MoatStrategy
from marketsim._strategies.strategy import pairs_only
from marketsim.spaces._compiled import fill_distances

_FASTER_WITH_ARRAYS = 40


@dataclass
class GreedyDual(MoatStrategy):
    """Two requests' sets merge when their moats add up to their distance plus their gap in time.

    The merged set's free requests pair up, closest first.
    """

    def misfit(self, market: Market) -> str | None:
        return pairs_only(market)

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
