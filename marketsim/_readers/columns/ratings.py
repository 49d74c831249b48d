"""Which column is the rating; or, in a table of games, which are each seat's rating and player."""

import re
from collections import defaultdict

from marketsim._readers.cells.labels import plain_name
from marketsim._readers.columns.header import Header, argument
from marketsim._readers.columns.names import SEAT_PLAYER, SEAT_RATING
from marketsim._readers.columns.sample import Kind, Sample

_RATING = r"\w*(rating|elo|mmr|skill)|glicko|mu|sr|trophies|ordinal"
_NOT_ON_ARRIVAL = (
    r"diff\w*|change|delta|gain\w*|after|post|new|dev\w*|rd|sigma|vol\w*|gap|avg|average|mean"
    r"|min|max|peak|num|n|count|games"
)
_SIDES = "white|black|winner|loser|home|away|red|blue|radiant|dire|host|guest"
_SEAT = rf"\d+|[ab]|one|two|{_SIDES}"
_PLAYER = {"player", "p", "team", "id", "name", "user", "username", "tag"}


def find_ratings(header: Header) -> None:
    """For a table in which no usual name gave a rating."""
    ratings = _ratings(header)
    seats = _seats(ratings)
    if seats:
        seat_ratings(header, list(seats.values()))
    elif len(ratings) == 1:
        header.offer("x", ratings)


def seat_ratings(header: Header, ratings: list[Sample]) -> None:
    """Make it a table of games, with these columns as its seats' ratings."""
    seats = _seats(ratings)
    if len(seats) < len(ratings):
        seats = {plain_name(sample.label): sample for sample in ratings}
    for seat, rating in sorted(seats.items(), reverse=True):  # Whatever the columns' order.
        header.roles[SEAT_RATING + seat] = rating
        players = [
            s for s in header.free() if _split(s)[0] == seat and set(_split(s)[1]) <= _PLAYER
        ]
        header.offer(SEAT_PLAYER + seat, players)
    controls = [s for s in header.free(Kind.TEXT) if re.fullmatch(r"\d+\+\d+", s.filled[0])]
    header.offer("queue", controls)
    header.offer("variant", [s for s in header.free() if s.words in (["variant"], ["rules"])])
    header.offer("tournament", [s for s in header.free() if s.words[:1] == ["tournament"]])


def mention_other_seats(header: Header) -> None:
    """A rating named with --column may be one seat of several."""
    rating = header.roles["x"]
    seats = _seats([rating, *_ratings(header)])
    if rating in seats.values() and rating.says(_SIDES):
        others = ", ".join(argument(sample) for sample in seats.values() if sample is not rating)
        header.notes.warn(
            f"Each row looks like a game, and the players rated in {others} are left out. "
            "Leave out --column rating= to read them all."
        )


def _ratings(header: Header) -> list[Sample]:
    return [s for s in header.free(Kind.NUMBER) if s.says(_RATING) and not s.says(_NOT_ON_ARRIVAL)]


def _seats(ratings: list[Sample]) -> dict[str, Sample]:
    """The largest family of ratings whose labels differ only in a side or a number."""
    families: dict[tuple[str, ...], dict[str, Sample]] = defaultdict(dict)
    for sample in ratings:
        seat, rest = _split(sample)
        if seat:
            families[rest][seat] = sample
    largest = max(families.values(), key=len, default={})
    return largest if len(largest) > 1 else {}


def _split(sample: Sample) -> tuple[str, tuple[str, ...]]:
    """The words of a label that name a seat, as 'red 2', and its other words."""
    words = [part for word in sample.words for part in re.split(f"^({_SIDES})", word) if part]
    seat = [word for word in words if re.fullmatch(_SEAT, word)]
    return " ".join(seat), tuple(word for word in words if word not in seat)
