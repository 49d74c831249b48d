"""Pairing requests that arrive at one instant, as in a log kept in whole seconds or minutes.

Taken one by one, each would go for the dearest partner, though all may be matched in any case.
"""

import numpy as np

from marketsim._base.arrays import Floats, Ints
from marketsim._matching.pairs import cheapest_matching
from marketsim._strategies.adaptive.board import DISTANCE, ID, PRICE, SIDE, Board

Options = tuple[Ints, Floats]
"""Slots, and the distances to them."""

_OPTIONS = 16


def newcomers_options(board: Board) -> Options:
    """The best partners of the request that has just joined, among those before it."""
    table = board.table[:, : board.counts[0]]
    slots = np.flatnonzero(table[SIDE, :-1] == -table[SIDE, -1])
    if len(slots) > _OPTIONS:
        nets = table[DISTANCE, slots] - table[PRICE, slots]
        slots = slots[nets.argpartition(_OPTIONS)[:_OPTIONS]]
    return slots, table[DISTANCE, slots]


def best_pairs(board: Board, options: list[Options]) -> list[list[int]]:
    """The ids of the pairs with the least distance less prices. `options` are the last slots'."""
    count, prices = board.counts[0], board.table[PRICE]
    slots, distances = zip(*options, strict=True)
    earlier = np.concatenate(slots)
    later = np.repeat(np.arange(count - len(options), count), [len(own) for own in slots])
    nets = np.concatenate(distances) - prices[earlier] - prices[later]
    gains = nets < 0
    pairs = cheapest_matching(int(count), earlier[gains], later[gains], nets[gains])
    return list(board.table[ID, pairs].astype(np.int64).tolist())
