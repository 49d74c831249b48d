"""The tags of the games in a PGN file, as a table. The moves are passed over."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import IO

import numpy as np
import pyarrow as pa

from marketsim._base.text import lines
from marketsim._readers.cells.table import Column, Table
from marketsim._readers.columns.names import SEAT_PLAYER, SEAT_RATING
from marketsim._readers.formats.sizes import (
    refuse_too_large,
)
from marketsim._readers.notes import Notes
from marketsim._readers.options import LogOptions

MAX_GAMES = 5_000_000
_BATCH_GAMES = 5_000
TAG = re.compile(r'\s*\[\s*(\w+)\s+"(.*)"\s*\]\s*$')
_TAGS = {
    f"{SEAT_RATING}white": "WhiteElo",
    f"{SEAT_RATING}black": "BlackElo",
    f"{SEAT_PLAYER}white": "White",
    f"{SEAT_PLAYER}black": "Black",
    "event": "Event",
    "queue": "TimeControl",
    "variant": "Variant",
    "tournament": "Tournament",
}
# The tags that may time a game, best first. Downloads from chess.com may have only the last.
_DATE_OF = {"UTCTime": "UTCDate", "StartTime": "Date", "Time": "Date", "EndTime": "EndDate"}
_WANTED = {*_TAGS.values(), *_DATE_OF, *_DATE_OF.values()}


def read_pgn(stream: IO[str], options: LogOptions, notes: Notes) -> Table:
    """One row a game, numbered by the line of its first tag."""
    ignored = {name.lower() for name in options.ignore}
    chunks: dict[str, list[pa.Array]] = {tag: [] for tag in _WANTED}
    rows: list[int] = []
    games, size = _games(stream, notes), 0
    while batch := list(islice(games, _BATCH_GAMES)):
        rows += [row for row, _ in batch]
        if len(rows) > MAX_GAMES:
            raise notes.error(f"it has more games than the limit of {MAX_GAMES:,}. Split it.")
        for tag, own in chunks.items():
            name = "" if tag.lower() in ignored else tag.lower()
            own.append(pa.array([tags.get(name, "") for _, tags in batch]))
            size += own[-1].nbytes
        refuse_too_large(size, len(rows), notes)
    found = {tag: Column(tag, pa.chunked_array(own, pa.string())) for tag, own in chunks.items()}
    columns = _clock(found, notes) | {role: found[tag] for role, tag in _TAGS.items()}
    return Table(columns, np.array(rows, dtype=np.int64), options, notes)


def _clock(tags: dict[str, Column], notes: Notes) -> dict[str, Column]:
    """One pair of tags for the whole file, since the pairs are on different clocks."""
    time = next((tag for tag in _DATE_OF if not tags[tag].missing().all()), None)
    if time is None:
        raise notes.error(
            "its games have no UTCTime tag, nor StartTime, Time or EndTime, so it does not say "
            "when they started."
        )
    date = "Date" if tags[_DATE_OF[time]].missing().all() else _DATE_OF[time]
    if time == "EndTime":
        notes.assume(
            f"The games have no UTCTime, so each is taken to start at its EndTime on its {date}. "
            "That is late by the game's length, and mixes games that began minutes apart."
        )
    elif time != "UTCTime":
        notes.assume(f"The games have no UTCTime, so each starts at its {time} on its {date}.")
    return {"time": tags[time], "date": tags[date]}


def _games(stream: IO[str], notes: Notes) -> Iterator[tuple[int, dict[str, str]]]:
    """A game ends where a tag follows moves or, in a file without moves, comes a second time."""
    first_row, moved = 0, False
    tags: dict[str, str] = {}
    for row, line in enumerate(lines(stream, notes.path), start=1):
        line = line.strip().lstrip("\ufeff")
        found = TAG.match(line) if line.startswith("[") else None
        if found is None:
            moved = moved or line[:1] not in "[%;"
            continue
        name = found[1].lower()
        if tags and (moved or name in tags):
            yield first_row, tags
            tags = {}
        if not tags:
            first_row, moved = row, False
        tags[name] = found[2][:255].replace('\\"', '"').replace("\\\\", "\\")
    if tags:
        yield first_row, tags
