"""Streets from nodes and edges, whichever file they came from.

Columns that start with @ are the graph's own: @id; @source, @target and @directed.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from marketsim._base.arrays import Floats, Ints
from marketsim._base.errors import InputError
from marketsim.spaces._streets.reading.shapes import Stretches, in_degrees, lengths, lines_from_wkt
from marketsim.spaces._streets.reading.tags import BACKWARD, FORWARD, Tags


def stretches_of_graph(nodes: pd.DataFrame, crs: str | None, tags: Tags) -> Stretches:
    """A stretch for each edge that cars may drive."""
    path = tags.path
    ends = _edge_ends(nodes, tags.table, path)[tags.keep_roads("edges")]
    if not len(ends):
        raise InputError(f"{path} holds no streets. {' '.join(tags.notes)}")
    positions = _positions(nodes, path)
    points, counts = _points(tags, positions[ends])
    lon_lat = in_degrees(points, crs, path)
    metres = tags.numbers("length")
    metres = np.where(np.isnan(metres), lengths(lon_lat, counts), metres)
    seconds, nodes_in_degrees = _seconds(tags, metres), in_degrees(positions, crs, path)
    return Stretches(nodes_in_degrees, ends, lon_lat, counts, metres, seconds, _directions(tags))


def _edge_ends(nodes: pd.DataFrame, edges: pd.DataFrame, path: Path) -> Ints:
    ids = pd.Index(nodes.reindex(columns=["@id"])["@id"])
    if ids.hasnans or ids.has_duplicates:
        row = int((ids.isna() | ids.duplicated()).argmax())
        raise InputError(f"{path}: node number {row + 1} needs an id that no other node has.")
    named = edges.reindex(columns=["@source", "@target"]).to_numpy(dtype=object)
    ends = ids.get_indexer(pd.Index(named.ravel())).astype(np.int64)
    if (ends < 0).any():
        bad = int((ends < 0).argmax())
        raise InputError(
            f"{path}: edge number {bad // 2 + 1} ends at node {named.flat[bad]}, which the file "
            "does not have."
        )
    return np.asarray(ends).reshape(-1, 2)


def _positions(nodes: pd.DataFrame, path: Path) -> Floats:
    names = ["lon", "lat"] if "x" not in nodes and "lon" in nodes else ["x", "y"]
    numbers = nodes.reindex(columns=names).apply(pd.to_numeric, errors="coerce")
    positions = np.asarray(numbers.to_numpy(dtype=np.float64, na_value=np.nan))
    bad = ~(np.abs(positions) < 1e100).all(axis=1)
    if bad.any():
        node = nodes["@id"].iloc[int(bad.argmax())]
        raise InputError(f"{path}: node {node} needs numbers for {' and '.join(names)}.")
    return positions


def _points(tags: Tags, end_positions: Floats) -> tuple[Floats, Ints]:
    """The points of each edge from source to target: its geometry's, or a straight line's."""
    texts = tags.text("geometry")
    with np.errstate(all="ignore"):
        lines = shapely.line_merge(lines_from_wkt(texts), directed=True)
        straight = shapely.get_num_points(lines) < 2
        lines[straight] = shapely.linestrings(end_positions[straight])
        starts = shapely.get_coordinates(shapely.get_point(lines, 0))
        to_source, to_target = np.abs(end_positions - starts[:, None]).sum(axis=2).T
    lines[to_target < to_source] = shapely.reverse(lines[to_target < to_source])
    if unread := int((straight & (texts != "").to_numpy(dtype=bool)).sum()):
        tags.notes.append(
            f"{unread:,} edges have an unreadable geometry and are taken as straight."
        )
    return shapely.get_coordinates(lines), shapely.get_num_coordinates(lines).astype(np.int64)


def _seconds(tags: Tags, metres: Floats) -> Floats:
    stated = tags.numbers("travel_time")
    untimed = np.isnan(stated) | (tags.rules.speed_column is not None)
    if not untimed.all():
        tags.notes.append(
            f"Time from travel_time: {(~untimed).sum():,} of {len(untimed):,} streets."
        )
    return np.where(untimed, metres / tags.speeds(untimed), stated)


def _directions(tags: Tags) -> Ints:
    """A directed edge runs one way whatever its tags say: the way back is an edge of its own."""
    is_directed = (tags.text("@directed") == "true").to_numpy(dtype=bool)
    if is_directed.all():
        return np.full(len(is_directed), FORWARD)
    # OSMnx records in `from` where an undirected edge used to start.
    is_turned = (tags.text("from") == tags.text("@target")).to_numpy(dtype=bool)
    return np.where(
        is_directed, FORWARD, tags.directions() * np.where(is_turned, BACKWARD, FORWARD)
    )
