"""Telling from a header what each column holds."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from itertools import product

from marketsim._base.errors import InputError, unknown_name
from marketsim._readers.notes import Notes
from marketsim._readers.options import LogOptions

_FROM = "pickup tpeppickup lpeppickup trippickup pu start tripstart origin from request"
_TO = "dropoff tpepdropoff lpepdropoff tripdropoff do end tripend destination dest to"
_WHEN = "datetime timestamp time ts at"
_LON = "lon longitude lng long"
_LAT = "lat latitude"
_ZONE = "zone zoneid locationid taxizoneid communityarea"
_JOINED = (
    "arrival arrived join joined queue queued enqueue enqueued requested started created event"
)


def _pairs(firsts: str, seconds: str) -> list[str]:
    return ["".join(pair) for pair in product(firsts.split(), seconds.split())]


def _coordinate(end: str, axis: str, letter: str) -> list[str]:
    qualified = " ".join(_pairs("centroid location station", axis))
    return _pairs(end, f"{axis} {letter} {qualified}") + _pairs(axis, end)


# Names as `plain_name` spells them. Where a table has several for one role, the first wins.
NAMES: dict[str, list[str]] = {
    "time": [
        *_pairs("pickup tpeppickup lpeppickup", _WHEN),
        *["time", "datetime", "timestamp", "ts", "t"],
        *_pairs(f"{_FROM} {_JOINED}", _WHEN),
        *["arrival", "joined", "unixtime", "epoch", "seconds", "utctime", "timeofday"],
        *_pairs(_FROM, "date"),
        *["date"],
    ],
    "date": ["date", "day", "utcdate", *_pairs(f"{_FROM} {_JOINED}", "date")],
    "lon": [*_coordinate(_FROM, _LON, "x"), *_LON.split(), "easting"],
    "lat": [*_coordinate(_FROM, _LAT, "y"), *_LAT.split(), "northing"],
    "zone": [*_pairs(_FROM, _ZONE), *_ZONE.split()],
    "to_time": _pairs(f"{_TO} ended stop", f"{_WHEN} date"),
    "to_lon": _coordinate(_TO, _LON, "x"),
    "to_lat": _coordinate(_TO, _LAT, "y"),
    "to_zone": _pairs(_TO, _ZONE),
    "duration": ["duration", "tripduration", "tripseconds", "triptimeinsecs", "triptime"],
    "passenger_count": ["passengercount", "passengers", "numpassengers", "riders", "pax"],
    "x": ["x", "rating", "elo", "mmr", "skill", *_pairs("player skill elo", "rating elo mmr")],
    "y": ["y"],
    "point": ["point"],
    "side": ["side"],
    "party": ["party", "partyid"],
    "patience": ["patience"],
    "player": ["player", "playerid", "playername", "user", "userid", "username"],
    "queue": ["queue", "queueid", "queuename", "mode", "gamemode", "playlist", "timecontrol"],
}
_ROLE_ALIASES = {
    name: role for role in reversed(NAMES) for name in (*NAMES[role], role.replace("_", ""))
} | {"date": "date"}
_UNITS = {
    "s": "s sec secs seconds",
    "ms": "ms msec millis milliseconds",
    "us": "us μs micros microseconds",
    "ns": "ns nanos nanoseconds",
    "min": "min mins minutes",
    "h": "h hr hrs hours",
}
_UNIT_OF_WORD = {word: unit for unit, words in _UNITS.items() for word in words.split()}
_REMARKS = {*_UNIT_OF_WORD, "utc", "local", "unix", "epoch", "deg", "degrees", "wgs84"}
_QUEUE_ROLES = ("x", "point", "side")
_TRIP_ROLES = ("to_time", "to_lon", "to_lat", "to_zone", "duration")


def words(label: str) -> list[str]:
    """The words of a label in lower case: 'joinTime (ms)' has join, time and ms."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=UTC)", " ", unicodedata.normalize("NFKC", label))
    return re.findall(r"[^\W_]+", spaced.casefold())


def plain_name(label: str) -> str:
    """The label without case, spaces or punctuation."""
    return "".join(words(label))


def unit_in(label: str) -> str | None:
    """The unit of time with which the label ends, if it does."""
    parts = words(label)
    return _UNIT_OF_WORD.get(parts[-1]) if len(parts) > 1 else None


