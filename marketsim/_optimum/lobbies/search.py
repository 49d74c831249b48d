"""Good lobbies, for the upper end of the bracket: formed greedily, then improved by annealing."""

import numpy as np

from marketsim._base.arrays import Floats, Ints
from marketsim._model.group_metrics import two_place_distance
from marketsim._model.parties import fill_lobby, seat_in_rooms
from marketsim._model.requests import Requests
from marketsim._optimum.lobbies.annealing import Charges, anneal, measured
from marketsim._optimum.problem import unserved_costs

_PULLS = (0.5, 1.0, 2.0, 4.0)
"""The weights of distance against waiting with which lobbies are formed; the best is kept."""
_LOOK_AHEAD = 24
"""How many lobbies' worth of later requests are considered for the oldest one."""
_WORK, _WORK_A_REQUEST = 100_000_000, (15_000, 50_000)
"""The moves of annealing times a measure of what one costs; and the limits on that."""
_STAGES = ((0.88, 1.9, 0.6), (0.12, 0.6, 0.05))
"""For each run of annealing: its share of the moves, and its first and last heat."""


def good_lobbies(requests: Requests) -> Ints:
    """A legal matching, in which each team's members are adjacent."""
    market, size = requests.market, requests.market.group_size
    charges = _charges(requests)
    lobbies = np.zeros((0, size), np.int64)
    starts = [_with_more(requests, charges, lobbies, pull) for pull in _PULLS]
    best = int(np.argmin([_excess_over_unserved(charges, start).sum() for start in starts]))
    lobbies = starts[best]
    moves = np.clip(_WORK / len(requests), *_WORK_A_REQUEST) * len(requests) / (size + 6)
    found = [lobbies.copy()]
    for share, *heats in _STAGES:
        if len(lobbies):
            # A swap changes a large lobby's cost by less, relative to a member's share of it.
            first, last = np.array(heats) / size**0.7
            anneal(charges, lobbies, market.teams, int(share * moves), (first, last))
        if not market.must_match:
            lobbies = lobbies[_excess_over_unserved(charges, lobbies) < 0]
        lobbies = _with_more(requests, charges, lobbies, _PULLS[best])
    found.append(lobbies)  # Where the greedy lobbies are already the best, heat only harms them.
    return min(found, key=lambda some: _excess_over_unserved(charges, some).sum())


def _charges(requests: Requests) -> Charges:
    """Every group metric is searched as if it were in proportion to the diameter."""
    market = requests.market
    leaders = np.flatnonzero(requests.party_size)
    return Charges(
        requests.time,
        requests.deadline,
        unserved_costs(requests),
        np.repeat(leaders, requests.party_size[leaders]),
        requests.place,
        market.space.compiled,
        market.distance_cost * two_place_distance(market.group_metric, market.group_size),
    )


def _excess_over_unserved(charges: Charges, lobbies: Ints) -> Floats:
    return np.asarray(measured(charges, lobbies)[0] - charges.unserved[lobbies].sum(axis=1))


def _with_more(requests: Requests, charges: Charges, lobbies: Ints, pull: float) -> Ints:
    """Add lobbies of those in none: the oldest with its nearest, if that pays or is a must."""
    market, size = requests.market, requests.market.group_size
    is_free = requests.party_size > 0
    is_free[lobbies] = False
    later, formed = np.flatnonzero(is_free), [lobbies]
    pool = later[:0]
    while len(pool) or len(later):
        wanted = _LOOK_AHEAD * size - len(pool)
        pool, later = np.concatenate([pool, later[:wanted]]), later[wanted:]
        lobby = _lobby_of_oldest(requests, pool, pull * charges.cost_per_distance / size)
        if len(lobby) and (market.must_match or _excess_over_unserved(charges, lobby)[0] < 0):
            formed.append(lobby)
            is_free[lobby] = False
            pool = pool[is_free[pool]]
        else:
            pool = pool[1:]
    if market.must_match:
        formed += _last_lobbies(requests, np.flatnonzero(is_free))
    return np.concatenate(formed)


def _lobby_of_oldest(requests: Requests, pool: Ints, wait_per_distance: float) -> Ints:
    """One row if the first of `pool`, or else others, can fill a lobby; or no rows."""
    time, size = requests.time, requests.market.group_size
    pool = pool[time[pool] <= requests.deadline[pool[0]]]
    apart = requests.market.space.distances(requests.place[pool], requests.place[pool[0]])
    nearest = pool[np.argsort(time[pool] + wait_per_distance * apart, kind="stable")]
    lobby = _first_lobby(requests, nearest)
    while len(lobby) and time[lobby].max() > requests.deadline[lobby].min():
        # Do without those who would have left by then, or else without the latest.
        start = time[lobby].max()
        rest = nearest[requests.deadline[nearest] >= start]
        nearest = rest if len(_first_lobby(requests, rest)) else nearest[time[nearest] < start]
        lobby = _first_lobby(requests, nearest)
    return lobby.reshape(-1, size)


def _last_lobbies(requests: Requests, left: Ints) -> list[Ints]:
    """Lobbies of parties that arrived too far apart to have been considered together."""
    formed = []
    while len(lobby := _first_lobby(requests, left)):
        formed.append(lobby[None])
        left = left[~np.isin(left, lobby)]
    return formed


def _first_lobby(requests: Requests, leaders: Ints) -> Ints:
    """The members, team by team, of a lobby of the earliest `leaders` that fill one; or none."""
    size, teams = requests.market.group_size, requests.market.teams
    sizes = requests.party_size[leaders]
    if sizes[:size].sum() == len(sizes[:size]):
        return leaders[: size if len(leaders) >= size else 0]
    chosen = fill_lobby(sizes.tolist(), size, teams)
    if chosen is None:
        return leaders[:0]
    by_team = np.array(chosen)[np.argsort(seat_in_rooms(sizes[chosen].tolist(), teams))]
    parties = zip(leaders[by_team].tolist(), sizes[by_team].tolist(), strict=True)
    return np.array([leader + seat for leader, seats in parties for seat in range(seats)])
