"""A layer of points, or of trips as lines, in a GIS file."""

import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from marketsim._base.gis.layers import read_layer, split_layer
from marketsim._readers.areas import WGS84
from marketsim._readers.cells.table import Table
from marketsim._readers.formats.builder import TableBuilder, first_rows
from marketsim._readers.formats.sizes import (
    refuse_too_many,
)
from marketsim._readers.notes import MALFORMED, Notes
from marketsim._readers.options import LogOptions

_MAGIC = (b"SQLite format 3", b"\x00\x00\x27\x0a", b"fgb\x03")
_PACKED = (".shp", ".gpkg")


def is_gis_file(path: Path) -> bool:
    """Whether it is a GeoPackage, a shapefile or FlatGeobuf, or names a layer as FILE:LAYER."""
    file, layer = split_layer(path)
    try:
        if file.is_dir():
            return layer is not None or file.suffix == ".gdb" or any(file.glob("*.shp"))
        if not file.is_file():
            return False
        if zipfile.is_zipfile(file):
            with zipfile.ZipFile(file) as archive:
                return any(name.lower().endswith(_PACKED) for name in archive.namelist())
        with file.open("rb") as stream:
            return layer is not None or stream.read(16).startswith(_MAGIC)
    except (OSError, zipfile.BadZipFile, NotImplementedError, ValueError):
        return False


def read_gis_layer(options: LogOptions, notes: Notes) -> Table:
    """The features' fields, and their shapes in degrees as the column `geometry`."""
    from pyproj.exceptions import ProjError

    layer = read_layer(notes.path, "Point")
    for note in layer.notes:
        notes.assume(note)
    if layer.skipped:
        notes.count(MALFORMED, 1, layer.skipped)
    frame = layer.frame
    refuse_too_many(len(frame), notes)
    try:
        shapes = frame.geometry if options.crs or not frame.crs else frame.geometry.to_crs(WGS84)
    except ProjError:
        raise notes.error(
            "its reference system has no place on Earth. Name one with --crs."
        ) from None
    fields = dict(frame.drop(columns=frame.geometry.name).items())
    fields["geometry"] = shapes.force_2d().to_wkt(rounding_precision=-1)
    columns = [_cells(values) for values in fields.values()]
    builder = TableBuilder(list(map(str, fields)), first_rows(columns), options, notes)
    builder.add_columns([columns[at] for at in builder.wanted], np.arange(1, len(frame) + 1))
    return builder.table()


def _cells(values: pd.Series) -> pa.Array:
    typed = values.dtype.kind in "iufM"
    return pa.array(values) if typed else pa.array(values.astype("string")).cast(pa.string())
