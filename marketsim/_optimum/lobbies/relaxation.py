"""The linear relaxation of covering a few requests with lobbies, and cuts that tighten it.

Fractions of lobbies can cover any set of requests with nothing to spare. Whole ones cannot, unless
its size is a multiple of a lobby's: some lobby must reach across its edge, or someone in it must go
unserved. Gomory's mixed-integer cut says how much of that there must be.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

from marketsim._base.arrays import Floats, Ints
from marketsim._optimum.lobbies.cover import Choices
from marketsim._optimum.lobbies.leftovers import leftovers
from marketsim._optimum.lobbies.listing import TooMuchWork
from marketsim._optimum.problem import Problem

_SCALED_TO = 1e5
"""The solver's tolerances are absolute, so costs are scaled until a matching costs this."""
_CUTS_A_ROUND = 25


class Dual(NamedTuple):
    """Any matching costs at least `value`, plus what its parts cost beyond what this pays them."""

    value: float
    price: Floats
    """Of each party."""
    left_price: Floats
    """Of leaving a party of each size."""
    cuts: Ints
    cut_price: Floats
    violated: Ints
    """Sets whose cuts the relaxation's solution breaks most."""


class Relaxation:
    """Its variables are the lobbies, each party's going unserved, and the kinds of leftovers."""

    def __init__(self, problem: Problem, upper: float) -> None:
        requests = problem.requests
        self._size, self._scale = requests.market.group_size, _SCALED_TO / (upper or 1)
        self._leaders = leaders = np.flatnonzero(requests.party_size)
        self.parties = ((1 << requests.party_size[leaders]) - 1) << leaders
        self._unserved = np.add.reduceat(problem.unserved, leaders)
        sizes, most = leftovers(problem) or (np.zeros(0, int), np.zeros((1, 0), int))
        self._is_left = 1 * (
            (requests.party_size[leaders] == sizes[:, None]) & problem.must_serve[leaders]
        )
        self._radix = np.cumprod([1, *(self._is_left.sum(axis=1) + 1)])[:-1]
        kinds = np.array(sorted({own for row in most for own in np.ndindex(*(row + 1))}), int)
        self.may_leave = kinds @ self._radix
        """The values of `Choices.left` that a matching, or a part of one, may have."""
        if problem.must_serve.all() and requests.market.least_size == self._size:
            most = kinds[(len(problem) - kinds @ sizes) % self._size == 0]
        self._most_left = most
        self._sets = _balls(problem)

    def solve(self, masks: Ints, costs: Floats, cuts: Ints) -> Dual:
        """Over these lobbies, with the cuts of these sets."""
        every, kinds = np.append(masks, self.parties), len(self._most_left)
        objective = np.concatenate([costs, self._unserved, np.zeros(kinds)])
        cover = np.pad(self._holds(every).T, ((0, 1), (0, kinds)))
        cover[-1, -kinds:] = 1
        left = np.hstack([np.pad(self._is_left, ((0, 0), (len(masks), 0))), -self._most_left.T])
        limits = np.vstack([left, np.pad(-self._share(cuts, every), ((0, 0), (0, kinds)))])
        most = np.append(np.zeros(len(left)), -np.ones(len(cuts)))
        found = linprog(self._scale * objective, limits, most, cover, np.ones(len(cover)))
        if not found.success:
            raise TooMuchWork
        used = found.x[:-kinds] > 1e-9
        reached = self._share(self._sets, every[used]) @ found.x[:-kinds][used]
        worst = np.argsort(reached, kind="stable")[:_CUTS_A_ROUND]
        left_price, cut_price = np.split(-found.ineqlin.marginals / self._scale, [len(left)])
        return Dual(
            found.fun / self._scale,
            found.eqlin.marginals[:-1] / self._scale,
            left_price,
            cuts[cut_price > 0],
            cut_price[cut_price > 0],
            self._sets[worst[reached[worst] < 0.98]],
        )

    def excess(self, dual: Dual, masks: Ints, costs: Floats) -> Floats:
        """What each lobby costs beyond what `dual` pays it."""
        excess = costs.copy()
        for party, price in zip(self.parties, dual.price, strict=True):
            excess -= price * (masks & party > 0)
        for cut, price in zip(dual.cuts[:, None], dual.cut_price, strict=True):
            excess -= price * self._share(cut, masks)[0]
        return excess

    def choices(self, dual: Dual, masks: Ints, costs: Floats) -> Choices:
        """The lobbies, and then each party alone."""
        every, every_cost = np.append(masks, self.parties), np.append(costs, self._unserved)
        excess = self.excess(dual, every, every_cost)
        excess[len(masks) :] += dual.left_price @ self._is_left
        left = np.append(np.zeros_like(masks), self._radix @ self._is_left)
        return Choices(every, every_cost, excess, left)

    def _holds(self, masks: Ints) -> Floats:
        return np.asarray(masks[:, None] >> self._leaders & 1, np.float64)

    def _share(self, sets: Ints, masks: Ints) -> Floats:
        """At [set, mask], its part of the set's cut. Those of a matching add up to 1 or more."""
        size = self._size
        spare = (np.bitwise_count(sets) % size)[:, None].astype(np.float64)
        inside = np.bitwise_count(sets[:, None] & masks) % size
        return np.asarray(np.minimum(inside / spare, (size - inside) / (size - spare)))


def _balls(problem: Problem) -> Ints:
    """Every request's nearest, for any number of them: in space, in time and in both."""
    requests, market = problem.requests, problem.requests.market
    apart = market.distance_cost * market.space.distances(requests.place[:, None], requests.place)
    gap = np.abs(requests.time[:, None] - requests.time)
    tables = np.concatenate([apart, gap, apart + gap, apart + market.group_size * gap / 2])
    sets = np.unique((1 << np.argsort(tables, axis=1, kind="stable")).cumsum(axis=1))
    return np.asarray(sets[np.bitwise_count(sets) % market.group_size > 0])
