"""The active sets and their moats: the arrays, their upkeep, and the next merge."""

from array import array
from bisect import bisect_left
from heapq import heappop, heappush
from math import inf
from typing import Any

import numpy as np

from marketsim._base.errors import InputError
from marketsim._strategies.papers.moats import kernels
from marketsim._strategies.papers.moats.front import Front
from marketsim._strategies.papers.moats.state import POINT, SET, TOTALS, State
from marketsim._strategies.strategy import Request
from marketsim.spaces._space import Space

MOST_SETS = 16_384
FIRST_CAPACITY = 128
TIDY_EVERY = 128


class ActiveSets:
    """Requests are its points, numbered from 0 as they arrive. An edge is `scale` long per unit of
    distance. A set's *worth* is what the dual gains as its moat grows by 1; with none, it stops."""

    def __init__(self, space: Space, scale: float) -> None:
        self._next: kernels.Event = (inf, -1, -1)
        self._origin = 0.0
        """Times count from the first arrival, so that Unix times lose no precision."""
        self._state = State(
            totals=np.array([(0, 0, scale, -inf, 0, 0, 1)], TOTALS),
            points=np.zeros(0, POINT),
            sets=np.zeros(FIRST_CAPACITY, SET),
            gaps=np.zeros((1, 0)),
            free_rows=np.zeros(1, np.int64),
            metric=space.compiled,
            places=np.zeros((0, 0)),
            loose=np.zeros(0, np.int64),
        )
        self._totals = self._state.totals[0]
        self._ids = array("q")
        self._set_count = 0
        self._front = Front(space.compiled, scale)
        self._archive: list[tuple[float, tuple[Any, ...]]] = []

    @property
    def dual(self) -> float:
        """The dual solution's value so far."""
        return float(self._totals["dual"])

    @property
    def due(self) -> float:
        """When `tight_edge` is next to be asked."""
        return self._origin + self._next[0]

    def set_of(self, request: Request) -> int:
        return int(self._state.points[bisect_left(self._ids, request.id)]["root"])

    def add(self, request: Request, worth: float) -> int:
        """A request arrives, as a set of its own. Give the name of that."""
        point = len(self._ids)
        self._ids.append(request.id)
        if point == 0:
            self._origin = request.time
        if point == len(self._state.places):
            self._make_room_for_points(len(request.place))
        if self._set_count == len(self._state.sets):
            self._make_room_for_sets(may_archive=True)
        if self._set_count == self._state.gaps.shape[1]:
            self._make_room_for_gaps()
        if point and not point % TIDY_EVERY:
            self._front.tidy(self._state)
        self._state.places[point] = request.place
        self._set_count += 1
        news = request.time - self._origin, worth
        self._next = kernels.arrive(self._state, self._front.forest, point, news)
        return point

    def tight_edge(self) -> tuple[int, int] | None:
        """The two sets that touch now. None if a moat has only reached back to the archive."""
        _, root, other_root = self._next
        if other_root >= 0:
            return root, other_root
        self._restore_latest()
        return None

    def merge(self, worth: float) -> int:
        """Join the sets of the tight edge, and give the name of the result."""
        if self._totals["rows"] == len(self._state.gaps):
            self._make_room_for_gaps()
        self._set_count -= 1
        root, self._next = kernels.merge(self._state, self._next, worth)
        return root

    def revalue(self, now: float, root: int, worth: float) -> None:
        """Give a set a new worth."""
        _, self._next = kernels.merge(self._state, (now - self._origin, root, root), worth)

    def _restore_latest(self) -> None:
        """Bring back the archived set that reaches latest in time."""
        if self._set_count == len(self._state.sets):
            self._make_room_for_sets(may_archive=False)
        rows, columns = self._state.gaps.shape
        if self._totals["rows"] == rows or self._set_count == columns:
            self._make_room_for_gaps()
        self._state.sets[self._set_count] = heappop(self._archive)[1]
        self._state.sets[self._set_count]["due"] = self._totals["now"]
        self._set_count = self._totals["sets"] = self._set_count + 1
        self._totals["archive_top"] = -self._archive[0][0] if self._archive else -inf
        kernels.restore(self._state)
        self._next = kernels.next_event(self._state)

    def _make_room_for_points(self, dimensions: int) -> None:
        state = self._state
        capacity = max(1024, 2 * len(state.places))
        self._state = state._replace(
            places=np.resize(state.places, (capacity, dimensions)),
            loose=np.resize(state.loose, capacity + 1),
            points=np.resize(state.points, capacity),
        )

    def _make_room_for_sets(self, may_archive: bool) -> None:
        capacity = len(self._state.sets)
        if may_archive:
            self._archive_the_past()
        if self._set_count < 0.75 * capacity or self._set_count < capacity == MOST_SETS:
            return
        if capacity == MOST_SETS:
            raise InputError(
                f"greedy-dual keeps at most {MOST_SETS:,} sets apart at one time, and this market "
                "has more. Try 'widening' or 'adaptive'."
            )
        self._state = self._state._replace(sets=np.resize(self._state.sets, 2 * capacity))

    def _make_room_for_gaps(self) -> None:
        """Only a little, as this table can be most of a run's memory."""
        gaps, count = self._state.gaps, self._set_count
        rows = max(len(gaps), int(1.125 * self._totals["rows"]) + 2)
        free_rows = np.append(self._state.free_rows, np.arange(len(gaps), rows))
        if count == gaps.shape[1]:
            # With rows a power of two long, a column's cells would evict each other from the cache.
            gaps = np.empty((rows, (count + count // 8 + 2) | 1))
            gaps[: len(self._state.gaps), :count] = self._state.gaps
        else:
            gaps.resize((rows, gaps.shape[1]), refcheck=False)  # In place: a copy would double it.
        self._state = self._state._replace(gaps=gaps, free_rows=free_rows)

    def _archive_the_past(self) -> None:
        """Archive the sets that stand still and end before any growing moat begins."""
        sets = self._state.sets[: self._set_count]
        growing = sets["worth"] > 0
        reach = np.min((sets["bottom"] - sets["grown"])[growing], initial=self._totals["now"])
        tops = sets["top"] + sets["grown"]
        past = np.flatnonzero(~growing & (tops < reach)).tolist()
        for slot in reversed(past):
            heappush(self._archive, (-tops[slot], sets[slot].item()))
            kernels.vacate(self._state, slot)
        if past:
            self._set_count -= len(past)
            self._totals["archive_top"] = -self._archive[0][0]
            self._front.tidy(self._state)
