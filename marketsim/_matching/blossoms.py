"""Edmonds's blossoms: odd cycles shrunk to one node, and opened again.

Records 0 to n - 1 are the vertices and the rest are blossoms. Each node's vertices form a linked
list that starts at its `head`, which it inherits from its largest child. The state of an outermost
node lives in its head's record, so shrinking and opening touch only the smaller children.
"""

from typing import Any

import numpy as np

from marketsim._base.jit import inner_jit, inner_kernel

NODE = np.dtype(
    [
        # A vertex.
        ("price", "f8"),  # Its dual value, less its leader's `shift`.
        ("reach", "f8"),  # When the tree of `search` gets to it, plus its leader's `offset`.
        ("leader", "i8"),  # The head of the outermost node around it.
        ("search", "i8"),
        # A leader, for its outermost node.
        ("offset", "f8"),
        ("label", "i8"),  # How fast its prices rise: EVEN, ODD or OUTSIDE the tree.
        ("mate", "i8"),  # The vertex that `base` is matched to, or NOBODY.
        ("base", "i8"),
        ("entry", "i8"),  # The tree's edge towards the root runs from `entry` to `source`.
        ("source", "i8"),
        ("top", "i8"),
        ("marked", "i8"),
        # A vertex again; the fields above are those that the inner loop reads.
        ("reach_from", "i8"),
        ("next_vertex", "i8"),
        # Any node.
        ("size", "i8"),
        ("moat", "f8"),  # A blossom's dual value; while outermost, less its leader's `shift`.
        ("head", "i8"),
        ("tail", "i8"),
        ("sibling", "i8"),  # The next in its parent's cycle, by the edge from `exit` to `target`.
        ("exit", "i8"),
        ("target", "i8"),
        ("child", "i8"),
    ]
)
Nodes = Any
"""An array of `NODE` records."""

EVEN, OUTSIDE, ODD = 1, 0, -1
NOBODY = -1


@inner_kernel
def shift(leader: Any, now: float) -> float:
    """What has been added to every price in the leader's node by the time `now`."""
    return float(leader.offset + leader.label * now)


@inner_jit
def shrink(nodes: Nodes, blossom: int, u: int, v: int, now: float, to_scan: list[int]) -> None:
    """Make `blossom` of the cycle that the edge between the even vertices `u` and `v` closes."""
    stem = nodes[_common_ancestor(nodes, u, v)]
    _close_cycle(nodes, stem.top, u, v)
    largest, child = stem.top, nodes[stem.top].sibling
    while child != stem.top:
        if nodes[child].size > nodes[largest].size:
            largest = child
        child = nodes[child].sibling
    new = nodes[blossom]
    new.head, new.child, new.size = nodes[largest].head, largest, 0
    leader = nodes[new.head]
    common = shift(leader, now)
    child = largest
    while child != largest or new.size == 0:
        part = nodes[child]
        own = shift(nodes[part.head], now)
        part.moat += own
        if nodes[part.head].label == ODD:
            to_scan.append(child)
        if child != largest:
            _hand_over(nodes, child, new.head, own - common)
            nodes[new.tail].next_vertex = part.head
        new.tail = part.tail
        new.size += part.size
        child = part.sibling
    new.moat = -common
    leader.base, leader.mate = stem.base, stem.mate
    leader.entry, leader.source = stem.entry, stem.source
    leader.top, leader.label, leader.offset = blossom, EVEN, common - now


@inner_kernel
def open_up(nodes: Nodes, blossom: int, now: float) -> None:
    """Make the children of an outermost blossom outermost, outside the tree and matched."""
    leader = nodes[nodes[blossom].head]
    base, mate, common = leader.base, leader.mate, shift(leader, now)
    child = nodes[blossom].child
    while True:
        part = nodes[child]
        if part.head != nodes[blossom].head:
            _hand_over(nodes, child, part.head, 0.0)
        part.moat -= common
        own = nodes[part.head]
        own.top, own.label, own.offset = child, OUTSIDE, common
        child = part.sibling
        if child == nodes[blossom].child:
            break
    stem = nodes[nodes[base].leader]
    stem.base, stem.mate = base, mate
    child = nodes[stem.top].sibling
    while child != stem.top:
        part = nodes[child]
        left, right = nodes[part.head], nodes[nodes[part.sibling].head]
        left.base, left.mate = part.exit, part.target
        right.base, right.mate = part.target, part.exit
        child = nodes[part.sibling].sibling


@inner_kernel
def _hand_over(nodes: Nodes, node: int, leader: int, rise: float) -> None:
    vertex = nodes[node].head
    for _ in range(nodes[node].size):
        nodes[vertex].leader = leader
        nodes[vertex].price += rise
        vertex = nodes[vertex].next_vertex


@inner_kernel
def _common_ancestor(nodes: Nodes, u: int, v: int) -> int:
    """Climb from both vertices in turn, so that the work is in proportion to the cycle."""
    a, b = nodes[u].leader, nodes[v].leader
    while a == NOBODY or not nodes[a].marked:
        if a != NOBODY:
            nodes[a].marked = 1
            a = NOBODY if nodes[a].source == NOBODY else nodes[nodes[a].source].leader
        a, b = b, a
    for start in (u, v):
        while start != NOBODY and nodes[nodes[start].leader].marked:
            nodes[nodes[start].leader].marked = 0
            start = nodes[nodes[start].leader].source
    return int(a)


@inner_kernel
def _close_cycle(nodes: Nodes, stem: int, u: int, v: int) -> None:
    """Link the nodes from `u` up to `stem`, down to `v` and across to `u` as siblings."""
    own = nodes[nodes[u].leader]
    while own.top != stem:
        above, part = nodes[nodes[own.source].leader], nodes[own.top]
        part.sibling, part.exit, part.target = above.top, own.entry, own.source
        own = above
    own = nodes[nodes[v].leader]
    part = nodes[own.top]
    part.sibling, part.exit, part.target = nodes[nodes[u].leader].top, v, u
    while own.top != stem:
        above = nodes[nodes[own.source].leader]
        part = nodes[above.top]
        part.sibling, part.exit, part.target = own.top, own.source, own.entry
        own = above
