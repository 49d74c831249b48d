"""The sets and their moats: the arrays, their upkeep, and the next merge."""

from heapq import heappop, heappush
from math import inf
from typing import Any

import numpy as np

from marketsim._base.errors import InputError
from marketsim._strategies.papers.moats import kernels
from marketsim._strategies.papers.moats.front import Front
from marketsim.spaces._space import Place, Space

MOST_SETS = 16_384
FIRST_CAPACITY = 128
TIDY_EVERY = 128


class Sets:
    """Requests are numbered from 0 as they arrive. `next` is the coming `kernels.Event`."""

    def __init__(self, space: Space, scale: float) -> None:
        self.next: kernels.Event = (inf, -1, -1)
        self.places = np.zeros((0, 0))
        self._metric = space.compiled
        self._state = kernels.State(
            totals=np.array([(0, 0, scale, -inf, 0, 0)], kernels.TOTALS),
            points=np.zeros(0, kernels.POINT),
            sets=np.zeros(FIRST_CAPACITY, kernels.SET),
            gaps=np.zeros((FIRST_CAPACITY, FIRST_CAPACITY)),
        )
        self._totals = self._state.totals[0]
        self._set_count = 0
        self._front = Front(self._metric, scale)
        self._archive: list[tuple[float, tuple[Any, ...]]] = []

    @property
    def dual(self) -> float:
        """The dual solution's value so far."""
        return float(self._totals["dual"])

    def root_of(self, point: int) -> int:
        return int(self._state.points[point]["root"])

    def add(self, now: float, point: int, place: Place, worth: float) -> None:
        """A request arrives, as a growing set of its own."""
        if point == len(self.places):
            self._make_room_for_points(len(place))
        if self._set_count == len(self._state.sets):
            self._make_room_for_sets(may_archive=True)
        front = self._front
        if point and not point % TIDY_EVERY:
            front.tidy(self._state, self.places)
        self.places[point] = place
        self._set_count += 1
        self.next = kernels.arrive(
            self._state,
            self._metric,
            self.places,
            front.loose,
            front.rows,
            front.places,
            front.pending,
            front.edges,
            now,
            point,
            worth,
        )

    def merge(self, now: float, root: int, other_root: int, worth: float) -> int:
        """Join two sets, or give one a new worth. Return the root that names the result."""
        self._set_count -= root != other_root
        root, self.next = kernels.merge(self._state, now, root, other_root, worth)
        return root

    def restore_latest(self) -> None:
        """Bring back the archived set that reaches latest in time."""
        if self._set_count == len(self._state.sets):
            self._make_room_for_sets(may_archive=False)
        self._state.sets[self._set_count] = heappop(self._archive)[1]
        self._state.sets[self._set_count]["due"] = self._totals["now"]
        self._set_count = self._totals["sets"] = self._set_count + 1
        self._totals["archive_top"] = -self._archive[0][0] if self._archive else -inf
        kernels.restore(self._state, self._metric, self.places, self._front.loose)
        self.next = kernels.next_event(self._state)

    def _make_room_for_points(self, dimensions: int) -> None:
        capacity = max(1024, 2 * len(self.places))
        self.places = np.resize(self.places, (capacity, dimensions))
        self._front.loose = np.resize(self._front.loose, capacity + 1)
        self._state = self._state._replace(points=np.resize(self._state.points, capacity))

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
        # With rows a power of two long, a column's cells would evict each other from the cache.
        gaps = np.zeros((2 * capacity, 2 * capacity + 8))
        gaps[:capacity, :capacity] = self._state.gaps[:, :capacity]
        self._state = self._state._replace(sets=np.resize(self._state.sets, len(gaps)), gaps=gaps)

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
            self._front.tidy(self._state, self.places)
