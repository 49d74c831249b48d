"""The cheapest way to pair up vertices or leave them single, with the duals that prove it.

A vertex left single costs its `cap`. The dual gives each vertex a price of at most its cap and each
blossom a moat of 0 or more, so that an edge costs at least its ends' prices less twice the moats of
the blossoms that hold both. One alternating tree grows at a time, from event to event as in
Dijkstra's algorithm: no slack is compared with zero, so rounding cannot stall it.
"""

from heapq import heappop, heappush

import numpy as np

from marketsim._base.arrays import Floats, Ints
from marketsim._base.jit import inner_jit, inner_kernel
from marketsim._matching.blossoms import (
    EVEN,
    NOBODY,
    ODD,
    OUTSIDE,
    Nodes,
    open_up,
    shrink,
)

Graph = tuple[Ints, Ints, Floats]
"""Where each vertex's edges start, their other ends and their costs."""

Event = tuple[float, int, int]
"""A time, and then the ends of an edge between even nodes, or one of these kinds and a node."""
_REACH, _OPEN = -2, -1

_FIRST_TREES = 64


@inner_jit
def optimise(nodes: Nodes, graph: Graph, cap: Floats, order: Ints) -> None:
    """Grow a tree from each single vertex in `order`, until it is matched or a price is at its cap.

    At the outset no edge may cost less than its ends' prices, and a matched one costs just that.
    Trees that grow large are put off to a later pass: near pairs first leaves less to undo.
    """
    spare = [blossom for blossom in range(len(cap), len(nodes))]  # noqa: C416
    tree, to_scan, events = [0], [0], [(0.0, 0, 0)]  # Numba takes a list's type from its items.
    tree.pop(), to_scan.pop(), events.pop()
    search, largest_tree, unfinished = 0, _FIRST_TREES, True
    while unfinished:
        unfinished = False
        for root in order:
            leader = nodes[nodes[root].leader]
            if leader.mate != NOBODY or leader.base != root:
                continue
            leader.label, leader.source = EVEN, NOBODY
            tree.append(root)
            to_scan.append(leader.top)
            search += 1
            now, end = 0.0, (np.inf, root, root)
            while True:
                end = _scan(nodes, to_scan, search, end, graph, cap, events)
                if not events or max(now, events[0][0]) >= end[0]:
                    now = max(now, end[0])
                    _augment(nodes, end[1], end[2])
                    break
                if len(tree) > largest_tree:
                    unfinished = True
                    break
                now = max(now, events[0][0])
                _handle(nodes, heappop(events), now, tree, to_scan, spare)
            _dissolve(nodes, now, tree, events)
        largest_tree *= 4


@inner_jit
def _handle(
    nodes: Nodes, event: Event, now: float, tree: list[int], to_scan: list[int], spare: list[int]
) -> None:
    """Act on an event, unless the tree has changed so that it no longer holds."""
    time, u, v = event
    own = nodes[nodes[nodes[v].head].leader]
    if u == _REACH:
        if own.label == OUTSIDE and nodes[v].reach - own.offset == time:
            _attach(nodes, v, nodes[v].reach_from, now, tree)
            to_scan.append(own.top)
            to_scan.append(nodes[nodes[own.mate].leader].top)
    elif u == _OPEN:
        if own.top == v and own.label == ODD:
            _open_in_tree(nodes, v, now, tree, to_scan)
            spare.append(v)
    elif nodes[u].leader != nodes[v].leader:
        shrink(nodes, spare.pop(), u, v, now, to_scan)


@inner_jit
def _dissolve(nodes: Nodes, now: float, tree: list[int], events: list[Event]) -> None:
    while tree:
        own = nodes[nodes[tree.pop()].leader]
        own.offset += own.label * now
        own.label = OUTSIDE
    while events:
        events.pop()


@inner_jit
def _scan(
    nodes: Nodes,
    to_scan: list[int],
    search: int,
    end: Event,
    graph: Graph,
    cap: Floats,
    events: list[Event],
) -> Event:
    """Queue the events of the nodes with new labels, and give the first that ends the search."""
    while to_scan:
        node = to_scan.pop()
        if nodes[nodes[nodes[node].head].leader].label == EVEN:
            end = _scan_even(nodes, node, search, end, graph, cap, events)
        else:
            event = _next_event(nodes, node, search)
            if event[0] < end[0]:
                heappush(events, event)
    return end


