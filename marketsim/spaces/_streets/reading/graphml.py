"""Streets from GraphML, as OSMnx saves it."""

import re
from pathlib import Path
from sys import intern

import pandas as pd

from marketsim._base.errors import InputError
from marketsim.spaces._streets.checks import MAX_STREET_NODES
from marketsim.spaces._streets.reading.graphs import stretches_of_graph
from marketsim.spaces._streets.reading.shapes import Stretches
from marketsim.spaces._streets.reading.tags import TagRules, Tags
from marketsim.spaces._streets.reading.xml_stream import stream_xml

_MAX_ELEMENTS = 10 * MAX_STREET_NODES
_MAX_CELLS = 100_000_000
_OWN = {name: f"@{name}" for name in ("id", "source", "target", "directed")}


class _Graph:
    """Collects a graph as it streams past. NetworkX would hold the whole document in memory."""

    def __init__(self) -> None:
        self.attributes: dict[str, str] = {}
        self.nodes: list[dict[str, str]] = []
        self.edges: list[dict[str, str]] = []
        self._names: dict[str | None, str] = {}
        self._open: list[dict[str, str]] = []
        self._name: str | None = None
        self._text: list[str] = []
        self._directed = "true"

    def start(self, tag: str, own: dict[str, str]) -> None:
        if tag == "data":
            self._name, self._text = self._names.get(own.get("key")), []
        elif tag == "key":
            self._names[own.get("id")] = own.get("attr.name", "").strip().lower()
        elif tag == "graph":
            self._directed = "false" if own.get("edgedefault") == "undirected" else "true"
            self._open.append(self.attributes)
        elif tag in ("node", "edge"):
            self._open.append({"@directed": self._directed} if tag == "edge" else {})
            self._open[-1] |= {_OWN[name]: intern(own[name]) for name in _OWN if name in own}
            (self.nodes if tag == "node" else self.edges).append(self._open[-1])
            most = min(_MAX_ELEMENTS, _MAX_CELLS // (1 + len(self._names)))
            if len(self.nodes) + len(self.edges) > most:
                raise ValueError(f"it is above the limit of {most:,} nodes and edges")

    def text(self, piece: str) -> None:
        if self._name:
            self._text.append(piece)

    def end(self, tag: str) -> None:
        if tag == "data":
            if self._name and self._open:
                self._open[-1][self._name] = intern("".join(self._text))
            self._name = None
        elif tag in ("graph", "node", "edge"):
            self._open.pop()


def read_graphml(path: Path, crs: str | None, rules: TagRules) -> tuple[Stretches, Tags]:
    """Each edge of the graph as a stretch, and the edges' attributes."""
    graph = _Graph()
    stream_xml(path, graph, "GraphML")
    if not graph.nodes or not graph.edges:
        raise InputError(f"{path} holds no streets: a graph needs nodes and edges.")
    tags = Tags(pd.DataFrame(graph.edges), path, rules)
    crs = crs or _stated_crs(graph.attributes.get("crs", ""))
    return stretches_of_graph(pd.DataFrame(graph.nodes), crs, tags), tags


def _stated_crs(text: str) -> str | None:
    """Older files have `{'init': 'epsg:4326'}` or `+init=epsg:4326`."""
    code = re.search(r"init\W+(epsg:\d+)", text, re.IGNORECASE)
    return code[1] if code else text.strip() or None
