"""From arrays of edges to the solver's records, and from those to a matching and its duals."""

from typing import NamedTuple

import numpy as np

from marketsim._base.arrays import Floats, Ints
from marketsim._base.jit import inner_kernel, jit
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


def solve_graph(
    first: Ints, second: Ints, cost: Floats, cap: Floats, price: Floats, mate: Ints, order: Ints
) -> Solution:
    """The cheapest matching, where a single vertex costs its `cap`.

    `price` and `mate` are where the search starts: any prices will do, and good ones save work.
    `order` lists every vertex, and affects only the speed and the choice among ties.
    """
    count = len(cap)
    nodes = np.zeros(count + count // 2, NODE)
    graph = (
        np.zeros(count + 1, np.int64),
        np.empty(2 * len(cost), np.int64),
        np.empty(2 * len(cost)),
    )
    # Arrays are made here, since each kind that compiled code makes adds to the wait for it.
    whole, real = np.empty((4, count), np.int64), np.empty((2, count))
    found = _solve(nodes, graph, (first, second, cost), (cap, price, mate, order), (whole, real))
    return Solution(
        whole[0], real[0], whole[1], whole[2, :found], whole[3, :found], real[1, :found]
    )


_Edges = tuple[Ints, Ints, Floats]
_Vertices = tuple[Floats, Floats, Ints, Ints]
_Out = tuple[Ints, Floats]


@jit
def _solve(nodes: Nodes, graph: Graph, edges: _Edges, vertices: _Vertices, out: _Out) -> int:
    _fill_adjacency(graph, edges)
    _prepare(nodes, graph, vertices)
    optimise(nodes, graph, vertices[0], vertices[3])
    return _read_off(nodes, out)


@inner_kernel
def _fill_adjacency(graph: Graph, edges: _Edges) -> None:
    (start, ends, costs), (first, second, cost) = graph, edges
    for edge in range(len(cost)):
        start[first[edge]] += 1
        start[second[edge]] += 1
    for vertex in range(len(start) - 1):
        start[vertex + 1] += start[vertex]
    for edge in range(len(cost) - 1, -1, -1):
        for u, v in ((first[edge], second[edge]), (second[edge], first[edge])):
            start[u] -= 1
            ends[start[u]], costs[start[u]] = v, cost[edge]


@inner_kernel
def _prepare(nodes: Nodes, graph: Graph, vertices: _Vertices) -> None:
    (start, ends, costs), (cap, price, mate, order) = graph, vertices
    for vertex in range(len(cap)):
        own = nodes[vertex]
        own.leader = own.top = own.base = own.head = own.tail = vertex
        own.price, own.size = min(price[vertex], cap[vertex]), 1
        own.mate = NOBODY
    for u in order:
        for edge in range(start[u], start[u + 1]):
            nodes[u].price = min(nodes[u].price, costs[edge] - nodes[ends[edge]].price)
    for u in range(len(cap)):
        for edge in range(start[u], start[u + 1]):
            v = ends[edge]
            slack = costs[edge] - nodes[u].price - nodes[v].price
            if v == mate[u] and v > u and slack <= 1e-13 * (abs(price[u]) + abs(price[v])):
                nodes[u].mate, nodes[v].mate = v, u


@inner_kernel
def _read_off(nodes: Nodes, out: _Out) -> int:
    """Fill in the arrays of a `Solution`, and give the number of blossoms."""
    whole, real = out
    mate, rank, first_rank, size = whole[0], whole[1], whole[2], whole[3]
    price, moat, count, ranked = real[0], real[1], whole.shape[1], 0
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
    return found
