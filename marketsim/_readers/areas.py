"""Polygons from any file that GeoPandas reads: a city's boundary, or its zones."""

from __future__ import annotations

import io
import json
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from marketsim._base.errors import InputError
from marketsim._readers.formats.text import read_text

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from shapely import Geometry

WGS84 = "EPSG:4326"


def read_boundary(path: str | Path) -> Geometry:
    """The union of the file's polygons, in WGS84."""
    frame = _read_layer(Path(path))
    if (missing := frame.geometry.isna().to_numpy()).any():
        raise InputError(
            f"{path}, feature {missing.argmax() + 1}: its shape is missing or damaged, so the "
            "boundary would have a hole. Mend or remove it."
        )
    return _polygons(frame, path).union_all()


def read_polygons(path: str | Path) -> GeoDataFrame:
    """The file's polygons with their attributes: valid, flat, one part a row, and in WGS84."""
    return _polygons(_read_layer(Path(path)), path)


def _polygons(frame: GeoDataFrame, path: str | Path) -> GeoDataFrame:
    frame = frame[frame.geometry.notna()]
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


def _read_layer(path: Path) -> GeoDataFrame:
    import geopandas as gpd
    from pyproj.exceptions import ProjError
    from shapely.errors import ShapelyError

    # GDAL would fetch a name that is an address, so only what is on disk is passed on.
    if not path.exists():
        raise InputError(f"Cannot read {path}: No such file or directory.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if path.suffix.lower() in (".parquet", ".geoparquet"):
                return gpd.read_parquet(path)
            if path.suffix.lower() in (".geojson", ".json"):
                return _read_geojson(path)
            frame = gpd.read_file(path.resolve(), layer=_polygon_layer(path))
    except InputError:
        raise
    except (RuntimeError, ValueError, OSError, LookupError, ProjError, ShapelyError) as error:
        raise InputError(
            f"Cannot read {path} as polygons (GeoJSON, GeoPackage, a shapefile...): "
            f"{str(error).split(';')[0]}"
        ) from None
    if not isinstance(frame, gpd.GeoDataFrame):
        raise InputError(f"{path} holds no polygons.")
    return frame


def _read_geojson(path: Path) -> GeoDataFrame:
    """GDAL takes only UTF-8, and passes over a damaged feature without a word."""
    import geopandas as gpd

    text = read_text(path)
    document = json.loads(text)
    frame = gpd.read_file(io.BytesIO(text.encode()))
    features = document.get("features") if isinstance(document, dict) else None
    if isinstance(features, list) and len(features) != len(frame):
        raise ValueError(f"only {len(frame)} of its {len(features)} features are valid GeoJSON.")
    return frame


def _polygon_layer(path: Path) -> str | None:
    import pyogrio

    layers = [name for name, kind in pyogrio.list_layers(path.resolve()) if "Polygon" in str(kind)]
    if len(layers) > 1:
        raise ValueError(f"it has several polygon layers ({', '.join(layers)}). Save one alone.")
    return layers[0] if layers else None


def _in_degrees(frame: GeoDataFrame, path: str | Path) -> GeoDataFrame:
    from pyproj.exceptions import ProjError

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
