"""Finding a lobby whose distance is below its members' prices."""

from collections.abc import Mapping

import numpy as np

from marketsim._base.arrays import Floats, Ints
from marketsim._base.jit import jit
from marketsim._model.market import Market
from marketsim._model.parties import fill_lobby
from marketsim._strategies.adaptive.board import DISTANCE, ID, PRICE, SIZE, Board
from marketsim._strategies.parts.lobbies import Lobby, lobby_distance
from marketsim._strategies.strategy import Request
from marketsim.spaces._compiled import fill_distances

_CENTRES = 8
_CENTRES_PER_SEAT, _CANDIDATES_PER_SEAT = 1.3, 2.5
"""How many of the anchor's nearest the centres are taken from, and the members."""
_PRICE_WEIGHT = 1.5


def worthwhile_lobby(
    market: Market, scale: float, board: Board, waiting: Mapping[int, Request], anchor: int
) -> Lobby | None:
    """A lobby that is worth forming now, about the request just looked round from."""
    seats, table = market.group_size, board.table[:, : board.counts[0]]
    ids, sizes, prices = table[ID].astype(np.int64), table[SIZE].astype(np.int64), table[PRICE]
    if sizes.sum() < seats:
        return None
    distances = np.where(ids == anchor, -1.0, table[DISTANCE])
    nearest = np.lexsort((ids, distances))
    near = nearest[: int(_CANDIDATES_PER_SEAT * seats)]
    ranks, net = _best_ranking(
        market.space.compiled, scale, seats, board.places[near], sizes[near], prices[near]
    )
    if net > 0:
        return None
    # The search ignored whether parties fit, and took a lobby's distance from its diameter.
    ranked = np.concatenate([near[ranks], nearest[len(near) :]])
    chosen = ranked[fill_lobby(sizes[ranked].tolist(), seats, market.teams) or []]
    lobby = tuple(waiting[member] for member in ids[chosen].tolist())
    is_worthwhile = lobby and lobby_distance(market, lobby) <= sizes[chosen] @ prices[chosen]
    return lobby if is_worthwhile else None


@jit
def _best_ranking(
    metric: Floats, scale: float, seats: int, places: Floats, sizes: Ints, prices: Floats
) -> tuple[Ints, float]:
    """Rank the candidates from each of a few centres, with the anchor, in row 0, always first.

    Returns the ranking whose leaders make the lobby of least distance less prices, and that net.
    """
    count = len(sizes)
    table = np.empty((count, count))
    for row in range(count):
        fill_distances(metric, places[row], places, count, table[row])
    centres = min(count, int(_CENTRES_PER_SEAT * seats) + 1)
    tried = min(centres, _CENTRES)
    keys = np.empty(count)
    best, least = np.empty(count, np.int64), np.inf
    for number in range(tried):
        centre = number * (centres - 1) // max(tried - 1, 1)
        for row in range(count):
            keys[row] = scale * table[centre, row] - _PRICE_WEIGHT * prices[row]
        keys[0] = -np.inf
        ranks = _ranks(keys)
        diameter, paid, seated, members = 0.0, 0.0, 0, 0
        while seated < seats:
            member = ranks[members]
            for earlier in range(members):
                diameter = max(diameter, table[member, ranks[earlier]])
            paid += prices[member] * min(sizes[member], seats - seated)
            seated += sizes[member]
            members += 1
        if scale * diameter - paid < least:
            best, least = ranks, scale * diameter - paid
    return best, least


@jit
def _ranks(keys: Floats) -> Ints:
    """A stable `argsort` by insertion. The keys come half sorted, and Numba's compiles slowly."""
    ranks = np.empty(len(keys), np.int64)
    for row in range(len(keys)):
        place = row
        while place and keys[ranks[place - 1]] > keys[row]:
            ranks[place] = ranks[place - 1]
            place -= 1
        ranks[place] = row
    return ranks
