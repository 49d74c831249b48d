"""Groups on a map: named polygons, or the cells of a grid."""

from __future__ import annotations

import math
from itertools import pairwise, product
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from marketsim._base.arrays import Floats
from marketsim._base.errors import unknown_name
from marketsim._scenarios.named import SHIPPED, data_path

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

AREA = "area"
ELSEWHERE = "elsewhere"

_MOST_CELLS_ACROSS, _MOST_CELLS = 9, 36
_SIDES = ("west", "south", "east", "north")
_NEAR = 0.0005
"""Degrees, or about 50 m: polygons drawn apart leave slivers between them, and along a shore."""
_MANHATTAN = (-74.05, 40.68), (-73.9, 40.89)
_MOSTLY = 0.8


class Zones:
    """The polygons of a file, by name."""

    name = AREA

    def __init__(self, path: str, column: str | None = None) -> None:
        from marketsim._readers.areas import read_polygons

        frame = read_polygons(data_path(path))
        names = _names(frame, column, path)
        self.shapes: dict[str, Any] = frame.geometry.groupby(names).agg(_union).to_dict()

    def groups(self, requests: pd.DataFrame) -> pd.Categorical:
        """Each request's zone; the first by name, where several overlap."""
        import shapely

        points = shapely.points(requests["lon"].to_numpy(), requests["lat"].to_numpy())
        shapes = np.array(list(self.shapes.values()))
        codes = np.full(len(points), len(shapes))
        zone, inside = shapely.STRtree(points).query(shapes, predicate="intersects")
        np.minimum.at(codes, inside, zone)
        outside = np.flatnonzero(codes == len(shapes))
        near, zone = shapely.STRtree(shapes).query_nearest(points[outside], _NEAR)
        np.minimum.at(codes, outside[near], zone)
        return pd.Categorical(np.array([*self.shapes, ELSEWHERE])[codes])

    def describe(self, group: str) -> tuple[Any, dict[str, float]]:
        """Where `group` comes among the others, and its box."""
        box = self.shapes[group].bounds if group in self.shapes else ()
        return (not box, group), dict(zip(_SIDES, box, strict=False))


class Cells:
    """Square cells over most of a sample. The outer ones take in what lies beyond."""

    name = AREA

    def __init__(self, sample: pd.DataFrame) -> None:
        self._columns = list(sample.columns)
        points = sample.to_numpy() if len(sample) else np.zeros((1, 2))
        self._edges = _edges(points, in_degrees=self._columns[0] == "lon")
        self._boxes = {}
        for (west, east), (south, north) in product(*map(pairwise, self._edges)):
            digits = max(0, 2 - math.floor(math.log10(north - south)))
            centre = f"{(west + east) / 2:.{digits}f}, {(south + north) / 2:.{digits}f}"
            self._boxes[f"around {centre}"] = west, east, south, north

    def groups(self, requests: pd.DataFrame) -> pd.Categorical:
        """Each request's cell."""
        across, up = (
            np.searchsorted(edges[1:-1], requests[column].to_numpy(), side="right")
            for column, edges in zip(self._columns, self._edges, strict=True)
        )
        codes = across * (len(self._edges[1]) - 1) + up
        return pd.Categorical.from_codes(codes, pd.Index(list(self._boxes), dtype=object))

    def describe(self, group: str) -> tuple[Any, dict[str, float]]:
        """Where `group` comes among the others, and its box."""
        box = self._boxes[group]
        return box, dict(zip(("west", "east", "south", "north"), box, strict=True))


def manhattan(sample: pd.DataFrame) -> Zones | None:
    """Manhattan's neighbourhoods, if that is where most of `sample` is."""
    points = sample[["lon", "lat"]].to_numpy()
    in_box = ((points > _MANHATTAN[0]) & (points < _MANHATTAN[1])).all(axis=1)
    if in_box.sum() <= _MOSTLY * len(points):
        return None
    zones = Zones(f"{SHIPPED}manhattan-neighbourhoods.geojson")
    return zones if (zones.groups(sample) != ELSEWHERE).mean() > _MOSTLY else None


def _union(parts: pd.Series) -> Any:
    import shapely

    return shapely.union_all(parts.to_numpy())


def _names(frame: GeoDataFrame, column: str | None, path: str) -> Any:
    """From `column`; or else from the one in words that tells most polygons apart."""
    texts = {
        str(name).lower(): values.astype("string").fillna("unnamed").to_numpy(dtype=str)
        for name, values in frame.drop(columns=frame.geometry.name).items()
    }
    if column is not None and column.lower() not in texts:
        raise unknown_name(f"column of {path}:", column, texts)

    def merit(name: str) -> tuple[bool, bool, bool, int]:
        distinct = pd.Series(texts[name]).drop_duplicates()
        is_words = distinct.str.contains(r"[^\W\d]{3}|[^\x00-\x7f]").mean() > 0.5
        return len(distinct) > len(frame) / 3, bool(is_words), "name" in name, len(distinct)

    if not texts:
        return np.array([f"polygon {number + 1}" for number in range(len(frame))])
    return texts[column.lower() if column else max(texts, key=merit)]


def _edges(points: Floats, in_degrees: bool) -> tuple[Floats, ...]:
    """They reach not as far as a few outlying ones, such as airports."""
    least, low, high, most = np.quantile(points, [0.01, 0.1, 0.9, 0.99], axis=0)
    margin = 0.6 * (high - low).max() or math.inf
    low, high = np.maximum(least, low - margin), np.minimum(most, high + margin)
    stretch = np.array([1 / math.cos(math.radians(low[1])) if in_degrees else 1.0, 1.0])
    extent = (high - low) / stretch
    side = max(extent.max() / _MOST_CELLS_ACROSS, math.sqrt(extent.prod() / _MOST_CELLS))
    return tuple(map(_even, low, high, side * stretch))


def _even(low: float, high: float, step: float) -> Floats:
    step = step or 1.0
    count = max(1, round((high - low) / step))
    return (low + high) / 2 + step * (np.arange(count + 1.0) - count / 2)
