"""The exact optimum for a few requests in lobbies, by dynamic programming over their subsets.

A subset is a bit mask. The search starts from each set that may be left unserved, and then keeps
adding a lobby for the earliest request that is not yet covered.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from marketsim._base.arrays import Bools, Floats, Ints
from marketsim._base.jit import jit
from marketsim._model.parties import fill_lobby
from marketsim._model.requests import Requests
from marketsim._optimum.bracket import TOLERANCE
from marketsim._optimum.costs import least_cost_per_diameter
from marketsim._optimum.lobbies.all_tours import all_tours
from marketsim._optimum.problem import unserved_costs
from marketsim.spaces import Line

MOST_REQUESTS = 24

_LOBBIES_AT_ONCE = 100_000
_FEW_LOBBIES = 20_000
_SHARED_TOURS_PAY = 8
"""Measure all tours together once, one by one, they would visit this many times all subsets."""


def exact_lobbies(requests: Requests, price: Floats, upper: float) -> Ints:
    """An optimal matching.

    `price` and `upper` only prune: no lobby may cost less than its members' prices, and some legal
    matching must cost at most `upper`.
    """
    count, size = len(requests), requests.market.group_size
    limit = upper + TOLERANCE * (upper + np.abs(price).sum())
    paid = _over_subsets(np.add, price)
    best = _unserved_sets(requests)
    room = limit - (best + paid[::-1]).min()
    cost = _floors(requests)
    masks = np.flatnonzero(_members_in(count) == size)
    masks = masks[np.isfinite(cost[masks]) & (cost[masks] - paid[masks] <= room)]
    masks = masks[_keeps_parties(requests, masks) & _can_form_lobby(requests, masks)]
    cost = _costs(requests, masks, cost)
    if len(masks) > _FEW_LOBBIES:
        price = _sharpest_prices(requests, masks, cost[masks])
        paid, limit = _over_subsets(np.add, price), limit + TOLERANCE * np.abs(price).sum()
    added = _cover(best, cost, paid, limit, count, size)
    lobbies, covered = [], len(best) - 1
    while added[covered]:
        lobbies.append(added[covered])
        covered ^= int(added[covered])
    return _members(np.array(lobbies, np.int64), count, size)


def _over_subsets(combine: np.ufunc, values: Iterable[float]) -> Floats:
    """For each subset, its members' values combined; 0 for the empty one."""
    table = np.zeros(1)
    for value in values:
        table = np.concatenate([table, combine(table, value)])
    return table


def _members_in(count: int) -> NDArray[np.uint8]:
    return np.bitwise_count(np.arange(1 << count, dtype=np.int32))


def _members(masks: Ints, count: int, size: int) -> Ints:
    return np.nonzero(masks[:, None] >> np.arange(count) & 1)[1].reshape(-1, size)


def _unserved_sets(requests: Requests) -> Floats:
    """The cost of leaving each subset unserved; infinite where the rules do not allow it."""
    count, size = len(requests), requests.market.group_size
    masks = np.flatnonzero(_members_in(count) % size == count % size)
    masks = masks[_keeps_parties(requests, masks)]
    if requests.market.must_match:
        masks = masks[~_can_form_lobby(requests, masks)]
    cost = np.full(1 << count, np.inf)
    cost[masks] = _over_subsets(np.add, unserved_costs(requests))[masks]
    return cost


def _keeps_parties(requests: Requests, masks: Ints) -> Bools:
    followers = (1 << np.flatnonzero(requests.party_size == 0)).sum()
    return np.asarray((masks ^ (masks << 1)) & followers == 0)


def _can_form_lobby(requests: Requests, masks: Ints) -> Bools:
    """Subsets with as many parties of each size give the same answer, so ask once for each kind."""
    market, party_size = requests.market, requests.party_size
    sizes, counts = np.unique(party_size[party_size > 0], return_counts=True)
    held = [np.bitwise_count(masks & (1 << np.flatnonzero(party_size == s)).sum()) for s in sizes]
    answers = [
        fill_lobby(np.repeat(sizes, kind).tolist(), market.group_size, market.teams) is not None
        for kind in np.ndindex(*(counts + 1))
    ]
    return np.asarray(np.reshape(answers, counts + 1)[tuple(held)])


