"""The role of each column: by the user's flags, then by usual names, then by values."""

from collections.abc import Sequence

from marketsim._base.errors import InputError, unknown_name
from marketsim._readers.cells.labels import plain_name
from marketsim._readers.columns.events import find_events, find_side
from marketsim._readers.columns.header import Header
from marketsim._readers.columns.names import (
    NAMES,
    QUEUE_ROLES,
    ROLE_OF_NAME,
    TRIP_ROLES,
    is_game_table,
    is_queue_log,
    is_trip_file,
    known_name,
)
from marketsim._readers.columns.places import find_places, find_unnamed_places
from marketsim._readers.columns.ratings import find_ratings, mention_other_seats, seat_ratings
from marketsim._readers.columns.sample import Kind, Sample
from marketsim._readers.columns.stages import find_stages
from marketsim._readers.columns.times import find_time
from marketsim._readers.notes import Notes
from marketsim._readers.options import LogOptions

_PLACES = ("x", "point", "lon", "lat", "zone", "place", "path")


class NoRatingError(InputError):
    """A table has neither a rating nor a place."""


def find_roles(samples: Sequence[Sample], options: LogOptions, notes: Notes) -> Header:
    """The columns with their roles. Raises for a role that is lacking, or a column in doubt."""
    header = Header(samples, options, notes)
    _by_flags(header)
    _by_usual_names(header)
    if not is_game_table(header.roles):
        find_places(header)
        if not header.has(*_PLACES) and header.is_open("x"):
            find_ratings(header)
    if not header.has(*_PLACES) and not is_game_table(header.roles):
        find_unnamed_places(header)
    find_side(header)
    if header.is_missing:
        header.offer("vehicle", [s for s in header.free(Kind.NUMBER, Kind.TEXT) if s.position == 0])
    _drop_roles_of_other_logs(header)
    find_time(header)
    if header.has("time"):
        find_stages(header)
    if not is_game_table(header.roles):
        find_events(header)
    if is_queue_log(header.roles) and header.has("x"):
        mention_other_seats(header)
    _refuse_gaps(header)
    return header


def _by_flags(header: Header) -> None:
    header.ignored = [_named(header, name) for name in header.options.ignore]
    for key, name in header.options.columns.items():
        if plain_name(key) not in ROLE_OF_NAME:
            raise unknown_name("--column role", key, [*NAMES, "rating"])
        role = ROLE_OF_NAME[plain_name(key)]
        header.given.add(role)
        if role == "ratings":
            named = [_named(header, each) for each in name.split(",")]
            if len(named) < 2:
                raise header.notes.error("--column ratings= takes a column for each seat: A,B.")
            seat_ratings(header, named)
        elif name.strip():
            header.roles[role] = _named(header, name)
    if len(set(header.roles.values())) < len(header.roles):
        raise header.notes.error("--column gives one column two roles.")


def _named(header: Header, name: str) -> Sample:
    """By its label, or by its position from 1."""
    for spelling in (str.strip, plain_name):
        wanted = {spelling(name), spelling(name.removeprefix("properties."))}
        if found := [sample for sample in header.samples if spelling(sample.label) in wanted]:
            _refuse_twins(found, header.notes)
            return found[0]
    if name.strip() in [str(sample.position + 1) for sample in header.samples]:
        return header.samples[int(name) - 1]
    labels = [sample.label for sample in header.samples]
    raise header.notes.error(str(unknown_name("column", name, labels)))


def _by_usual_names(header: Header) -> None:
    names = {sample: known_name(sample.label) for sample in header.samples}
    axes = {"lon": ["x"], "lat": ["y"]} if header.options.crs else {}
    for role in NAMES:
        usual = NAMES[role] + axes.get(role, [])
        named = [s for s in header.free() if names[s] in usual and _may_hold(role, s)]
        if named and header.is_open(role):
            named.sort(key=lambda sample: usual.index(names[sample]))
            if role not in ("ticket", "vehicle", "match", "team", "event"):
                _refuse_twins(named, header.notes)
            header.offer(role, named)
            if role == "x" and named[1:]:
                header.notes.assume(
                    f"'{named[0].label}' is used rather than '{named[1].label}' (--column)."
                )


def _may_hold(role: str, sample: Sample) -> bool:
    """False where the values belie the name."""
    if role == "queue":
        # A queue_id may be the ticket's, and a list of modes puts a player in several queues.
        values = set(sample.filled)
        is_id = len(sample.filled) >= 10 and len(values) >= 0.9 * len(sample.filled)
        return not is_id and not any("|" in value for value in values)
    if role in ("point", "zone", "to_zone"):
        return sample.kind is not Kind.POINT
    return True


def _refuse_twins(candidates: Sequence[Sample], notes: Notes) -> None:
    names = [plain_name(sample.label) for sample in candidates]
    if names[0] in names[1:]:
        label = candidates[0].label
        raise notes.error(f"more than one column is named '{label}'. Rename or remove one.")


def _drop_roles_of_other_logs(header: Header) -> None:
    if is_game_table(header.roles):
        unused = [*TRIP_ROLES, *QUEUE_ROLES, "ticket", "lon", "lat"]
        unused.remove("queue")
    else:
        unused = list(TRIP_ROLES if is_queue_log(header.roles) else QUEUE_ROLES)
        unused += ["vehicle"] if is_trip_file(header.roles) else []
    header.roles = {role: sample for role, sample in header.roles.items() if role not in unused}


def _refuse_gaps(header: Header) -> None:
    def missing(what: str, flags: str) -> InputError:
        if header.is_missing:
            listed = ", ".join(sample.quote() for sample in header.samples[:40])
            return header.notes.error(
                f"it has no header, and the values do not show which column is {what}. Its columns "
                f"are {listed}. Give it by position with {flags.replace('NAME', 'NUMBER')}, or add "
                "a header."
            )
        listed = ", ".join(repr(sample.label[:40]) for sample in header.samples[:40])
        return header.notes.error(
            f"no column is recognised as {what}. The header has {listed}. Name it with {flags}."
        )

    if not header.has("time"):
        raise missing("the time", "--column time=NAME")
    for pair in (("lon", "lat"), ("to_lon", "to_lat")):
        for role, partner in (pair, pair[::-1]):
            if header.has(partner) and not header.has(role):
                raise missing(f"{role}, to go with {partner}", f"--column {role}=NAME")
    if not (header.has(*_PLACES) or is_game_table(header.roles) or "x" in header.given):
        flags = (
            "--column rating=NAME, or --column lon=NAME --column lat=NAME, or for a game in each "
            "row --column ratings=NAME,NAME"
        )
        raise NoRatingError(missing("a rating or a place", flags))
