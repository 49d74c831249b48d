"""Leaving out of a round those of a large surplus who cannot be in its cheapest matching.

Each request of the short side keeps its k nearest. If so few others share these that one must
stay free, no farther partner can be worth more to it. Finding them in k-d trees keeps a round's
work from growing with the surplus.
"""

from collections.abc import Mapping
from itertools import takewhile
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from marketsim._base.arrays import Bools, Floats, Ints
from marketsim._model.market import DRIVER, PASSENGER
from marketsim._strategies.strategy import Request
from marketsim.spaces._coordinates import CoordinateSpace
from marketsim.spaces._space import Form

_SURPLUS = 8
"""It is worth a search if the short side is at most one in this many."""
_FEWEST_IN_A_TREE = 256
_GROWTH = 12
"""Each tree is this many times as large as the next, or is merged with it."""


class _Tree(NamedTuple):
    ids: Ints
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
        few = self._uproot(short)
        if len(few) * _SURPLUS > len(waiting):
            return list(waiting.values())
        if not few:
            return []
        self._plant(long)
        places, count = np.array([request.place for request in few]), 3
        while True:
            nearest = self._nearest(long, places, count)
            near, where, takers = np.unique(nearest, return_inverse=True, return_counts=True)
            rivals = (takers[where].reshape(nearest.shape) - 1).sum(axis=1)
            if count > min(len(few) - 1, rivals.max() + 1):
                return sorted([*few, *map(waiting.__getitem__, near.tolist())])
            count = min(2 * count, len(few))

    def _size(self, side: int) -> int:
        return len(self._loose[side]) + sum(len(tree.ids) for tree in self._trees[side])

    def _uproot(self, side: int) -> list[Request]:
        """Make all who still wait on that side loose."""
        ids = [request.id for request in self._loose[side]]
        while self._trees[side]:
            ids += self._trees[side].pop().ids.tolist()
        self._loose[side] = list(filter(None, map(self._waiting.get, ids)))
        return self._loose[side]

    def _plant(self, side: int) -> None:
        """Put the loose into a tree once there are enough, with those of any small trees."""
        loose = self._loose[side] = [r for r in self._loose[side] if r.id in self._waiting]
        if len(loose) < _FEWEST_IN_A_TREE:
            return
        ids, places = np.array([r.id for r in loose]), np.array([r.place for r in loose])
        trees, self._loose[side] = self._trees[side], []
        while trees and len(trees[-1].ids) <= _GROWTH * len(ids):
            tree = trees.pop()
            waits = self._still_wait(tree.ids)
            ids = np.append(ids, tree.ids[waits])
            places = np.vstack([places, tree.index.data[waits]])
        trees.append(_Tree(ids, KDTree(places, balanced_tree=False, compact_nodes=False)))

    def _still_wait(self, ids: Ints) -> Bools:
        waits = map(self._waiting.keys().__contains__, ids.ravel().tolist())
        return np.fromiter(waits, np.bool_, ids.size).reshape(ids.shape)

    def _nearest(self, side: int, places: Floats, count: int) -> Ints:
        """For each place, the ids of the `count` nearest who still wait."""
        parts = [self._nearest_in(tree, places, count) for tree in self._trees[side]]
        if loose := self._loose[side]:
            theirs = np.array([request.place for request in loose])
            apart = cdist(places, theirs, "minkowski", p=self._norm)
            parts.append((apart, np.broadcast_to([request.id for request in loose], apart.shape)))
        distances, ids = (np.hstack(arrays) for arrays in zip(*parts, strict=True))
        return np.take_along_axis(ids, distances.argpartition(count)[:, :count], axis=1)

    def _nearest_in(self, tree: _Tree, places: Floats, count: int) -> tuple[Floats, Ints]:
        """The distances and ids of at least `count`. Those who have ended are infinitely far."""
        asked = count
        while True:
            asked = min(3 * asked, len(tree.ids))
            distances, rows = tree.index.query(places, asked, p=self._norm)
            ids = tree.ids[rows]
            waits = self._still_wait(ids)
            if asked == len(tree.ids) or waits.sum(axis=1).min() >= count:
                return np.where(waits, distances, np.inf), ids
