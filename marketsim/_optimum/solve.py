"""The hindsight optimum of a table of requests."""

from marketsim._model.requests import Requests
from marketsim._optimum.bracket import Optimum, bracket
from marketsim._optimum.pairs.solve import best_pairs
from marketsim._optimum.problem import Problem


def solve(requests: Requests) -> Optimum:
    """The best matching found, and a proven lower bound on the cost of any."""
    if requests.market.group_size == 2:
        return bracket(requests, best_pairs(Problem.of(requests)))
    from marketsim._optimum.lobbies.solve import best_lobbies

    return bracket(requests, best_lobbies(requests))
