"""A run's matches as lines for a GIS."""

import warnings
from pathlib import Path

import numpy as np
import shapely
from geopandas import GeoDataFrame

from marketsim._base.errors import InputError
from marketsim._base.files import whole_file
from marketsim._base.version import FORMAT_VERSION
from marketsim._engine.run import Run
from marketsim._reports.drawing.links import is_on_earth, match_lines, member_rows, require_map
from marketsim.spaces._geographic import WGS84


def matches_geodataframe(run: Run) -> GeoDataFrame:
    """`run.matches` with the members' waits, and a line from driver to passenger.

    On streets the line follows the route. A group of more than two has a spoke from each member to
    its centre. Lines are in EPSG:4326, or for a Euclidean space in its first two columns.
    """
    require_map(run)
    waits = run.requests["wait"].to_numpy(dtype=np.float64)[member_rows(run, run.matches)]
    columns = {"mean_wait": waits.mean(axis=1), "max_wait": waits.max(axis=1)}
    if run.market.two_sided:
        columns = {"driver_wait": waits[:, 0], "passenger_wait": waits[:, 1]}
    table = run.matches.assign(**columns).rename_axis("match")
    return GeoDataFrame(table, geometry=_geometries(run), crs=WGS84 if is_on_earth(run) else None)


def save_matches(run: Run, path: str | Path) -> Path:
    """Write `matches_geodataframe` as a .geojson or a .gpkg file, and return its path."""
    target = Path(path)
    suffix = target.suffix.lower()
    if suffix not in (".geojson", ".gpkg"):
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
                layer_options={"DESCRIPTION": about.strip()},
                # Older GIS releases warn about anything newer.
                dataset_options={"VERSION": "1.2"} if suffix == ".gpkg" else {},
            )
        except RuntimeError as error:
            raise InputError(f"Cannot write {target}: {error}") from error
    return target


def _geometries(run: Run) -> np.ndarray:
    lines, size = match_lines(run, run.matches), run.market.group_size
    if not lines:
        return np.empty(0, dtype=object)
    owner = np.repeat(np.arange(len(lines)), [len(line) for line in lines])
    shapes = shapely.linestrings(np.concatenate(lines), indices=owner)
    return np.asarray(shapes if size == 2 else shapely.multilinestrings(shapes.reshape(-1, size)))
