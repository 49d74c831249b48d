"""What happens at each event. One compiled call does it all, as a call costs more than its work.

What is called from just one place is compiled into it, which shortens a first run.
"""

from math import sqrt
from typing import Any, NamedTuple

import numpy as np

from marketsim._base.arrays import Floats
from marketsim._base.jit import inner_kernel, jit_inline, kernel
from marketsim._strategies.adaptive.board import (
    BASE,
    CROWD,
    CROWDING,
    DISTANCE,
    DUE,
    ID,
    PRICE,
    RADIUS,
    SATURATION,
    SIDE,
    SIZE,
    TIME,
    Board,
    best_partner,
    count_in_crowds,
    count_own_crowd,
    remove,
    set_prices,
)
from marketsim._strategies.adaptive.distances import Metric, measure
from marketsim._strategies.adaptive.memory import Memory, appraise, note_time, remember
from marketsim._strategies.adaptive.rule import Rules

ARRIVE, JOIN, RETURN, LOOK, REVIEW, LEAVE = range(6)
"""The events. The first three put a request on the board, and the first two in the memory.

Only `ARRIVE` and `REVIEW`, which takes whoever is due first, reach a verdict. The rest but `LEAVE`
price the request, and make it due at once.
"""
KEEP, HOPELESS, CROWDED = -1, -2, -3
"""The verdicts other than a partner's id."""

_REVIEW_RADII, _REVIEW_AGES = 2.5, 0.5
"""A request is looked at again after this many radii, or this share of its wait if that is more."""
_FIRST_REVIEW = 0.25
_BENEFIT_OF_DOUBT = 0.2
_MOST_CROWD = 3 * SATURATION


class State(NamedTuple):
    """All that the rule knows."""

    metric: Metric
    rules: Rules
    memory: Memory
    board: Board


@kernel
def step(
    state: State, event: int, request: tuple[int, float, int, int], now: float
) -> tuple[int, int, float]:
    """Returns a request's id, the verdict on it, and when the next review is due.

    `request` is an id, a time, a side and a size. A newcomer's place must be in the board's first
    free slot. A matched pair has left the board. Other groups are left to the caller, who finds
    the distances from the request and the prices there.
    """
    metric, rules, memory, board = state
    places, table, counts = board
    number, time, side, size = request
    slot = counts[0]
    if event <= RETURN:
        note_time(memory.facts, memory.ends, time)
        table[ID, slot], table[TIME, slot] = number, time
        table[SIDE, slot], table[SIZE, slot] = side, size
        counts[0] += 1
        counts[side] += side * side
    elif event == REVIEW:
        slot = _first_slot(table, slot, table[DUE], _next_due(table, slot))
        number, side = int(table[ID, slot]), int(table[SIDE, slot])
    else:
        slot = _first_slot(table, slot, table[ID], float(number))
    if event == LEAVE:
        remove(metric, rules, board, slot)
        return number, KEEP, _next_due(table, counts[0])
    rule, count = rules[side], counts[0]
    radius, contest, above, partner_rate, span = appraise(
        metric, rule, memory, places[slot], side, now
    )
    table[RADIUS, slot], table[DUE, slot] = radius, now
    unavoidable = memory.surcharges[0] / rule.seats
    table[BASE, slot] = radius * (1 + rule.premium * contest) - rule.lean * above + unavoidable
    table[CROWDING, slot] = radius * rule.crowding * contest
    measure(metric, rule.scale, places[slot], places, table[DISTANCE][:count])
    if event <= RETURN:
        count_in_crowds(rule, table, count, table[SIDE, slot], 1.0)
    surplus = count_own_crowd(rule, table, count, slot)
    cost_of_surplus = _cost_of_surplus(rules, side, surplus, partner_rate)
    table[BASE, slot] += rule.bears_surplus * cost_of_surplus
    set_prices(rule, table, count, side, now)
    if side:
        set_prices(rules[-side], table, count, -side, now)
    for _ in range(size if event <= JOIN else 0):
        remember(memory, places[slot], side, now, table[PRICE, slot] - unavoidable)
    if ARRIVE < event < REVIEW:
        return number, KEEP, now
    partner = best_partner(table, count, slot) if rule.picks_partners else -1
    if partner >= 0:
        verdict = int(table[ID, partner])
        remove(metric, rules, board, max(slot, partner))
        remove(metric, rules, board, min(slot, partner))
        return number, verdict, _next_due(table, counts[0])
    # Under rules, one who is set aside may be the only partner that another is allowed.
    may_set_aside = side != 0 and not rule.rejects and len(memory.surcharges) == 1
    verdict = CROWDED if may_set_aside and table[CROWD, slot] > _MOST_CROWD else KEEP
    due = _review_time(rule, table, count, slot, now, min(_REVIEW_RADII * radius, span / 2))
    outlook = rule.hopeless * radius - rule.lean * above + unavoidable + cost_of_surplus
    if rule.rejects and _is_hopeless(rule, outlook, now - table[TIME, slot], now - rule.opened):
        if now >= rule.reprieve:
            verdict = HOPELESS
        else:
            due = min(due, rule.reprieve)
    table[DUE, slot] = due
    return number, verdict, _next_due(table, count)


@jit_inline
def _cost_of_surplus(rules: Rules, side: int, surplus: float, partner_rate: float) -> float:
    """A whole penalty, once the surplus is as large as chance moves it in both penalties' time."""
    own, other = rules[side].penalty, rules[-side].penalty
    if side == 0 or own == np.inf:
        return 0.0
    horizon = own + (other if other < np.inf else own)
    return float(own * surplus / sqrt(rules[side].dispersion * (1 + partner_rate * horizon)))


@jit_inline
def _is_hopeless(rule: Any, outlook: float, wait: float, time_open: float) -> bool:
    """While the market is young against the penalty, the outlook must be well above it."""
    excess = max(outlook, rule.ageing * wait) - rule.penalty
    return bool(excess >= 0 and excess * time_open >= _BENEFIT_OF_DOUBT * rule.penalty**2)


@jit_inline
def _review_time(
    rule: Any, table: Floats, count: int, slot: int, now: float, soonest: float
) -> float:
    delay = max(soonest, _REVIEW_AGES * (now - table[TIME, slot]))
    if now == rule.opened:
        # No time has been seen to pass, so only the market's costs say what is soon.
        delay = _FIRST_REVIEW * rule.penalty
        for other in range(count):
            if table[DISTANCE, other] > 0:
                delay = min(delay, _FIRST_REVIEW * table[DISTANCE, other])
    due = max(now + delay, np.nextafter(now, np.inf))
    last_chance = table[TIME, slot] + rule.most_patience
    return float(last_chance if now < last_chance < due else due)


@inner_kernel
def _next_due(table: Floats, count: int) -> float:
    due = np.inf
    for slot in range(count):
        if table[DUE, slot] < due:
            due = table[DUE, slot]
    return due


@inner_kernel
def _first_slot(table: Floats, count: int, row: Floats, value: float) -> int:
    """The slot of the oldest request with this value in this row."""
    found = -1
    for slot in range(count):
        if row[slot] == value and (found < 0 or table[ID, slot] < table[ID, found]):
            found = slot
    return found
