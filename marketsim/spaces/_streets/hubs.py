"""Exact driving times in a network too large for a table, from hub labels.

The network is a cell. A few of its nodes, its hubs, cut it into two smaller cells, and so on. Each
node's label holds its times to and from the hubs of every cell around it, driving within that cell.
A shortest route passes a hub of the smallest cell that holds all of it, and both of its ends have
that hub in their labels, so the least sum over their shared hubs is the exact time.

Everything is packed into one array, where "at" means an index into that array:

    Form.HUBS, the number of nodes,
    for each node: where its smallest cell is at, where its label is at,
    for each cell, parents first: where its parent is at, the entries that its nodes' labels share,
    for each node, its label: the time to and the time from each hub, the largest cell's first.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from marketsim._base.arrays import Bools, Floats, Ints
from marketsim._base.errors import InputError
from marketsim._base.jit import jit
from marketsim.spaces._compiled import hub_times
from marketsim.spaces._space import Form

MAX_LABEL_BYTES = 4_000_000_000

_UNCUT_CELL = 48
_CUT_ANGLES = np.linspace(0, np.pi, 8, endpoint=False)
_HUBS_AT_ONCE = 32


class _Cell(NamedTuple):
    parent: int
    nodes: Ints
    is_hub: Bools
    graph: csr_array
    hubs_so_far: int
    """Its own hubs, and those of the cells around it."""


def hub_labels(graph: csr_array, positions: Floats) -> Floats:
    """The packed labels of `graph`. `positions`, on a flat map, only guide the cuts."""
    cells, size = _dissect(graph, positions), len(positions)
    cells_at = 2 + 2 * size + 2 * np.arange(len(cells))
    home = np.zeros(size, dtype=np.int64)
    for number, cell in enumerate(cells):
        home[cell.nodes[cell.is_hub]] = number
    entries = 2 * np.array([cell.hubs_so_far for cell in cells])
    label_ends = cells_at[-1] + 2 + entries[home].cumsum()
    labels_at = label_ends - entries[home]
    if 8 * label_ends[-1] > MAX_LABEL_BYTES:
        raise InputError(
            f"Driving times between these {size:,} nodes would take {8e-9 * label_ends[-1]:.1f} "
            f"GB, above the limit of {MAX_LABEL_BYTES / 1e9:g} GB. Cut the streets to the area of "
            "the trips."
        )
    packed = np.empty(label_ends[-1])
    packed[:2] = Form.HUBS, size
    packed[2 : cells_at[0]] = np.column_stack([cells_at[home], labels_at]).ravel()
    packed[cells_at] = cells_at[[cell.parent for cell in cells]]
    packed[cells_at + 1] = entries
    for cell in cells:
        _fill_labels(packed, labels_at[cell.nodes], cell)
    return packed


@jit
def fill_times(labels: Floats, a: Ints, b: Ints, there: Floats, back: Floats) -> None:
    """Write the time from each node of `a` to its node of `b`, and the time back."""
    for pair in range(len(a)):
        there[pair], back[pair] = hub_times(labels, a[pair], b[pair])


def _dissect(graph: csr_array, positions: Floats) -> list[_Cell]:
    cells: list[_Cell] = []
    pending = [(0, np.arange(len(positions)), graph, 0)]
    while pending:
        parent, nodes, inner, hubs_around = pending.pop()
        is_hub = np.ones(len(nodes), dtype=bool)
        if len(nodes) > _UNCUT_CELL:
            is_hub, is_before = _narrowest_cut(inner, positions[nodes])
            for half in (is_before & ~is_hub, ~is_before):
                if half.any():
                    hubs = hubs_around + int(is_hub.sum())
                    pending.append((len(cells), nodes[half], inner[half][:, half], hubs))
        cells.append(_Cell(parent, nodes, is_hub, inner, hubs_around + int(is_hub.sum())))
    return cells


def _narrowest_cut(graph: csr_array, positions: Floats) -> tuple[Bools, Bools]:
    """The hubs of the straight cut that needs fewest for its balance, and the nodes before it."""
    size = len(positions)
    tails, heads = graph.nonzero()
    ends, other_ends = np.concatenate([tails, heads]), np.concatenate([heads, tails])
    cuts = np.arange(size // 4, size - size // 4)
    candidates = []
    for angle in _CUT_ANGLES:
        rank = np.empty(size, dtype=np.int64)
        rank[np.argsort(positions @ [np.cos(angle), np.sin(angle)])] = np.arange(size)
        reach = rank.copy()
        np.maximum.at(reach, ends, rank[other_ends])
        # A node is a hub of each cut that it lies before and has a neighbour beyond.
        hub_counts = cuts - np.bincount(reach, minlength=size).cumsum()[cuts - 1]
        score = (hub_counts + 1) / (cuts * (size - cuts))
        cut = cuts[score.argmin()]
        candidates.append((score.min(), (rank < cut) & (reach >= cut), rank < cut))
    return min(candidates, key=lambda candidate: candidate[0])[1:]


def _fill_labels(packed: Floats, labels_at: Ints, cell: _Cell) -> None:
    hubs, backward = np.flatnonzero(cell.is_hub), cell.graph.T.tocsr()
    columns = 2 * np.arange(cell.hubs_so_far - len(hubs), cell.hubs_so_far)
    for first in range(0, len(hubs), _HUBS_AT_ONCE):
        some = slice(first, first + _HUBS_AT_ONCE)
        at = labels_at[:, None] + columns[some]
        packed[at] = dijkstra(backward, indices=hubs[some]).T
        packed[at + 1] = dijkstra(cell.graph, indices=hubs[some]).T
