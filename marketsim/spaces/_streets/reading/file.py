"""Choosing a file's reader, and keeping the part of its streets that hangs together."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from marketsim._base.arrays import Bools
from marketsim._base.errors import InputError
from marketsim._base.gis.layers import split_layer
from marketsim._base.notes import warning
from marketsim.spaces._streets.network import largest_strong_part, ranges
from marketsim.spaces._streets.reading.graphml import read_graphml
from marketsim.spaces._streets.reading.lines import read_lines
from marketsim.spaces._streets.reading.osm import read_osm
from marketsim.spaces._streets.reading.shapes import Stretches
from marketsim.spaces._streets.reading.tables import read_tables
from marketsim.spaces._streets.reading.tags import BACKWARD, FORWARD, TagRules, Tags
from marketsim.spaces._streets.reading.xml_stream import is_openstreetmap

OPENSTREETMAP = "© OpenStreetMap contributors (ODbL)"

_TABLES = (".csv", ".tsv", ".txt")
_XML = (".graphml", ".xml", ".osm")
_HOW_LINES_JOIN = "Lines join only at a point that both have: split them where they cross."


class StreetFile(NamedTuple):
    """A file, and what the user says of it."""

    path: Path
    layer: str | None
    nodes: Path | None
    crs: str | None


def read_streets(file: StreetFile, rules: TagRules) -> dict[str, Any]:
    """The largest strongly connected part of the file's streets, with its notes and credit."""
    path, layer = split_layer(file.path)
    stretches, tags = _read(file._replace(path=path, layer=layer or file.layer), rules)
    arguments, kept = _connected_edges(stretches)
    if kept.sum() < 2:
        causes = " ".join([*tags.notes, _HOW_LINES_JOIN])
        raise InputError(f"{path} has no two nodes with a way there and back. {causes}")
    return arguments | {
        "notes": [_what_was_cut(stretches, kept), *tags.notes],
        "credit": OPENSTREETMAP if tags.is_from_openstreetmap() else "",
    }


def _read(file: StreetFile, rules: TagRules) -> tuple[Stretches, Tags]:
    path, layer, nodes, crs = file
    if not path.exists():
        raise InputError(f"Cannot read {path}: No such file or directory.")
    suffix = Path(re.sub(r"\.(gz|bz2|xz)$", "", path.name.lower())).suffix
    if nodes is not None and suffix not in _TABLES:
        raise InputError(f"{path} is not a table of edges, so it takes no table of nodes.")
    if suffix not in (*_TABLES, *_XML):
        return read_lines(path, layer, crs, rules)
    if suffix in _XML and is_openstreetmap(path) and layer in (None, "lines"):
        return read_osm(path, rules)
    if layer is not None:
        raise InputError(f"{path} has no layers. Leave layer out.")
    if suffix in _XML:
        return read_graphml(path, crs, rules)
    return read_tables(path, nodes, crs, rules)


def _connected_edges(stretches: Stretches) -> tuple[dict[str, Any], Bools]:
    """An edge for each way that a stretch of the largest part is driven; and the nodes kept."""
    along = np.flatnonzero(stretches.direction != BACKWARD)
    stretch = np.concatenate([along, np.flatnonzero(stretches.direction != FORWARD)])
    against = np.arange(len(stretch)) >= len(along)
    edges = np.where(against[:, None], stretches.ends[stretch, ::-1], stretches.ends[stretch])
    kept = largest_strong_part(edges, len(stretches.node_lon_lat))
    inside = kept[edges].all(axis=1)
    stretch, against, edges = stretch[inside], against[inside], edges[inside]
    last = stretches.point_counts.cumsum()[stretch] - 1
    first = last + 1 - stretches.point_counts[stretch]
    bends, edge = ranges(first + 1, last - first - 1)
    bends = np.where(against[edge], (first + last)[edge] - bends, bends)
    return {
        "node_lon_lat": stretches.node_lon_lat[kept],
        "edges": (kept.cumsum() - 1)[edges],
        "seconds": stretches.seconds[stretch],
        "metres": stretches.metres[stretch],
        "bend_lon_lat": stretches.lon_lat[bends],
        "bend_counts": last - first - 1,
    }, kept


def _what_was_cut(stretches: Stretches, kept: Bools) -> str:
    if kept.all():
        return f"All {len(kept):,} street nodes can reach one another, so none was cut."
    metres = stretches.metres
    cut = metres[~kept[stretches.ends].all(axis=1)].sum()
    note = (
        f"Kept the largest strongly connected part of the streets, {kept.sum():,} of {len(kept):,} "
        f"nodes. Cut {(~kept).sum():,} nodes and {cut / 1000:,.1f} of {metres.sum() / 1000:,.1f} "
        "km, which have no way there and back."
    )
    is_most = kept.mean() < 0.5 and cut > metres.sum() / 2
    return warning(f"{note} That is most of the network. {_HOW_LINES_JOIN}") if is_most else note
