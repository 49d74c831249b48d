"""For each request, a floor under the cost, less prices, of every lobby that it is last to join.

A member's gain is its price less its wait. Gains keep their order as time passes, so a pool of the
highest is enough: anyone else is at best a phantom, with the highest gain outside the pool and no
distance from anybody.
"""

from typing import NamedTuple

import numpy as np

from marketsim._base.arrays import Bools, Floats, Ints
from marketsim._base.jit import jit, kernel, kernel_inline
from marketsim.spaces._compiled import distance

_PHANTOM = -1


class Floors(NamedTuple):
    """What compiled code needs to know the least that a lobby costs."""

    time: Floats
    deadline: Floats
    position: Floats
    """In cost units, on a line where nobody is farther apart than they really are."""
    place: Floats
    metric: Floats
    cost_per_distance: float
    size: int
    pool_size: int
    searches: bool
    """Whether to search the pool with true distances, rather than along the line."""


@jit
def least_excess(floors: Floors, price: Floats, wanted: Bools, uses: Floats) -> Floats:
    """The floor for each `wanted` request; infinite if it can complete no lobby.

    Unless `uses` is empty, each member of the lobbies that attain the floors adds 1 to it.
    """
    excess = np.full(len(floors.time), np.inf)
    pool, gain = np.empty(floors.pool_size, np.int64), np.empty(floors.pool_size)
    chosen, sums = np.empty(floors.size - 1, np.int64), np.empty((3, floors.size))
    held, phantom = 0, _PHANTOM
    for last in range(len(excess)):
        held, phantom, spare = _refresh(floors, price, last, pool, gain, held, phantom)
        split = _place_in_pool(floors, price, last, pool, gain, held)
        if wanted[last]:
            if floors.searches:
                least = _by_search(floors, last, pool[:held], gain, spare, chosen)
            else:
                least, on_left = _along_line(floors, last, pool[:held], gain, spare, split, sums)
                if len(uses):
                    left, right = range(split - 1, -1, -1), range(split, held, 1)
                    _choose(floors.position, last, pool, gain, spare, left, chosen[:on_left])
                    _choose(floors.position, last, pool, gain, spare, right, chosen[on_left:])
            excess[last] = least - price[last]
            if len(uses):
                uses[last] += 1
                for member in chosen:
                    uses[phantom if member == _PHANTOM else member] += 1
        for at in range(held, split, -1):
            pool[at] = pool[at - 1]
        pool[split] = last
        held += 1
    return excess


@kernel_inline
def _refresh(
    floors: Floors, price: Floats, last: int, pool: Ints, gain: Floats, held: int, phantom: int
) -> tuple[int, int, float]:
    """Bring the gains up to `last`'s arrival, drop those who have left, and make room for one.

    The answer is how many the pool holds, the phantom, and the phantom's gain.
    """
    time, kept, worst, spare = floors.time, 0, 0, -np.inf
    for at in range(held):
        member = pool[at]
        if floors.deadline[member] >= time[last]:
            pool[kept], gain[kept] = member, price[member] - (time[last] - time[member])
            worst = kept if gain[kept] < gain[worst] else worst
            kept += 1
    if phantom != _PHANTOM:
        spare = price[phantom] - (time[last] - time[phantom])
    if kept == len(pool):
        if gain[worst] > spare:
            phantom, spare = pool[worst], gain[worst]
        kept -= 1
        for at in range(worst, kept):
            pool[at], gain[at] = pool[at + 1], gain[at + 1]
    return kept, phantom, spare


@kernel_inline
def _place_in_pool(
    floors: Floors, price: Floats, last: int, pool: Ints, gain: Floats, held: int
) -> int:
    """The pool is in order of falling gain for a search, and otherwise of position."""
    if floors.searches:
        while held and gain[held - 1] < price[last]:
            held -= 1
    else:
        while held and floors.position[pool[held - 1]] > floors.position[last]:
            held -= 1
    return held


