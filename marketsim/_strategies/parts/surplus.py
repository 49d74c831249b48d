"""Leaving out of a round those of a large surplus who cannot be in its cheapest matching.

With m requests on the short side, each is matched to one of its m nearest, as the others can take
only m - 1 of those. Finding them in k-d trees keeps a round's work from growing with the surplus.
"""

from collections.abc import Mapping
from itertools import takewhile
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from marketsim._base.arrays import Floats
from marketsim._model.market import DRIVER, PASSENGER
from marketsim._strategies.strategy import Request
from marketsim.spaces._coordinates import CoordinateSpace
from marketsim.spaces._space import Form

_FEWEST_IN_A_TREE = 64
_GROWTH = 8
"""Each tree is this many times as large as the next, or is merged with it."""


class _Tree(NamedTuple):
    requests: list[Request]
    index: KDTree


class Surplus:
    """Follows `waiting` by itself. Those who have ended stay in a tree until it is rebuilt."""

    def __init__(self, space: CoordinateSpace, waiting: Mapping[int, Request]) -> None:
        self._waiting, self._last_id = waiting, -1
        self._norm = 2 if space.form is Form.STRAIGHT else 1
        self._loose: dict[int, list[Request]] = {DRIVER: [], PASSENGER: []}
        self._trees: dict[int, list[_Tree]] = {DRIVER: [], PASSENGER: []}

    def contenders(self) -> list[Request]:
        """The short side, and those near it on the other; oldest first."""
        waiting = self._waiting
        newest_first = reversed(waiting.values())  # type: ignore[call-overload]
        for request in takewhile(lambda request: request.id > self._last_id, newest_first):
            self._loose[request.side].append(request)
        self._last_id = next(reversed(waiting.keys()))  # type: ignore[call-overload]
        short, long = sorted(self._loose, key=self._size)
        few = self._loose[short] = self._take(short, len(self._trees[short]))
        if len(few) ** 2 > len(waiting) * _GROWTH:
            return list(waiting.values())
        self._plant(long)
        near = set(self._loose[long])
        places = np.array([request.place for request in few])
        for tree in self._trees[long] if few else ():
            near |= self._nearest(tree, places, len(few))
        return sorted([*few, *near])

    def _size(self, side: int) -> int:
        return len(self._loose[side]) + sum(len(tree.requests) for tree in self._trees[side])

    def _take(self, side: int, trees: int) -> list[Request]:
        """Those who still wait among the loose and in the last `trees`, which are taken down."""
        lists = [self._loose[side], *(self._trees[side].pop().requests for _ in range(trees))]
        return [request for listed in lists for request in listed if request.id in self._waiting]

    def _plant(self, side: int) -> None:
        trees, size, merged = self._trees[side], len(self._loose[side]), 0
        while size >= _FEWEST_IN_A_TREE and merged < len(trees):
            if len(trees[-1 - merged].requests) > _GROWTH * size:
                break
            merged += 1
            size += len(trees[-merged].requests)
        loose = self._loose[side] = self._take(side, merged)
        if len(loose) >= _FEWEST_IN_A_TREE:
            places = np.array([request.place for request in loose])
            trees.append(_Tree(loose, KDTree(places, balanced_tree=False)))
            self._loose[side] = []

    def _nearest(self, tree: _Tree, places: Floats, count: int) -> set[Request]:
        """The `count` nearest to each place who still wait, and perhaps more."""
        asked = count + 2
        while True:
            asked = min(2 * asked, len(tree.requests))
            rows = tree.index.query(places, asked, p=self._norm)[1].reshape(len(places), -1)
            found, where = np.unique(rows, return_inverse=True)
            waits = np.array([tree.requests[row].id in self._waiting for row in found.tolist()])
            alive = waits[where].reshape(rows.shape)
            if asked == len(tree.requests) or alive.sum(axis=1).min() >= count:
                kept = rows[alive & (alive.cumsum(axis=1) <= count)]
                return {tree.requests[row] for row in set(kept.tolist())}
