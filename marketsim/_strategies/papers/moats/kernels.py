"""The compiled steps of moat growing."""

import numpy as np

from marketsim._base.jit import inner_kernel, kernel
from marketsim._strategies.papers.moats.balls import Forest, search
from marketsim._strategies.papers.moats.state import SCRATCH, State
from marketsim.spaces._compiled import distance

Event = tuple[float, int, int]
"""When two sets next touch, and their roots; the second is -1 for the archive."""


@kernel
def arrive(state: State, front: Forest, point: int, news: tuple[float, float]) -> Event:
    """Give the request in row `point` a set of its own. The news is the time and its worth."""
    totals, points, sets, gaps = state.totals[0], state.points, state.sets, state.gaps
    loose, places, (now, worth) = state.loose, state.places, news
    now, slot, scale = _grow_until(state, now), totals["sets"], totals["scale"]
    own, new = points[point], sets[slot]
    own["time"], own["offset"], own["slot"] = now, 0.0, slot
    own["root"] = own["next"] = new["root"] = point
    new["size"], new["worth"], new["grown"], new["row"] = 1, worth, 0.0, -1
    new["due"] = new["bottom"] = new["top"] = now
    least = gaps[SCRATCH]
    for other_slot in range(slot):
        least[other_slot] = np.inf
    count = totals["loose"]
    best = search(front, front.edges, (places, point), np.inf)
    if best >= 0:
        # The next free entry holds the trees' best for the length of this loop.
        loose[count] = front.rows[best]["point"]
    for position in range(count + (best >= 0)):
        other = points[loose[position]]
        other_slot = points[other["root"]]["slot"]
        if sets[other_slot]["row"] >= 0:
            apart = scale * distance(state.metric, places, point, places, loose[position])
            gap = apart + (now - other["time"] - other["offset"])
            least[other_slot] = min(least[other_slot], gap)
    for other_slot in range(slot):
        if sets[other_slot]["row"] >= 0:
            gaps[sets[other_slot]["row"], slot] = least[other_slot]
    loose[count] = point
    totals["loose"] += 1
    totals["sets"] += 1
    return next_event(state)


@kernel
def merge(state: State, edge: Event, worth: float) -> tuple[int, Event]:
    """Join two sets, or just change one's worth if the roots are the same. Return the root too."""
    points, sets, gaps = state.points, state.sets, state.gaps
    now, root, other_root = _grow_until(state, edge[0]), edge[1], edge[2]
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
        if large["row"] < 0:
            _row_of(state, kept)
            _keep_scratch(state, kept)
        own, joining = gaps[large["row"]], gaps[_row_of(state, lost)]
        for slot in range(state.totals[0]["sets"]):
            if joining[slot] - shift < own[slot]:
                own[slot] = joining[slot] - shift
                if sets[slot]["row"] >= 0:
                    gaps[sets[slot]["row"], kept] = own[slot]
        vacate(state, lost)
    return root, next_event(state)


@kernel
def vacate(state: State, slot: int) -> None:
    """Take a set out of the table, and move the last one into its slot."""
    totals, sets, gaps = state.totals[0], state.sets, state.gaps
    totals["sets"] -= 1
    last, root = totals["sets"], sets[slot]["root"]
    if sets[slot]["row"] >= 0:
        totals["rows"] -= 1
        state.free_rows[totals["rows"]] = sets[slot]["row"]
    sets[slot] = sets[last]
    for other in range(last if slot != last else 0):
        if sets[other]["row"] >= 0:
            gaps[sets[other]["row"], slot] = gaps[sets[other]["row"], last]
    state.points[sets[slot]["root"]]["slot"] = slot
    state.points[root]["slot"] = -1


@kernel
def restore(state: State) -> None:
    """Measure the set in the table's last slot against all others, and put it in the front."""
    totals, points, sets, gaps = state.totals[0], state.points, state.sets, state.gaps
    metric, places, loose, own_gaps = state.metric, state.places, state.loose, gaps[SCRATCH]
    slot = totals["sets"] - 1
    member = sets[slot]["root"]
    points[member]["slot"] = slot
    for other_slot in range(slot):
        own_gaps[other_slot] = np.inf
    for _ in range(sets[slot]["size"]):
        own = points[member]
        for other_slot in range(slot):
            other_member, least = sets[other_slot]["root"], own_gaps[other_slot]
            for _ in range(sets[other_slot]["size"]):
                other = points[other_member]
                gap = abs(own["time"] - other["time"]) - own["offset"] - other["offset"]
                if gap < least:
                    apart = totals["scale"] * distance(metric, places, member, places, other_member)
                    least = min(least, gap + apart)
                other_member = other["next"]
            own_gaps[other_slot] = least
        loose[totals["loose"]] = member
        totals["loose"] += 1
        member = own["next"]
    for other_slot in range(slot):
        if sets[other_slot]["row"] >= 0:
            gaps[sets[other_slot]["row"], slot] = own_gaps[other_slot]
    _keep_scratch(state, slot)


@kernel
def next_event(state: State) -> Event:
    """The first touch of two sets, or of a moat and the archive's latest time."""
    totals, sets = state.totals[0], state.sets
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
        own, partner, delay, gaps = sets[first], first, np.inf, state.gaps[_row_of(state, first)]
        own_grown, own_speed = own["grown"], 1.0 if own["worth"] > 0 else 0.0
        for slot in range(count):
            slack = gaps[slot] - own_grown - sets[slot]["grown"]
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


@inner_kernel
def _row_of(state: State, slot: int) -> int:
    """The row with a set's gaps to all slots. A lone request's are written to `SCRATCH`."""
    totals, sets, points, places = state.totals[0], state.sets, state.points, state.places
    if sets[slot]["row"] >= 0:
        return int(sets[slot]["row"])
    point, own = sets[slot]["root"], state.gaps[SCRATCH]
    for other_slot in range(totals["sets"]):
        row, other = sets[other_slot]["row"], sets[other_slot]["root"]
        if row >= 0:
            own[other_slot] = state.gaps[row, slot]
        else:
            apart = totals["scale"] * distance(state.metric, places, point, places, other)
            own[other_slot] = apart + abs(points[point]["time"] - points[other]["time"])
    return SCRATCH


@inner_kernel
def _keep_scratch(state: State, slot: int) -> None:
    """Give a set a row of its own, with the gaps that are in `SCRATCH`."""
    totals = state.totals[0]
    row = state.sets[slot]["row"] = state.free_rows[totals["rows"]]
    totals["rows"] += 1
    for other_slot in range(totals["sets"]):
        state.gaps[row, other_slot] = state.gaps[SCRATCH, other_slot]


@inner_kernel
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
