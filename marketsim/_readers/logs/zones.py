"""Places for trips that give only a zone id."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from marketsim._base.arrays import Floats
from marketsim._base.errors import InputError, unknown_name
from marketsim._readers.areas import read_polygons
from marketsim._readers.cells.labels import plain_name
from marketsim._readers.cells.places import Places
from marketsim._readers.cells.table import Column
from marketsim._readers.notes import Notes, Selection
from marketsim._readers.options import LogOptions

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from shapely import Geometry

# Row counters such as OBJECTID are left out: they would match most ids, and wrongly.
_ID_NAMES = ("locationid", "locationi", "zoneid", "taxizoneid", "areanumbe", "zone", "id", "name")


def read_zones(ids: Column, options: LogOptions, notes: Notes) -> GeoDataFrame:
    """One row for each zone: its id as text in `zone`, and its polygons in WGS84."""
    if options.zones is None:
        raise notes.error(
            f"it gives places by zone ({ids.label}). Name a file of the zones' polygons with "
            "--zones FILE, or columns of coordinates with --column lon=NAME --column lat=NAME."
        )
    frame = read_polygons(options.zones, notes.assume)
    used = set(_keys(ids).unique().to_pylist()) - {""}
    label, keys = _id_column(frame, used, options)
    notes.assume(
        f"Each trip end is placed at random within its zone, by the ids in '{label}' (--zone-id), "
        "so distances shorter than a zone are modelled, not measured."
    )
    zones = frame[[frame.geometry.name]].assign(zone=keys)
    return zones[zones["zone"] != ""].dissolve("zone", as_index=False)


def zone_names(ids: Column) -> pd.Series:
    """Each row's zone id as text; missing where it has none."""
    keys = _keys(ids)
    return pd.Series(pc.if_else(pc.equal(keys, ""), None, keys).to_pandas())


def _keys(ids: Column) -> pa.ChunkedArray:
    """Ids spelled so that 7, 007 and 7.0 are one."""
    distinct = ids.cells.unique()
    text = pc.utf8_lower(Column(ids.label, pa.chunked_array([distinct])).text())
    keys = pc.replace_substring_regex(text, r"^0*(\d+)([.,]0*)?$", r"\1")
    return keys.take(pc.index_in(ids.cells, distinct))


def _id_column(frame: GeoDataFrame, used: set[str], options: LogOptions) -> tuple[str, list[str]]:
    labels = {plain_name(str(label)): label for label in frame.columns.drop(frame.geometry.name)}
    if options.zone_id is not None and plain_name(options.zone_id) not in labels:
        raise unknown_name(f"column of {options.zones}", options.zone_id, labels.values())
    for name in _ID_NAMES if options.zone_id is None else [plain_name(options.zone_id)]:
        if name in labels:
            cells = pa.chunked_array([pa.array(frame[labels[name]].astype("string"))])
            keys = _keys(Column(name, cells)).to_pylist()
            if not used or used & set(keys):
                return labels[name], keys
    raise InputError(
        f"{options.zones} has no column known to hold the log's zone ids. "
        f"Name it with --zone-id, from: {', '.join(labels.values())}."
    )


def places_in_zones(
    ids: Column, zones: GeoDataFrame, selection: Selection, random: np.random.Generator
) -> Places:
    """A uniformly random point in each row's zone. Ends in unknown zones are set aside."""
    names = pa.array(list(zones["zone"]), pa.string())
    position = pc.fill_null(pc.index_in(_keys(ids), names), -1).to_numpy()
    selection.drop("in a zone that the zone file lacks", position < 0)
    points = np.full((2, len(position)), np.nan)
    order = np.argsort(position, kind="stable")
    edges = np.searchsorted(position[order], np.arange(len(zones) + 1))
    for shape, begin, end in zip(zones.geometry, edges[:-1], edges[1:], strict=True):
        if end > begin:
            points[:, order[begin:end]] = _uniform_points(shape, end - begin, random).T
    return Places(*points)


def _uniform_points(shape: Geometry, count: int, random: np.random.Generator) -> Floats:
    """Drawn from triangles, since rejection would crawl on thin or scattered zones."""
    import shapely

    triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(shape))
    areas = shapely.area(triangles)
    corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3]
    chosen = random.choice(len(triangles), count, p=areas / areas.sum())
    return np.asarray(np.einsum("nc,ncd->nd", random.dirichlet((1, 1, 1), count), corners[chosen]))
