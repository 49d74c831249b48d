"""Which files GDAL may open.

GDAL chooses a driver by a file's contents, whatever its name, and some drivers fetch addresses or
open other files. pyogrio cannot limit the choice. So a file is passed on only once its contents
show that it is of a format listed here.
"""

import json
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple
from xml.parsers import expat

from marketsim._base.limits import most_unpacked
from marketsim._base.text import read_text

FORMATS = "GeoPackage, GeoJSON, a shapefile, FlatGeobuf, GeoParquet, KML, .gdb or OpenStreetMap's"

# Each has a zero byte, past which the drivers that look for text do not read.
_SIGNATURES = {
    ".gpkg": rb"SQLite format 3\0",
    ".shp": rb"\0\0\x27\x0a",
    ".fgb": rb"fgb\x03fgb.{0,4}\0",
    ".pbf": rb"\0\0..\x0a\x09OSMHeader",
}
_XML_ROOTS = {".kml": "kml", ".gpx": "gpx", ".osm": "osm", ".xml": "osm"}
_JSON_LINES = (".geojsonl", ".geojsons")
_JSON = (".geojson", ".json", ".topojson", *_JSON_LINES)
_ARCHIVES = (".zip", ".kmz", ".shz")
_TABLE_PADDING = 5


class Dataset(NamedTuple):
    name: str
    """What to ask GDAL for."""
    features: int | None = None
    """How many it holds, for a format in which GDAL passes over damaged ones without a word."""


def datasets(path: Path, scratch: Path) -> list[Dataset]:
    """The file, or those in a folder or an archive. Raises `ValueError` for any other format."""
    if path.suffix.lower() in _ARCHIVES and path.is_file():
        path = _unpacked(path, scratch / "unpacked")
    if not path.is_dir() or path.suffix.lower() == ".gdb":
        return [_dataset(path, scratch)]
    files = sorted(file for file in path.rglob("*") if not file.name.startswith("."))
    # Beside a shapefile, .xml and .json files only describe it.
    for suffixes in ((*_SIGNATURES, ".gdb", ".geojson", ".kml", ".osm"), _JSON):
        if found := [file for file in files if file.suffix.lower() in suffixes]:
            return [_dataset(file, scratch) for file in found]
    raise ValueError(f"it holds no file of a known format ({FORMATS})")


def _dataset(path: Path, scratch: Path) -> Dataset:
    suffix = path.suffix.lower()
    if suffix == ".gdb" and path.is_dir():
        return Dataset(str(path.resolve()))
    if not path.is_file():
        raise ValueError("it is not an ordinary file")
    if suffix in _JSON:
        return _json_dataset(path, scratch)
    if suffix in _XML_ROOTS:
        _check_xml(path, _XML_ROOTS[suffix])
    elif suffix in _SIGNATURES:
        with path.open("rb") as file:
            if not re.match(_SIGNATURES[suffix], file.read(20), re.DOTALL):
                raise ValueError(f"it does not begin as a {suffix} file does")
    else:
        raise ValueError(f"its name is not that of a known format ({FORMATS})")
    return Dataset(str(path.absolute()))


def _unpacked(path: Path, folder: Path) -> Path:
    with zipfile.ZipFile(path) as archive:
        # A shapefile's table is mostly padding, which packs as well as a bomb does.
        sizes = [
            member.file_size // (_TABLE_PADDING if member.filename.lower().endswith(".dbf") else 1)
            for member in archive.infolist()
        ]
        if sum(sizes) > most_unpacked(path.stat().st_size):
            raise ValueError("it unpacks to more than any real file of its size. Unpack it first")
        archive.extractall(folder)
    return folder


def _check_xml(path: Path, root: str) -> None:
    def check_root(tag: str, _: object) -> None:
        if tag.rpartition(":")[2] != root:
            raise ValueError(f"it begins with <{tag:.40}>, not <{root}>")
        parser.StartElementHandler = None

    parser = xml_parser()
    parser.StartElementHandler = check_root
    with path.open("rb") as file:
        parser.ParseFile(file)


def xml_parser() -> expat.XMLParserType:
    """A parser that takes no DOCTYPE, and so no entities that never end or name other files."""

    def refuse_doctype(*_: object) -> None:
        raise ValueError("it has a DOCTYPE, which this format does not use; remove it")

    parser = expat.ParserCreate()
    parser.StartDoctypeDeclHandler = refuse_doctype
    return parser


def _json_dataset(path: Path, scratch: Path) -> Dataset:
    """A copy in UTF-8, which is all that GDAL takes, under a name that fixes the driver."""
    text = read_text(path)
    copy = scratch / f"{path.stem}.json"
    copy.write_text(text, encoding="utf-8")
    documents = list(_json_documents(text))
    if not documents:
        raise ValueError("it is empty")
    if len(documents) > 1 or path.suffix.lower() in _JSON_LINES:
        return Dataset(f"GeoJSONSeq:{copy}", len(documents))
    (document,) = documents
    if not isinstance(document, dict):
        raise ValueError("it is JSON, but not GeoJSON")
    if document.get("type") == "Topology":
        return Dataset(f"TopoJSON:{copy}")
    features = document.get("features")
    driver = "ESRIJSON" if "geometrytype" in document else "GeoJSON"
    return Dataset(f"{driver}:{copy}", len(features) if isinstance(features, list) else None)


def _json_documents(text: str) -> Iterator[Any]:
    decoder, start = json.JSONDecoder(object_pairs_hook=_outline), re.compile(r"[^\s\x1e]")
    end = 0
    while found := start.search(text, end):
        document, end = decoder.raw_decode(text, found.start())
        yield document


def _outline(members: list[tuple[str, Any]]) -> dict[str, Any]:
    """What tells the format, without the bulk. GDAL reads names in any letter case."""
    outline = {}
    for name, value in members:
        kind = value.get("type") if name.lower() == "crs" and isinstance(value, dict) else None
        if str(kind).lower() in ("link", "url"):
            raise ValueError("its crs is an address, which is not fetched. Name an EPSG code there")
        if name.lower() in ("type", "features", "geometrytype"):
            outline[name.lower()] = value
    return outline
