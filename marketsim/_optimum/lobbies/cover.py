"""The cheapest way to cover every party once, by dynamic programming over who is covered.

The parties take turns, so there is just one way to reach each matching.
"""

from typing import NamedTuple

import numpy as np

from marketsim._base.arrays import Floats, Ints

_CELLS_AT_ONCE = 2_000_000


class Choices(NamedTuple):
    """Lobbies and unserved parties, or sets of them."""

    mask: Ints
    cost: Floats
    excess: Floats
    """What it costs beyond its prices: 0 or more, but for rounding."""
    left: Ints
    """How many of each size it leaves that the market would have matched, as one number."""


def cheapest_cover(
    choices: Choices, turns: Ints, may_leave: Ints, limits: tuple[float, int]
) -> tuple[Ints | None, float]:
    """The rows of `choices` in the cheapest cover found whose `left` is one of `may_leave`; and an
    excess below which no cover is cheaper. `turns` are the parties' masks. The limits are on that
    excess, and on how many part covers are kept."""
    limit, width = limits
    order = np.argsort(choices.excess, kind="stable")[: (choices.excess < limit).sum()]
    covers, history = Choices._make(np.zeros(1, own.dtype) for own in choices), []
    complete_below = limit
    for bit in turns.tolist():
        is_covered = covers.mask & bit > 0
        holds = choices.mask[order] & bit > 0
        rows, order = order[holds], order[~holds]
        open_covers, more = np.flatnonzero(~is_covered), _taken(choices, rows)
        before, row, reached = _extensions(_taken(covers, open_covers), more, limit, 8 * width)
        complete_below = min(complete_below, reached)
        before = np.append(np.flatnonzero(is_covered), open_covers[before])
        row = np.append(np.full(is_covered.sum(), -1), rows[row])
        pairs = zip(covers, choices, strict=True)
        covers = Choices._make(
            (own[before] + np.where(row < 0, 0, more[row]) for own, more in pairs)
        )
        kept = np.flatnonzero(np.isin(covers.left, may_leave))
        kept = kept[np.lexsort((covers.cost[kept], covers.left[kept], covers.mask[kept]))]
        is_new = np.diff(covers.mask[kept], prepend=-1) | np.diff(covers.left[kept], prepend=-1)
        kept = kept[is_new != 0]
        kept = kept[np.argsort(covers.excess[kept], kind="stable")]
        if len(kept) > width:
            complete_below = min(complete_below, covers.excess[kept[width]])
        kept = kept[:width]
        covers = _taken(covers, kept)
        history.append((before[kept], row[kept]))
    if not len(covers.mask):
        return None, complete_below
    at, chosen = covers.cost.argmin(), []
    for before, row in reversed(history):
        chosen.append(row[at])
        at = before[at]
    return np.array([row for row in chosen if row >= 0]), complete_below


def _taken(choices: Choices, rows: Ints) -> Choices:
    return Choices._make(own[rows] for own in choices)


def _extensions(
    covers: Choices, more: Choices, limit: float, most: int
) -> tuple[Ints, Ints, float]:
    """The rows of each that go together, within `limit` or a lower one that leaves only `most`; and
    that limit. Both are in order of excess."""
    found, done = np.zeros((2, 0), np.int64), 0
    while done < len(covers.mask):
        count = int(np.searchsorted(more.excess, limit - covers.excess[done]))
        step = _CELLS_AT_ONCE // max(count, 1) + 1
        cover, row = np.nonzero(covers.mask[done : done + step, None] & more.mask[:count] == 0)
        found = np.append(found, [cover + done, row], axis=1)
        excess = covers.excess[found[0]] + more.excess[found[1]]
        if len(excess) > most:
            limit = min(limit, np.partition(excess, most)[most])
        found, done = found[:, excess < limit], done + step
    return found[0], found[1], limit
