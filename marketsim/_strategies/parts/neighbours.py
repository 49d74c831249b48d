"""Lobbies of a lone player and those nearest, compiled. The earlier of equals goes first."""

import numpy as np

from marketsim._base.arrays import Floats, Ints
from marketsim._base.jit import inner_kernel, jit
from marketsim.spaces._compiled import distance


@jit
def tightest_around(
    metric: Floats, places: Floats, ids: Floats, anchors: Ints, seats: int
) -> tuple[Ints, float]:
    """Of the lobbies of each anchor and its nearest, the rows of the tightest, and its diameter.

    A lone anchor takes only those who came before it. The diameter is infinite if too few did.
    """
    best, members = np.zeros(seats, dtype=np.int64), np.zeros(seats, dtype=np.int64)
    reach, least = np.zeros(seats), np.inf
    for anchor in anchors:
        members[0], count = anchor, 1
        for other in range(len(places)):
            if other == anchor or (len(anchors) == 1 and ids[other] > ids[anchor]):
                continue
            own = distance(metric, places, anchor, places, other)
            at = count
            while (
                at > 1 and own < least and (reach[at - 1], ids[members[at - 1]]) > (own, ids[other])
            ):
                if at < seats:
                    reach[at], members[at] = reach[at - 1], members[at - 1]
                at -= 1
            if at < seats and own < least:
                reach[at], members[at], count = own, other, min(count + 1, seats)
        if count == seats:
            width = _diameter(metric, places, members, least)
            if width < least:
                least, best, members = width, members, best
    return best, least


@inner_kernel
def _diameter(metric: Floats, places: Floats, members: Ints, enough: float) -> float:
    """The greatest distance between two members, or one that is at least `enough`."""
    greatest = 0.0
    for last in range(len(members) - 1, 0, -1):
        for other in range(last):
            own = distance(metric, places, members[last], places, members[other])
            greatest = max(greatest, own)
        if greatest >= enough:
            break
    return greatest
