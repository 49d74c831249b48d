"""Streets from GraphML, as OSMnx saves it."""

import gzip
import re
import zlib
from dataclasses import dataclass, field
from pathlib import Path
from sys import intern
from xml.parsers import expat

import numpy as np
import pandas as pd
import shapely

from marketsim._base.arrays import Floats, Ints
from marketsim._base.errors import InputError
from marketsim.spaces._streets.checks import MAX_STREET_NODES
from marketsim.spaces._streets.shapes import Stretches, in_degrees, lengths
from marketsim.spaces._streets.tags import BACKWARD, FORWARD, TagRules, Tags

_MAX_ELEMENTS = 10 * MAX_STREET_NODES
_MAX_VALUE_PIECES = 10_000


@dataclass
class _Graph:
    """Collects a graph as it streams past. NetworkX would hold the whole document in memory."""

    attributes: dict[str, str] = field(default_factory=dict)
    nodes: list[dict[str, str]] = field(default_factory=list)
    edges: list[dict[str, str]] = field(default_factory=list)
    """Names that start with @ are the element's own, such as @source."""
    _names: dict[str | None, str] = field(default_factory=dict)
    _open: list[dict[str, str]] = field(default_factory=list)
    _name: str | None = None
    _text: list[str] = field(default_factory=list)

    def start(self, tag: str, own: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if tag == "data":
            self._name, self._text = self._names.get(own.get("key")), []
        elif tag == "key":
            self._names[own.get("id")] = own.get("attr.name", "").strip().lower()
        elif tag == "graph":
            self.attributes.setdefault("@edgedefault", own.get("edgedefault", "directed"))
            self._open.append(self.attributes)
        elif tag in ("node", "edge"):
            self._open.append({intern(f"@{name}"): intern(text) for name, text in own.items()})
            (self.nodes if tag == "node" else self.edges).append(self._open[-1])
            if len(self.nodes) + len(self.edges) > _MAX_ELEMENTS:
                raise ValueError(f"it is above the limit of {_MAX_ELEMENTS:,} nodes and edges")

    def text(self, piece: str) -> None:
        if self._name:
            self._text.append(piece)
            if len(self._text) > _MAX_VALUE_PIECES:
                raise ValueError(f"a value of {self._name} is too long")

    def end(self, tag: str) -> None:
        tag = tag.rpartition(":")[2]
        if tag == "data":
            if self._name and self._open:
                self._open[-1][self._name] = intern("".join(self._text))
            self._name = None
        elif tag in ("graph", "node", "edge"):
            self._open.pop()


def read_graphml(path: Path, crs: str | None, rules: TagRules) -> tuple[Stretches, Tags]:
    """Each edge of the graph as a stretch, and the edges' attributes."""
    graph = _parse(path)
    if not graph.nodes or not graph.edges:
        raise InputError(f"{path} holds no streets: a graph needs nodes and edges.")
    nodes, tags = pd.DataFrame(graph.nodes), Tags(pd.DataFrame(graph.edges), path, rules)
    ends = _edge_ends(nodes, tags.table, path)
    positions = _positions(nodes, path)
    points, counts = _points(tags, positions[ends])
    crs = crs or _stated_crs(graph.attributes.get("crs", ""))
    lon_lat = in_degrees(points, crs, path)
    metres = tags.numbers("length")
    metres = np.where(np.isnan(metres), lengths(lon_lat, counts), metres)
    seconds = _seconds(tags, metres)
    direction = _directions(tags, graph.attributes.get("@edgedefault") != "undirected")
    if walked := int((~tags.is_for_cars()).sum()):
        tags.notes.append(
            f"{walked:,} edges are footways or the like, and are driven all the same."
        )
    return Stretches(
        in_degrees(positions, crs, path), ends, lon_lat, counts, seconds, direction
    ), tags


def _parse(path: Path) -> _Graph:
    def refuse_doctype(*_: object) -> None:
        raise ValueError("it has a DOCTYPE, which GraphML does not use; remove it")

    graph, parser = _Graph(), expat.ParserCreate()
    parser.buffer_text = True
    # Without a DOCTYPE there are no entities, to expand without end or to name other files.
    parser.StartDoctypeDeclHandler = refuse_doctype
    parser.StartElementHandler, parser.EndElementHandler = graph.start, graph.end
    parser.CharacterDataHandler = graph.text
    try:
        with gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb") as file:
            parser.ParseFile(file)
    except (expat.ExpatError, OSError, EOFError, zlib.error, ValueError, LookupError) as error:
        raise InputError(f"Cannot read {path} as GraphML: {error}.") from None
    return graph


def _edge_ends(nodes: pd.DataFrame, edges: pd.DataFrame, path: Path) -> Ints:
    ids = pd.Index(nodes.reindex(columns=["@id"])["@id"])
    if ids.hasnans or ids.has_duplicates:
        row = int((ids.isna() | ids.duplicated()).argmax())
        raise InputError(f"{path}: node number {row + 1} needs an id that no other node has.")
    named = edges.reindex(columns=["@source", "@target"]).to_numpy(dtype=object)
    ends = ids.get_indexer(pd.Index(named.ravel())).astype(np.int64)
    if (ends < 0).any():
        bad = int((ends < 0).argmax())
        raise InputError(
            f"{path}: edge number {bad // 2 + 1} ends at node {named.flat[bad]}, which the file "
            "does not have."
        )
    return np.asarray(ends).reshape(-1, 2)


def _positions(nodes: pd.DataFrame, path: Path) -> Floats:
    names = ["lon", "lat"] if "x" not in nodes and "lon" in nodes else ["x", "y"]
    numbers = nodes.reindex(columns=names).apply(pd.to_numeric, errors="coerce")
    positions = np.asarray(numbers.to_numpy(dtype=np.float64, na_value=np.nan))
    bad = ~(np.abs(positions) < 1e100).all(axis=1)
    if bad.any():
        node = nodes["@id"].iloc[int(bad.argmax())]
        raise InputError(f"{path}: node {node} needs numbers for {' and '.join(names)}.")
    return positions


def _points(tags: Tags, end_positions: Floats) -> tuple[Floats, Ints]:
    """The points of each edge from source to target: its geometry's, or a straight line's."""
    texts = tags.text("geometry").str.upper()
    # Only a line's text is parsed: collections can nest deeply enough to exhaust the stack.
    wkt = np.array([t if t.startswith("LINESTRING") else None for t in texts], dtype=object)
    with np.errstate(all="ignore"):
        lines = shapely.from_wkt(wkt, on_invalid="ignore")
        straight = shapely.get_num_coordinates(lines) < 2
        lines[straight] = shapely.linestrings(end_positions[straight])
        starts = shapely.get_coordinates(shapely.get_point(lines, 0))
        to_source, to_target = np.abs(end_positions - starts[:, None]).sum(axis=2).T
    lines[to_target < to_source] = shapely.reverse(lines[to_target < to_source])
    if unread := int((straight & (texts != "").to_numpy(dtype=bool)).sum()):
        tags.notes.append(
            f"{unread:,} edges have an unreadable geometry and are taken as straight."
        )
    return shapely.get_coordinates(lines), shapely.get_num_coordinates(lines).astype(np.int64)


def _stated_crs(text: str) -> str | None:
    """Older files have `{'init': 'epsg:4326'}` or `+init=epsg:4326`."""
    code = re.search(r"init\W+(epsg:\d+)", text, re.IGNORECASE)
    return code[1] if code else text.strip() or None


def _seconds(tags: Tags, metres: Floats) -> Floats:
    stated = tags.numbers("travel_time")
    untimed = np.isnan(stated) | (tags.rules.speed_column is not None)
    if not untimed.all():
        tags.notes.append(
            f"Time from travel_time: {(~untimed).sum():,} of {len(untimed):,} streets."
        )
    return np.where(untimed, metres / tags.speeds(untimed), stated)


def _directions(tags: Tags, directed: bool) -> Ints:
    """A directed edge runs one way whatever its tags say: the way back is an edge of its own."""
    own = tags.text("@directed")
    is_directed = ((own == "true") | ((own == "") & directed)).to_numpy(dtype=bool)
    if is_directed.all():
        return np.full(len(own), FORWARD)
    # OSMnx records in `from` where an undirected edge used to start.
    is_turned = (tags.text("from") == tags.text("@target")).to_numpy(dtype=bool)
    return np.where(
        is_directed, FORWARD, tags.directions() * np.where(is_turned, BACKWARD, FORWARD)
    )
