"""The compiled walks over the counters of `tree-counters`.

A counter is brought up to date only when its rate changes. No purchase is an event: the rates tell
when a request will first cross each edge, and so when two will first meet.
"""

from math import inf
from typing import Any

import numpy as np

from marketsim._base.arrays import Ints
from marketsim._base.jit import inner_kernel, kernel

Records = np.ndarray[Any, np.dtype[np.void]]
Book = tuple[Records, Records, bool]
"""The accounts, their counters, and whether there are two sides."""

NONE = -1


def _record(**fields: float) -> Records:
    return np.array(tuple(fields.values()), [(name, type(v)) for name, v in fields.items()])


# A vertex and the edge above it.
NEW_ACCOUNT = _record(
    parent=NONE,
    length=inf,
    price=inf,
    child=NONE,  # The children with a request under them are in a linked list.
    next=NONE,
    previous=NONE,
    oldest=NONE,  # The id and the side of the first to wait at the vertex itself.
    side=0,
    waiting=0,  # How many are under the edge.
    surplus=0,  # Drivers less passengers among them; with one side, 1 if their number is odd.
    since=0.0,  # When the counters were last settled.
    in_use=0,  # Whether anyone waits, or anything has been paid.
    due=inf,  # When two first meet here,
    soonest=inf,  # and here or below.
    expires=-inf,  # Until when the counters' `nearest` and `distance` hold.
)

# An account has two: 0 for passengers, and 1 for any other request.
NEW_COUNTER = _record(
    paid=0.0,
    opens=inf,  # When the edge was bought, or will be if the surplus stays.
    crossed=inf,  # When a request first gets over it, on bought edges all the way.
    nearest=NONE,  # The closest that has got to the vertex.
    distance=inf,
)


@kernel
def recount(book: Book, now: float, news: tuple[int, int, int, int], top: int) -> tuple[int, float]:
    """Returns the root, and the time of the next match. The news is a vertex, a side, how many more
    of that side wait there, and the oldest who does.

    If a request has left to meet its partner at `top`, the edges that it took are to be bought
    again, and those further up keep their surplus. Otherwise `top` is NONE.
    """
    accounts, counters, two_sided = book
    vertex, side, change, oldest = news
    accounts[vertex].oldest, accounts[vertex].side = oldest, side
    is_below_top = top != NONE
    while True:
        account = accounts[vertex]
        account.waiting += change
        is_below_top = is_below_top and vertex != top
        if is_below_top or top == NONE:
            surplus = account.surplus + side * change if two_sided else account.waiting & 1
            for index in range(2):
                counter, sign = counters[vertex, index], 2 * index - 1
                if is_below_top:
                    counter.paid = 0.0
                elif counter.opens <= now:
                    continue
                elif sign * account.surplus > 0:
                    counter.paid += sign * account.surplus * (now - account.since)
                rate = sign * surplus
                counter.opens = now + (account.price - counter.paid) / rate if rate > 0 else inf
            account.surplus, account.since = surplus, now
        _foresee(book, vertex)
        if account.parent == NONE:
            return vertex, account.soonest
        if change and account.waiting == (change > 0):
            _list_child(accounts, vertex)
        vertex = account.parent


@inner_kernel
def _list_child(accounts: Records, vertex: int) -> None:
    """Add a vertex to its parent's list, or strike it off if nobody waits under it."""
    account = accounts[vertex]
    parent = accounts[account.parent]
    if account.waiting:
        account.previous, account.next = NONE, parent.child
        follower, leader = vertex, vertex
    else:
        follower, leader = account.next, account.previous
    if account.previous == NONE:
        parent.child = follower
    else:
        accounts[account.previous].next = follower
    if account.next != NONE:
        accounts[account.next].previous = leader


@inner_kernel
def _foresee(book: Book, vertex: int) -> None:
    """Work out the times of a vertex from those of its children."""
    accounts, counters, two_sided = book
    account, passengers, others = accounts[vertex], counters[vertex, 0], counters[vertex, 1]
    passenger = -inf if account.oldest != NONE and account.side < 0 else inf
    other = -inf if account.oldest != NONE and account.side >= 0 else inf
    second_other = soonest = inf
    child = account.child
    while child != NONE:
        passenger = min(passenger, counters[child, 0].crossed)
        second_other = min(second_other, max(other, counters[child, 1].crossed))
        other = min(other, counters[child, 1].crossed)
        soonest = min(soonest, accounts[child].soonest)
        child = accounts[child].next
    passengers.crossed, others.crossed = max(passenger, passengers.opens), max(other, others.opens)
    account.due = max(passenger, other) if two_sided else second_other
    account.soonest, account.expires = min(soonest, account.due), -inf
    has_credit = passengers.paid + others.paid > 0 or min(passengers.opens, others.opens) < inf
    account.in_use = account.waiting > 0 or has_credit


@kernel
def closest_pair(book: Book, now: float, root: int, queue: Ints) -> tuple[int, int, int]:
    """Of the pairs that compete for some bought edges, the closest: its ids and where it meets.

    A match must be due. `queue` is room for every vertex.
    """
    accounts, counters, _ = book
    top = root
    while accounts[top].due > now:
        top = accounts[top].child
        while accounts[top].soonest > now:
            top = accounts[top].next
    queue[0], done, size = top, 0, 1
    while done < size:
        child = accounts[queue[done]].child
        while child != NONE:
            is_joined = min(counters[child, 0].crossed, counters[child, 1].crossed) <= now
            if is_joined and min(accounts[child].expires, accounts[child].soonest) <= now:
                queue[size] = child
                size += 1
            child = accounts[child].next
        done += 1
    best = (inf, NONE, NONE)
    while size:
        size -= 1
        pair = _gather(book, now, queue[size])
        if pair < best:
            best, top = pair, queue[size]
    return best[1], best[2], top


@inner_kernel
def _gather(book: Book, now: float, vertex: int) -> tuple[float, int, int]:
    """Find each side's nearest to a vertex from its children's, and the closest pair met there."""
    accounts, counters, two_sided = book
    account, best = accounts[vertex], (inf, NONE, NONE)
    for sign in range(2):
        is_here = account.oldest != NONE and (account.side >= 0) == sign
        counters[vertex, sign].nearest = account.oldest
        counters[vertex, sign].distance = 0.0 if is_here else inf
    account.expires, child = inf, account.child
    while child != NONE:
        for sign in range(2):
            below, own = counters[child, sign], counters[vertex, sign]
            if below.crossed > now:
                account.expires = min(account.expires, below.crossed)
                continue
            account.expires = min(account.expires, accounts[child].expires)
            distance, newcomer = below.distance + accounts[child].length, below.nearest
            # A partner from the same child is closer further down, and is matched there.
            partner = counters[vertex, 1 - sign if two_sided else sign]
            low, high = min(newcomer, partner.nearest), max(newcomer, partner.nearest)
            if (distance + partner.distance, low, high) < best:
                best = (distance + partner.distance, low, high)
            if distance < own.distance or (distance == own.distance and newcomer < own.nearest):
                own.distance, own.nearest = distance, newcomer
        child = accounts[child].next
    return best
