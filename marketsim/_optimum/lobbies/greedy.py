"""A first legal matching: the oldest request takes its nearest among those who come soon after."""

import numpy as np

from marketsim._base.arrays import Ints
from marketsim._model.group_metrics import two_place_distance
from marketsim._model.parties import fill_lobby
from marketsim._optimum.problem import Problem

_PULLS = (0.5, 1.0, 2.0, 4.0)
"""The weights of distance against waiting with which lobbies are formed; the best is kept."""
_LOOK_AHEAD = 24
"""How many lobbies' worth of later requests are considered for the oldest one."""


def greedy_lobbies(problem: Problem) -> Ints:
    """The best of a few tries."""
    market = problem.requests.market
    none = np.zeros((0, market.group_size), np.int64)
    tries = _PULLS if not problem.is_slow and len(problem) > 10 * market.group_size else (1.0,)
    return min((with_more(problem, none, pull) for pull in tries), key=problem.total)


def with_more(problem: Problem, lobbies: Ints, pull: float = 1.0) -> Ints:
    """Add lobbies of those in none, where that pays or is a must."""
    requests, size = problem.requests, problem.requests.market.group_size
    is_free = np.append(requests.party_size > 0, False)
    is_free[lobbies] = False
    later, formed = np.flatnonzero(is_free), [lobbies]
    pool, unserved = later[:0], np.append(problem.unserved, 0)
    finder = Finder(problem, pull) if requests.market.is_plain else _under_rules(problem, pull)
    while len(pool) or len(later):
        wanted = finder.look_ahead * size - len(pool)
        pool, later = np.concatenate([pool, later[:wanted]]), later[wanted:]
        lobby = finder.lobby_of_oldest(pool)
        most = np.inf if requests.market.must_match else unserved[lobby].sum()
        if len(lobby) and problem.costs(lobby)[0] < most:
            formed.append(lobby)
            is_free[lobby] = False
            pool = pool[is_free[pool]]
        else:
            pool = pool[1:]
    # Parties that arrived too far apart to have been considered together.
    left, finder = np.flatnonzero(is_free[:-1] & problem.must_serve), Finder(problem, pull)
    while len(lobby := finder.first_lobby(left)):
        formed.append(lobby)
        left = left[~np.isin(left, lobby)]
    return np.concatenate(formed)


def _under_rules(problem: Problem, pull: float) -> "Finder":
    from marketsim._optimum.lobbies.under_rules import FinderUnderRules

    return FinderUnderRules(problem, pull)


class Finder:
    """Each answer is one row for a lobby, or no rows. Parties are given by their first members."""

    look_ahead = _LOOK_AHEAD

    def __init__(self, problem: Problem, pull: float) -> None:
        self._requests, market = problem.requests, problem.requests.market
        per_diameter = two_place_distance(market.group_metric, market.group_size)
        self._wait_per_distance = pull * market.distance_cost * per_diameter / market.group_size
        self._deadline = problem.safe_deadline

    def lobby_of_oldest(self, pool: Ints) -> Ints:
        """A lobby that the first of `pool`, or else others, can fill before any of them leaves."""
        time, deadline = self._requests.time, self._deadline
        pool = self._in_order(pool[time[pool] <= max(deadline[pool[0]], time[pool[0]])])
        lobby = self.first_lobby(pool)
        while len(lobby) and (start := time[lobby[0, -1]]) > deadline[lobby[lobby >= 0]].min():
            # Do without those who would have left by then, or else without the latest.
            rest = pool[deadline[pool] >= start]
            if not len(lobby := self.first_lobby(rest)):
                rest = pool[time[pool] < start]
                lobby = self.first_lobby(rest)
            pool = rest
        return lobby

    def first_lobby(self, leaders: Ints) -> Ints:
        """A full lobby of the first `leaders` that fill one."""
        market, sizes = self._requests.market, self._requests.party_size[leaders]
        if (sizes[: market.group_size] == 1).sum() == market.group_size:
            return np.sort(leaders[None, : market.group_size])
        chosen = fill_lobby(sizes.tolist(), market.group_size, market.teams)
        return self._row(leaders[chosen or []])

    def _in_order(self, pool: Ints) -> Ints:
        place = self._requests.place
        apart = self._requests.market.space.distances(place[pool], place[pool[0]])
        soon = self._requests.time[pool] + self._wait_per_distance * apart
        return np.asarray(pool[np.argsort(soon, kind="stable")])

    def _row(self, leaders: Ints) -> Ints:
        size, party_size = self._requests.market.group_size, self._requests.party_size
        ids = sorted(
            first + seat for first in leaders.tolist() for seat in range(party_size[first])
        )
        return np.array([-1] * (size - len(ids)) + ids if ids else [], np.int64).reshape(-1, size)
