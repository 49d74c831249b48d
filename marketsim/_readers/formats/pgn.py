"""The tags of the games in a PGN file, as a table. The moves are passed over."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import IO

import numpy as np
import pyarrow as pa

from marketsim._readers.cells.table import BATCH_ROWS, Column, Table
from marketsim._readers.formats.text import lines
from marketsim._readers.notes import Notes

MAX_GAMES = 5_000_000
TAG = re.compile(r'\s*\[\s*(\w+)\s+"(.*)"\s*\]\s*$')
_LABELS = {
    "date": "UTCDate",
    "time": "UTCTime",
    "white_rating": "WhiteElo",
    "black_rating": "BlackElo",
    "white": "White",
    "black": "Black",
    "event": "Event",
    "control": "TimeControl",
    "variant": "Variant",
}


def read_pgn(stream: IO[str], notes: Notes) -> Table:
    """One row a game, numbered by the line of its first tag."""
    chunks: dict[str, list[pa.Array]] = {role: [] for role in _LABELS}
    rows: list[int] = []
    games = _games(stream, notes)
    while batch := list(islice(games, BATCH_ROWS)):
        rows += [row for row, _ in batch]
        if len(rows) > MAX_GAMES:
            raise notes.error(f"it has more games than the limit of {MAX_GAMES:,}. Split it.")
        for role, label in _LABELS.items():
            chunks[role].append(pa.array([tags.get(label.lower(), "") for _, tags in batch]))
    columns = {
        role: Column(label, pa.chunked_array(chunks[role], pa.string()))
        for role, label in _LABELS.items()
    }
    return Table(columns, [], np.array(rows, dtype=np.int64))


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
        tags[name] = found[2].replace('\\"', '"').replace("\\\\", "\\")
    if tags:
        yield first_row, tags
