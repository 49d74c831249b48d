"""The front: the requests that a newcomer must measure.

Most of it tends to be in one set. That part is kept in a stack of trees, each under a quarter the
size of the one before, so that a request is replanted only a few times. The rest is *loose*, and
measured one by one.
"""

import numpy as np

from marketsim._base.arrays import Floats, Ints
from marketsim._strategies.papers.moats import balls
from marketsim._strategies.papers.moats.state import State

_TREE_RATIO = 4


class Front:
    """`forest` holds the trees, and `State.loose` the rest."""

    def __init__(self, metric: Floats, scale: float) -> None:
        rows, pending = np.zeros(0, balls.ROW), np.zeros(balls.MOST_PENDING, balls.PENDING)
        edges = np.zeros(1, dtype=np.int64)
        self.forest = balls.Forest(metric, scale, rows, np.zeros((0, 0)), edges, pending)
        self._anchor = 0
        self._thin_above = 0

    def tidy(self, state: State) -> None:
        """Forget archived sets, plant what can be, and thin the front when it has doubled."""
        totals, points = state.totals[0], state.points
        loose = state.loose[: totals["loose"]]
        loose = loose[_slots(state, loose) >= 0]
        if points["slot"][points["root"][self._anchor]] < 0:
            self._fell()
        planted = self.forest.rows["point"][: self.forest.edges[-1]]
        if len(loose) + len(planted) > self._thin_above:
            loose = self._unbeaten(state, np.append(planted, loose))
            self._thin_above = 2 * len(loose)
            self._fell()
        if len(loose):
            slots = _slots(state, loose)
            if len(self.forest.edges) == 1:
                self._anchor = int(loose[np.argmax(slots == np.bincount(slots).argmax())])
            joining = points["root"][loose] == points["root"][self._anchor]
            self._plant(state, loose[joining])
            loose = loose[~joining]
        state.loose[: len(loose)], totals["loose"] = loose, len(loose)

    def _fell(self) -> None:
        self.forest = self.forest._replace(edges=self.forest.edges[:1])

    def _plant(self, state: State, joining: Ints) -> None:
        if not len(joining):
            return
        rows, places, edges = self.forest.rows, self.forest.places, self.forest.edges.tolist()
        stop = edges[-1] + len(joining)
        if stop > len(rows):
            rows = np.resize(rows, 2 * stop)
            places = np.resize(places, (2 * stop, state.places.shape[1]))
        new = rows[edges[-1] : stop]
        new["point"], new["lag"] = joining, _lags(state, joining, self._anchor)
        places[edges[-1] : stop] = state.places[joining]
        while len(edges) > 1 and edges[-1] - edges[-2] <= _TREE_RATIO * (stop - edges[-1]):
            edges.pop()
        self.forest = self.forest._replace(rows=rows, places=places, edges=np.array([*edges, stop]))
        balls.plant(self.forest, len(edges) - 1)

    def _unbeaten(self, state: State, front: Ints) -> Ints:
        slots = _slots(state, front)
        front = front[np.argsort(slots, kind="stable")]
        rows = np.zeros(len(front), balls.ROW)
        rows["point"], rows["lag"] = front, _lags(state, front, state.points["root"][front])
        edges = np.unique(np.append(0, np.cumsum(np.bincount(slots))))
        forest = self.forest._replace(rows=rows, places=state.places[front], edges=edges)
        balls.strike_beaten(forest)
        return np.asarray(rows["point"][rows["lag"] < np.inf])


def _slots(state: State, members: Ints) -> Ints:
    return np.asarray(state.points["slot"][state.points["root"][members]])


def _lags(state: State, members: Ints, anchor: Ints | int) -> Floats:
    """Lags less that of a fellow member, which no later growth or merge changes."""
    times, offsets = state.points["time"], state.points["offset"]
    return np.asarray(times[anchor] + offsets[anchor] - (times[members] + offsets[members]))
