"""The waiting requests and their prices: what each is expected to cost if it goes on waiting."""

from typing import Any, NamedTuple

import numpy as np

from marketsim._base.arrays import Floats, Ints
from marketsim._base.jit import inner_kernel, summing_kernel
from marketsim._strategies.adaptive.distances import Metric, measure
from marketsim._strategies.adaptive.memory import FAR_FADE
from marketsim._strategies.adaptive.rule import Rules

ID, TIME, SIDE, SIZE, RADIUS, BASE, CROWDING, DUE, CROWD, DISTANCE, PRICE, LEAST = range(12)
"""The rows of the table. From `DISTANCE` on, they only hold for the latest look round."""

SATURATION = 20.0
"""However many wait near a request, they count as no more than this."""


class Board(NamedTuple):
    """A slot for each waiting request, in no order: a row of `places` and a column of `table`."""

    places: Floats
    table: Floats
    counts: Ints
    """How many slots are taken: in all, by drivers, and by passengers."""


def empty_board(dimensions: int) -> Board:
    return Board(np.zeros((16, dimensions)), np.zeros((LEAST + 1, 16)), np.zeros(3, np.int64))


def enlarged(board: Board) -> Board:
    return Board(np.vstack([board.places] * 2), np.hstack([board.table] * 2), board.counts)


@inner_kernel
def count_in_crowds(rule: Any, table: Floats, count: int, side: float, change: float) -> None:
    """Add the request just measured from to everyone's crowd, or take it out."""
    distances, radii, sides, crowds = table[DISTANCE], table[RADIUS], table[SIDE], table[CROWD]
    fade, fade_squared = rule.fade, rule.fade_squared
    for other in range(count):
        u = distances[other] / radii[other]
        sign = change if sides[other] == side else -change
        crowds[other] += sign / (1 + u * (fade + u * fade_squared))


@summing_kernel
def count_own_crowd(rule: Any, table: Floats, count: int, slot: int) -> float:
    """For the request just measured from. Returns its side's surplus round about, without it."""
    distances, sides = table[DISTANCE], table[SIDE]
    fade, fade_squared, per_radius = rule.fade, rule.fade_squared, 1 / table[RADIUS, slot]
    side, crowd, surplus = sides[slot], -1.0, -1.0
    for other in range(count):
        u = distances[other] * per_radius
        sign = 1.0 if sides[other] == side else -1.0
        crowd += sign / (1 + u * (fade + u * fade_squared))
        surplus += sign / (1 + u * FAR_FADE)
    table[CROWD, slot] = crowd
    return float(surplus)


@inner_kernel
def remove(metric: Metric, rules: Rules, board: Board, slot: int) -> None:
    """Free `slot`, and move the last request into it."""
    places, table, counts = board
    side = int(table[SIDE, slot])
    measure(metric, rules[side].scale, places[slot], places, table[DISTANCE][: counts[0]])
    count_in_crowds(rules[side], table, counts[0], table[SIDE, slot], -1.0)
    counts[0] -= 1
    counts[side] -= abs(side)
    for axis in range(places.shape[1]):
        places[slot, axis] = places[counts[0], axis]
    for row in range(DISTANCE):
        table[row, slot] = table[row, counts[0]]


@inner_kernel
def best_partner(table: Floats, count: int, slot: int) -> int:
    """For the request just measured from: its best partner worth matching now, or -1.

    Of those no farther than the two prices, it is the oldest with the least distance less price.
    """
    distances, prices, leasts, sides = table[DISTANCE], table[PRICE], table[LEAST], table[SIDE]
    price, least, side = prices[slot], leasts[slot], sides[slot]
    best, best_net = -1, np.inf
    for other in range(count):
        net = distances[other] - prices[other]
        is_near = (net <= price) | (distances[other] <= least + leasts[other])
        is_rival = is_near & (sides[other] == -side) & (other != slot) & (net <= best_net)
        if is_rival and (net < best_net or table[ID, other] < table[ID, best]):
            best, best_net = other, net
    return best


@inner_kernel
def set_prices(rule: Any, table: Floats, count: int, side: int, now: float) -> None:
    """Price one side's slots, and find the least that each will pay for a partner."""
    times, radii, bases, crowds = table[TIME], table[RADIUS], table[BASE], table[CROWD]
    sides, prices, leasts, crowdings = table[SIDE], table[PRICE], table[LEAST], table[CROWDING]
    ageing, grace, penalty, rejects = rule.ageing, rule.grace, rule.penalty, rule.rejects
    mean_patience, most_patience, urgency = rule.mean_patience, rule.most_patience, rule.urgency
    for slot in range(count):
        radius, crowd = radii[slot], SATURATION * crowds[slot] / (SATURATION + abs(crowds[slot]))
        overdue = ageing * max(now - times[slot] - grace * radius, 0.0)
        time_left = min(max(times[slot] + most_patience - now, 0.0), mean_patience)
        most = penalty if rejects else penalty + time_left
        price = min(bases[slot] + crowdings[slot] * crowd + overdue, most)
        if mean_patience < np.inf:
            risk = urgency * radius / (urgency * radius + time_left)
            price += (most - price) * risk * risk
        if sides[slot] == side:
            prices[slot], leasts[slot] = price, min(radius + overdue, most)
