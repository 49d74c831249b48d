"""The optimum where a match joins three or more: exact for a few requests, or else a bracket."""

import numpy as np

from marketsim._model.requests import Requests
from marketsim._optimum.bracket import Bounds, bracket
from marketsim._optimum.lobbies.bound import lobby_bound, separate_bound
from marketsim._optimum.lobbies.search import good_lobbies
from marketsim._optimum.lobbies.subsets import MOST_REQUESTS, exact_lobbies
from marketsim._optimum.problem import unserved_costs

_MOST_UNPRUNED = 16


def best_lobbies(requests: Requests) -> Bounds:
    """The best lobbies found, and a lower bound on the cost of any."""
    count, size = len(requests), requests.market.group_size
    if count < size:
        return Bounds(np.zeros((0, size), np.int64), unserved_costs(requests).sum())
    if count <= _MOST_UNPRUNED:
        return Bounds(exact_lobbies(requests, np.zeros(count), np.inf), np.inf)
    lobbies = good_lobbies(requests)
    upper = bracket(requests, Bounds(lobbies, 0)).upper
    relaxed = lobby_bound(requests, lobbies, upper)
    if count <= MOST_REQUESTS:
        return Bounds(exact_lobbies(requests, relaxed.safe_price, upper), np.inf)
    return Bounds(lobbies, max(relaxed.bound, separate_bound(requests)), _notes(requests))


def _notes(requests: Requests) -> tuple[str, ...]:
    notes = [
        f"For lobbies the optimum is exact up to {MOST_REQUESTS} requests, and then a bracket."
    ]
    if requests.has_parties:
        notes.append("The lower end of the optimum may split parties; the upper end keeps them.")
    if callable(requests.market.group_metric):
        notes.append("With your own group_metric, the lower end of the optimum ignores distance.")
    return tuple(notes)