def _known_name(label: str) -> str:
    """The label's plain name, less a unit or a remark in brackets if that makes it a usual one."""
    name = plain_name(label)
    if name in _ROLE_ALIASES:
        return name
    parts = words(re.split(r"[(\[]", label)[0])
    while len(parts) > 1 and parts[-1] in _REMARKS:
        parts.pop()
    return "".join(parts)


def header_score(labels: Sequence[str], options: LogOptions) -> int:
    """How many different columns of a log these cells name."""
    given = {plain_name(name) for name in options.columns.values()} - {""}
    short = [label for label in labels[:1000] if len(label) < 200]
    named = {plain_name(label) for label in short} & given if given else set()
    usual = (label for label in short if not label[:1].isdigit() and plain_name(label) not in given)
    return len(named) + len({_known_name(label) for label in usual} & _ROLE_ALIASES.keys())


def find_roles(labels: Sequence[str], options: LogOptions, notes: Notes) -> dict[str, int]:
    """The position of the column for each role that the table fills."""
    given = {_role(role): name for role, name in options.columns.items()}
    found = {role: _named(labels, name, notes) for role, name in given.items() if name.strip()}
    if len(set(found.values())) < len(found):
        raise notes.error("--column gives one column two roles.")
    names = [_known_name(label) for label in labels]
    for role in NAMES:
        usual = NAMES[role] + ({"lon": ["x"], "lat": ["y"]}.get(role, []) if options.crs else [])
        free = [at for at, name in enumerate(names) if name in usual and at not in found.values()]
        if role not in given and free:
            found[role] = min(free, key=lambda at: usual.index(names[at]))
            _refuse_twins([labels[at] for at in free], labels[found[role]], notes)
            rivals = [labels[at] for at in free if at != found[role] and names[at] != "date"]
            if rivals and role in ("time", "x"):
                notes.assume(
                    f"'{labels[found[role]]}' is used rather than '{rivals[0]}' (--column)."
                )
    found = _without_unused(found)
    _refuse_gaps(found, labels, notes)
    return found


def is_queue_log(roles: Mapping[str, object]) -> bool:
    """Whether each row is one request, rather than a taxi's trip or pickup."""
    has_destination = "to_lon" in roles or "to_zone" in roles
    return not has_destination and any(role in roles for role in _QUEUE_ROLES)


def _role(name: str) -> str:
    if plain_name(name) not in _ROLE_ALIASES:
        raise unknown_name("--column role", name, [*NAMES, "rating"])
    return _ROLE_ALIASES[plain_name(name)]


def _named(labels: Sequence[str], name: str, notes: Notes) -> int:
    for spelling in (str.strip, plain_name):
        found = [at for at, label in enumerate(labels) if spelling(label) == spelling(name)]
        if found:
            _refuse_twins([labels[at] for at in found], labels[found[0]], notes)
            return found[0]
    raise notes.error(str(unknown_name("column", name, labels)))


def _refuse_twins(candidates: Sequence[str], chosen: str, notes: Notes) -> None:
    if [plain_name(label) for label in candidates].count(plain_name(chosen)) > 1:
        raise notes.error(f"more than one column is named '{chosen}'. Rename or remove one.")


def _without_unused(found: dict[str, int]) -> dict[str, int]:
    unused: list[str] = []
    if is_queue_log(found):
        unused += ["zone", "passenger_count", *_TRIP_ROLES]
    else:
        unused += [*_QUEUE_ROLES, "y", "party", "patience", "player", "queue"]
    if "to_time" in found:
        unused += ["duration"]
    return {role: at for role, at in found.items() if role not in unused}


def _refuse_gaps(found: Mapping[str, int], labels: Sequence[str], notes: Notes) -> None:
    def missing(what: str, flags: str) -> InputError:
        listed = ", ".join(repr(label[:40]) for label in labels[:40])
        return notes.error(
            f"no column is recognised as {what}. The header has {listed}. Name it with {flags}, "
            "or add a header if the file has none."
        )

    if "time" not in found:
        raise missing("the time", "--column time=NAME")
    for pair in (("lon", "lat"), ("to_lon", "to_lat")):
        for role, partner in (pair, pair[::-1]):
            if partner in found and role not in found:
                raise missing(f"{role}, to go with {partner}", f"--column {role}=NAME")
    if not found.keys() & {"x", "point", "lon", "zone"}:
        raise missing(
            "a rating or a place", "--column rating=NAME, or --column lon=NAME --column lat=NAME"
        )
