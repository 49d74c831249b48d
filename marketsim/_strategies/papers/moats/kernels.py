"""The compiled steps of moat growing. A set is named by its root, one of its requests."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from marketsim._base.arrays import Floats, Ints
from marketsim._base.jit import kernel
from marketsim._strategies.papers.moats.balls import search
from marketsim.spaces._compiled import distance

Records = NDArray[Any]

POINT = np.dtype(
    [
        ("time", "f8"),
        ("offset", "f8"),  # Its moat, less what its set has grown.
        ("root", "i8"),
        ("next", "i8"),  # The members of a set form a ring.
        ("slot", "i8"),  # For a root: its set's row in the table, or -1 if archived.
    ]
)
SET = np.dtype(
    [
        ("root", "i8"),
        ("size", "i8"),
        ("worth", "f8"),  # What the dual gains per unit of growth; 0 if the set stands still.
        ("grown", "f8"),
        ("due", "f8"),  # Of every two sets, at least one's is no later than when they touch.
        ("bottom", "f8"),  # The earliest time that a moat covers is this, less `grown`,
        ("top", "f8"),  # and the latest is this plus `grown`.
    ]
)
TOTALS = np.dtype(
    [
        ("now", "f8"),
        ("dual", "f8"),
        ("scale", "f8"),
        ("archive_top", "f8"),
        ("sets", "i8"),
        ("loose", "i8"),
    ]
)


class State(NamedTuple):
    """What every step needs, as one argument."""

    totals: Records
    points: Records
    sets: Records
    gaps: Floats
    """The least slack between two sets, plus what both have grown: growth does not change it."""


Event = tuple[float, int, int]
"""When two sets next touch, and their roots; the second is -1 for the archive."""


@kernel
def arrive(
    state: State,
    metric: Floats,
    places: Floats,
    loose: Ints,
    rows: Records,
    row_places: Floats,
    pending: Records,
    edges: Ints,
    now: float,
    point: int,
    worth: float,
) -> Event:
    """Give the request whose place is in row `point` a set of its own, and put it in the front."""
    totals, points, sets, gaps = state.totals[0], state.points, state.sets, state.gaps
    now, slot, scale = _grow_until(state, now), totals["sets"], totals["scale"]
    own, new = points[point], sets[slot]
    own["time"], own["offset"], own["slot"] = now, 0.0, slot
    own["root"] = own["next"] = new["root"] = point
    new["size"], new["worth"], new["grown"] = 1, worth, 0.0
    new["due"] = new["bottom"] = new["top"] = now
    for other_slot in range(slot):
        gaps[slot, other_slot] = np.inf
    count = totals["loose"]
    best = search(metric, scale, rows, row_places, pending, edges, places, point, np.inf)
    if best >= 0:
        # The next free entry holds the trees' best for the length of this loop.
        loose[count] = rows[best]["point"]
    for position in range(count + (best >= 0)):
        other = points[loose[position]]
        apart = scale * distance(metric, places, point, places, loose[position])
        other_slot = points[other["root"]]["slot"]
        gap = apart + (now - other["time"] - other["offset"])
        gaps[slot, other_slot] = min(gaps[slot, other_slot], gap)
    for other_slot in range(slot):
        gaps[other_slot, slot] = gaps[slot, other_slot]
    loose[count] = point
    totals["loose"] += 1
    totals["sets"] += 1
    return next_event(state)


@kernel
def merge(state: State, now: float, root: int, other_root: int, worth: float) -> tuple[int, Event]:
    """Join two sets, or just change one's worth if the roots are the same. Return the root too."""
    points, sets, gaps = state.points, state.sets, state.gaps
    now = _grow_until(state, now)
    kept, lost = points[root]["slot"], points[other_root]["slot"]
    if sets[kept]["size"] < sets[lost]["size"]:
        kept, lost, root, other_root = lost, kept, other_root, root
    large, small = sets[kept], sets[lost]
    large["worth"], large["due"] = worth, now
    if kept != lost:
        shift, member = small["grown"] - large["grown"], other_root
        for _ in range(small["size"]):
            points[member]["root"] = root
            points[member]["offset"] += shift
            member = points[member]["next"]
        ring, other_ring = points[root]["next"], points[other_root]["next"]
        points[root]["next"], points[other_root]["next"] = other_ring, ring
        large["size"] += small["size"]
        large["bottom"] = min(large["bottom"], small["bottom"] - shift)
        large["top"] = max(large["top"], small["top"] + shift)
        for slot in range(state.totals[0]["sets"]):
            if gaps[lost, slot] - shift < gaps[kept, slot]:
                gaps[kept, slot] = gaps[slot, kept] = gaps[lost, slot] - shift
        vacate(state, lost)
    return root, next_event(state)


