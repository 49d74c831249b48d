"""Coordinates out of a column of points or of paths: WKT, GeoJSON's lists, or bare pairs."""

import re

import pyarrow as pa
import pyarrow.compute as pc

from marketsim._readers.cells.labels import plain_name
from marketsim._readers.cells.table import Column
from marketsim._readers.notes import Notes

_NUMBER = r"-?\d+(?:\.\d+)?(?:[eE][-+]?\d{1,2})?"
_PAIR = rf"(?P<first>{_NUMBER})[ ,|]+(?P<second>{_NUMBER})"
_LAST_PAIR = rf"[,\[(] *{_PAIR}(?:[ ,]+{_NUMBER})? *[\])}}]+$"
_BARE_PAIR = r"^\(? *-?[\d.]+ *,"


def coordinates(column: Column, notes: Notes, *, last: bool = False) -> tuple[Column, Column]:
    """The longitude and the latitude of each cell's first point, or of its last."""
    text = pc.replace_substring(column.text(), "\xa0", " ")
    found = pc.extract_regex(text, _LAST_PAIR if last else _PAIR)
    first, second = (
        Column(column.label, pc.struct_field(found, name).cast(pa.float64()))
        for name in ("first", "second")
    )
    # WKT and GeoJSON put the longitude first; a bare pair is a map's, which puts it last.
    name = plain_name(column.label)
    is_bare = pc.any(pc.match_substring_regex(text, _BARE_PAIR)).as_py()
    if re.search("latl[on]", name) or (is_bare and not re.search("(lon|long|lng)lat", name)):
        notes.assume(f"{column.label} is read as latitude, longitude (--swap-lon-lat).")
        return second, first
    return first, second
