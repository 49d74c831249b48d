"""The hindsight optimum of a table of requests."""

from marketsim._model.requests import Requests
from marketsim._optimum.bracket import Bounds, Optimum, bracket
from marketsim._optimum.pairs.solve import best_pairs
from marketsim._optimum.problem import Problem


def solve(requests: Requests) -> Optimum:
    """The best matching found, and a proven lower bound on the cost of any."""
    return bracket(requests, best_groups(Problem.of(requests)))


def best_groups(problem: Problem) -> Bounds:
    """The same for any costs."""
    if problem.requests.market.group_size == 2:
        return best_pairs(problem)
    from marketsim._optimum.lobbies.solve import best_lobbies

    return best_lobbies(problem.requests)
