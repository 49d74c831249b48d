"""From arrays of edges to the solver's records, and from those to a matching and its duals."""

from typing import NamedTuple

import numpy as np

from marketsim._base.arrays import Floats, Ints
from marketsim._base.jit import jit, jit_inline
from marketsim._matching.blossoms import NOBODY, NODE, Nodes, open_up
from marketsim._matching.primal_dual import Graph, optimise


class Solution(NamedTuple):
    """An optimal matching and its duals."""

    mate: Ints
    """Each vertex's partner, or -1."""
    price: Floats
    rank: Ints
    """Each vertex's place in an order that keeps every blossom together."""
    first_rank: Ints
    """For each blossom, the least rank in it."""
    size: Ints
    moat: Floats


@jit
def solve_graph(
    first: Ints, second: Ints, cost: Floats, cap: Floats, price: Floats, mate: Ints, order: Ints
) -> Solution:
    """The cheapest matching, where a single vertex costs its `cap`.

    `price` and `mate` are where the search starts: any prices will do, and good ones save work.
    `order` lists every vertex, and affects only the speed and the choice among ties.
    """
    nodes, graph = _prepare(first, second, cost, cap, price, mate, order)
    optimise(nodes, graph, cap, order)
    return _read_off(nodes, len(cap))


@jit_inline
def _prepare(
    first: Ints, second: Ints, cost: Floats, cap: Floats, price: Floats, mate: Ints, order: Ints
) -> tuple[Nodes, Graph]:
    count = len(cap)
    start, ends, costs = _adjacency(count, first, second, cost)
    nodes: Nodes = np.zeros(count + count // 2, NODE)
    for vertex in range(count):
        own = nodes[vertex]
        own.leader = own.top = own.base = own.head = own.tail = vertex
        own.price, own.size = min(price[vertex], cap[vertex]), 1
        own.mate = NOBODY
    for u in order:
        for edge in range(start[u], start[u + 1]):
            nodes[u].price = min(nodes[u].price, costs[edge] - nodes[ends[edge]].price)
    for u in range(count):
        for edge in range(start[u], start[u + 1]):
            v = ends[edge]
            slack = costs[edge] - nodes[u].price - nodes[v].price
            if v == mate[u] and v > u and slack <= 1e-13 * (abs(price[u]) + abs(price[v])):
                nodes[u].mate, nodes[v].mate = v, u
    return nodes, (start, ends, costs)


@jit
def _adjacency(count: int, first: Ints, second: Ints, cost: Floats) -> Graph:
    start = np.zeros(count + 1, np.int64)
    for edge in range(len(cost)):
        start[first[edge]] += 1
        start[second[edge]] += 1
    for vertex in range(count):
        start[vertex + 1] += start[vertex]
    ends, costs = np.empty(2 * len(cost), np.int64), np.empty(2 * len(cost))
    for edge in range(len(cost) - 1, -1, -1):
        for u, v in ((first[edge], second[edge]), (second[edge], first[edge])):
            start[u] -= 1
            ends[start[u]], costs[start[u]] = v, cost[edge]
    return start, ends, costs


@jit_inline
def _read_off(nodes: Nodes, count: int) -> Solution:
    mate, price, rank = np.empty(count, np.int64), np.empty(count), np.empty(count, np.int64)
    first_rank, size, moat = np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count)
    ranked = 0
    for head in range(count):
        if nodes[head].leader == head:
            vertex = head
            for _ in range(nodes[nodes[head].top].size):
                rank[vertex] = ranked
                ranked += 1
                vertex = nodes[vertex].next_vertex
    found = 0
    for vertex in range(count):
        leader = nodes[nodes[vertex].leader]
        while leader.top >= count:
            blossom = nodes[leader.top]
            first_rank[found], size[found] = rank[blossom.head], blossom.size
            moat[found] = max(blossom.moat + leader.offset, 0.0)
            found += 1
            open_up(nodes, leader.top, 0.0)
            leader = nodes[nodes[vertex].leader]
        mate[vertex], price[vertex] = leader.mate, leader.price + leader.offset
    return Solution(mate, price, rank, first_rank[:found], size[:found], moat[:found])
