"""The part of a group's cost and rules that is made of numbers, compiled."""

import numpy as np

from marketsim._base.arrays import Floats, Ints
from marketsim._base.jit import inner_inline, inner_kernel, kernel
from marketsim._model.groups.roster import HIGH, KIND, LOW, NEEDS, NEXT, SIDE, SIZE, Arrays
from marketsim._model.groups.teams import Flag, split
from marketsim.spaces._compiled import distance, way

FAULTS = ("", "group_size", "two_sided", "same", "max_gap", "max_latency", "teams", "max_team_gap")
_SIZE, _SIDES, _SAME, _GAP, _LATENCY, _TEAMS, _TEAM_GAP = range(1, len(FAULTS))


@kernel
def assess(r: Arrays, group: Ints, count: int, evenest: Flag) -> tuple[int, float, float]:
    """The first of `FAULTS` in the parties at the first `count` slots, their cost and team gap.

    The gap is that of the evenest teams if `evenest`, or if the market minds it.
    """
    players = sides = diameter = 0.0
    low, high = np.inf, -np.inf
    for party in range(count):
        slot = group[party]
        if not 0 <= r.traits[slot, KIND] == r.traits[group[0], KIND]:
            return _SAME, np.inf, np.nan
        players += r.traits[slot, SIZE]
        sides += r.traits[slot, SIDE]
        low, high = min(low, r.traits[slot, LOW]), max(high, r.traits[slot, HIGH])
    if not r.least_size <= players <= r.group_size:
        return _SIZE, np.inf, np.nan
    if sides:
        return _SIDES, np.inf, np.nan
    if high - low > r.max_gap:
        return _GAP, np.inf, np.nan
    cost = r.empty_seat_cost * (r.group_size - players)
    if r.latency_cost or r.max_latency < np.inf:
        latency = best_region(r, group, count)[1]
        if latency > r.max_latency or latency == np.inf:
            return _LATENCY, np.inf, np.nan
        cost += r.latency_cost * latency
    minds_teams = r.balance_cost > 0 or r.max_team_gap < np.inf
    gap = split(r, group, count, evenest or minds_teams) if count >= r.teams else np.inf
    if gap == np.inf:
        return _TEAMS, np.inf, np.nan
    if exceeds(gap, r.max_team_gap, max(abs(low), abs(high))):
        return _TEAM_GAP, np.inf, gap
    for party in range(count):
        for other in range(party + 1):
            diameter = max(diameter, apart(r, group[party], group[other]))
    return 0, cost + r.balance_cost * gap + r.diameter_cost * diameter, gap


@inner_kernel
def exceeds(gap: float, limit: float, rating: float) -> bool:
    """Means are rounded, and a gap that is exactly the limit must pass."""
    return gap > limit + 1e-12 * rating


@kernel
def best_region(r: Arrays, group: Ints, count: int) -> tuple[int, float]:
    """The region where the group's worst ping is least, or -1; and that ping."""
    first = NEEDS + len(r.seats)
    best, least = -1, np.inf
    for column in range(first, r.traits.shape[1]):
        worst = 0.0
        for party in range(count):
            worst = max(worst, r.traits[group[party], column])
        if worst < least:
            best, least = column - first, worst
    return best, least


@inner_inline
def apart(r: Arrays, a: int, b: int) -> float:
    """The greatest distance between members of two parties; a driver's way to a passenger."""
    if r.traits[a, SIDE]:
        driver, passenger = (a, b) if r.traits[a, SIDE] > 0 else (b, a)
        return way(r.metric, r.place, driver, r.place, passenger)
    farthest = 0.0
    while a >= 0:
        member = b
        while member >= 0:
            farthest = max(farthest, distance(r.metric, r.place, a, r.place, member))
            member = int(r.traits[member, NEXT])
        a = int(r.traits[a, NEXT])
    return farthest


@kernel
def fill_costs(r: Arrays, groups: Ints, out: Floats) -> None:
    """The cost of each row of slots, which ends early at a negative one."""
    for row in range(len(groups)):
        count = 0
        while count < groups.shape[1] and groups[row, count] >= 0:
            count += 1
        out[row] = assess(r, groups[row], count, np.bool_(False))[1]
