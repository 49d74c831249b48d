"""Where cars may drive, by OpenStreetMap's road classes and access tags.

The source is the pages Key:highway and Key:access of wiki.openstreetmap.org.
"""

import re

import pandas as pd

CLASS_KEYS = ("highway", "fclass")
ACCESS_KEYS = ("motorcar", "motor_vehicle", "vehicle", "access")
"""Each overrules those after it."""
OTHER_KINDS = (
    *("railway", "waterway", "aerialway", "aeroway", "barrier", "power", "man_made"),
    *("natural", "boundary", "building", "landuse", "leisure"),
)
"""What a line without a road class may be instead."""

_MAIN_ROADS = ("motorway", "trunk", "primary", "secondary", "tertiary")
_ROADS = {*_MAIN_ROADS, *(f"{road}_link" for road in _MAIN_ROADS)}
_ROADS |= {"unclassified", "residential", "living_street", "service", "road", "unknown"}
_ROADS_IF_SIGNED = {"track", "pedestrian", *(f"track_grade{grade}" for grade in range(1, 6))}
_OTHER_CLASSES = {"footway", "path", "steps", "cycleway", "bridleway", "corridor", "elevator"}
_OTHER_CLASSES |= {"platform", "busway", "bus_guideway", "raceway", "escape", "via_ferrata"}
_OTHER_CLASSES |= {"construction", "proposed", "abandoned", "rail", "tram", "river"}
_CLOSED = {"no", "private", "agricultural", "forestry", "delivery", "permit", "military"}
_CLOSED |= {"emergency", "psv", "bus"}


def values_in(text: str) -> list[str]:
    """OSMnx lists the values of the ways that it merged into one edge: `['footway', 'steps']`."""
    return re.findall(r"[^\[\]()'\",\s]+", re.sub(r"\s*;\s*", ";", text))


def has_road_classes(column: pd.Series) -> bool:
    """Whether it holds OpenStreetMap's classes, rather than, say, the numbers of highways."""
    values = {value for text in column.unique() for value in _classes_in(text)}
    return bool(values & (_ROADS | _ROADS_IF_SIGNED | _OTHER_CLASSES) - {"unknown"})


def why_closed(road_class: str, tags: dict[str, str]) -> str:
    """The tag that keeps cars off a line, or nothing. A car must pass every way merged into it."""
    if not road_class and (kinds := [k for k in OTHER_KINDS if tags[k] not in ("", "no")]):
        return kinds[0]
    key = next((key for key in ACCESS_KEYS if tags[key]), "access")
    for value in values_in(tags[key]):
        if set(value.split(";")) <= _CLOSED:
            return f"{key}={value}"
    is_signed = key.startswith("motor")
    for value in _classes_in(road_class):
        if value not in _ROADS and not (is_signed and value in _ROADS_IF_SIGNED):
            return value
    return ""


def _classes_in(text: str) -> list[str]:
    return values_in(text.replace(";", ","))
