"""The cheapest allowed group around one party, by branch and bound.

Each step takes, for the scarcest role, the candidate who adds least to the group's cost; and drops
those who then cannot join, or cannot beat the best group so far. So the first group found is the
greedy one, and given enough effort the last is the best. Of two equally cheap groups, the one with
evener teams wins.
"""

from typing import NamedTuple

import numpy as np

from marketsim._base.arrays import Floats, Ints
from marketsim._base.jit import inner_inline, kernel
from marketsim._model.groups.assess import apart, assess
from marketsim._model.groups.roster import HIGH, ID, KIND, LOW, NEEDS, SIDE, SIZE, Arrays
from marketsim._model.groups.teams import split

_SPLIT_EFFORT = 300
_TIE = 1e-9
# What a level keeps of its group so far, in the columns of `Scratch.level`. Its needs and its
# worst pings follow, as in a roster's traits.
_DIAMETER, _PAID, _BEGIN, _END = ID, SIDE, KIND, NEEDS - 1
# What is kept of each candidate, in the columns of `Scratch.stack`.
_SLOT, _PRICE, _REACH, _FLOOR = range(4)


class Aim(NamedTuple):
    """What a search may return, and how long it may look for better."""

    below: float
    """The group's cost less its prices must be at most this."""
    most: float
    """Its cost must be at most this."""
    last_id: float
    """Later arrivals are left out."""
    effort: int
    """How many more candidates it may look at once it has a group."""


class Scratch(NamedTuple):
    """Level `d` has the first `d` parties of `group`, and the candidates who could join those."""

    slots: Ints
    """The pool's, in its order."""
    barred: Ints
    """Pairs of slots that must not meet."""
    group: Ints
    best: Ints
    level: Floats
    stack: Floats
    supply: Floats
    """For each level and set of roles, the candidate players who can sit outside that set."""


@kernel
def cheapest(
    r: Arrays, s: Scratch, prices: Floats, anchor: int, aim: Aim
) -> tuple[int, float, float, bool]:
    """The number of parties in `s.best`, their cost, that less prices, and whether it gave up.

    `prices` has one for each seat of each of the pool's parties, and `anchor` is one of these.
    """
    count = len(prices)
    for column in range(s.level.shape[1]):
        s.level[0, column] = 0.0
    s.level[0, LOW], s.level[0, HIGH], s.level[0, _END] = np.inf, -np.inf, count
    for at in range(count):
        s.stack[at, _SLOT], s.stack[at, _PRICE], s.stack[at, _REACH] = s.slots[at], prices[at], 0.0
    s.stack[anchor, _REACH] = apart(r, s.slots[anchor], s.slots[anchor])
    found, least, net, gap = 0, np.inf, aim.below, np.nan
    # Finding nothing within a bound is usual, and is not worth a long look.
    depth, pick, effort = 0, anchor, 2 * aim.effort + r.group_size * count // 2
    effort *= 6 if aim.below == np.inf else 1
    while effort > 0:
        _take(r, s, depth, pick)
        depth += 1
        players, is_party = s.level[depth, SIZE], r.traits[s.group[depth - 1], SIZE] > 1
        fits = not (is_party and r.teams > 1) or split(r, s.group, depth, np.bool_(False)) < np.inf
        if fits and players >= r.least_size:
            _, cost, own_gap = assess(r, s.group, depth, np.bool_(False))
            minds_teams = r.balance_cost > 0 or r.max_team_gap < np.inf
            effort -= _SPLIT_EFFORT if minds_teams else depth * depth
            own = cost - s.level[depth, _PAID]
            is_better = cost < np.inf and cost <= aim.most and own <= net
            if found and cost <= aim.most and abs(own - net) <= _TIE * (abs(net) + cost):
                is_better = False
                if r.teams > 1:
                    effort -= _SPLIT_EFFORT
                    gap = split(r, s.best, found, np.bool_(True)) if np.isnan(gap) else gap
                    own_gap = split(r, s.group, depth, np.bool_(True))
                    is_better = own_gap < gap
            else:
                own_gap = np.nan
            if is_better:
                effort = effort if found else aim.effort
                found, least, net, gap = depth, cost, own, own_gap
                for party in range(depth):
                    s.best[party] = s.group[party]
        if fits and players < r.group_size:
            effort -= _narrow(r, s, depth, aim)
        else:
            depth -= 1
        pick = -1
        while pick < 0 and depth > 0:
            effort -= int(s.level[depth, _END] - s.level[depth, _BEGIN])
            # Only ties can improve the teams, and without teams they are not worth a look.
            slack = (_TIE if r.teams > 1 else -_TIE) * (abs(net) + least)
            pick = _choose(r, s, depth, net + slack if found else net)
            depth -= pick < 0
        if pick < 0:
            return found, least, net, False
    return found, least, net, True


@inner_inline
def _take(r: Arrays, s: Scratch, depth: int, pick: int) -> None:
    """Make the next level, whose group has `pick` too. This level goes on without it."""
    slot, new = int(s.stack[pick, _SLOT]), depth + 1
    s.group[depth] = slot
    s.level[new, _DIAMETER] = max(s.level[depth, _DIAMETER], s.stack[pick, _REACH])
    s.level[new, _PAID] = s.level[depth, _PAID] + s.stack[pick, _PRICE] * r.traits[slot, SIZE]
    s.level[new, SIZE] = s.level[depth, SIZE] + r.traits[slot, SIZE]
    s.level[new, LOW] = min(s.level[depth, LOW], r.traits[slot, LOW])
    s.level[new, HIGH] = max(s.level[depth, HIGH], r.traits[slot, HIGH])
    pings = NEEDS + len(r.seats)
    for column in range(NEEDS, r.traits.shape[1]):
        own, before = r.traits[slot, column], s.level[depth, column]
        s.level[new, column] = before + own if column < pings else max(before, own)
    _drop(r, s, depth, pick)


