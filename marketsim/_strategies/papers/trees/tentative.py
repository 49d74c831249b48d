"""The tentative pairs of `tree-random`, kept up to date as requests come and go.

One request more or less under a vertex changes by one request what that vertex passes up, so the
pairs are mended along one path.
"""

from bisect import bisect_left
from math import inf

from marketsim._strategies.papers.trees.vertex import Vertex
from marketsim._strategies.strategy import Request

Entry = tuple[float, int]
"""A request's distance from a vertex, and its id."""


class Junction(Vertex):
    """A vertex, with the tentative pairs whose paths meet at it."""

    __slots__ = ("due", "rows", "two_sided")

    def __init__(self, number: int, two_sided: bool) -> None:
        super().__init__(number)
        self.two_sided = two_sided
        self.rows: tuple[list[Entry], list[Entry]] = ([], [])
        """Those from below who have no tentative partner further down, closest first.

        The second row is for drivers. Two rows pair off side by side, and a single row two by two.
        """
        self.due = inf
        """When the first of its pairs is matched."""

    def distances(self) -> list[float]:
        """Between the members of each of its pairs."""
        first, second = self.rows
        if not self.two_sided:
            first, second = first[::2], first[1::2]
        if not (first and second):
            return []
        return [a[0] + b[0] for a, b in zip(first, second, strict=False)]

    def pop_pair(self, pair: int) -> tuple[int, int]:
        """Remove one of its pairs, and give the ids."""
        first, second = self.rows
        if self.two_sided:
            return first.pop(pair)[1], second.pop(pair)[1]
        return first.pop(2 * pair)[1], first.pop(2 * pair)[1]

    def pass_up_unpaired(self) -> None:
        """Tell a new parent of those who have no partner here."""
        assert self.parent
        paired = min(map(len, self.rows)) if self.two_sided else len(self.rows[0]) // 2 * 2
        for row, above in zip(self.rows, self.parent.rows, strict=True):
            above.extend(sorted((far + self.length, who) for far, who in row[paired:]))


def mend(start: Junction, request: Request, joins: bool) -> list[Junction]:
    """Add or remove a request, and pass up the one entry that each vertex frees or claims.

    The answer is the vertices whose pairs have changed.
    """
    entry, is_driver, changed = (0.0, request.id), int(request.side > 0), []
    vertex: Junction | None = start
    while vertex:
        row = vertex.rows[is_driver]
        if joins and not (row or vertex.rows[1 - is_driver]):
            row.append(entry)  # The usual case, alone here, by a shorter way.
            entry, vertex = (entry[0] + vertex.length, entry[1]), vertex.parent
            continue
        position = bisect_left(row, entry)
        if joins:
            row.insert(position, entry)
        # Until the entry is removed, `row` is the longer of its two states.
        if vertex.two_sided:
            others = vertex.rows[1 - is_driver]
            pairs_change = position < len(others)
            if is_spare := len(row) > len(others):
                passed = row[len(others)] if pairs_change else entry
            else:
                passed, is_driver = others[len(row) - 1], 1 - is_driver
        else:
            is_spare = len(row) % 2 == 1
            pairs_change = not is_spare or position < len(row) - 1
            passed = row[-1] if is_spare or position < len(row) - 1 else row[-2]
        if not joins:
            del row[position]
        if pairs_change:
            changed.append(vertex)
        entry, joins = (passed[0] + vertex.length, passed[1]), joins == is_spare
        vertex = vertex.parent
    return changed


def drop_below(top: Junction, vertex: Junction, request: Request) -> None:
    """Remove a request at `vertex` that was paired at `top`, and so is in no pair below it."""
    distance, is_driver = 0.0, int(request.side > 0)
    while vertex is not top and vertex.parent:
        row = vertex.rows[is_driver]
        del row[bisect_left(row, (distance, request.id)) if len(row) > 1 else 0]
        vertex, distance = vertex.parent, distance + vertex.length