@inner_jit
def _scan_even(
    nodes: Nodes, node: int, search: int, end: Event, graph: Graph, cap: Floats, events: list[Event]
) -> Event:
    """An edge to a single vertex ends the search, and so does a price at its cap."""
    start, ends, costs = graph
    u = nodes[node].head
    leader = nodes[u].leader
    for _ in range(nodes[node].size):
        price = nodes[u].price + nodes[leader].offset
        if cap[u] - price < end[0]:
            end = (cap[u] - price, u, NOBODY)
        # Unsigned indices spare Numba a test for negative ones.
        for edge in range(np.uint64(start[u]), np.uint64(start[u + 1])):
            v = ends[edge]
            far = nodes[np.uint64(v)]
            if far.leader == leader:
                continue
            other = nodes[np.uint64(far.leader)]
            reach = costs[edge] - price - far.price
            time = reach - other.offset
            if other.label == EVEN:
                if time / 2 < end[0]:
                    heappush(events, (time / 2, u, v))
            elif other.mate == NOBODY:
                if time < end[0]:
                    end = (time, u, v)
            elif far.search != search or reach < far.reach:
                far.reach, far.search, far.reach_from = reach, search, u
                if other.label == OUTSIDE and time < end[0]:
                    heappush(events, (time, _REACH, v))
        u = nodes[u].next_vertex
    return end


@inner_kernel
def _next_event(nodes: Nodes, node: int, search: int) -> Event:
    """When an odd node's moat runs out, or the tree gets back to a node that has left it."""
    vertex = nodes[node].head
    leader = nodes[vertex]
    if leader.label == ODD:
        return (nodes[node].moat + leader.offset if nodes[node].size > 1 else np.inf, _OPEN, node)
    reach, nearest = np.inf, vertex
    for _ in range(nodes[node].size):
        if nodes[vertex].search == search and nodes[vertex].reach < reach:
            reach, nearest = nodes[vertex].reach, vertex
        vertex = nodes[vertex].next_vertex
    return (reach - leader.offset, _REACH, nearest)


@inner_jit
def _attach(nodes: Nodes, entry: int, source: int, now: float, tree: list[int]) -> None:
    """Hang the node of `entry` under `source` as an odd node, and its mate's under it."""
    odd = nodes[nodes[entry].leader]
    odd.label, odd.entry, odd.source = ODD, entry, source
    odd.offset += now
    tree.append(entry)
    even = nodes[nodes[odd.mate].leader]
    if even.label != EVEN:
        even.label, even.entry, even.source = EVEN, even.base, even.mate
        even.offset -= now
        tree.append(odd.mate)


@inner_jit
def _open_in_tree(
    nodes: Nodes, blossom: int, now: float, tree: list[int], to_scan: list[int]
) -> None:
    """Open an odd blossom, and keep in the tree the way round it that has an even length."""
    leader = nodes[nodes[blossom].head]
    entry, source, base = leader.entry, leader.source, leader.base
    open_up(nodes, blossom, now)
    entered, stem = nodes[nodes[entry].leader].top, nodes[nodes[base].leader].top
    forwards = nodes[nodes[entry].leader].mate == nodes[entered].target
    child, last = (entered, stem) if forwards else (stem, entered)
    _attach(nodes, entry, source, now, tree)
    while child != last:
        odd, even = nodes[child], nodes[nodes[child].sibling]
        if forwards:
            _attach(nodes, even.target, even.exit, now, tree)
        else:
            _attach(nodes, odd.exit, odd.target, now, tree)
        child = even.sibling
    while True:
        to_scan.append(child)
        child = nodes[child].sibling
        if child == last:
            break


@inner_kernel
def _augment(nodes: Nodes, u: int, v: int) -> None:
    """Match the even vertex `u` to `v`, who may be nobody, and flip the path up to the root."""
    if v != NOBODY:
        nodes[nodes[v].leader].base, nodes[nodes[v].leader].mate = v, u
    while True:
        even = nodes[nodes[u].leader]
        former = even.mate
        even.base, even.mate = u, v
        if former == NOBODY:
            return
        odd = nodes[nodes[former].leader]
        odd.base, odd.mate = odd.entry, odd.source
        u, v = odd.source, odd.entry
