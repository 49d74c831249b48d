"""The counters of `tree-counters`: the arrays that `accounts` walks over, and their upkeep."""

from math import inf
from typing import Self

import numpy as np

from marketsim._strategies.papers.trees import accounts
from marketsim._strategies.papers.trees.accounts import NEW_ACCOUNT, NEW_COUNTER, NONE
from marketsim._strategies.papers.trees.vertex import Vertex

_FIRST_ROWS = 16


class Counters:
    """A row for each vertex's number. `due` is when two will next have bought their way."""

    def __init__(self, two_sided: bool, price_per_length: float) -> None:
        self.due, self._root = inf, NONE
        self.price_per_length = price_per_length
        self._two_sided = two_sided
        self._accounts = np.empty(0, NEW_ACCOUNT.dtype)
        self._counters = np.empty((0, 2), NEW_COUNTER.dtype)
        self.make_room(0)

    def make_room(self, number: int) -> None:
        """For the vertex with the next `number`."""
        if number == len(self._accounts):
            more = max(_FIRST_ROWS, number // 2)
            self._accounts = np.concatenate([self._accounts, np.full(more, NEW_ACCOUNT)])
            self._counters = np.concatenate([self._counters, np.full((more, 2), NEW_COUNTER)])
            self._queue = np.empty(len(self._accounts), np.int64)
            self._book = self._accounts, self._counters, self._two_sided
            self.parent, self.length = self._accounts["parent"], self._accounts["length"]
            self.price, self.in_use = self._accounts["price"], self._accounts["in_use"]

    def count(self, now: float, vertex: Vertex, side: int, change: int) -> None:
        """`change` more of `side` wait at `vertex`."""
        own = vertex.number, side, change, next(iter(vertex.here), NONE)
        self._root, self.due = accounts.recount(self._book, now, own, NONE)

    def use_way(self, now: float, vertex: Vertex, side: int, meeting: int) -> None:
        """One has left `vertex` for its partner at the vertex numbered `meeting`."""
        own = vertex.number, side, -1, next(iter(vertex.here), NONE)
        self._root, self.due = accounts.recount(self._book, now, own, meeting)

    def closest_pair(self, now: float) -> tuple[int, int, int]:
        """Of the pairs that are due, the closest: its ids, and where it meets."""
        return accounts.closest_pair(self._book, now, self._root, self._queue)

    def raise_root(self, now: float, old: Vertex) -> None:
        """Give the root's new parent the counters that it would have had all along."""
        assert old.parent
        rows, counters, root = self._accounts, self._counters, old.parent.number
        for field in ("waiting", "surplus", "since"):
            rows[field][root] = rows[field][old.number]
        rows["child"][root] = old.number if rows["waiting"][root] else NONE
        counters["paid"][root] = paid = counters["paid"][old.number]
        counters["opens"][old.number] = np.where(paid >= self.price[old.number], now, inf)
        self.count(now, old, int(rows["side"][old.number]), 0)


class CountedVertex(Vertex):
    """A vertex whose edge is in the arrays too."""

    __slots__ = ("_counters",)

    def __init__(self, number: int, counters: Counters) -> None:
        super().__init__(number)
        self._counters = counters
        counters.make_room(number)

    def hang(self, parent: Self, length: float) -> None:
        self.parent, self.length = parent, length
        counters, number = self._counters, self.number
        counters.parent[number], counters.length[number] = parent.number, length
        counters.price[number] = counters.price_per_length * length

    def is_blank(self) -> bool:
        return not self._counters.in_use[self.number]
