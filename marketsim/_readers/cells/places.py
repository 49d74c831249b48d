"""Coordinates as longitude and latitude, with the checks that catch a mislabelled column."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from marketsim._base.arrays import Bools, Floats
from marketsim._base.errors import InputError
from marketsim._readers.areas import WGS84
from marketsim._readers.cells.numbers import read_numbers
from marketsim._readers.cells.table import Table
from marketsim._readers.notes import Notes, Selection
from marketsim._readers.options import LogOptions

if TYPE_CHECKING:
    from shapely import Geometry

KM_PER_DEGREE = 111.195
INHABITED_LATITUDES = (-56, 72)
_LEAST_STRAY_KM = 100
_MOST_CITY_KM = 1_000
_CONFIRM = f"If they are right as they are, say so with --crs {WGS84}."


@dataclass(frozen=True)
class Places:
    """A place for each row; NaN where it has none."""

    lon: Floats
    lat: Floats

    def unknown(self) -> Bools:
        return ~((np.abs(self.lon) <= 180) & (np.abs(self.lat) <= 90))

    def at_zero(self) -> Bools:
        """0,0 is what a meter writes when it has no fix."""
        return np.asarray((self.lon == 0) & (self.lat == 0))

    def centre(self, among: Bools) -> tuple[float, float]:
        return float(np.median(self.lon[among])), float(np.median(self.lat[among]))

    def km_from(self, lon: Floats | float, lat: Floats | float) -> Floats:
        """Rough distances, good enough to tell near from far."""
        east = ((self.lon - lon + 180) % 360 - 180) * np.cos(np.radians(lat))
        return np.asarray(np.hypot(east, self.lat - lat) * KM_PER_DEGREE)

    def inside(self, boundary: Geometry) -> Bools:
        import shapely

        shapely.prepare(boundary)
        return np.asarray(shapely.intersects_xy(boundary, self.lon, self.lat))


def read_places(table: Table, prefix: str) -> Places:
    """The places in the columns `lon` and `lat`, or `to_lon` and `to_lat`."""
    options, notes = table.options, table.notes
    columns = [table.columns[prefix + axis] for axis in ("lon", "lat")]
    east, north = (read_numbers(column, table) for column in columns)
    places = Places(north, east) if options.swap_lon_lat else Places(east, north)
    if options.crs is not None:
        places = _from_crs(places, options.crs, notes)
    usable = np.isfinite(places.lon + places.lat) & ~places.at_zero()
    if usable.any():
        at = int(usable.argmax())
        example = f"{columns[0].quote(at)} and {columns[1].quote(at)}"
        if problem := _mislabelling(*places.centre(usable), options):
            raise notes.error(f"{example}. {problem}", table.rows[at])
    return places


def _from_crs(places: Places, crs: str, notes: Notes) -> Places:
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        transformer = Transformer.from_crs(crs, WGS84, always_xy=True)
    except ProjError:
        raise InputError(f"Unknown --crs '{crs}'. Give a code such as EPSG:2263.") from None
    notes.assume(f"Coordinates are in {crs}.")
    degrees = np.array(transformer.transform(places.lon, places.lat))
    degrees[np.isinf(degrees)] = np.nan
    degrees[:, places.at_zero()] = 0
    return Places(*degrees)


def _mislabelling(lon: float, lat: float, options: LogOptions) -> str | None:
    if max(abs(lon), abs(lat)) > 180 or min(abs(lon), abs(lat)) > 90:
        return (
            "Such coordinates are not degrees. If they are metres or feet, name their reference "
            "system with --crs, such as --crs EPSG:32618."
        )
    fix = f"{'Leave out' if options.swap_lon_lat else 'Give'} --swap-lon-lat."
    if abs(lat) > 90:
        return f"No latitude is above 90, so longitude and latitude are swapped. {fix}"
    if options.crs is None and not INHABITED_LATITUDES[0] < lat < INHABITED_LATITUDES[1]:
        return f"That is near a pole, so longitude and latitude look swapped. {fix} {_CONFIRM}"
    return None


def keep_city(ends: list[tuple[Places, Selection]], options: LogOptions) -> None:
    """Set aside the trip ends that have no place, or one far from the first end's places."""
    for places, selection in ends:
        selection.drop("at 0,0", places.at_zero())
        selection.drop("without valid coordinates", places.unknown())
    pickups, selection = ends[0]
    if not selection.kept.any():
        return
    lon, lat = pickups.centre(selection.kept)
    usual, outer = np.quantile(
        pickups.km_from(lon, lat)[selection.kept], [0.5, 0.9], method="lower"
    )
    if usual > _MOST_CITY_KM and options.crs is None:
        raise selection.notes.error(
            f"read as degrees, half of the pickups are over {usual:,.0f} km from their centre. "
            f"If they are metres or feet, name their reference system with --crs. {_CONFIRM}"
        )
    selection.notes.assume(
        f"The pickups centre on {abs(lat):.2f}°{'NS'[lat < 0]}, {abs(lon):.2f}°{'EW'[lon < 0]}. "
        "If that is not the city, see --swap-lon-lat and --crs."
    )
    if not options.keep_strays and options.boundary is None:
        reach = max(_LEAST_STRAY_KM, 5 * outer)
        for places, selection in ends:
            selection.drop(
                f"over {reach:,.0f} km from the centre", places.km_from(lon, lat) > reach
            )


def keep_inside(boundary: Geometry | None, ends: list[tuple[Places, Selection]]) -> None:
    """Set aside what lies outside the boundary, which must hold some of the first end's places."""
    if boundary is None:
        return
    first, first_selection = ends[0]
    before = first_selection.kept
    for places, selection in ends:
        selection.drop("outside the boundary", ~places.inside(boundary))
    if before.any() and not first_selection.kept.any():
        swapped = Places(first.lat, first.lon).inside(boundary).any()
        hint = "longitude and latitude look swapped: see --swap-lon-lat" if swapped else "see --crs"
        raise first_selection.notes.error(f"nothing lies inside --boundary; {hint}.")
