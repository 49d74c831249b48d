"""From a user's file to arrivals."""

import warnings
from dataclasses import replace
from pathlib import Path

import pandas as pd

from marketsim._base.seeds import Seed
from marketsim._readers.areas import read_boundary
from marketsim._readers.cells.table import Table
from marketsim._readers.formats.detect import read_table
from marketsim._readers.logs.games import games_log
from marketsim._readers.logs.queues import queue_log
from marketsim._readers.logs.records import Log
from marketsim._readers.logs.trips import taxi_log
from marketsim._readers.notes import Notes
from marketsim._readers.options import LogOptions, log_options
from marketsim._readers.roles import is_queue_log

__all__ = ["Log", "read_arrivals", "read_log"]

_DEFAULTS = LogOptions()


def read_log(path: str | Path, options: LogOptions = _DEFAULTS, seed: int = 0) -> Log:
    """Read a trip file, a queue log or a PGN.

    `seed` draws what the file does not record: places within zones, the drivers for a file of
    pickups, and when the players of a game joined.
    """
    notes, randomness = Notes(Path(path).expanduser()), Seed(seed)
    boundary = None if options.boundary is None else read_boundary(options.boundary)
    table = read_table(options, notes)
    rows_read = len(table.rows) + sum(notes.set_aside.values())
    _refuse_idle_options(table, options, notes)
    if "white" in table.columns:
        log = games_log(table, options, notes, randomness)
    else:
        _mention_columns(table, notes)
        if is_queue_log(table.columns):
            log = queue_log(table, options, notes, boundary)
        else:
            log = taxi_log(table, options, notes, boundary, randomness)
    log = replace(log, rows_read=rows_read, boundary=boundary)
    return log if options.queue is None else log.queue(options.queue)


def read_arrivals(path: str | Path, *, seed: int = 0, **options: object) -> pd.DataFrame:
    """The arrivals in a trip file, a queue log or a PGN, as `simulate` takes them.

    The options are the flags of `marketsim replay`, such as `zones="taxi_zones.shp"`,
    `date_order="dmy"` or `columns={"time": "joined"}`. The table's `attrs` hold `assumptions`,
    `set_aside` (a count for each reason), `rows_read` and `origin` (the date of time 0, in ISO
    form). A warning tells of anything set aside, and of a table that mixes several queues.
    """
    log = read_log(path, log_options(options), seed)
    if log.set_aside:
        warnings.warn(f"{path}: set aside {'; '.join(log.set_aside_lines())}.", stacklevel=2)
    if len(queues := list(log.queue_sizes())) > 1:
        warnings.warn(
            f"{path} holds {len(queues)} queues. Choose one, such as queue={queues[0]!r}.",
            stacklevel=2,
        )
    log.arrivals.attrs = {
        "assumptions": log.assumptions,
        "set_aside": log.set_aside,
        "rows_read": log.rows_read,
        "origin": None if log.origin is None else log.origin.isoformat(),
    }
    return log.arrivals


def _mention_columns(table: Table, notes: Notes) -> None:
    renamed = [
        f"{'rating' if role == 'x' else role} is '{column.label}'"
        for role, column in table.columns.items()
        if column.label.lower() not in (role, "rating") and role != "date"
    ]
    if renamed:
        notes.assume(f"Columns: {', '.join(renamed)} (--column).")


def _refuse_idle_options(table: Table, options: LogOptions, notes: Notes) -> None:
    """An option that selects rows must not pass without effect."""
    roles = table.columns.keys()
    if options.boundary is not None and not roles & {"lon", "zone"}:
        raise notes.error("it has no coordinates or zones for --boundary to select.")
    if options.queue is not None and not roles & {"queue", "control"}:
        raise notes.error("it has no queues for --queue. Name a column with --column queue=NAME.")
    if options.zones is not None and ("zone" not in roles or "lon" in roles):
        notes.assume("--zones is not used, since the log's places are not zone ids.")
