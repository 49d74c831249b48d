"""A run's matches as lines for a GIS."""

import warnings
from pathlib import Path

import numpy as np
import shapely
from geopandas import GeoDataFrame

from marketsim._base.errors import InputError
from marketsim._base.files import whole_file
from marketsim._base.version import FORMAT_VERSION
from marketsim._engine.results.run import Run
from marketsim._reports.drawing import links
from marketsim._reports.drawing.waits import until_pickup
from marketsim.spaces._geographic import WGS84

# RFC 7946 names no crs, and cuts a line in two where it crosses the 180th meridian.
_LAYER_OPTIONS = {".geojson": {"RFC7946": "YES"}, ".gpkg": {}}


def matches_geodataframe(run: Run) -> GeoDataFrame:
    """`run.matches` with the members' waits, and a line from driver to passenger.

    On streets the line follows the route. A group of more than two has a spoke from each member to
    its centre. Lines are in EPSG:4326, or for a Euclidean space in its first two columns.
    """
    links.require_map(run)
    rows = links.member_rows(run, run.matches)
    waits = links.member_values(until_pickup(run).requests["wait"].to_numpy(), rows)
    columns = {"mean_wait": np.nanmean(waits, axis=1), "max_wait": np.nanmax(waits, axis=1)}
    if run.market.two_sided:
        columns = {"driver_wait": waits[:, 0], "passenger_wait": waits[:, 1]}
    table = run.matches.assign(**columns).rename_axis("match")
    crs = WGS84 if links.is_on_earth(run) else None
    return GeoDataFrame(table, geometry=_geometries(run), crs=crs)


def save_matches(run: Run, path: str | Path) -> Path:
    """Write `matches_geodataframe` as a .geojson or a .gpkg file, and return its path."""
    target = Path(path)
    suffix = target.suffix.lower()
    if suffix not in _LAYER_OPTIONS:
        raise InputError(f"Cannot write matches to {target}: end its name in .geojson or .gpkg.")
    frame = matches_geodataframe(run).reset_index()
    if suffix == ".geojson" and frame.crs is None:
        raise InputError(
            f"Cannot write {target}: GeoJSON is in longitude and latitude, and this run is on a "
            "plane. End the name in .gpkg."
        )
    frame["members"] = [" ".join(map(str, members)) for members in frame["members"]]
    about = (
        f"Matches by marketsim, format {FORMAT_VERSION}. {getattr(run.market.space, 'credit', '')}"
    )
    with whole_file(target) as draft, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        try:
            frame.astype({"members": "string"}).to_file(
                draft,
                layer="matches",
                engine="pyogrio",
                geometry_type="LineString" if run.market.group_size == 2 else "MultiLineString",
                layer_options={"DESCRIPTION": about.strip()} | _LAYER_OPTIONS[suffix],
                # Older GIS releases warn about anything newer.
                dataset_options={"VERSION": "1.2"} if suffix == ".gpkg" else {},
            )
        except RuntimeError as error:
            raise InputError(f"Cannot write {target}: {error}") from error
    return target


def _geometries(run: Run) -> np.ndarray:
    lines = links.match_lines(run, run.matches)
    if not lines:
        return np.empty(0, dtype=object)
    owner = np.repeat(np.arange(len(lines)), [len(line) for line in lines])
    shapes = shapely.linestrings(np.concatenate(lines), indices=owner)
    if run.market.group_size == 2:
        return np.asarray(shapes)
    match = np.repeat(np.arange(len(run.matches)), links.line_counts(run, run.matches))
    return np.asarray(shapely.multilinestrings(shapes, indices=match))
