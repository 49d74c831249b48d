"""Finding a first lobby under a market's rules, by the search that the strategies use."""

from math import inf

import numpy as np

from marketsim._base.arrays import Ints
from marketsim._optimum.lobbies.greedy import Finder
from marketsim._optimum.problem import Problem
from marketsim._strategies.parts.searching.search import Search

_BARRED = 1e15


class FinderUnderRules(Finder):
    """The search's pool follows the one that it is asked about."""

    look_ahead = 60

    def __init__(self, problem: Problem, pull: float) -> None:
        super().__init__(problem, pull)
        by_id = {party.id: party for party in problem.whole.parties()}
        self._parties = {
            at: by_id[own] for at, own in enumerate(problem.ids.tolist()) if own in by_id
        }
        self._search = Search(problem.whole.table_costs.costs)
        self._ids, self._pull, self._oldest = problem.ids, pull, 0
        self._is_slow, self._failures, self._to_skip = problem.is_slow, 0, 0
        self._held = np.zeros(0, np.int64)
        """Who is at each position of the search."""

    def lobby_of_oldest(self, pool: Ints) -> Ints:
        held = self._held.tolist()
        for at in np.flatnonzero(~np.isin(self._held, pool))[::-1].tolist():
            self._search.remove(self._search.requests[at])
            held[at] = held[-1]
            held.pop()
        for new in pool[pool > max(held, default=-1)].tolist():
            self._search.add(self._parties[new])
            held.append(new)
        self._held, self._oldest = np.array(held), pool[0]
        if self._to_skip:
            self._to_skip -= 1
            return self._row(pool[:0])
        lobby = super().lobby_of_oldest(pool)
        # A search that fails uses all its effort, so where that is slow, try ever fewer.
        self._failures = 0 if len(lobby) else self._failures + self._is_slow
        self._to_skip = self._failures**2 // 8
        return lobby

    def first_lobby(self, leaders: Ints) -> Ints:
        """The cheapest lobby of the oldest with some of `leaders`, who each make it wait."""
        if self._oldest not in leaders[:1]:
            return self._row(leaders[:0])
        time = self._requests.time
        later = (time[self._held] - time[self._oldest]) / self._pull
        prices = -np.where(np.isin(self._held, leaders), later, _BARRED)
        found = self._search.cheapest(self._parties[self._oldest], inf, prices, below=_BARRED / 2)
        return self._row(
            np.searchsorted(self._ids, [own.id for own in found.group] if found else [])
        )

    def _in_order(self, pool: Ints) -> Ints:
        return pool
