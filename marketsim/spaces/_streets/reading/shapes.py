"""Streets as lines between nodes: what each kind of file is read into."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import ProjError

from marketsim._base.arrays import Floats, Ints
from marketsim._base.errors import InputError
from marketsim.spaces._geographic import WGS84


@dataclass(frozen=True)
class Stretches:
    """Stretches of street from one node to the next."""

    node_lon_lat: Floats
    ends: Ints
    """The two nodes of each stretch."""
    lon_lat: Floats
    """The points of all stretches, each from its first node to its second."""
    point_counts: Ints
    metres: Floats
    seconds: Floats
    direction: Ints
    """`FORWARD`, `BOTH_WAYS` or `BACKWARD`."""


def lengths(lon_lat: Floats, point_counts: Ints) -> Floats:
    """The metres along each line, given the points of all and how many each has."""
    steps = np.append(Geod(ellps="WGS84").line_lengths(*lon_lat.T), 0.0)
    steps[point_counts.cumsum() - 1] = 0
    return np.add.reduceat(steps, point_counts.cumsum() - point_counts)


def lines_from_wkt(texts: pd.Series) -> NDArray[np.object_]:
    """The line that each text states, or None."""
    # Only a line's text is parsed: collections can nest deeply enough to exhaust the stack.
    wkt = texts.str.upper().str.extract(r"^(?:SRID=\d+;)?((?:MULTI)?LINESTRING.*)", expand=False)
    with np.errstate(all="ignore"):
        lines = shapely.from_wkt(wkt.fillna("").to_numpy(object), on_invalid="ignore")
    lines[~np.isfinite(shapely.length(lines))] = None
    return np.asarray(lines)


def in_degrees(points: Floats, crs: object, path: Path) -> Floats:
    """A file's points as (lon, lat). Without a `crs`, they must be that already."""
    if not np.isfinite(points).all():
        raise InputError(f"{path} has coordinates that are not finite numbers.")
    if crs is not None:
        try:
            system = CRS.from_user_input(crs)
            transformer = Transformer.from_crs(system, WGS84, always_xy=True)
        except (ProjError, ValueError, TypeError, RecursionError):
            raise InputError(
                f"{path}: the reference system {crs!s:.80} is not known. Give a code such as "
                "crs='EPSG:2263'."
            ) from None
        if system.is_projected and (np.abs(points) <= (180, 90)).all():
            raise InputError(
                f"{path}: its crs is {system.name}, but its coordinates look like degrees. If they "
                "are, give crs='EPSG:4326' (--set space.crs=EPSG:4326)."
            )
        points = np.column_stack(transformer.transform(*points.T))
    if not (np.abs(points) <= (180, 90)).all():
        raise InputError(
            f"{path} has coordinates that are not longitude and latitude. Say what they are, as "
            "in crs='EPSG:2263' (--set space.crs=EPSG:2263)."
        )
    return points
