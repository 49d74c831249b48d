"""Ashlagi et al., Min-cost Bipartite Perfect Matching with Delays, Algorithm 2.

With one side it is the algorithm of Azar, Chiplunkar and Kaplan, Polylogarithmic Bounds on the
Competitiveness of Min-cost Perfect Matching with Delays.
"""

from dataclasses import dataclass
from math import inf
from typing import Self

import numpy as np

from marketsim._strategies.papers.trees.accounts import (
    NEW_ACCOUNT,
    NEW_COUNTER,
    NONE,
    closest_pair,
    recount,
)
from marketsim._strategies.papers.trees.on_tree import OnTree
from marketsim._strategies.papers.trees.vertex import Vertex
from marketsim._strategies.strategy import Request

_FIRST_ROWS = 16


class _Book:
    """The compiled code's arrays, with a row for each vertex's number."""

    def __init__(self) -> None:
        self.accounts = np.empty(0, NEW_ACCOUNT.dtype)
        self.counters = np.empty((0, 2), NEW_COUNTER.dtype)
        self.grow()

    def grow(self) -> None:
        more = max(_FIRST_ROWS, len(self.accounts) // 2)
        self.accounts = np.concatenate([self.accounts, np.full(more, NEW_ACCOUNT)])
        self.counters = np.concatenate([self.counters, np.full((more, 2), NEW_COUNTER)])
        self.queue = np.empty(len(self.accounts), np.int64)
        self.parent, self.length = self.accounts["parent"], self.accounts["length"]
        self.in_use = self.accounts["in_use"]


class _Booked(Vertex):
    __slots__ = ("_book",)

    def __init__(self, number: int, book: _Book) -> None:
        super().__init__(number)
        self._book = book
        if number == len(book.accounts):
            book.grow()

    def hang(self, parent: Self, length: float) -> None:
        self.parent, self.length = parent, length
        self._book.parent[self.number], self._book.length[self.number] = parent.number, length

    def is_blank(self) -> bool:
        return not self._book.in_use[self.number]


@dataclass
class TreeCounters(OnTree[_Booked]):
    """Pay for each edge at the rate of the surplus under it; match along edges paid twice over."""

    def on_start(self) -> None:
        self._book = _Book()
        self._root, self._due = NONE, inf
        super().on_start()

    def on_timer(self) -> None:
        book, waiting = self._book, self.waiting
        while self._due <= self.now:
            first, second, top = closest_pair(
                book.accounts, book.counters, self._two_sided, self.now, self._root, book.queue
            )
            pair = waiting[first], waiting[second]
            self.match(*pair)
            for request in pair:
                self._recount(self._take(request.id), request.side, -1, top)
        self._set_timer()

    def _new_vertex(self, number: int) -> _Booked:
        return _Booked(number, self._book)

    def _on_new_root(self, old: _Booked) -> None:
        assert old.parent
        accounts, counters, root = self._book.accounts, self._book.counters, old.parent.number
        for field in ("waiting", "surplus", "since"):
            accounts[field][root] = accounts[field][old.number]
        accounts["child"][root] = old.number if accounts["waiting"][root] else NONE
        counters["paid"][root] = paid = counters["paid"][old.number]
        counters["opens"][old.number] = np.where(paid >= 2 * old.length, self.now, inf)
        self._recount(old, int(accounts["side"][old.number]), 0)

    def _enter(self, request: Request, vertex: _Booked) -> None:
        self._recount(vertex, request.side, 1)

    def _leave(self, request: Request, vertex: _Booked) -> None:
        self._recount(vertex, request.side, -1)

    def _recount(self, vertex: _Booked, side: int, change: int, top: int = NONE) -> None:
        accounts, counters = self._book.accounts, self._book.counters
        oldest = next(iter(vertex.here)) if vertex.here else NONE
        self._root, self._due = recount(
            accounts, counters, self._two_sided, self.now, vertex.number, side, change, oldest, top
        )

    def _set_timer(self) -> None:
        self.timer = max(self._due, self.now) if self._due < inf else None
