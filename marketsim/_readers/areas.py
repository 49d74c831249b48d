"""Polygons from a GIS file: a city's boundary, or its zones."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from marketsim._base.errors import InputError
from marketsim._base.gis.layers import read_layer

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from shapely import Geometry

WGS84 = "EPSG:4326"


def read_boundary(path: str | Path, tell: Callable[[str], None] | None = None) -> Geometry:
    """The union of the file's polygons, in WGS84. `tell` hears which layer was read."""
    return read_polygons(path, tell, may_have_holes=False).union_all()


def read_polygons(
    path: str | Path, tell: Callable[[str], None] | None = None, may_have_holes: bool = True
) -> GeoDataFrame:
    """The file's polygons with their attributes: valid, flat, one part a row, and in WGS84.

    `path` may be `FILE:LAYER`. `tell` hears which layer was read, and what was left out.
    """
    layer = read_layer(path, "Polygon")
    notes, missing = list(layer.notes), layer.frame.geometry.isna().to_numpy()
    if layer.skipped:
        raise InputError(
            f"{path}: only {len(missing)} of its {len(missing) + layer.skipped} features are valid "
            "GeoJSON. Mend or remove the others."
        )
    if missing.any() and not may_have_holes:
        raise InputError(
            f"{path}, feature {missing.argmax() + 1}: its shape is missing or damaged, so the "
            "boundary would have a hole. Mend or remove it."
        )
    if missing.any():
        notes.append(f"Left out {missing.sum():,} features of {path} that have no readable shape.")
    if tell:
        for note in notes:
            tell(note)
    return _polygons(layer.frame[~missing], path)


def _polygons(frame: GeoDataFrame, path: str | Path) -> GeoDataFrame:
    if not np.isfinite(frame.get_coordinates().to_numpy()).all():
        raise InputError(f"{path} has coordinates that are not finite numbers.")
    frame = _in_degrees(frame, path)
    frame = frame.set_geometry(frame.force_2d().make_valid())
    # Twice, because mending a polygon can give a collection that holds a multipolygon.
    frame = frame.explode(ignore_index=True).explode(ignore_index=True)
    frame = frame[(frame.geom_type == "Polygon") & ~frame.is_empty]
    if frame.empty:
        raise InputError(f"{path} holds no polygons.")
    return frame


def _in_degrees(frame: GeoDataFrame, path: str | Path) -> GeoDataFrame:
    from pyproj.exceptions import ProjError

    is_small = (np.abs(frame.get_coordinates().to_numpy()) <= (180, 90)).all()
    if len(frame) and is_small and frame.crs is not None and frame.crs.is_projected:
        raise InputError(
            f"{path}: its crs is {frame.crs.name}, but its coordinates look like degrees. Save it "
            "with the right one."
        )
    try:
        frame = frame.set_crs(WGS84) if frame.crs is None else frame.to_crs(WGS84)
    except ProjError:
        raise InputError(f"{path} has a reference system with no place on Earth.") from None
    if not (np.abs(frame.get_coordinates().to_numpy()) <= (180.001, 90)).all():
        raise InputError(
            f"{path} has coordinates that are not longitude and latitude, and does not say what "
            "they are. Save it with its reference system (a shapefile needs its .prj file)."
        )
    return frame
