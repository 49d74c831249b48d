"""Checks of the arrays that a street network is made from."""

import numpy as np
from numpy.typing import ArrayLike

from marketsim._base.arrays import Bools, Floats, Ints
from marketsim._base.errors import InputError
from marketsim.spaces._streets.network import LONGEST_EXACT_TIME, Network, largest_strong_part

MAX_STREET_NODES = 300_000

_LONGEST_EDGE = 86_400


def checked_network(node_lon_lat: ArrayLike, edges: ArrayLike, seconds: ArrayLike) -> Network:
    """The network of these arrays, in which every drive takes a finite time."""
    nodes = _degrees("node_lon_lat", node_lon_lat)
    size = len(nodes)
    if not 2 <= size <= MAX_STREET_NODES:
        raise InputError(f"A street network takes 2 to {MAX_STREET_NODES:,} nodes, not {size:,}.")
    ends = _rows("edges", edges, (2,))
    _refuse("edges", ends, ~np.isin(ends, np.arange(size)).all(axis=1), f"nodes 0 to {size - 1}")
    times = _rows("seconds", seconds, ())
    if len(times) != len(ends):
        raise InputError(f"seconds has {len(times):,} entries for {len(ends):,} edges.")
    _refuse("seconds", times, ~((times >= 0) & (times <= _LONGEST_EDGE)), "from 0 to a day")
    network = Network(nodes, ends.astype(np.int64), times)
    connected = largest_strong_part(network.edges, size)
    if not connected.all():
        raise InputError(
            f"There is no way from node {connected.argmin()} to node {connected.argmax()} and "
            "back. Give only nodes that can all reach one another."
        )
    if network.longest_round_trip() >= LONGEST_EXACT_TIME / 2:
        raise InputError("Some drives in this network take weeks. Check the unit of its times.")
    return network


def checked_bends(
    bend_lon_lat: ArrayLike, bend_counts: ArrayLike | None, network: Network
) -> tuple[Floats, Ints]:
    """The points that edges pass through, and how many belong to each edge."""
    bends, edge_count = _degrees("bend_lon_lat", bend_lon_lat), len(network.edges)
    counts = np.zeros(edge_count) if bend_counts is None else _rows("bend_counts", bend_counts, ())
    is_count = (counts >= 0) & (counts <= len(bends)) & (counts == np.floor(counts))
    if len(counts) != edge_count or not is_count.all() or counts.sum() != len(bends):
        raise InputError("bend_counts must say how many rows of bend_lon_lat each edge has.")
    return bends, counts.astype(np.int64)


def checked_metres(metres: ArrayLike, network: Network) -> Floats:
    """The length of each edge."""
    lengths = _rows("metres", metres, ())
    if len(lengths) != len(network.edges):
        raise InputError(f"metres has {len(lengths):,} entries for {len(network.edges):,} edges.")
    _refuse("metres", lengths, ~((lengths >= 0) & np.isfinite(lengths)), "finite, 0 or more")
    return lengths


def _degrees(key: str, values: ArrayLike) -> Floats:
    points = _rows(key, values, (2,))
    _refuse(key, points, ~(np.abs(points) <= (180, 90)).all(axis=1), "(lon, lat) in degrees")
    return points


def _rows(key: str, values: ArrayLike, row_shape: tuple[int, ...]) -> Floats:
    wrong = InputError(f"{key} must be a list of {'pairs of ' if row_shape else ''}numbers.")
    try:
        rows = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError):
        raise wrong from None
    if rows.size and (rows.ndim == 0 or rows.shape[1:] != row_shape):
        raise wrong
    return rows.reshape(-1, *row_shape)


def _refuse(key: str, rows: Floats, bad: Bools | np.bool_, expected: str) -> None:
    if bad.any():
        row = int(bad.argmax())
        raise InputError(f"{key}[{row}] is {rows[row].tolist()}; it must be {expected}.")
