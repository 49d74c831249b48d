"""Streaming an XML file, which may be compressed, past the object that collects from it."""

import re
from pathlib import Path
from typing import Protocol
from xml.parsers.expat import ExpatError

from marketsim._base.errors import InputError
from marketsim._base.gis.formats import xml_parser
from marketsim._base.limits import MAX_NESTING, most_unpacked
from marketsim._base.text import open_bytes

_CHUNK = 1 << 20


class Collector(Protocol):
    """Raises `ValueError` to refuse the file."""

    def start(self, tag: str, own: dict[str, str]) -> None: ...

    def text(self, piece: str) -> None: ...

    def end(self, tag: str) -> None: ...


def is_openstreetmap(path: Path) -> bool:
    """Whether the document is an `<osm>`."""
    with open_bytes(path) as file:
        return re.search(rb"<osm[\s>]", file.read(4096).replace(b"\0", b"")) is not None


def stream_xml(path: Path, collector: Collector, format_name: str) -> None:
    """Tell `collector` of each element, by its name without a prefix."""
    depth = 0

    def start(tag: str, own: dict[str, str]) -> None:
        nonlocal depth
        if (depth := depth + 1) > MAX_NESTING:
            raise ValueError(f"its elements are nested more than {MAX_NESTING} deep")
        collector.start(tag.rpartition(":")[2], own)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        collector.end(tag.rpartition(":")[2])

    parser = xml_parser()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = collector.text
    with open_bytes(path) as file:
        room = most_unpacked(path.stat().st_size)
        try:
            while chunk := file.read(_CHUNK):
                if (room := room - len(chunk)) < 0:
                    raise ValueError("it unpacks to more than any real file of its size")
                parser.Parse(chunk)
            parser.Parse(b"", True)
        except (ExpatError, ValueError, LookupError) as error:
            raise InputError(f"Cannot read {path} as {format_name}: {error}.") from None
