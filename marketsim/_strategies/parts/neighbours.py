"""Lobbies of a lone player and those nearest, compiled. The earlier of equals goes first."""

import numpy as np

from marketsim._base.arrays import Floats, Ints
from marketsim._base.jit import jit
from marketsim.spaces._compiled import distance


@jit
def tightest_around(metric: Floats, places: Floats, anchors: int, seats: int) -> Ints:
    """Of the lobbies of each of the first `anchors` rows and its nearest, the least in diameter."""
    best, members = np.zeros(seats, dtype=np.int64), np.zeros(seats, dtype=np.int64)
    reach, least = np.zeros(seats), np.inf
    for anchor in range(anchors):
        members[0], count = anchor, 1
        for other in range(len(places)):
            own = distance(metric, places, anchor, places, other)
            if other == anchor or own >= (reach[-1] if count == seats else least):
                continue
            at = min(count, seats - 1)
            while at > 1 and reach[at - 1] > own:
                reach[at], members[at] = reach[at - 1], members[at - 1]
                at -= 1
            reach[at], members[at], count = own, other, min(count + 1, seats)
        if count == seats:
            width = diameter(metric, places, members, least) if anchors > 1 else 0.0
            if width < least:
                least, best, members = width, members, best
    return best


@jit
def diameter(metric: Floats, places: Floats, members: Ints, enough: float) -> float:
    """The greatest distance between two members, or one that is at least `enough`."""
    greatest = 0.0
    for last in range(len(members) - 1, 0, -1):
        for other in range(last):
            greatest = max(
                greatest, distance(metric, places, members[last], places, members[other])
            )
        if greatest >= enough:
            break
    return greatest
