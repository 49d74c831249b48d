"""`rematch_after`, the one rule by which a match bears on later ones.

The optimum is solved without it, which gives a lower bound. Then the rematches are taken out.
"""

from dataclasses import replace
from math import inf

import numpy as np

from marketsim._base.arrays import Bools, Floats, Ints
from marketsim._model.groups.costs import Costs
from marketsim._model.requests import Requests
from marketsim._optimum.problem import Problem


def too_soon(requests: Requests, groups: Ints) -> Bools:
    """Which of `groups` are not allowed, once those before them that are have been played."""
    costs = Costs(requests.market, requests.members.of, requests.row.item)
    parties = {party.id: party for party in requests.parties()}
    barred = np.zeros(len(groups), np.bool_)
    for row in np.argsort(groups[:, -1]).tolist():
        group = [parties[own] for own in groups[row].tolist() if own in parties]
        charge = costs.charge(group, now := group[-1].time)
        if charge.cost < inf:
            costs.record(group, charge, now)
        barred[row] = charge.cost == inf
    return barred


def without(problem: Problem, barred: Ints) -> Problem:
    """The same, but that the `barred` groups are not allowed."""
    known = set(map(tuple, barred.tolist()))

    def costs(groups: Ints) -> Floats:
        found = problem.costs(groups)
        for row in np.flatnonzero(np.isin(groups[:, -1], barred[:, -1])):
            if tuple(groups[row].tolist()) in known:
                found[row] = inf
        return found

    return replace(problem, dearer_costs=costs)
