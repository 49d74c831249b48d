"""Simulated annealing that swaps requests between lobbies, and with those in no lobby.

A swap trades whole parties of one team for as many seats of another, so the teams stay legal.
"""

from typing import NamedTuple

import numpy as np

from marketsim._base.arrays import Floats, Ints
from marketsim._base.jit import inner_kernel, kernel, kernel_inline
from marketsim.spaces._compiled import distance

_NOWHERE = -1
_MOVES_AT_ONE_HEAT = 20_000

Widest = tuple[float, int, int]
"""A lobby's diameter in cost units, and two members who are that far apart."""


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


class _State(NamedTuple):
    lobbies: Ints
    team_size: int
    lobby: Ints
    """Each request's row of `lobbies`, or `_NOWHERE`."""
    seat: Ints
    """And its column."""
    cost: Floats
    width: Floats
    ends: Ints
    """With `width`, each lobby's `Widest`."""
    movers: Ints
    """Two rows of requests that are to trade seats."""


def _measured(charges: Charges, lobbies: Ints) -> tuple[Floats, Floats, Ints]:
    """Each lobby's cost, infinite if a member leaves before the last arrives, and its `Widest`."""
    count = len(lobbies)
    cost, width, ends = np.empty(count), np.empty(count), np.empty((count, 2), np.int64)
    _measure(charges, lobbies, cost, width, ends)
    return cost, width, ends


