"""The front: the requests that a newcomer must measure.

Most of it tends to be in one set. That part is kept in a stack of trees, each under a quarter the
size of the one before, so that a request is replanted only a few times. The rest is *loose*, and
measured one by one.
"""

import numpy as np

from marketsim._base.arrays import Floats, Ints
from marketsim._strategies.papers.moats import balls
from marketsim._strategies.papers.moats.kernels import State

_TREE_RATIO = 4


class Front:
    """Tree `i` is `rows` and `places` from `edges[i]` to `edges[i + 1]`."""

    def __init__(self, metric: Floats, scale: float) -> None:
        self.loose = np.zeros(0, dtype=np.int64)
        self.rows, self.places = np.zeros(0, balls.ROW), np.zeros((0, 0))
        self.edges = np.zeros(1, dtype=np.int64)
        self.pending = np.zeros(balls.MOST_PENDING, balls.PENDING)
        self._metric, self._scale = metric, scale
        self._anchor = 0
        self._thin_above = 0

    def tidy(self, state: State, places: Floats) -> None:
        """Forget archived sets, plant what can be, and thin the front when it has doubled."""
        totals, points = state.totals[0], state.points
        loose = self.loose[: totals["loose"]]
        loose = loose[_slots(state, loose) >= 0]
        if points["slot"][points["root"][self._anchor]] < 0:
            self.edges = self.edges[:1]
        planted = self.rows["point"][: self.edges[-1]]
        if len(loose) + len(planted) > self._thin_above:
            loose = self._unbeaten(state, places, np.append(planted, loose))
            self.edges, self._thin_above = self.edges[:1], 2 * len(loose)
        if len(loose):
            slots = _slots(state, loose)
            if len(self.edges) == 1:
                self._anchor = int(loose[np.argmax(slots == np.bincount(slots).argmax())])
            joining = points["root"][loose] == points["root"][self._anchor]
            self._plant(state, places, loose[joining])
            loose = loose[~joining]
        self.loose[: len(loose)], totals["loose"] = loose, len(loose)

    def _plant(self, state: State, places: Floats, joining: Ints) -> None:
        if not len(joining):
            return
        edges = self.edges.tolist()
        stop = edges[-1] + len(joining)
        if stop > len(self.rows):
            self.rows = np.resize(self.rows, 2 * stop)
            self.places = np.resize(self.places, (2 * stop, places.shape[1]))
        new = self.rows[edges[-1] : stop]
        new["point"], new["lag"] = joining, _lags(state, joining, self._anchor)
        self.places[edges[-1] : stop] = places[joining]
        while len(edges) > 1 and edges[-1] - edges[-2] <= _TREE_RATIO * (stop - edges[-1]):
            edges.pop()
        balls.plant(self._metric, self.rows, self.places, self.pending, edges[-1], stop)
        self.edges = np.array([*edges, stop], dtype=np.int64)

    def _unbeaten(self, state: State, places: Floats, front: Ints) -> Ints:
        slots = _slots(state, front)
        front = front[np.argsort(slots, kind="stable")]
        rows = np.zeros(len(front), balls.ROW)
        rows["point"], rows["lag"] = front, _lags(state, front, state.points["root"][front])
        edges = np.unique(np.append(0, np.cumsum(np.bincount(slots))))
        balls.strike_beaten(self._metric, self._scale, rows, places[front], self.pending, edges)
        return np.asarray(rows["point"][rows["lag"] < np.inf])


def _slots(state: State, members: Ints) -> Ints:
    return np.asarray(state.points["slot"][state.points["root"][members]])


def _lags(state: State, members: Ints, anchor: Ints | int) -> Floats:
    """Lags less that of a fellow member, which no later growth or merge changes."""
    times, offsets = state.points["time"], state.points["offset"]
    return np.asarray(times[anchor] + offsets[anchor] - (times[members] + offsets[members]))
