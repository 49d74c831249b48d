"""From a file of streets to the arguments of `Streets`."""

from pathlib import Path
from typing import Any

import numpy as np

from marketsim._base.arrays import Bools
from marketsim._base.errors import InputError
from marketsim._base.gis.layers import split_layer
from marketsim.spaces._streets.network import largest_strong_part, ranges
from marketsim.spaces._streets.shapes import Stretches, lengths
from marketsim.spaces._streets.tags import BACKWARD, FORWARD, TagRules

OPENSTREETMAP = "© OpenStreetMap contributors (ODbL)"

_HOW_LINES_JOIN = "Lines join only at a point that both have: split them where they cross."


def read_streets(path: Path, layer: str | None, crs: str | None, rules: TagRules) -> dict[str, Any]:
    """The largest strongly connected part of the file's streets, with its notes and credit."""
    path, named = split_layer(path)
    layer = named or layer
    if not path.exists():
        raise InputError(f"Cannot read {path}: No such file or directory.")
    if path.name.lower().removesuffix(".gz").endswith((".graphml", ".xml")):
        from marketsim.spaces._streets.graphml import read_graphml

        if layer is not None:
            raise InputError(f"{path} is GraphML, which has no layers. Leave layer out.")
        stretches, tags = read_graphml(path, crs, rules)
    else:
        from marketsim.spaces._streets.layer import read_lines

        stretches, tags = read_lines(path, layer, crs, rules)
    arguments, kept = _connected_edges(stretches)
    if kept.sum() < 2:
        raise InputError(f"{path} has no two nodes with a way there and back. {_HOW_LINES_JOIN}")
    return arguments | {
        "notes": [_what_was_cut(stretches, kept), *tags.notes],
        "credit": OPENSTREETMAP if tags.is_from_openstreetmap() else "",
    }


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
        "bend_lon_lat": stretches.lon_lat[bends],
        "bend_counts": last - first - 1,
    }, kept


def _what_was_cut(stretches: Stretches, kept: Bools) -> str:
    if kept.all():
        return f"All {len(kept):,} street nodes can reach one another, so none was cut."
    metres = lengths(stretches.lon_lat, stretches.point_counts)
    cut = metres[~kept[stretches.ends].all(axis=1)].sum()
    return (
        f"Kept the largest strongly connected part of the streets, {kept.sum():,} of {len(kept):,} "
        f"nodes. Cut {(~kept).sum():,} nodes and {cut / 1000:,.1f} of {metres.sum() / 1000:,.1f} "
        "km, which have no way there and back."
    ) + (f" That is most of the network. {_HOW_LINES_JOIN}" if kept.mean() < 0.5 else "")
