"""Swaps of two equally large parties by their true cost, tried for all lobbies at once.

This is far slower than the annealing, but it asks the market, so it holds under any rules.
"""

import numpy as np

from marketsim._base.arrays import Floats, Ints
from marketsim._optimum.problem import Problem, waits

_SWEEPS, _SLOW_SWEEPS = 500, 15
_HEAT = 0.15
"""At first, as a share of a request's mean cost."""
_DRAWN = 8
"""For each lobby in a sweep. Only the best by waits and distance is put to the market."""


def with_swaps(problem: Problem, lobbies: Ints) -> Ints:
    """As many lobbies, annealed."""
    rng = np.random.default_rng(0)
    lobbies, costs = lobbies.copy(), problem.costs(lobbies)
    sweeps = _SLOW_SWEEPS if problem.is_slow else min(_SWEEPS, 10 + 4 * len(problem))
    for heat in np.linspace(_HEAT * costs.sum() / len(problem), 0, sweeps if len(lobbies) else 0):
        own, other, changed, freed = _promising(problem, lobbies, rng)
        is_in = other >= 0
        new = np.zeros((2, len(own)))
        new[0] = problem.costs(changed[0])
        is_asked = is_in & (new[0] < np.inf)
        new[1, is_asked] = problem.costs(changed[1][is_asked])
        gain = costs[own] + np.where(is_in, costs[other.clip(0)], freed) - new.sum(axis=0)
        gain += heat * rng.exponential(size=len(gain))
        touched: set[int] = set()
        for move in np.argsort(-gain)[: (gain > 0).sum()].tolist():
            if touched.isdisjoint((own[move], other[move])):
                touched.update((own[move], other[move]))
                lobbies[own[move]], costs[own[move]] = changed[0][move], new[0, move]
                if is_in[move]:
                    lobbies[other[move]], costs[other[move]] = changed[1][move], new[1, move]
    return lobbies


def _promising(
    problem: Problem, lobbies: Ints, rng: np.random.Generator
) -> tuple[Ints, Ints, Ints, Floats]:
    """For each move: a lobby; the other party's, or below 0 if it has none; both after the swap;
    and what is saved on the unserved."""
    requests, count, size = problem.requests, len(problem), lobbies.shape[1]
    lobby_of = -1 - np.arange(count + 1)
    lobby_of[lobbies] = np.arange(len(lobbies))[:, None]
    own = np.repeat(np.arange(len(lobbies)), _DRAWN)
    a = lobbies[own, rng.integers(size, size=len(own))]
    last, first = lobbies[own, -1], np.where(lobbies < 0, count, lobbies).min(axis=1)[own]
    b = rng.integers(np.maximum(first - size, 0), np.minimum(last + size, count))
    seats = requests.party_size[a]
    fits = (a >= 0) & (seats > 0) & (seats == requests.party_size[b]) & (lobby_of[b] != own)
    own, a, b, seats = (column[fits] for column in (own, a, b, seats))
    other = lobby_of[b]
    before = np.stack([lobbies[own], lobbies[other.clip(0)]])
    gone, come = np.stack([a, b])[..., None], np.stack([b, a])[..., None]
    moves = (gone <= before) & (before < gone + seats[:, None])
    changed = np.sort(np.where(moves, before - gone + come, before))
    unserved = np.append(0, problem.unserved.cumsum())
    freed = unserved[b + seats] - unserved[b] - (unserved[a + seats] - unserved[a])
    floors = _floors(problem, lobbies)
    gain = floors[own] - _floors(problem, changed[0])
    gain += np.where(other >= 0, floors[other.clip(0)] - _floors(problem, changed[1]), freed)
    order = np.lexsort((-gain, own))
    best = order[np.unique(own[order], return_index=True)[1]]
    return own[best], other[best], changed[:, best], freed[best]


def _floors(problem: Problem, lobbies: Ints) -> Floats:
    """The waits, and about the diameter."""
    requests = problem.requests
    place = requests.place[np.where(lobbies < 0, lobbies[:, -1:], lobbies)]
    space, rows = requests.market.space, np.arange(len(lobbies))
    outlier = place[rows, space.distances(place, place[:, -1:]).argmax(axis=1)]
    width = space.distances(place, outlier[:, None]).max(axis=1)
    return np.asarray(waits(requests, lobbies) + requests.market.distance_cost * width)