@kernel
def vacate(state: State, slot: int) -> None:
    """Take a set out of the table, and move the last one into its row."""
    totals, sets, gaps = state.totals[0], state.sets, state.gaps
    totals["sets"] -= 1
    last, root = totals["sets"], sets[slot]["root"]
    sets[slot] = sets[last]
    for other in range(last if slot != last else 0):
        gaps[slot, other] = gaps[other, slot] = gaps[last, other]
    state.points[sets[slot]["root"]]["slot"] = slot
    state.points[root]["slot"] = -1


@kernel
def restore(state: State, metric: Floats, places: Floats, loose: Ints) -> None:
    """Measure the set in the table's last row against all others, and put it in the front."""
    totals, points, sets, gaps = state.totals[0], state.points, state.sets, state.gaps
    slot = totals["sets"] - 1
    member = sets[slot]["root"]
    points[member]["slot"] = slot
    for other_slot in range(slot):
        gaps[slot, other_slot] = np.inf
    for _ in range(sets[slot]["size"]):
        own = points[member]
        for other_slot in range(slot):
            other_member, least = sets[other_slot]["root"], gaps[slot, other_slot]
            for _ in range(sets[other_slot]["size"]):
                other = points[other_member]
                gap = abs(own["time"] - other["time"]) - own["offset"] - other["offset"]
                if gap < least:
                    apart = totals["scale"] * distance(metric, places, member, places, other_member)
                    least = min(least, gap + apart)
                other_member = other["next"]
            gaps[slot, other_slot] = gaps[other_slot, slot] = least
        loose[totals["loose"]] = member
        totals["loose"] += 1
        member = own["next"]


@kernel
def next_event(state: State) -> Event:
    """The first touch of two sets, or of a moat and the archive's latest time."""
    totals, sets, gaps = state.totals[0], state.sets, state.gaps
    now, count = totals["now"], totals["sets"]
    to_archive = np.inf
    for slot in range(count if totals["archive_top"] > -np.inf else 0):
        if sets[slot]["worth"] > 0:
            depth = sets[slot]["bottom"] - sets[slot]["grown"]
            to_archive = min(to_archive, depth - totals["archive_top"])
    while True:
        first, due = 0, np.inf
        for slot in range(count):
            if sets[slot]["due"] < due:
                first, due = slot, sets[slot]["due"]
        own, partner, delay = sets[first], first, np.inf
        own_grown, own_speed = own["grown"], 1.0 if own["worth"] > 0 else 0.0
        for slot in range(count):
            slack = gaps[first, slot] - own_grown - sets[slot]["grown"]
            # No two sets close in faster than 2, which rules out nearly all at a glance.
            if slack < 2 * delay and slot != first:
                # Sets that touch at the very instant at which both stop growing still merge.
                until = slack / (own_speed + (sets[slot]["worth"] > 0)) if slack > 0 else 0.0
                if until < delay:
                    partner, delay = slot, until
        if now + delay <= own["due"]:
            if to_archive <= delay and to_archive < np.inf:
                return now + max(to_archive, 0.0), own["root"], -1
            return now + delay, own["root"], sets[partner]["root"]
        own["due"] = now + delay


@kernel
def _grow_until(state: State, now: float) -> float:
    totals, sets = state.totals[0], state.sets
    now = max(now, totals["now"])
    step, worth = now - totals["now"], 0.0
    for slot in range(totals["sets"]):
        if sets[slot]["worth"] > 0:
            sets[slot]["grown"] += step
            worth += sets[slot]["worth"]
    totals["dual"] += step * worth
    totals["now"] = now
    return now
