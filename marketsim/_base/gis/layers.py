"""One layer of a GIS file, chosen by its shapes or by its name."""

from __future__ import annotations

import tempfile
import warnings
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple
from xml.parsers.expat import ExpatError

from marketsim._base.errors import InputError, unknown_name
from marketsim._base.gis.formats import Dataset, datasets

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

Shape = Literal["Point", "LineString", "Polygon"]

_NOUNS = {"Point": "points", "LineString": "lines", "Polygon": "polygons"}
_STREET_LAYERS = ("edges", "lines")
"""The names that OSMnx and GDAL's OpenStreetMap driver give to the streets."""
_DAMAGE = (RuntimeError, ValueError, OSError, LookupError, TypeError, EOFError, ExpatError)


@dataclass(frozen=True)
class Layer:
    frame: GeoDataFrame
    """A row for each feature, in the file's reference system. A damaged shape is None."""
    skipped: int
    """How many features are too damaged to have a row."""
    notes: list[str]
    """Which layer this is, if the file has several; and how many features were skipped."""


class _Entry(NamedTuple):
    dataset: Dataset
    shape: str


def split_layer(path: str | Path) -> tuple[Path, str | None]:
    """The file and the layer that `FILE:LAYER` names; or a plain path, and None."""
    whole = Path(path).expanduser()
    for colon in range(len(name := whole.name)):
        if colon and name[colon] == ":" and not whole.exists():
            file = whole.with_name(name[:colon])
            if file.exists():
                return file, name[colon + 1 :]
    return whole, None


def read_layer(path: str | Path, shape: Shape, layer: str | None = None) -> Layer:
    """The layer named by `layer` or by `FILE:LAYER`, or else the only one with such shapes."""
    import geopandas
    from shapely.errors import ShapelyError

    file, named = split_layer(path)
    # GDAL would fetch a name that is an address, so only what is on disk is passed on.
    if not file.exists():
        raise InputError(f"Cannot read {file}: No such file or directory.")
    try:
        with warnings.catch_warnings(), tempfile.TemporaryDirectory() as scratch:
            warnings.simplefilter("ignore")
            if file.suffix.lower() in (".parquet", ".geoparquet"):
                return Layer(geopandas.read_parquet(file), 0, [])
            return _chosen(file, _entries(file, Path(scratch)), shape, named or layer)
    except InputError:
        raise
    except (*_DAMAGE, ShapelyError, zipfile.BadZipFile, zlib.error) as error:
        cause = str(error).split(";")[0].rstrip(".")
        raise InputError(f"Cannot read {file} as {_NOUNS[shape]}: {cause:.300}.") from None


def _entries(file: Path, scratch: Path) -> dict[str, _Entry]:
    import pyogrio

    entries = {}
    for dataset in datasets(file, scratch):
        for name, shape in pyogrio.list_layers(dataset.name):
            if name in entries:
                raise ValueError(f"it has two layers named {name}. Save one alone")
            entries[str(name)] = _Entry(dataset, str(shape))
    return entries


def _chosen(file: Path, entries: dict[str, _Entry], shape: Shape, name: str | None) -> Layer:
    if name is not None and name not in entries:
        raise unknown_name(f"layer of {file}:", name, entries)
    names = [name] if name is not None else _candidates(entries, shape)
    if not names:
        raise InputError(f"{file} holds no {_NOUNS[shape]}.")
    if len(names) > 1:
        raise InputError(
            f"{file} has {len(names)} layers of {_NOUNS[shape]}: {', '.join(names)}. Choose one "
            f"after a colon, as in {file.name}:{names[0]}"
        )
    dataset = entries[names[0]].dataset
    frame = _frame(dataset, names[0])
    if not hasattr(frame, "crs"):
        raise InputError(f"{file} holds no {_NOUNS[shape]}: it is a table without geometry.")
    skipped, notes = max(0, (dataset.features or 0) - len(frame)), []
    if len(entries) > 1:
        notes.append(
            f"Read the layer '{names[0]}' of {file.name}, which has {', '.join(entries)} "
            f"({file.name}:LAYER)."
        )
    if skipped:
        notes.append(
            f"Skipped {skipped:,} of the {dataset.features:,} features of {file.name}, which are "
            "not valid GeoJSON."
        )
    return Layer(frame, skipped, notes)


def _candidates(entries: dict[str, _Entry], shape: Shape) -> list[str]:
    if len(entries) < 2:
        return list(entries)
    names = [
        name
        for name, entry in entries.items()
        if shape in entry.shape
        # A layer of mixed shapes, such as polygons and multipolygons, declares none.
        or (
            "Unknown" in entry.shape
            and _frame(entry.dataset, name).geom_type.str.contains(shape, na=False).any()
        )
    ]
    return [name for name in names if shape == "LineString" and name in _STREET_LAYERS] or names


def _frame(dataset: Dataset, layer: str) -> GeoDataFrame:
    import pyogrio

    return pyogrio.read_dataframe(dataset.name, layer=layer, on_invalid="ignore")