@kernel
def _along_line(
    floors: Floors, last: int, pool: Ints, gain: Floats, spare: float, split: int, sums: Floats
) -> tuple[float, int]:
    """The least width less gains, and how many of those members are left of `last`.

    The two sides of `last` are independent once it is known how many members each supplies.
    """
    others, position = floors.size - 1, floors.position
    for side in range(2):
        step = 2 * side - 1
        least, top = sums[side], sums[2]
        for taken in range(others + 1):
            top[taken] = taken * spare if taken else 0.0
            least[taken] = -top[taken]
        weakest, seen = spare, 0
        for at in range(split + side - 1, len(pool) if side else -1, step):
            own = gain[at]
            if own > weakest:
                width = step * (position[pool[at]] - position[last])
                seen = min(seen + 1, others)
                _admit(top, least, seen, own, width)
                if seen == others:
                    weakest = top[others] - top[others - 1]
        for taken in range(others):
            least[taken + 1] = min(least[taken + 1], least[taken] - spare)
    on_left = 0
    for taken in range(others + 1):
        if sums[0, taken] + sums[1, others - taken] < sums[0, on_left] + sums[1, others - on_left]:
            on_left = taken
    return float(sums[0, on_left] + sums[1, others - on_left]), on_left


@kernel_inline
def _admit(top: Floats, least: Floats, seen: int, gain: float, width: float) -> None:
    """For each number taken, update the most gain and the least width less gain."""
    for taken in range(seen, 0, -1):
        best = top[taken - 1] + gain
        if best <= top[taken]:
            break
        top[taken] = best
        least[taken] = min(least[taken], width - best)


@jit
def _choose(
    position: Floats,
    last: int,
    pool: Ints,
    gain: Floats,
    spare: float,
    outward: range,
    chosen: Ints,
) -> None:
    """Fill `chosen` with the best members from one side."""
    if len(chosen) == 0:
        return
    top, who = np.full(len(chosen), spare), np.full(len(chosen), _PHANTOM)
    least = -spare * len(chosen)
    chosen.fill(_PHANTOM)
    for at in outward:
        seat = len(top) - 1
        if gain[at] > top[seat]:
            while seat and top[seat - 1] < gain[at]:
                top[seat], who[seat] = top[seat - 1], who[seat - 1]
                seat -= 1
            top[seat], who[seat] = gain[at], pool[at]
            value = abs(position[pool[at]] - position[last])
            for own in top:
                value -= own
            if value < least:
                least = value
                for seat in range(len(who)):
                    chosen[seat] = who[seat]


@jit
def _by_search(
    floors: Floors, last: int, pool: Ints, gain: Floats, spare: float, chosen: Ints
) -> float:
    """The least diameter less gains, by branch and bound, with `pool` in order of gain."""
    others, place, metric = len(chosen), floors.place, floors.metric
    at = np.zeros(others + 1, np.int64)
    width, gained = np.zeros(others + 1), np.zeros(others + 1)
    least, depth = -spare * others, 0
    chosen.fill(_PHANTOM)
    while depth >= 0:
        hope = width[depth] - gained[depth]
        for ahead in range(at[depth], at[depth] + others - depth):
            hope -= max(gain[ahead], spare) if ahead < len(pool) else spare
        if depth == others or at[depth] >= len(pool) or hope >= least:
            depth -= 1
            at[depth] += 1
            continue
        member = pool[at[depth]]
        apart = distance(metric, place, member, place, last)
        for before in range(depth):
            apart = max(apart, distance(metric, place, member, place, pool[at[before]]))
        width[depth + 1] = max(width[depth], floors.cost_per_distance * apart)
        gained[depth + 1] = gained[depth] + gain[at[depth]]
        at[depth + 1] = at[depth] + 1
        depth += 1
        value = width[depth] - gained[depth] - (spare * (others - depth) if depth < others else 0)
        if value < least:
            least = value
            for seat in range(others):
                chosen[seat] = pool[at[seat]] if seat < depth else _PHANTOM
    return least
