"""Pairing the free requests of two sets that merge, closest first."""

import numpy as np

from marketsim._model.market import Market
from marketsim._strategies.parts.pool import Pool
from marketsim._strategies.strategy import Request

Free = dict[int, Request]
"""A set's free requests, by id."""

FASTER_WITH_ARRAYS = 40


class ClosestPairs:
    """In a crowd one set holds a surplus of hundreds, so a pool follows the largest."""

    def __init__(self, market: Market) -> None:
        self._market = market
        self._pooled: Free = {}
        self._pool = Pool(market)

    def take(self, few: Free, many: Free) -> list[tuple[Request, Request]]:
        """A partner for each of `few`. Both are removed."""
        if len(few) > 1 or FASTER_WITH_ARRAYS <= len(many) < len(self._pooled):
            return self._by_table(few, many)
        _, request = few.popitem()
        if len(many) >= FASTER_WITH_ARRAYS:
            return [(self._pop_nearest(many, request), request)]
        between = self._market.space.between
        partner = min(many.values(), key=lambda other: between(request.place, other.place))
        return [(many.pop(partner.id), request)]

    def _by_table(self, few: Free, many: Free) -> list[tuple[Request, Request]]:
        rows, columns = list(few.values()), list(many.values())
        own, others = (np.array([request.place for request in some]) for some in (rows, columns))
        table, pairs = self._market.space.distances(own[:, None], others), []
        for cell in table.argsort(None, kind="stable").tolist():
            a, b = rows[cell // len(columns)], columns[cell % len(columns)]
            if a.id in few and b.id in many:
                pairs.append((few.pop(a.id), many.pop(b.id)))
                if not few:
                    break
        return pairs

    def _pop_nearest(self, many: Free, request: Request) -> Request:
        if many is not self._pooled or len(self._pool.requests) > 2 * len(many):
            self._pooled, self._pool = many, Pool(self._market)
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
