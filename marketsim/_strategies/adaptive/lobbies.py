"""Finding a lobby whose distance is below its members' prices, where distance is its whole cost."""

from collections.abc import Mapping

import numpy as np

from marketsim._base.arrays import Floats, Ints
from marketsim._base.jit import jit
from marketsim._model.market import Market
from marketsim._model.parties import fill_lobby, fits_teams
from marketsim._strategies.adaptive.board import DISTANCE, ID, PRICE, SIZE, Board
from marketsim._strategies.adaptive.distances import Metric, measure, metric_of
from marketsim._strategies.parts.lobbies import Lobby, lobby_distance
from marketsim._strategies.strategy import Request

_CENTRES = 8
_CENTRES_PER_SEAT, _CANDIDATES_PER_SEAT = 1.3, 2.5
"""How many of the anchor's nearest the centres are taken from, and the members."""
_PRICE_WEIGHT = 1.5


def worthwhile_lobby(
    market: Market, scale: float, board: Board, waiting: Mapping[int, Request], anchor: int
) -> Lobby | None:
    """A lobby that is worth forming now, about the request just looked round from."""
    places, table, counts = board
    lobby_of = (anchor, market.group_size, counts.item(0))
    ranked = _ranking(metric_of(market.space), scale, places, table, lobby_of)
    if not len(ranked):
        return None
    # The search ignored whether parties fit, and took a lobby's distance from its diameter.
    sizes = table[SIZE, ranked].astype(np.int64).tolist()
    slots = ranked[_earliest_that_fit(sizes, market)]
    lobby = tuple(waiting[member] for member in table[ID, slots].astype(np.int64).tolist())
    if lobby and lobby_distance(market, lobby) <= table[SIZE, slots] @ table[PRICE, slots]:
        return lobby
    return None


def _earliest_that_fit(sizes: list[int], market: Market) -> list[int]:
    """`fill_lobby`. Taking each party that there is room for is quicker, and mostly the same."""
    chosen, free = [], market.group_size
    for rank, size in enumerate(sizes):
        if size <= free:
            chosen.append(rank)
            free -= size
    if fits_teams([sizes[rank] for rank in chosen], market.group_size, market.teams):
        return chosen
    return fill_lobby(sizes, market.group_size, market.teams) or []


@jit
def _ranking(
    metric: Metric, scale: float, places: Floats, table: Floats, lobby_of: tuple[int, int, int]
) -> Ints:
    """The slots, anchor first, in an order whose leaders make a lobby below its prices; or none.

    `lobby_of` is the anchor's id, the seats, and how many slots are taken. The anchor's nearest are
    ranked from each of a few centres among them, and the best order is kept.
    """
    anchor, seats, count = lobby_of
    keys, first, dearest = np.empty(count), 0, 0.0
    for slot in range(count):
        keys[slot], dearest = table[DISTANCE, slot], max(dearest, table[PRICE, slot])
        if table[ID, slot] == anchor:
            first = slot
    seats_in_reach = 0.0
    for slot in range(count):
        seats_in_reach += table[SIZE, slot] if keys[slot] <= seats * dearest else 0.0
    if seats_in_reach < seats:
        return np.empty(0, np.int64)
    order = _ranks(keys, first)
    size = min(count, int(_CANDIDATES_PER_SEAT * seats))
    near, slots, keys = np.empty((size, places.shape[1])), np.empty(size, np.int64), np.empty(size)
    for row in range(size):
        slots[row] = order[row]
        for axis in range(places.shape[1]):
            near[row, axis] = places[order[row], axis]
    centres = min(size, int(_CENTRES_PER_SEAT * seats) + 1)
    tried, least, found = min(centres, _CENTRES), 0.0, 0
    for number in range(tried):
        measure(metric, scale, near[number * (centres - 1) // max(tried - 1, 1)], near, keys)
        for row in range(size):
            keys[row] -= _PRICE_WEIGHT * table[PRICE, slots[row]]
        ranks = _ranks(keys, 0)
        paid, free, members, diameter = 0.0, float(seats), 0, 0.0
        while free > 0:
            slot = slots[ranks[members]]
            paid += table[PRICE, slot] * min(table[SIZE, slot], free)
            diameter = max(diameter, table[DISTANCE, slot])
            free -= table[SIZE, slot]
            members += 1
        # The last to get in are the likeliest to make it too wide.
        while members > 1 and diameter - paid <= least:
            members -= 1
            measure(metric, scale, near[ranks[members]], near, keys)
            for earlier in range(members):
                diameter = max(diameter, keys[ranks[earlier]])
        if diameter - paid < least or (diameter - paid == least and not found):
            least, found = diameter - paid, count
            for row in range(size):
                order[row] = slots[ranks[row]]
    return order[:found]


@jit
def _ranks(keys: Floats, first: int) -> Ints:
    """A stable `argsort`, but with `first` first. Numba's own compiles slowly and runs slower.

    The keys are dealt into as many buckets, which leaves little for insertion to do.
    """
    count, low, high = len(keys), np.inf, -np.inf
    for key in keys:
        low, high = min(low, key), max(high, key)
    per_key = (count - 1) / (high - low) if 1e-300 < high - low < np.inf else 0.0
    starts, ranks = np.zeros(count + 1, np.int64), np.empty(count, np.int64)
    for row in range(count):
        starts[(int((keys[row] - low) * per_key) if per_key else 0) + 1] += row != first
    ranks[0], starts[0] = first, 1
    for bucket in range(count):
        starts[bucket + 1] += starts[bucket]
    for row in range(count):
        if row != first:
            bucket = int((keys[row] - low) * per_key) if per_key else 0
            ranks[starts[bucket]] = row
            starts[bucket] += 1
    for end in range(2, count):
        row, place = ranks[end], end
        while place > 1 and keys[ranks[place - 1]] > keys[row]:
            ranks[place] = ranks[place - 1]
            place -= 1
        ranks[place] = row
    return ranks
