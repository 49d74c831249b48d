"""Pairing requests all at once: those of one instant, or those whom a wave has left behind.

Taken one by one, each would go for the dearest partner, though all may be matched in any case.
"""

from typing import NamedTuple

import numpy as np

from marketsim._base.arrays import Floats, Ints
from marketsim._matching.pairs import cheapest_matching
from marketsim._strategies.adaptive.board import DISTANCE, ID, PRICE, SIDE, Board

_OPTIONS = 16


class Options(NamedTuple):
    """A slot's best partners, and what a match with each costs."""

    slot: int
    partners: Ints
    costs: Floats


def options_of(board: Board, number: int) -> Options:
    """For the request with this id, which was the last to be measured from."""
    table = board.table[:, : board.counts[0]]
    is_own = table[ID] == number
    slot = int(is_own.argmax())
    slots = np.flatnonzero((table[SIDE] == -table[SIDE, slot]) & ~is_own)
    if len(slots) > _OPTIONS:
        nets = table[DISTANCE, slots] - table[PRICE, slots]
        slots = slots[nets.argpartition(_OPTIONS)[:_OPTIONS]]
    return Options(slot, slots, table[DISTANCE, slots])


def best_pairs(board: Board, options: list[Options]) -> list[list[int]]:
    """The ids of the pairs with the least cost less prices."""
    prices = board.table[PRICE]
    slots, partners, costs = zip(*options, strict=True)
    first = np.concatenate(partners)
    second = np.repeat(slots, [len(own) for own in partners])
    nets = np.concatenate(costs) - prices[first] - prices[second]
    gains = nets < 0
    pairs = cheapest_matching(int(board.counts[0]), first[gains], second[gains], nets[gains])
    return list(board.table[ID, pairs].astype(np.int64).tolist())
