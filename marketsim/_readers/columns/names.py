"""The roles that a column may have, and the names that are usual for each."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import product

from marketsim._readers.cells.labels import UNIT_OF_WORD, plain_name, words
from marketsim._readers.options import LogOptions

_FROM = "pickup tpeppickup lpeppickup trippickup pu start tripstart origin from request"
_TO = "dropoff tpepdropoff lpepdropoff tripdropoff do end tripend destination dest to"
_WHEN = "datetime timestamp time ts at"
_LON = "lon longitude lng long"
_LAT = "lat latitude"
_ZONE = "zone zoneid locationid taxizoneid communityarea"
_VEHICLES = "driver vehicle taxi cab car bike bus device unit track"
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
    "match": ["matchid", "match", "gameid", "lobbyid", "playedmatch"],
    "team": ["team", "teamid", "playedteam"],
    "ticket": ["ticket", "ticketid", "requestid", "searchid", "tripid", "rideid", "orderid"],
    "event": ["event", "eventtype", "eventname", "action"],
    "vehicle": [*_pairs(_VEHICLES, "id no number"), *_VEHICLES.split(), "medallion", "id"],
    # These are found by their values, or named with --column.
    **{role: [] for role in ("place", "to_place", "path", "pickup_time", "ratings")},
    **{role: [] for role in ("wait", "match_time", "leave_time", "tournament", "variant")},
}
ROLE_OF_NAME = {name: role for role in reversed(NAMES) for name in NAMES[role]}
ROLE_OF_NAME |= {role.replace("_", ""): role for role in NAMES}
_IN_ANY_TABLE = (
    "match",
    "team",
    "ticket",
    "event",
    "vehicle",
    "path",
    "place",
    "variant",
    "tournament",
)
_TELLING_NAMES = {name for name, role in ROLE_OF_NAME.items() if role not in _IN_ANY_TABLE}
SEAT_RATING, SEAT_PLAYER = "rating of ", "player of "
"""In a table of games, these roles end in a seat, such as 'white' or 'red 2'."""
ALSO_ATTRIBUTES = ("days", "match", "team", "wait", "match_time", "leave_time", "ticket", "event")
QUEUE_ROLES = ("x", "point", "side", "y", "party", "patience", "player", "queue", "match", "team")
TRIP_ROLES = (
    "zone",
    "to_time",
    "to_lon",
    "to_lat",
    "to_zone",
    "duration",
    "passenger_count",
    "vehicle",
)
_REMARKS = {*UNIT_OF_WORD, "utc", "local", "unix", "epoch", "deg", "degrees", "wgs84"}


@lru_cache(maxsize=4096)
def known_name(label: str) -> str:
    """The label's plain name, less a unit or a remark in brackets if that makes it a usual one."""
    name = plain_name(label)
    if name in ROLE_OF_NAME:
        return name
    parts = words(re.split(r"[(\[]", label)[0])
    while len(parts) > 1 and parts[-1] in _REMARKS:
        parts.pop()
    return "".join(parts)


def header_score(labels: Sequence[str], options: LogOptions) -> int:
    """How many different columns of a log these cells name."""
    given = {plain_name(name) for name in options.columns.values() if not name.isdigit()} - {""}
    short = [label for label in labels[:1000] if len(label) < 200]
    named = {plain_name(label) for label in short} & given if given else set()
    usual = (label for label in short if not label[:1].isdigit() and plain_name(label) not in given)
    return len(named) + len({known_name(label) for label in usual} & _TELLING_NAMES)


def is_game_table(roles: Mapping[str, object]) -> bool:
    """Whether each row is a game, with a rating for each of its seats."""
    return any(role.startswith(SEAT_RATING) for role in roles)


def is_trip_file(roles: Mapping[str, object]) -> bool:
    """Whether each row has a destination."""
    return any(role in roles for role in ("to_lon", "to_zone", "to_place", "path"))


def is_queue_log(roles: Mapping[str, object]) -> bool:
    """Whether each row is one request, rather than a game, or a taxi's trip or pickup."""
    if is_trip_file(roles) or is_game_table(roles):
        return False
    has_place = any(role in roles for role in ("lon", "zone", "place"))
    return not has_place or any(role in roles for role in ("x", "point", "side"))
