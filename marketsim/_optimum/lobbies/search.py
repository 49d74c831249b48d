"""Better lobbies, for the upper end of the bracket."""

import numpy as np

from marketsim._base.arrays import Ints
from marketsim._model.group_metrics import two_place_distance
from marketsim._model.groups.roster import diameter_cost
from marketsim._model.parties import fits_teams
from marketsim._optimum.lobbies.annealing import Charges, anneal
from marketsim._optimum.lobbies.greedy import with_more
from marketsim._optimum.lobbies.swaps import with_swaps
from marketsim._optimum.problem import Problem

_WORK, _WORK_A_REQUEST = 100_000_000, (15_000, 50_000)
"""The moves of annealing times a measure of what one costs; and the limits on that."""
_STAGES = ((0.88, 1.9, 0.6), (0.12, 0.6, 0.05))
"""For each run of annealing: its share of the moves, and its first and last heat."""


def improved(problem: Problem, lobbies: Ints) -> Ints:
    """A legal matching that costs no more than `lobbies`."""
    market, found = problem.requests.market, [lobbies]
    if market.is_plain:
        found.append(_annealed(problem, lobbies))  # Heat harms lobbies that are already the best.
    if not market.is_plain or diameter_cost(market) is None:
        found.append(_tidied(problem, with_swaps(problem, min(found, key=problem.total))))
    return min(found, key=problem.total)


def _annealed(problem: Problem, lobbies: Ints) -> Ints:
    """Every group metric is searched as if it were in proportion to the diameter."""
    requests, market, count = problem.requests, problem.requests.market, len(problem)
    size, leaders = market.group_size, np.flatnonzero(requests.party_size)
    charges = Charges(
        requests.time,
        problem.safe_deadline,
        problem.unserved,
        np.repeat(leaders, requests.party_size[leaders]),
        requests.place,
        market.space.compiled,
        market.distance_cost * two_place_distance(market.group_metric, size),
    )
    moves = np.clip(_WORK / count, *_WORK_A_REQUEST) * count / (size + 6)
    for share, *heats in _STAGES:
        if len(lobbies):
            # A swap changes a large lobby's cost by less, relative to a member's share of it.
            first, last = np.array(heats) / size**0.7
            lobbies = _by_team(problem, lobbies)
            anneal(charges, lobbies, market.teams, int(share * moves), (first, last))
        lobbies = _tidied(problem, np.sort(lobbies))
    return lobbies


def _tidied(problem: Problem, lobbies: Ints) -> Ints:
    """Without the lobbies that do not pay, and with any more that do or that must be formed."""
    if not problem.requests.market.must_match:
        unserved = np.append(problem.unserved, 0)[lobbies].sum(axis=1)
        lobbies = lobbies[problem.costs(lobbies) < unserved]
    return with_more(problem, lobbies)


def _by_team(problem: Problem, lobbies: Ints) -> Ints:
    """A copy in which each team's members are adjacent."""
    requests, market = problem.requests, problem.requests.market
    if market.teams == 1 or not requests.has_parties:
        return lobbies.copy()
    rows = []
    for lobby in lobbies.tolist():
        left = [list(range(own, own + n)) for own in lobby if (n := requests.party_size[own])]
        teams: list[list[int]] = []
        while left:
            # A team is glued together from parties, for as long as the lobby can still be split.
            team = left.pop()
            for party in left.copy():
                others = [len(own) for own in (*teams, *left) if own is not party]
                if fits_teams([*others, len(team) + len(party)], market.group_size, market.teams):
                    team += party
                    left.remove(party)
            teams.append(team)
        rows.append([member for team in teams for member in team])
    return np.array(rows)
