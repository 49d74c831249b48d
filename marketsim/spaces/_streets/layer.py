"""Streets from a layer of lines, in any file that GeoPandas reads."""

import warnings
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pyogrio
import shapely
from shapely.errors import ShapelyError

from marketsim._base.arrays import Bools, Floats, Ints
from marketsim._base.errors import InputError, unknown_name
from marketsim.spaces._streets.network import ranges
from marketsim.spaces._streets.shapes import Stretches, in_degrees, lengths
from marketsim.spaces._streets.tags import TagRules, Tags

_STEPS_A_DEGREE = 10**7
"""Points are one if they round to the same step, of about a centimetre."""


def read_layer(
    path: Path, layer: str | None, crs: str | None, rules: TagRules
) -> tuple[Stretches, Tags]:
    """The layer's streets, cut wherever they share a point; and their attributes."""
    frame = _read_frame(path, layer).reset_index(drop=True)
    tags = Tags(pd.DataFrame(frame.drop(columns=frame.geometry.name)), path, rules)
    is_line = frame.geom_type.isin(["LineString", "MultiLineString"]) & ~frame.is_empty
    tags.keep(is_line.to_numpy(), "features, which are not readable lines")
    tags.keep(tags.is_for_cars(), "lines, which are not for cars (footways, cycleways and so on)")
    parts, street = shapely.get_parts(
        frame.geometry.to_numpy()[tags.table.index], return_index=True
    )
    points, part = shapely.get_coordinates(parts, return_index=True)
    if not len(points):
        raise InputError(f"{path} holds no streets. {' '.join(tags.notes)}".strip())
    lon_lat = in_degrees(points, crs or frame.crs, path)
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
    shapes = lon_lat[ranges(first, counts)[0]]
    seconds = lengths(shapes, counts) / tags.speeds(np.ones(len(tags.table), dtype=bool))[own]
    direction = tags.directions()[own]
    return Stretches(lon_lat[cuts[node_points]], ends, shapes, counts, seconds, direction), tags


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


def _read_frame(path: Path, layer: str | None) -> geopandas.GeoDataFrame:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if path.suffix.lower() in (".parquet", ".geoparquet"):
                return geopandas.read_parquet(path)
            frame = geopandas.read_file(path.resolve(), layer=_line_layer(path, layer))
    except InputError:
        raise
    except (RuntimeError, ValueError, OSError, LookupError, TypeError, ShapelyError) as error:
        raise InputError(
            f"Cannot read {path} as streets (GraphML, GeoPackage, UTF-8 GeoJSON, a shapefile...): "
            f"{str(error).split(';')[0]:.200}"
        ) from None
    if not isinstance(frame, geopandas.GeoDataFrame):
        raise InputError(f"{path} holds no streets: it is a table without geometry.")
    return frame


def _line_layer(path: Path, chosen: str | None) -> str | None:
    kinds = {str(name): str(kind) for name, kind in pyogrio.list_layers(path.resolve())}
    if chosen is not None and chosen not in kinds:
        raise unknown_name(f"layer of {path}:", chosen, kinds)
    if chosen is not None or len(kinds) < 2:
        return chosen
    lines = [name for name, kind in kinds.items() if "LineString" in kind]
    lines = lines or [name for name, kind in kinds.items() if "Unknown" in kind]
    # The names that OSMnx and GDAL's OpenStreetMap reader give to the streets.
    lines = [name for name in lines if name in ("edges", "lines")] or lines
    if len(lines) != 1:
        raise InputError(
            f"{path} has {len(lines)} layers of lines. Name the streets' with layer=, from: "
            f"{', '.join(kinds)}."
        )
    return lines[0]
