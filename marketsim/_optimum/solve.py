"""The hindsight optimum of a table of requests."""

import numpy as np

from marketsim._matching.pairs import cheapest_largest_matching, cheapest_matching
from marketsim._model.requests import Requests
from marketsim._optimum.bracket import Optimum, bracket, unserved_costs


def solve(requests: Requests) -> Optimum:
    """The best matching found, and a proven lower bound on the cost of any."""
    market, count = requests.market, len(requests)
    if market.group_size > 2 or requests.has_parties or count > 400:
        nobody = np.zeros((0, market.group_size), dtype=np.int64)
        if market.must_match:
            return Optimum(0.0, np.inf, False, bracket(requests, nobody, 0).matches, ("No bound.",))
        return bracket(requests, nobody, 0)
    a, b = np.triu_indices(count, 1)
    allowed = (requests.time[b] <= requests.deadline[a]) & (requests.side[a] == -requests.side[b])
    a, b = a[allowed], b[allowed]
    unserved = unserved_costs(requests)
    cost = market.distance_cost * requests.distances(np.column_stack([a, b]))
    cost += requests.time[b] - requests.time[a] - unserved[a] - unserved[b]
    match = cheapest_largest_matching if market.must_match else cheapest_matching
    return bracket(requests, match(count, a, b, cost), np.inf)
