"""Streets from a layer of lines, in a GIS file."""

from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from marketsim._base.arrays import Bools, Floats, Ints
from marketsim._base.errors import InputError
from marketsim._base.gis.layers import read_layer
from marketsim.spaces._streets.network import ranges
from marketsim.spaces._streets.reading.shapes import Stretches, in_degrees, lengths
from marketsim.spaces._streets.reading.tags import TagRules, Tags

_LINE_TYPES = (shapely.GeometryType.LINESTRING, shapely.GeometryType.MULTILINESTRING)
_STEPS_A_DEGREE = 10**7
"""Points are one if they round to the same step, of about a centimetre."""


def read_lines(
    path: Path, layer: str | None, crs: str | None, rules: TagRules
) -> tuple[Stretches, Tags]:
    """The layer's streets, and their attributes."""
    found = read_layer(path, "LineString", layer)
    frame = found.frame.reset_index(drop=True)
    tags = Tags(pd.DataFrame(frame.drop(columns=frame.geometry.name)), path, rules)
    tags.notes += found.notes
    return stretches_of_lines(frame.geometry.to_numpy(), crs or frame.crs, tags), tags


def stretches_of_lines(shapes: NDArray[np.object_], crs: object, tags: Tags) -> Stretches:
    """The lines that cars may drive, cut wherever they share a point."""
    path = tags.path
    is_line = np.isin(shapely.get_type_id(shapes), _LINE_TYPES) & ~shapely.is_empty(shapes)
    tags.keep(is_line, "features, which are not readable lines")
    tags.keep_roads("lines")
    parts, street = shapely.get_parts(shapes[tags.table.index], return_index=True)
    points, part = shapely.get_coordinates(parts, return_index=True)
    if not len(points):
        raise InputError(f"{path} holds no streets. {' '.join(tags.notes)}".strip())
    lon_lat = in_degrees(points, crs, path)
    spot = _spots(lon_lat)
    moves_on = np.append(True, (spot[1:] != spot[:-1]) | (part[1:] != part[:-1]))
    lon_lat, spot, part = lon_lat[moves_on], spot[moves_on], part[moves_on]
    cuts = np.flatnonzero(_is_node(spot, part))
    same_line = part[cuts[:-1]] == part[cuts[1:]]
    first, last = cuts[:-1][same_line], cuts[1:][same_line]
    if not len(first):
        raise InputError(f"{path} holds no streets: none of its lines has a length.")
    _, node_points, node = np.unique(spot[cuts], return_index=True, return_inverse=True)
    ends = np.column_stack([node[:-1], node[1:]])[same_line]
    counts, own = last - first + 1, street[part[first]]
    points = lon_lat[ranges(first, counts)[0]]
    metres = lengths(points, counts)
    seconds = metres / tags.speeds(np.ones(len(tags.table), dtype=bool))[own]
    nodes = lon_lat[cuts[node_points]]
    return Stretches(nodes, ends, points, counts, metres, seconds, tags.directions()[own])


def _spots(lon_lat: Floats) -> Ints:
    """A number for each point, shared by those that coincide."""
    east, north = np.round(lon_lat * _STEPS_A_DEGREE).astype(np.int64).T
    return np.unique(east * (200 * _STEPS_A_DEGREE) + north, return_inverse=True)[1]


def _is_node(spot: Ints, line: Ints) -> Bools:
    """Whether a line ends at each point, or the streets branch there.

    Counting neighbours rather than lines keeps a street that is drawn once for each direction from
    having a node at every bend.
    """
    size, inner = int(spot.max()) + 1, line[1:] == line[:-1]
    here, onward = spot[:-1][inner], spot[1:][inner]
    links = np.unique(np.concatenate([here * size + onward, onward * size + here]))
    is_node = np.bincount(links // size, minlength=size) != 2
    is_node[spot[np.append(True, ~inner) | np.append(~inner, True)]] = True
    return np.asarray(is_node[spot])
