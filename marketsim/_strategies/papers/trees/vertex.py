"""A vertex of the tree that a tree strategy runs on."""

from collections.abc import Callable
from math import inf
from typing import Self, TypeVar

from marketsim._strategies.strategy import Request
from marketsim.spaces._space import Place


class Vertex:
    """Each tree strategy extends it with what it keeps at a vertex and on the edge above."""

    __slots__ = ("here", "length", "number", "parent")

    def __init__(self, number: int) -> None:
        self.number = number
        """Breaks ties between vertices."""
        self.parent: Self | None = None
        self.length = inf
        """Of the edge to `parent`, in cost units; above 0."""
        self.here: dict[int, Request] = {}
        """Those who wait at this very vertex, oldest first. They are all of one side."""

    def hang(self, parent: Self, length: float) -> None:
        """Join it to `parent` by an edge of `length`."""
        self.parent, self.length = parent, length

    def is_blank(self) -> bool:
        """Whether, if the vertices below are blank too, a new vertex would do as well."""
        return not self.here


AnyVertex = TypeVar("AnyVertex", bound=Vertex)
Locator = Callable[[Place], AnyVertex]
"""Gives the vertex at which a request at a place waits."""
