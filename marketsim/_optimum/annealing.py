"""Simulated annealing that swaps requests between lobbies, and with those in no lobby."""

from typing import NamedTuple

import numpy as np

from marketsim._base.arrays import Floats, Ints
from marketsim._base.jit import jit, jit_inline
from marketsim.spaces._compiled import distance

_NO_SEAT = -1


class Charges(NamedTuple):
    """What compiled code needs to know the cost of a lobby."""

    time: Floats
    deadline: Floats
    unserved: Floats
    party: Ints
    """The first member of each request's party."""
    place: Floats
    metric: Floats
    cost_per_distance: float


@jit
def lobby_costs(charges: Charges, lobbies: Ints) -> Floats:
    """Waiting and diameter for each row; infinite if a member leaves before the last arrives."""
    costs = np.empty(len(lobbies))
    for row in range(len(lobbies)):
        costs[row] = _waiting(charges, lobbies, row)
        costs[row] += charges.cost_per_distance * _widest(charges, lobbies, row)[0]
    return costs


@jit
def anneal(
    charges: Charges,
    lobbies: Ints,
    team_size: int,
    moves: int,
    heat: float,
    last_heat: float,
    rng: np.random.Generator,
) -> None:
    """Improve `lobbies` in place. A swap trades whole parties of one team for as many seats of
    another, so the teams stay legal."""
    count, size = len(charges.time), lobbies.shape[1]
    members = lobbies.reshape(-1)
    seat = np.full(count, _NO_SEAT)
    for at in range(len(members)):
        seat[members[at]] = at
    costs = lobby_costs(charges, lobbies)
    widest = [_widest(charges, lobbies, row) for row in range(len(lobbies))]
    movers = np.empty((2, size), np.int64)
    cooling = (last_heat / heat) ** (1 / moves) if heat > 0 else 1.0
    for move in range(moves):
        heat *= cooling
        own = move % len(members) // size
        a = members[move % len(members)]
        reach = abs(members[own * size + int(rng.random() * size)] - a) + 2 * size
        b = a + int((2 * rng.random() - 1) * reach)
        if not 0 <= b < count or (seat[b] // size == own and team_size == size):
            continue
        moving = _gather(charges.party, members, seat, team_size, a, b, movers, move)
        if moving == 0:
            continue
        other = seat[b] // size
        _swap(members, seat, movers, moving)
        if other == own:
            continue
        allowed = costs[own] - heat * np.log(1 - rng.random())
        own_cost, other_cost = _waiting(charges, lobbies, own), 0.0
        if other >= 0:
            allowed += costs[other]
            other_cost = _waiting(charges, lobbies, other)
        else:
            for at in range(moving):
                allowed += charges.unserved[movers[1, at]] - charges.unserved[movers[0, at]]
        if own_cost + other_cost <= allowed:
            own_widest = _widest_now(charges, lobbies, own, widest[own], seat, movers[1, :moving])
            own_cost += charges.cost_per_distance * own_widest[0]
            other_widest = widest[other]
            if other >= 0 and own_cost + other_cost <= allowed:
                came = movers[0, :moving]
                other_widest = _widest_now(charges, lobbies, other, other_widest, seat, came)
                other_cost += charges.cost_per_distance * other_widest[0]
            if own_cost + other_cost <= allowed:
                if other >= 0:
                    costs[other], widest[other] = other_cost, other_widest
                costs[own], widest[own] = own_cost, own_widest
                continue
        _swap(members, seat, movers, moving)


@jit_inline
def _gather(
    party: Ints, members: Ints, seat: Ints, team_size: int, a: int, b: int, movers: Ints, turn: int
) -> int:
    """Fill the rows of `movers` with the parties of `a` and `b`, and with team-mates until both are
    as long. The answer is that length, or 0 if it cannot be done."""
    if seat[a] // team_size == seat[b] // team_size:
        return 0
    from_a = from_b = 0
    while from_a != from_b or from_a == 0:
        row, first, filled = (0, a, from_a) if from_a <= from_b else (1, b, from_b)
        chosen = party[first]
        if filled and seat[first] == _NO_SEAT:
            return 0
        at = 0
        while at < filled:
            if movers[row, at] == chosen:
                turn += 1
                chosen = party[members[seat[first] // team_size * team_size + turn % team_size]]
                at = -1
            at += 1
        member = chosen
        while member < len(party) and party[member] == chosen:
            movers[row, filled] = member
            filled += 1
            member += 1
        from_a, from_b = (filled, from_b) if row == 0 else (from_a, filled)
    return from_a


@jit_inline
def _swap(members: Ints, seat: Ints, movers: Ints, moving: int) -> None:
    for at in range(moving):
        a, b = movers[0, at], movers[1, at]
        seat[a], seat[b] = seat[b], seat[a]
        if seat[a] != _NO_SEAT:
            members[seat[a]] = a
        if seat[b] != _NO_SEAT:
            members[seat[b]] = b


@jit
def _waiting(charges: Charges, lobbies: Ints, row: int) -> float:
    time = charges.time
    last, deadline, since_first = 0.0, np.inf, 0.0
    first = time[lobbies[row, 0]]
    for at in range(lobbies.shape[1]):
        member = lobbies[row, at]
        last, deadline = max(last, time[member]), min(deadline, charges.deadline[member])
        since_first += time[member] - first
    return float(lobbies.shape[1] * (last - first) - since_first) if last <= deadline else np.inf


@jit
def _widest(charges: Charges, lobbies: Ints, row: int) -> tuple[float, int, int]:
    """A lobby's diameter, and two members who are that far apart."""
    widest = (0.0, lobbies[row, 0], lobbies[row, 0])
    for at in range(lobbies.shape[1]):
        for before in range(at):
            a, b = lobbies[row, at], lobbies[row, before]
            apart = distance(charges.metric, charges.place, a, charges.place, b)
            if apart > widest[0]:
                widest = (apart, a, b)
    return widest


@jit
def _widest_now(
    charges: Charges, lobbies: Ints, row: int, widest: tuple[float, int, int], seat: Ints, new: Ints
) -> tuple[float, int, int]:
    """`_widest` after a swap: quick, unless one of the two who were farthest apart has left."""
    size = lobbies.shape[1]
    if seat[widest[1]] // size != row or seat[widest[2]] // size != row:
        return _widest(charges, lobbies, row)
    for a in new:
        for at in range(size):
            apart = distance(charges.metric, charges.place, a, charges.place, lobbies[row, at])
            if apart > widest[0]:
                widest = (apart, a, lobbies[row, at])
    return widest
