"""The optimum for a few requests in lobbies.

The linear relaxation is solved first, adding lobbies until its prices overpay none. Any matching
costs the relaxation's value plus what its lobbies cost beyond their prices. So a better matching
than the best known can hold only lobbies that are within the gap of their prices. Those are listed,
cuts narrow the gap, and the covers within it are searched.
"""

from contextlib import suppress

import numpy as np

from marketsim._base.arrays import Floats, Ints
from marketsim._model.groups.roster import diameter_cost
from marketsim._optimum.bracket import TOLERANCE, Bounds
from marketsim._optimum.costs import positions
from marketsim._optimum.lobbies.cover import cheapest_cover
from marketsim._optimum.lobbies.listing import Listed, Lister, TooMuchWork
from marketsim._optimum.lobbies.relaxation import Dual, Relaxation
from marketsim._optimum.problem import Problem

ALWAYS_EXACT = 24
"""Up to this many requests, the work in a plain market is not limited."""
_MOST_BEGUN, _MOST_COSTS = 3e6, 1.5e6
_STAGES = ((5_000, 1_000), (300_000, 2_000), (300_000, 30_000))
"""How many lobbies are listed, and how many part covers are kept."""
_UNLIMITED = (10**8, 10**8)
_ADDED = 200
_FEWEST_CUT, _MOST_ROUNDS_OF_CUTS = 16, 30


def exact_lobbies(problem: Problem, start: Ints) -> Bounds:
    """From a legal matching to an optimal one, or else as far as a bounded effort gets."""
    search = _Search(problem, start)
    with suppress(TooMuchWork):
        search.run()
    return Bounds(search.groups, search.lower)


def _most_costs(problem: Problem) -> float:
    """How many lobbies the market can be asked about in a few seconds."""
    market = problem.requests.market
    if problem.is_slow:
        return _MOST_COSTS / 50
    if diameter_cost(market) is not None:
        return _MOST_COSTS
    is_tour = market.group_metric == "tour"
    return _MOST_COSTS / (max(1 << market.group_size, 32) / 32 if is_tour else 3)


class _Search:
    def __init__(self, problem: Problem, start: Ints) -> None:
        self.groups, self.lower, self._upper = start, 0.0, problem.total(start)
        self._problem = problem
        self._is_limited = len(problem) > ALWAYS_EXACT or not problem.requests.market.is_plain
        effort = (_MOST_BEGUN, _most_costs(problem)) if self._is_limited else (np.inf, np.inf)
        self._lister = Lister(problem, effort)
        self._relaxation = Relaxation(problem, self._upper)
        self._masks = np.where(start < 0, 0, 1 << start.clip(0)).sum(axis=1)
        self._costs = problem.costs(start)
        """The lobbies in the relaxation."""
        self._negligible = 0.01 * TOLERANCE * self._upper / len(problem)

    def run(self) -> None:
        plain = tight = self._relaxed()
        self.lower = plain.value
        for stage, (most, width) in enumerate(
            _STAGES + (() if self._is_limited else (_UNLIMITED,))
        ):
            if stage == 1 and self._is_open():
                from marketsim._optimum.lobbies.search import improved

                self._offer(improved(self._problem, self.groups))
            if not self._is_open():
                return
            listed = self._lister.cheapest(plain.price, self._upper - plain.value, most)
            tight = self._tightened(tight, listed) if len(self._problem) > _FEWEST_CUT else plain
            among_listed = self._cover(tight, listed, width)
            self.lower = max(
                self.lower, min(among_listed, plain.value + listed.complete_below, self._upper)
            )

    def _is_open(self) -> bool:
        return self.lower < self._upper * (1 - TOLERANCE)

    def _offer(self, groups: Ints) -> None:
        if (total := self._problem.total(groups)) < self._upper:
            self.groups, self._upper = groups, total

    def _add(self, masks: Ints, costs: Floats) -> bool:
        """Whether any of these lobbies is new to the relaxation."""
        is_new = ~np.isin(masks, self._masks)
        self._masks = np.append(self._masks, masks[is_new])
        self._costs = np.append(self._costs, costs[is_new])
        return bool(is_new.any())

    def _relaxed(self) -> Dual:
        """The relaxation over all lobbies, without cuts."""
        while True:
            dual = self._relaxation.solve(self._masks, self._costs, np.zeros(0, np.int64))
            if not self._add(*self._lister.cheapest(dual.price, -self._negligible, _ADDED)[:2]):
                return dual

    def _tightened(self, dual: Dual, listed: Listed) -> Dual:
        """The relaxation over the listed lobbies, with cuts."""
        cuts, rounds = dual.cuts, 0
        while True:
            excess = self._relaxation.excess(dual, listed.masks, listed.costs)
            overpaid = np.flatnonzero(excess < -self._negligible)
            overpaid = overpaid[np.argsort(excess[overpaid], kind="stable")[:_ADDED]]
            has_new = self._add(listed.masks[overpaid], listed.costs[overpaid])
            if len(dual.violated) and rounds < _MOST_ROUNDS_OF_CUTS:
                cuts, rounds = np.append(dual.cuts, dual.violated), rounds + 1
            elif not has_new:
                return dual
            dual = self._relaxation.solve(self._masks, self._costs, cuts)

    def _cover(self, dual: Dual, listed: Listed, width: int) -> float:
        """Keep the best matching found of the listed lobbies, and give a floor under them all."""
        choices = self._relaxation.choices(dual, listed.masks, listed.costs)
        limits = self._upper * (1 - TOLERANCE / 2) - dual.value, width
        rows, reached = cheapest_cover(
            choices, self._turns(dual), self._relaxation.may_leave, limits
        )
        if rows is not None:
            self._offer(self._lister.ids(listed.masks[rows[rows < len(listed.masks)]]))
        return dual.value + reached

    def _turns(self, dual: Dual) -> Ints:
        """The parties along the longest axis of space and time, so that few are open at once."""
        requests, leaders = self._problem.requests, self._lister.leaders
        market = requests.market
        axes = market.group_size / 2 * requests.time, market.distance_cost * positions(requests)
        along = max(axes, key=np.std)[leaders]
        return np.asarray(self._relaxation.parties[np.argsort(along, kind="stable")])