def _floors(requests: Requests) -> Floats:
    """Each subset's waiting and least connection cost as one lobby; infinite past a deadline."""
    time, place = requests.time, requests.place
    apart = least_cost_per_diameter(requests) * requests.market.space.distances(
        place[:, None], place
    )
    waiting, diameter = [np.zeros(1)], np.zeros(1)
    for last, now in enumerate(time):
        waits = np.where(now <= requests.deadline[:last], now - time[:last], np.inf)
        waiting.append(_over_subsets(np.add, waits))
        farthest = _over_subsets(np.maximum, apart[last, :last])
        diameter = np.concatenate([diameter, np.maximum(diameter, farthest)])
    return np.asarray(np.concatenate(waiting) + diameter)


def _costs(requests: Requests, masks: Ints, floors: Floats) -> Floats:
    """The cost of each of `masks` as a lobby, and infinity for every other subset."""
    market, size, place = requests.market, requests.market.group_size, requests.place
    metric, cost = market.group_metric, np.full(len(floors), np.inf)
    if metric == "diameter" or (metric == "tour" and isinstance(market.space, Line)):
        cost[masks] = floors[masks]
        return cost
    tours = None
    if metric == "tour" and len(masks) << size > _SHARED_TOURS_PAY * len(floors):
        tours = all_tours(market.space.distances(place[:, None], place), size)
    for some in np.array_split(masks, 1 + len(masks) // _LOBBIES_AT_ONCE):
        lobbies = _members(some, len(requests), size)
        waits = requests.time[lobbies[:, -1:]] - requests.time[lobbies]
        distances = requests.distances(lobbies) if tours is None else tours[some]
        cost[some] = waits.sum(axis=1) + market.distance_cost * distances
    return cost


def _sharpest_prices(requests: Requests, masks: Ints, cost: Floats) -> Floats:
    """The linear relaxation's prices, lowered so that none of `masks` costs less than they."""
    from scipy.optimize import linprog

    count, size = len(requests), requests.market.group_size
    # One more unknown is a surcharge on the unserved, where their number is fixed.
    is_fixed = requests.market.must_match and not requests.has_parties
    ranges = [(None, None)] * count + [(0, cost.max() if is_fixed else 0)]
    objective = np.append(-np.ones(count), count % size)
    rows, limits = np.column_stack([np.eye(count), -np.ones(count)]), unserved_costs(requests)
    price, excess, half = np.zeros(count), cost, count // 2
    for _ in range(60):
        found = linprog(objective, rows, limits, bounds=ranges)
        if not found.success:
            break
        price = found.x[:count]
        excess = cost - _over_subsets(np.add, price[:half])[masks & ((1 << half) - 1)]
        excess -= _over_subsets(np.add, price[half:])[masks >> half]
        if excess.min() >= -1e-6 * cost.max():
            break
        worst = np.argpartition(excess, 2 * count)[: 2 * count]
        rows = np.vstack([rows, masks[worst, None] >> np.arange(count + 1) & 1])
        limits = np.append(limits, cost[worst])
    return np.asarray(price + excess.min() / size)


@jit
def _cover(best: Floats, cost: Floats, paid: Floats, limit: float, count: int, size: int) -> Ints:
    """Lower `best` to the least cost of covering each subset, and give the last lobby added."""
    everyone = len(best) - 1
    added = np.zeros(len(best), np.int64)
    free, at, lobby = np.empty(count, np.int64), np.empty(size, np.int64), np.empty(size, np.int64)
    for covered in range(everyone):
        so_far = best[covered]
        if so_far == np.inf or so_far + paid[everyone ^ covered] > limit:
            continue
        # The innermost loop then varies the lowest bits, which keeps it within the cache.
        left = 0
        for member in range(count - 1, -1, -1):
            if not covered >> member & 1:
                free[left] = 1 << member
                left += 1
        lobby[0], at[1], depth = free[left - 1], -1, 1
        while depth:
            at[depth] += 1
            if at[depth] >= left - size + depth:
                depth -= 1
                continue
            own = lobby[depth] = lobby[depth - 1] | free[at[depth]]
            if depth < size - 1:
                depth += 1
                at[depth] = at[depth - 1]
            elif cost[own] < np.inf and so_far + cost[own] < best[covered | own]:
                best[covered | own], added[covered | own] = so_far + cost[own], own
    return added