def anneal(
    charges: Charges, lobbies: Ints, teams: int, moves: int, heats: tuple[float, float]
) -> None:
    """Improve `lobbies` in place, cooling between `heats` times a member's mean cost."""
    size, rng = lobbies.shape[1], np.random.default_rng(0)
    lobby, seat = np.full((2, len(charges.time)), _NOWHERE)
    lobby[lobbies], seat[lobbies] = np.indices(lobbies.shape)
    movers = np.empty((2, size), np.int64)
    state = _State(lobbies, size // teams, lobby, seat, *_measured(charges, lobbies), movers)
    at_once = min(_MOVES_AT_ONE_HEAT, 1 + moves // 20)
    for step, heat in enumerate(
        np.geomspace(*heats, 1 + moves // at_once) * state.cost.mean() / size
    ):
        _try_swaps(charges, state, step * at_once, rng.random((at_once, 4)), heat)


@kernel
def _measure(charges: Charges, lobbies: Ints, cost: Floats, width: Floats, ends: Ints) -> None:
    for row in range(len(lobbies)):
        width[row], ends[row, 0], ends[row, 1] = _widest(charges, lobbies, row)
        cost[row] = width[row] + _waiting(charges, lobbies, row)


@kernel
def _try_swaps(charges: Charges, state: _State, row: int, draws: Floats, heat: float) -> None:
    """For each lobby in turn, offer a member's seat to a request near another member."""
    lobbies, size = state.lobbies, state.lobbies.shape[1]
    row %= len(lobbies)
    for move in range(len(draws)):
        row = row + 1 if row + 1 < len(lobbies) else 0
        a, mate = lobbies[row, int(draws[move, 0] * size)], lobbies[row, int(draws[move, 1] * size)]
        b = mate + int((2 * draws[move, 2] - 1) * (abs(mate - a) + 2 * size))
        if not 0 <= b < len(state.lobby) or _apart(charges, mate, b) > state.width[row] + 2 * heat:
            continue
        moving = _gather(charges.party, state, a, b, move)
        if moving:
            other = state.lobby[b]
            _swap(state, moving)
            allowance = -heat * np.log(1 - draws[move, 3])
            if other != row and not _accepts(charges, state, row, other, moving, allowance):
                _swap(state, moving)


@kernel_inline
def _accepts(
    charges: Charges, state: _State, row: int, other: int, moving: int, allowance: float
) -> bool:
    """Whether a swap raised the cost by no more than `allowance`; if so, record the new costs."""
    own_cost, other_cost = _waiting(charges, state.lobbies, row), 0.0
    allowance += state.cost[row]
    if other == _NOWHERE:
        for at in range(moving):
            other_cost += charges.unserved[state.movers[0, at]]
            other_cost -= charges.unserved[state.movers[1, at]]
    else:
        allowance += state.cost[other]
        other_cost = _waiting(charges, state.lobbies, other)
    other_widest = (0.0, row, row)
    if other != _NOWHERE and own_cost + other_cost <= allowance:
        other_widest = _widest_now(charges, state, other, 0, moving)
        other_cost += other_widest[0]
    if own_cost + other_cost > allowance:
        return False
    own_widest = _widest_now(charges, state, row, 1, moving)
    own_cost += own_widest[0]
    if own_cost + other_cost > allowance:
        return False
    state.cost[row] = own_cost
    state.width[row], state.ends[row, 0], state.ends[row, 1] = own_widest
    if other != _NOWHERE:
        state.cost[other] = other_cost
        state.width[other], state.ends[other, 0], state.ends[other, 1] = other_widest
    return True


@kernel_inline
def _gather(party: Ints, state: _State, a: int, b: int, turn: int) -> int:
    """Fill the rows of `movers` with the parties of `a` and `b`, and with team-mates until both are
    as long. The answer is that length, or 0 if it cannot be done."""
    lobby, seat, team_size, movers = state.lobby, state.seat, state.team_size, state.movers
    if lobby[a] == lobby[b] and seat[a] // team_size == seat[b] // team_size:
        return 0
    from_a = from_b = 0
    while from_a != from_b or from_a == 0:
        side, first, filled = (0, a, from_a) if from_a <= from_b else (1, b, from_b)
        if filled and lobby[first] == _NOWHERE:
            return 0
        chosen, at = party[first], 0
        while at < filled:
            if movers[side, at] == chosen:
                turn += 1
                team_mate = seat[first] // team_size * team_size + turn % team_size
                chosen, at = party[state.lobbies[lobby[first], team_mate]], -1
            at += 1
        member = chosen
        while member < len(party) and party[member] == chosen:
            movers[side, filled] = member
            filled += 1
            member += 1
        from_a, from_b = (filled, from_b) if side == 0 else (from_a, filled)
    return from_a


@kernel_inline
def _swap(state: _State, moving: int) -> None:
    lobby, seat = state.lobby, state.seat
    for at in range(moving):
        a, b = state.movers[0, at], state.movers[1, at]
        lobby[a], lobby[b], seat[a], seat[b] = lobby[b], lobby[a], seat[b], seat[a]
        for member in (a, b):
            if lobby[member] != _NOWHERE:
                state.lobbies[lobby[member], seat[member]] = member


@kernel_inline
def _apart(charges: Charges, a: int, b: int) -> float:
    return charges.cost_per_distance * distance(charges.metric, charges.place, a, charges.place, b)


@kernel_inline
def _waiting(charges: Charges, lobbies: Ints, row: int) -> float:
    time = charges.time
    first = time[lobbies[row, 0]]
    last, deadline, since_first = first, np.inf, 0.0
    for at in range(lobbies.shape[1]):
        member = lobbies[row, at]
        last, deadline = max(last, time[member]), min(deadline, charges.deadline[member])
        since_first += time[member] - first
    return float(lobbies.shape[1] * (last - first) - since_first) if last <= deadline else np.inf


@inner_kernel
def _widest(charges: Charges, lobbies: Ints, row: int) -> Widest:
    """On a line, the farthest from the farthest from anyone is enough."""
    widest = (0.0, lobbies[row, 0], lobbies[row, 0])
    on_line = charges.place.shape[1] == 1 and len(charges.metric) == 1
    for at in range(2 if on_line else lobbies.shape[1]):
        a = widest[2] if on_line else lobbies[row, at]
        widest = _widened(charges, lobbies, row, a, lobbies.shape[1] if on_line else at, widest)
    return widest


@kernel_inline
def _widest_now(charges: Charges, state: _State, row: int, side: int, moving: int) -> Widest:
    """`_widest` after a swap: quick, unless one of the two who were farthest apart has left."""
    lobbies = state.lobbies
    widest = (state.width[row], state.ends[row, 0], state.ends[row, 1])
    if state.lobby[widest[1]] != row or state.lobby[widest[2]] != row:
        return _widest(charges, lobbies, row)
    for at in range(moving):
        widest = _widened(charges, lobbies, row, state.movers[side, at], lobbies.shape[1], widest)
    return widest


@kernel_inline
def _widened(
    charges: Charges, lobbies: Ints, row: int, a: int, seats: int, widest: Widest
) -> Widest:
    for at in range(seats):
        apart = _apart(charges, a, lobbies[row, at])
        if apart > widest[0]:
            widest = (apart, a, lobbies[row, at])
    return widest
