"""The hindsight optimum of a table of requests."""

from marketsim._model.requests import Requests
from marketsim._optimum import rematches
from marketsim._optimum.bracket import Bounds, Optimum, bracket
from marketsim._optimum.pairs.solve import best_pairs
from marketsim._optimum.problem import Problem

_MOST_REPAIRS, _MOST_REPAIRED_IN_LOBBIES = 4, 60


def solve(requests: Requests) -> Optimum:
    """The best matching found, and a proven lower bound on the cost of any."""
    problem = Problem.of(requests)
    bounds = best_groups(problem)
    if requests.market.rematch_after:
        bounds = _without_rematches(requests, problem, bounds)
    return bracket(requests, problem, bounds)


def best_groups(problem: Problem) -> Bounds:
    """The same for any costs."""
    if problem.requests.market.group_size == 2:
        return best_pairs(problem)
    from marketsim._optimum.lobbies.solve import best_lobbies

    return best_lobbies(problem)


def _without_rematches(requests: Requests, problem: Problem, relaxed: Bounds) -> Bounds:
    """Bar the rematches and solve again, where that is quick. Any still left go unserved."""
    groups, barred = relaxed.groups, rematches.too_soon(requests, relaxed.groups)
    if not barred.any():
        return relaxed
    found, stricter = [groups[~barred]], problem
    is_quick = requests.market.group_size == 2 or len(requests) <= _MOST_REPAIRED_IN_LOBBIES
    while is_quick and barred.any() and len(found) <= _MOST_REPAIRS:
        stricter = rematches.without(stricter, groups[barred])
        groups = best_groups(stricter).groups
        barred = rematches.too_soon(requests, groups)
        found.append(groups[~barred])
    note = "The lower end of the optimum ignores rematch_after, which ties each match to others."
    lower = min(relaxed.lower, problem.total(relaxed.groups))
    return Bounds(min(found, key=problem.total), lower, (*relaxed.notes, note))
