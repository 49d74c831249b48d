"""What happens at each event. One compiled call does it all, as a call costs more than its work."""

from math import sqrt
from typing import Any

import numpy as np

from marketsim._base.arrays import Floats, Ints
from marketsim._base.jit import inner_kernel, kernel
from marketsim._strategies.adaptive.board import (
    BASE,
    DISTANCE,
    DUE,
    ID,
    PRICE,
    RADIUS,
    SIDE,
    SIZE,
    TIME,
    Board,
    best_partner,
    count_in_crowds,
    count_own_crowd,
    measure_from,
    remove,
    set_prices,
)
from marketsim._strategies.adaptive.memory import Memory, appraise, note_time, remember
from marketsim._strategies.adaptive.rule import Rules

ARRIVE, JOIN, REVIEW, LEAVE = range(4)
"""The events. `JOIN` is an arrival that only goes on the board, and is due for review at once."""
KEEP, HOPELESS = -1, -2
"""The verdicts other than a partner's id."""

_REVIEW_RADII, _REVIEW_AGES = 2.5, 0.5
"""A request is looked at again after this many radii, or this share of its wait if that is more."""
_FIRST_REVIEW = 0.25
_BENEFIT_OF_DOUBT = 0.2


@kernel
def step(
    event: int,
    request: int,
    side: int,
    size: int,
    now: float,
    opened: float,
    metric: Floats,
    rules: Rules,
    past_places: Floats,
    past_facts: Floats,
    past_ends: Ints,
    places: Floats,
    table: Floats,
    counts: Ints,
) -> tuple[int, int, float]:
    """Returns a request's id, the verdict on it, and when the next review is due.

    A newcomer's place must be in the board's first free slot. A matched pair has left the board.
    Lobbies are left to the caller, who finds the distances from the request and the prices there.
    """
    memory, board = Memory(past_places, past_facts, past_ends), Board(places, table, counts)
    if event == LEAVE:
        remove(metric, rules, board, _first_slot(table, counts[0], table[ID], float(request)))
        return request, KEEP, _next_due(table, counts[0], now)
    if event == REVIEW:
        slot = _first_slot(table, counts[0], table[DUE], _next_due(table, counts[0], -np.inf))
        request, side = int(table[ID, slot]), int(table[SIDE, slot])
    else:
        note_time(past_facts, past_ends, now)
        slot = counts[0]
        table[ID, slot], table[TIME, slot], table[DUE, slot] = request, now, now
        table[SIDE, slot], table[SIZE, slot] = side, size
        counts[0] += 1
        counts[side] += abs(side)
    rule = rules[side]
    radius, above, partner_rate = appraise(metric, rule, memory, places[slot], side, now, opened)
    table[RADIUS, slot], table[BASE, slot] = radius, rule.base * radius - rule.lean * above
    measure_from(metric, rules, board, slot)
    if event != REVIEW:
        count_in_crowds(rule, table, counts[0], table[SIDE, slot], 1.0)
    surplus = count_own_crowd(rule, table, counts[0], slot)
    set_prices(rule, table, counts[0], side, now)
    if side:
        set_prices(rules[-side], table, counts[0], -side, now)
    for _ in range(0 if event == REVIEW else size):
        remember(memory, places[slot], side, now, table[PRICE, slot])
    if event == JOIN:
        return request, KEEP, now
    partner = best_partner(table, counts[0], slot) if rule.seats == 2 else -1
    if partner >= 0:
        verdict = int(table[ID, partner])
        remove(metric, rules, board, max(slot, partner))
        remove(metric, rules, board, min(slot, partner))
    else:
        outlook = rule.hopeless * radius - rule.lean * above
        outlook += _cost_of_surplus(rules, side, surplus, partner_rate)
        is_hopeless = _is_hopeless(rule, outlook, now - table[TIME, slot], now - opened)
        verdict = HOPELESS if is_hopeless else KEEP
        table[DUE, slot] = _review_time(rule, table, counts[0], slot, now, opened)
    return request, verdict, _next_due(table, counts[0], now)


@inner_kernel
def _cost_of_surplus(rules: Rules, side: int, surplus: float, partner_rate: float) -> float:
    """A whole penalty, once the surplus is as large as chance moves it in both penalties' time."""
    own, other = rules[side].penalty, rules[-side].penalty
    if side == 0 or own == np.inf:
        return 0.0
    horizon = own + (other if other < np.inf else own)
    return float(own * surplus / sqrt(1 + partner_rate * horizon))


@inner_kernel
def _is_hopeless(rule: Any, outlook: float, wait: float, time_open: float) -> bool:
    """While the market is young against the penalty, the outlook must be well above it."""
    excess = max(outlook, rule.ageing * wait) - rule.penalty
    return bool(excess >= 0 and excess * time_open >= _BENEFIT_OF_DOUBT * rule.penalty**2)


@inner_kernel
def _review_time(
    rule: Any, table: Floats, count: int, slot: int, now: float, opened: float
) -> float:
    delay = max(_REVIEW_RADII * table[RADIUS, slot], _REVIEW_AGES * (now - table[TIME, slot]))
    if now == opened:
        # No time has been seen to pass, so only the market's costs say what is soon.
        delay = _FIRST_REVIEW * rule.penalty
        for other in range(count):
            if table[DISTANCE, other] > 0:
                delay = min(delay, _FIRST_REVIEW * table[DISTANCE, other])
    due = max(now + delay, np.nextafter(now, np.inf))
    last_chance = table[TIME, slot] + rule.most_patience
    return float(last_chance if now < last_chance < due else due)


@inner_kernel
def _next_due(table: Floats, count: int, earliest: float) -> float:
    due = np.inf
    for slot in range(count):
        if table[DUE, slot] < due:
            due = table[DUE, slot]
    return max(due, earliest)


@inner_kernel
def _first_slot(table: Floats, count: int, row: Floats, value: float) -> int:
    """The slot of the oldest request with this value in this row."""
    found = -1
    for slot in range(count):
        if row[slot] == value and (found < 0 or table[ID, slot] < table[ID, found]):
            found = slot
    return found
