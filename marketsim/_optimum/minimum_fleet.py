"""The fewest cars that keep nobody waiting: Vazifeh, Santi, Resta, Strogatz and Ratti (2018).

One trip can follow another if a car that ends the first can be at the second's pickup when it is
asked for. The fewest cars are the trips less a largest matching of trips to those that follow them.

No gap between trips is ruled out, so nearly half of all pairs are joined: 15,000 trips have 80
million links. They are kept as bits of Python's integers, which a search reads 30 at a time.
"""

from typing import NamedTuple

import numpy as np

from marketsim._base.arrays import Floats
from marketsim._base.errors import InputError
from marketsim._model.fleet.roads import driving_times
from marketsim.spaces._space import Space

MAX_TRIPS = 100_000


class Journeys(NamedTuple):
    """When and where each trip is asked for, and when and where its car is free again."""

    start: Floats
    origin: Floats
    end: Floats
    goal: Floats


def minimum_fleet(trips: Journeys, space: Space, speeds: Floats) -> int:
    """The fewest cars, if each begins wherever it is first needed."""
    count = len(trips.start)
    if count > MAX_TRIPS:
        raise InputError(
            f"The minimum fleet is found for up to {MAX_TRIPS:,} trips, and there are {count:,}. "
            "Keep the busiest day."
        )
    order = np.lexsort((trips.end, trips.start))
    followers = _followers(Journeys(*(array[order] for array in trips)), space, speeds)
    return count - _largest_matching(followers)


def _followers(trips: Journeys, space: Space, speeds: Floats) -> list[int]:
    """For each trip, a bit for each that can follow it. The last trip has the lowest bit."""
    count, hub = len(trips.start), trips.origin[:1]
    # By way of one pickup, a car can be anywhere by `anywhere`: later trips need no measuring.
    farthest = space.travel(trips.goal, hub) + space.travel(hub, trips.origin).max(initial=0)
    anywhere = trips.end + driving_times(speeds, trips.end, farthest)
    firsts = np.maximum(np.searchsorted(trips.start, trips.end), np.arange(count) + 1)
    lasts = np.maximum(np.searchsorted(trips.start, anywhere, side="right"), firsts)
    followers = []
    for trip, (first, last) in enumerate(zip(firsts.tolist(), lasts.tolist(), strict=True)):
        end, ways = trips.end[trip], space.travel(trips.goal[trip], trips.origin[first:last])
        in_time = end + driving_times(speeds, end, ways) <= trips.start[first:last]
        bits = int.from_bytes(np.packbits(in_time[::-1], bitorder="little").tobytes(), "little")
        followers.append(((bits + 1) << (count - last)) - 1)
    return followers


def _largest_matching(followers: list[int]) -> int:
    """By augmenting paths, each of which first looks for a free follower (Pothen and Fan)."""
    everyone = (1 << len(followers)) - 1
    free, unmatched = everyone, list(range(len(followers)))
    leader: dict[int, int] = {}
    while True:
        unseen, left_over = everyone, []
        for root in unmatched:
            path = [root]
            through: list[int] = []
            while path:
                options = followers[path[-1]]
                if not (choices := options & free or options & unseen):
                    path.pop()
                    del through[-1:]
                    continue
                through.append(follower := choices.bit_length() - 1)
                unseen &= ~(1 << follower)
                if follower not in leader:
                    free ^= 1 << follower
                    leader.update(zip(through, path, strict=True))
                    break
                path.append(leader[follower])
            else:
                left_over.append(root)
        if len(left_over) == len(unmatched):
            return len(leader)
        unmatched = left_over