@inner_inline
def _drop(r: Arrays, s: Scratch, depth: int, at: int) -> None:
    _count(r, s, depth, int(s.stack[at, _SLOT]), -1.0)
    s.level[depth, _END] -= 1
    for column in range(4):
        s.stack[at, column] = s.stack[int(s.level[depth, _END]), column]


@inner_inline
def _count(r: Arrays, s: Scratch, depth: int, slot: int, sign: float) -> None:
    for roles in range(len(r.seats) - 1):
        s.supply[depth, roles] += sign * (r.traits[slot, SIZE] - r.traits[slot, NEEDS + roles])


@inner_inline
def _narrow(r: Arrays, s: Scratch, depth: int, aim: Aim) -> int:
    """List those of the level above who may join this level's group. Returns the work done."""
    begin, end = int(s.level[depth - 1, _BEGIN]), int(s.level[depth - 1, _END])
    newest, pings, kept = s.group[depth - 1], NEEDS + len(r.seats), end
    for roles in range(len(r.seats)):
        s.supply[depth, roles] = 0.0
    for at in range(begin, end):
        slot = int(s.stack[at, _SLOT])
        high = max(s.level[depth, HIGH], r.traits[slot, HIGH])
        may_join = (
            r.traits[slot, KIND] == r.traits[newest, KIND]
            and r.traits[slot, SIDE] == -r.traits[newest, SIDE]
            and r.traits[slot, ID] <= aim.last_id
            and high - min(s.level[depth, LOW], r.traits[slot, LOW]) <= r.max_gap
        )
        if not may_join:
            continue
        for column in range(NEEDS, pings):
            needs = s.level[depth, column] + r.traits[slot, column]
            may_join &= needs <= r.teams * r.seats[column - NEEDS]
        for pair in range(len(s.barred)):
            may_join &= s.barred[pair, 0] != newest or s.barred[pair, 1] != slot
        latency = np.inf if r.latency_cost or r.max_latency < np.inf else 0.0
        for column in range(pings, r.traits.shape[1]):
            latency = min(latency, max(s.level[depth, column], r.traits[slot, column]))
        if not may_join or latency > r.max_latency or latency == np.inf:
            continue
        reach = max(s.stack[at, _REACH], apart(r, newest, slot))
        if depth == 1 and r.traits[slot, SIZE] > 1:
            reach = max(reach, apart(r, slot, slot))
        floor = r.diameter_cost * max(reach, s.level[depth, _DIAMETER]) + r.latency_cost * latency
        if floor <= aim.most:
            _count(r, s, depth, slot, 1.0)
            s.stack[kept, _SLOT], s.stack[kept, _PRICE] = slot, s.stack[at, _PRICE]
            s.stack[kept, _REACH], s.stack[kept, _FLOOR] = reach, floor
            kept += 1
    s.level[depth, _BEGIN], s.level[depth, _END] = end, kept
    return end - begin


@inner_inline
def _choose(r: Arrays, s: Scratch, depth: int, bound: float) -> int:
    """The level's most promising candidate, or -1 if no group from it can get within `bound`."""
    begin, free = int(s.level[depth, _BEGIN]), r.group_size - s.level[depth, SIZE]
    top = -r.empty_seat_cost if r.least_size < r.group_size else -np.inf
    for at in range(begin, int(s.level[depth, _END])):
        top = max(top, s.stack[at, _PRICE])
    at = begin
    while at < s.level[depth, _END]:
        size, floor = r.traits[int(s.stack[at, _SLOT]), SIZE], s.stack[at, _FLOOR]
        paid = s.level[depth, _PAID] + size * s.stack[at, _PRICE] + (free - size) * top
        if floor - paid > bound:
            _drop(r, s, depth, at)
        else:
            at += 1
    scarce, pick, least = _scarcest(r, s, depth), -1, (np.inf, np.inf, np.inf)
    for at in range(begin, int(s.level[depth, _END]) if scarce >= 0 else 0):
        slot, net = int(s.stack[at, _SLOT]), s.stack[at, _FLOOR] - s.stack[at, _PRICE]
        if net <= least[0] and r.traits[slot, SIZE] > r.traits[slot, NEEDS + scarce]:
            key = (net, s.stack[at, _REACH], r.traits[slot, ID])
            if key < least:
                pick, least = at, key
    return pick


@inner_inline
def _scarcest(r: Arrays, s: Scratch, depth: int) -> int:
    """The set of roles outside which players are in shortest supply; -1 if there are too few.

    A match has no more players than a set's seats and those who can sit elsewhere.
    """
    scarce, least = 0, np.inf
    for roles in range(len(r.seats) - 1):
        seated = r.teams * r.seats[roles] + s.level[depth, SIZE] - s.level[depth, NEEDS + roles]
        lacking = r.least_size - seated
        if s.supply[depth, roles] < lacking:
            return -1
        if lacking > 0 and s.supply[depth, roles] < least * lacking:
            scarce, least = roles, s.supply[depth, roles] / lacking
    return scarce
