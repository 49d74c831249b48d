"""Which columns say where a request is and where a trip ends, when their names are not usual."""

import re

from marketsim._readers.cells.places import INHABITED_LATITUDES
from marketsim._readers.columns.header import END, START, Header, argument
from marketsim._readers.columns.sample import Kind, Sample

_LON, _LAT = r"\w*(lon|long|longitude|lng)", r"\w*(lat|latitude)"
_TAXI = r"\w*pickup\w*|\w*dropoff\w*|pick|taxi|cab|trip|fare"
_ZONE = r"zone\w*|area|\w*location\w*|district|taz"
_CITY_DEGREES = 2


def find_places(header: Header) -> None:
    """Give roles to points, paths and coordinates, or raise for a second place without one."""
    _take_x_and_y(header)
    x = header.roles.get("x")
    # A GIS layer may have its own copy of its coordinates, which is then no rating.
    is_copy = x is not None and x.is_named("x") and "x" not in header.given
    shapes, pairs = header.free(Kind.POINT, Kind.PATH), _named_pairs(header)
    has_ends = any(sample.says(END) for sample in [*shapes, *(lon for lon, _ in pairs)])
    if header.has("x", "point") and not has_ends and not (is_copy and shapes):
        return
    if header.is_open("lon", "lat", "place", "path"):
        if lon := _origin([lon for lon, _ in pairs]):
            header.roles |= {"lon": lon, "lat": dict(pairs)[lon]}
        elif point := _origin(header.free(Kind.POINT)):
            header.roles["place"] = point
        else:
            header.offer("path", header.free(Kind.PATH))
        if is_copy and header.has("place", "path"):
            del header.roles["x"]
    _find_destination(header)


def _origin(places: list[Sample]) -> Sample | None:
    others = [sample for sample in places if not sample.says(END)]
    return max(others, key=lambda sample: sample.says(START), default=None)


def find_unnamed_places(header: Header) -> None:
    """For a table with no rating or place by name: one or two pairs of numbers like a city's."""
    degrees = [sample for sample in header.free(Kind.NUMBER) if _looks_like_degrees(sample)]
    south, north = INHABITED_LATITUDES
    lats = [sample for sample in degrees if south < sample.typical < north]
    lons = [sample for sample in degrees if sample not in lats]
    if not (0 < len(lons) == len(lats) <= 2 and header.is_open("lon", "lat", "to_lon", "to_lat")):
        return
    if all(
        _near(lons[0], lon) and _near(lats[0], lat) for lon, lat in zip(lons, lats, strict=True)
    ):
        for prefix, lon, lat in zip(("", "to_"), lons, lats, strict=False):
            header.roles |= {f"{prefix}lon": lon, f"{prefix}lat": lat}


def _take_x_and_y(header: Header) -> None:
    """A GIS program exports degrees as X and Y, and so does a simulation on a plane its units."""
    x, y = header.roles.get("x"), header.roles.get("y")
    if not (x and y and x.words == ["x"]) or header.given & {"x", "y"}:
        return
    in_degrees = _looks_like_degrees(x) and _looks_like_degrees(y) and abs(y.typical) <= 90
    of_taxis = header.has("to_lon") or any(sample.says(_TAXI) for sample in header.samples)
    if header.has("lon") and in_degrees and _near(x, header.roles["lon"]):
        del header.roles["x"], header.roles["y"]
    elif header.has("lon") or header.free(Kind.POINT):
        return
    elif in_degrees and of_taxis:
        header.roles |= {"lon": header.roles.pop("x"), "lat": header.roles.pop("y")}
    elif of_taxis or (in_degrees and min(abs(x.typical), abs(y.typical)) > _CITY_DEGREES):
        header.notes.warn(
            f"{x.quote()} and {y.quote()} are read as a plain plane, in units. If they are places "
            "on a map, give --crs EPSG:4326 for degrees, or the code of their reference system. "
            f"If not, say so with --column x={argument(x)}."
        )


def _named_pairs(header: Header) -> list[tuple[Sample, Sample]]:
    """Longitudes with their latitudes: labels that differ in that word alone."""

    def rest(sample: Sample) -> str:
        return re.sub("longitude|latitude|long|lon|lng|lat", "", "".join(sample.words))

    numbers = header.free(Kind.NUMBER, Kind.EMPTY)
    lats = {rest(sample): sample for sample in numbers if sample.says(_LAT)}
    return [
        (s, lats[rest(s)])
        for s in numbers
        if s.says(_LON) and rest(s) in lats and s is not lats[rest(s)]
    ]


def _find_destination(header: Header) -> None:
    if zone := header.roles.get("zone"):
        ends = [sample for sample in header.free(zone.kind) if sample.says(END)]
        header.offer("to_zone", [sample for sample in ends if sample.says(_ZONE)])
    if not header.has("lon", "place") or not header.is_open("to_lon", "to_lat", "to_place"):
        return
    pairs, points = _named_pairs(header) or _pairs_near_the_origin(header), header.free(Kind.POINT)
    if named := [pair for pair in pairs if pair[0].says(END)]:
        header.roles["to_lon"], header.roles["to_lat"] = named[0]
        return
    header.offer("to_place", [sample for sample in points if sample.says(END)])
    if header.has("to_place", "side"):
        return
    cause = "is a second place, which may be where each trip ended"
    for lon, lat in pairs:
        if not lon.says(START) and lon.filled and not _copies_the_origin(lon, header):
            flags = f"--column to_lon={argument(lon)} --column to_lat={argument(lat)}"
            raise header.doubt(lon, cause, flags)
    for point in points:
        if not point.says(START) and not _copies_the_origin(point, header):
            raise header.doubt(point, cause, f"--column to_place={argument(point)}")


def _pairs_near_the_origin(header: Header) -> list[tuple[Sample, Sample]]:
    if not (header.has("lon") and header.has("lat")):
        return []
    degrees = [sample for sample in header.free(Kind.NUMBER) if _looks_like_degrees(sample)]
    lons, lats = ([s for s in degrees if _near(s, header.roles[axis])] for axis in ("lon", "lat"))
    return [(lon, lat) for lon, lat in zip(lons, lats, strict=False) if lon is not lat]


def _copies_the_origin(sample: Sample, header: Header) -> bool:
    """Data portals repeat a place in a second form, and a GIS layer as its geometry."""
    origin = header.roles.get("lon") or header.roles["place"]
    same = [
        any(abs(a - b) < 1e-4 for a in _numbers_in(own) for b in _numbers_in(other))
        for own, other in zip(sample.cells, origin.cells, strict=True)
        if own and other
    ]
    return sum(same) >= 0.9 * len(same)


def _numbers_in(cell: str) -> list[float]:
    return [float(number) for number in re.findall(r"-?\d{1,9}\.?\d*", cell[:100])[:2]]


def _looks_like_degrees(sample: Sample) -> bool:
    """Fine numbers that all lie close together, as the coordinates of one city do."""
    fine = sum(bool(re.search(r"[.,]\d{3}", cell)) for cell in sample.filled)
    return (
        fine * 2 > len(sample.filled)
        and abs(sample.typical) <= 180
        and sample.spread < _CITY_DEGREES
    )


def _near(a: Sample, b: Sample) -> bool:
    return abs(a.typical - b.typical) < _CITY_DEGREES / 2
