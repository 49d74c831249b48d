"""Places on the Earth, measured in metres."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from marketsim._base.arrays import Floats
from marketsim._base.errors import InputError
from marketsim._base.frames import find_column, finite_numbers, refuse_rows, require_column
from marketsim.spaces._coordinates import CoordinateSpace
from marketsim.spaces._space import Form

if TYPE_CHECKING:
    import pandas as pd
    from shapely import Geometry

WGS84 = "EPSG:4326"


class Geographic(CoordinateSpace):
    """Requests at `lon` and `lat`, or at the points of a GeoDataFrame in any CRS.

    Distance is the straight line in metres. With `grid_angle`, it is the way along a street grid
    whose avenues run that many degrees east of north; the grid is laid at `centre` (lon, lat), or
    at the middle of `boundary`. `boundary`, which maps also draw, is a Shapely geometry in
    degrees, its WKT, or a GeoDataFrame. `crs` is that of the columns, if they are not in degrees.
    """

    kind = "geographic"

    def __init__(
        self,
        boundary: Any = None,
        *,
        grid_angle: float | None = None,
        centre: Sequence[float] | None = None,
        crs: str | None = None,
    ) -> None:
        super().__init__(["lon", "lat"], "m", Form.STRAIGHT if grid_angle is None else Form.GRID)
        self.boundary = None if boundary is None else _in_degrees(boundary)
        if centre is None and self.boundary is not None:
            centre = self.boundary.centroid.coords[0]
        self.centre = None if centre is None else tuple(map(float, centre))
        self.grid_angle = grid_angle
        self.crs = crs
        self._grid_axes = None if grid_angle is None else _grid_axes(self.centre, grid_angle)

    def read(self, arrivals: pd.DataFrame) -> Floats:
        return read_lon_lat(arrivals, self.crs)

    def places(self, values: Floats) -> Floats:
        centred = earth_centred(values)
        if self._grid_axes is None:
            return centred
        # Not a matrix product, whose last bit can depend on how many rows there are.
        return np.asarray((centred[:, None, :] * self._grid_axes).sum(axis=-1))

    def arguments(self) -> dict[str, Any]:
        return {
            "boundary": None if self.boundary is None else self.boundary.wkt,
            "grid_angle": self.grid_angle,
            "centre": self.centre,
            "crs": self.crs,
        }


def read_lon_lat(arrivals: pd.DataFrame, crs: str | None = None) -> Floats:
    """Degrees east and north for each row, from its columns (in `crs`) or else its geometry."""
    if find_column(arrivals, ["lon", "longitude"]) is None and getattr(
        arrivals, "active_geometry_name", None
    ):
        points: Any = arrivals.geometry
        refuse_rows(points, (points.geom_type != "Point").to_numpy(), "a point")
        east, north, crs = points.x.rename("lon"), points.y.rename("lat"), points.crs or crs
    else:
        east = require_column(arrivals, *(["x"] if crs else []), "lon", "longitude")
        north = require_column(arrivals, *(["y"] if crs else []), "lat", "latitude")
    lon, lat = finite_numbers(east), finite_numbers(north)
    if crs is not None:
        lon, lat = _to_degrees(lon, lat, crs)
    advice = "degrees (for other units, give the space a crs)"
    refuse_rows(east, ~(np.abs(lon) <= 180), f"within ±180 {advice}")
    refuse_rows(north, ~(np.abs(lat) <= 90), f"within ±90 {advice}")
    return np.column_stack([lon, lat])


def earth_centred(lon_lat: Floats) -> Floats:
    """Metres from the Earth's centre, on three axes.

    These need no choice of projection, so a distance never depends on the other requests. The
    straight line between two is shorter than the way over the surface by 0.001% at 100 km.
    """
    from pyproj import Transformer

    to_centred = Transformer.from_crs("EPSG:4979", "EPSG:4978", always_xy=True)
    lon, lat = lon_lat.T
    return np.column_stack(to_centred.transform(lon, lat, np.zeros(len(lon))))


def _to_degrees(east: Floats, north: Floats, crs: Any) -> tuple[Floats, Floats]:
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        lon, lat = Transformer.from_crs(crs, WGS84, always_xy=True).transform(east, north)
    except ProjError as error:
        raise InputError(f"crs {crs!r} is not known. Give a code such as 'EPSG:2263'.") from error
    return np.atleast_1d(lon), np.atleast_1d(lat)


def _in_degrees(boundary: Any) -> Geometry:
    import shapely

    if hasattr(boundary, "to_crs"):
        boundary = (boundary.to_crs(WGS84) if boundary.crs else boundary).union_all()
    elif isinstance(boundary, str):
        boundary = shapely.from_wkt(boundary, on_invalid="ignore")
    if not isinstance(boundary, shapely.Geometry) or not boundary.area > 0:
        raise InputError("boundary must be a polygon: a Shapely geometry, WKT or a GeoDataFrame.")
    if not shapely.box(-180, -90, 180, 90).covers(boundary.envelope):
        raise InputError("boundary is not in degrees. Give a GeoDataFrame with its CRS set.")
    return boundary


def _grid_axes(centre: tuple[float, ...] | None, grid_angle: float) -> Floats:
    """Unit vectors along the streets and along the avenues, in Earth-centred coordinates."""
    if centre is None:
        raise InputError("grid_angle needs a centre=(lon, lat) or a boundary to lay the grid on.")
    if len(centre) != 2 or not (abs(centre[0]) <= 180 and abs(centre[1]) <= 90):
        raise InputError(f"centre must be (lon, lat) in degrees, not {centre}.")
    if not math.isfinite(grid_angle):
        raise InputError(f"grid_angle must be a finite number of degrees, not {grid_angle}.")
    lon, lat, turn = np.radians([*centre, grid_angle])
    east = np.array([-np.sin(lon), np.cos(lon), 0])
    north = np.array([-np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat)])
    streets = east * np.cos(turn) - north * np.sin(turn)
    avenues = east * np.sin(turn) + north * np.cos(turn)
    return np.array([streets, avenues])
