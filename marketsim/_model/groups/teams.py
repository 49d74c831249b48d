"""Splitting a lobby into teams: parties whole, every role seated, mean ratings as even as can be.

Small lobbies get the split with the least gap between the strongest and the weakest team. Larger
ones get a split that no swap of two equally large parties improves. A short match gets the most
even sizes that its parties allow.
"""

import numpy as np

from marketsim._base.arrays import Ints
from marketsim._base.jit import inner_inline, inner_kernel
from marketsim._model.groups.roster import ID, NEEDS, SIZE, TOTAL, Arrays

_MOST_SPLITS_TRIED = 20_000
_MOST_STEPS = 1_000_000
_BEST, _ORDER, _TEAM, _FIRST, _TRIED = range(5)

Flag = bool | np.bool_
"""Compiled code passes `np.bool_(True)`, as a bare `True` would compile its callee once more."""


@inner_kernel
def split(r: Arrays, group: Ints, count: int, evenest: Flag) -> float:
    """The gap between the teams' means, or infinity if there is no split. See `r.team[0]`.

    Unless `evenest`, any split will do.
    """
    players = 0.0
    for party in range(count):
        players += r.traits[group[party], SIZE]
        # Largest first, and by id, so that the order of `group` decides nothing.
        at = party
        while at and _goes_before(r, group[party], group[r.team[_ORDER, at - 1]]):
            r.team[_ORDER, at] = r.team[_ORDER, at - 1]
            at -= 1
        r.team[_ORDER, at] = party
    tries_all = evenest and float(r.teams) ** (count - 1) <= _MOST_SPLITS_TRIED
    room = np.ceil(players / r.teams)
    gap = np.inf
    while gap == np.inf and room <= r.seats[-1]:
        gap = _backtrack(r, group, count, room, tries_all)
        room += 1
    return _swap(r, group, count) if evenest and not tries_all and gap < np.inf else gap


@inner_inline
def _goes_before(r: Arrays, a: int, b: int) -> bool:
    size, other = r.traits[a, SIZE], r.traits[b, SIZE]
    return bool(size > other or (size == other and r.traits[a, ID] > r.traits[b, ID]))


@inner_kernel
def _backtrack(r: Arrays, group: Ints, count: int, room: float, tries_all: Flag) -> float:
    """Each party in turn tries the teams, from the emptiest on. No team exceeds `room`."""
    size = len(r.seats) - 1
    for team in range(r.teams):
        for column in range(size + 2):
            r.load[team, column] = 0.0
    best, depth = np.inf, 0
    r.team[_FIRST, 0] = r.team[_TRIED, 0] = 0
    for _ in range(_MOST_STEPS):
        if depth == count:
            gap = _gap(r, min(count, r.teams))
            if gap < best:
                best = gap
                for seated in range(count):
                    r.team[_BEST, r.team[_ORDER, seated]] = r.team[_TEAM, seated]
                if not tries_all:
                    break
        elif r.team[_TRIED, depth] < r.teams:
            tried, slot = r.team[_TRIED, depth], group[r.team[_ORDER, depth]]
            team = (r.team[_FIRST, depth] + tried) % r.teams
            r.team[_TRIED, depth] += 1
            # Empty teams are all alike, and the first try was one of them.
            was_tried = tried > 0 and r.load[team, size] == 0
            if was_tried or r.load[team, size] + r.traits[slot, SIZE] > room:
                continue
            if not _move(r, slot, team, 1.0):
                _move(r, slot, team, -1.0)
                continue
            r.team[_TEAM, depth] = team
            depth += 1
            r.team[_FIRST, depth] = r.team[_TRIED, depth] = 0
            for team in range(1, r.teams):
                if r.load[team, size] < r.load[r.team[_FIRST, depth], size]:
                    r.team[_FIRST, depth] = team
            continue
        depth -= 1
        if depth < 0:
            break
        _move(r, group[r.team[_ORDER, depth]], r.team[_TEAM, depth], -1.0)
    return best


@inner_inline
def _move(r: Arrays, slot: int, team: int, sign: float) -> bool:
    """Seat a party, or with a `sign` of -1 unseat it. Whether the team then fits its seats."""
    fits = True
    for roles in range(len(r.seats)):
        r.load[team, roles] += sign * r.traits[slot, NEEDS + roles]
        fits &= r.load[team, roles] <= r.seats[roles]
    r.load[team, -1] += sign * r.traits[slot, TOTAL]
    return fits


@inner_inline
def _gap(r: Arrays, teams_needed: int) -> float:
    low, high = np.inf, -np.inf
    for team in range(r.teams):
        if r.load[team, -2]:
            mean = r.load[team, -1] / r.load[team, -2]
            low, high = min(low, mean), max(high, mean)
            teams_needed -= 1
    return high - low if teams_needed <= 0 else np.inf


@inner_kernel
def _swap(r: Arrays, group: Ints, count: int) -> float:
    """Make the swap that most lowers the spread of the teams' means, for as long as one does."""
    while True:
        best, first, second = 0.0, -1, -1
        for a in range(count):
            for b in range(a):
                own, other = r.team[_BEST, a], r.team[_BEST, b]
                if own == other or r.traits[group[a], SIZE] != r.traits[group[b], SIZE]:
                    continue
                moved = r.traits[group[a], TOTAL] - r.traits[group[b], TOTAL]
                mean = r.load[own, -1] / r.load[own, -2]
                lead = mean - r.load[other, -1] / r.load[other, -2]
                gain = moved * (2 * lead - moved / r.load[own, -2] - moved / r.load[other, -2])
                if gain > max(best, 1e-12 * mean**2, 1e-12 * moved**2):
                    if _exchange(r, group, a, b):
                        best, first, second = gain, a, b
                    _exchange(r, group, a, b)
        if first < 0:
            return _gap(r, 0)
        _exchange(r, group, first, second)


@inner_kernel
def _exchange(r: Arrays, group: Ints, a: int, b: int) -> bool:
    own, other = r.team[_BEST, a], r.team[_BEST, b]
    r.team[_BEST, a], r.team[_BEST, b] = other, own
    _move(r, group[a], own, -1.0)
    _move(r, group[b], other, -1.0)
    fits = _move(r, group[a], other, 1.0)
    return _move(r, group[b], own, 1.0) and fits
