"""Streets from OpenStreetMap's XML.

GDAL's driver loses ways that come before their nodes, as Overpass writes them, without a word.
"""

from array import array
from itertools import groupby
from pathlib import Path
from sys import intern

import numpy as np
import pandas as pd
import shapely

from marketsim.spaces._streets.reading.lines import stretches_of_lines
from marketsim.spaces._streets.reading.shapes import Stretches
from marketsim.spaces._streets.reading.tags import USUAL_COLUMNS, TagRules, Tags
from marketsim.spaces._streets.reading.xml_stream import stream_xml


class _Extract:
    """Collects nodes, and ways with the tags that matter."""

    def __init__(self, keys: set[str]) -> None:
        self.node_ids, self.node_lon_lat = array("q"), array("d")
        self.way_nodes: list[array[int]] = []
        self.way_tags: list[dict[str, str]] = []
        self._keys, self._in_way = keys, False

    def start(self, tag: str, own: dict[str, str]) -> None:
        try:
            if tag == "way" and own.get("action") != "delete":
                self.way_nodes.append(array("q"))
                self.way_tags.append({})
                self._in_way = True
            elif tag == "nd" and self._in_way:
                self.way_nodes[-1].append(int(own["ref"]))
            elif tag == "tag" and self._in_way and own["k"] in self._keys:
                self.way_tags[-1][intern(own["k"])] = intern(own["v"])
            if tag in ("node", "nd") and "lat" in own:
                self.node_ids.append(int(own["id" if tag == "node" else "ref"]))
                self.node_lon_lat.extend((float(own["lon"]), float(own["lat"])))
        except (KeyError, ValueError, OverflowError):
            if tag != "nd" or self._in_way:
                raise ValueError(f"a <{tag}> is damaged: {own!s:.100}") from None

    def text(self, piece: str) -> None:
        pass

    def end(self, tag: str) -> None:
        self._in_way &= tag != "way"


def read_osm(path: Path, rules: TagRules) -> tuple[Stretches, Tags]:
    """The file's roads, cut wherever they share a point; and their tags."""
    chosen = {str(key) for key in (rules.speed_column, rules.oneway_column) if key}
    extract = _Extract({*USUAL_COLUMNS, *chosen})
    stream_xml(path, extract, "OpenStreetMap's XML")
    lon_lat = np.array(extract.node_lon_lat).reshape(-1, 2).tolist()
    points = dict(zip(extract.node_ids, lon_lat, strict=True))
    lines = np.array([_line(nodes, points) for nodes in extract.way_nodes], dtype=object)
    table = pd.DataFrame(extract.way_tags, index=range(len(lines)))
    tags = Tags(table.assign(osm_id=None, other_tags=""), path, rules)
    if cut := sum(any(node not in points for node in nodes) for nodes in extract.way_nodes):
        tags.notes.append(f"{cut:,} ways have nodes that the file lacks, and are cut there.")
    return stretches_of_lines(lines, None, tags), tags


def _line(nodes: "array[int]", points: dict[int, list[float]]) -> shapely.MultiLineString:
    runs = [list(run) for is_known, run in groupby(nodes, points.__contains__) if is_known]
    with np.errstate(invalid="ignore"):
        return shapely.MultiLineString([[points[n] for n in run] for run in runs if len(run) > 1])
