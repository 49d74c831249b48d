"""From a user's file to arrivals: its format, its columns, its kind of log, and the checks."""

import warnings
from dataclasses import replace
from pathlib import Path

import pandas as pd

from marketsim._base.notes import warning, warnings_in
from marketsim._base.seeds import Seed
from marketsim._readers.areas import read_boundary
from marketsim._readers.cells.table import Table
from marketsim._readers.columns.names import is_game_table, is_queue_log
from marketsim._readers.formats.detect import read_table
from marketsim._readers.logs.checks import doubts
from marketsim._readers.logs.games import games_log
from marketsim._readers.logs.queues import queue_log
from marketsim._readers.logs.records import Log
from marketsim._readers.logs.trips import taxi_log
from marketsim._readers.notes import IGNORED, KEPT, Notes
from marketsim._readers.options import LogOptions, log_options

__all__ = ["Log", "read_arrivals", "read_log"]

_DEFAULTS = LogOptions()
_MOST_LISTED = 30


def read_log(path: str | Path, options: LogOptions = _DEFAULTS, seed: int = 0) -> Log:
    """Read a trip file, a queue log or a file of games.

    `seed` draws what the file does not record: places within zones, the drivers for a file of
    pickups, and when the players of a game joined.
    """
    notes = Notes(Path(path).expanduser())
    boundary = None if options.boundary is None else read_boundary(options.boundary, notes.assume)
    table = read_table(options, notes)
    rows_read = len(table.rows) + sum(notes.set_aside.values())
    _refuse_idle_options(table)
    first = len(notes.assumptions)
    if is_game_table(table.columns):
        log = games_log(table, Seed(seed))
    elif is_queue_log(table.columns):
        log = queue_log(table, boundary, Seed(seed))
    else:
        log = taxi_log(table, boundary, Seed(seed))
    log = replace(log, rows_read=rows_read, boundary=boundary)
    log.assumptions[first:first] = _account(log.columns)
    log.assumptions.extend(map(warning, doubts(log)))
    log.assumptions.sort(key=lambda note: not warnings_in([note]))
    return log if options.queue is None else log.queue(options.queue)


def read_arrivals(path: str | Path, *, seed: int = 0, **options: object) -> pd.DataFrame:
    """The arrivals in a trip file, a queue log or a file of games, as `simulate` takes them.

    The options are the flags of `marketsim replay`, such as `zones="taxi_zones.shp"`,
    `date_order="dmy"` or `columns={"time": "joined"}`. The table's `attrs` hold `assumptions`,
    `columns` (what became of each), `set_aside` (a count for each reason), `rows_read` and `origin`
    (the date of time 0, in ISO form). A warning tells of any reason to doubt the reading, of
    anything set aside, and of a table that mixes several queues.
    """
    log = read_log(path, log_options(options), seed)
    for doubt in warnings_in(log.assumptions):
        warnings.warn(f"{path}: {doubt.removeprefix(warning(''))}", stacklevel=2)
    if log.set_aside:
        warnings.warn(f"{path}: set aside {'; '.join(log.set_aside_lines())}.", stacklevel=2)
    if len(queues := list(log.queue_sizes())) > 1:
        warnings.warn(
            f"{path} holds {len(queues)} queues. Choose one, such as queue={queues[0]!r}.",
            stacklevel=2,
        )
    log.arrivals.attrs = {
        "assumptions": log.assumptions,
        "columns": log.columns,
        "set_aside": log.set_aside,
        "rows_read": log.rows_read,
        "origin": None if log.origin is None else log.origin.isoformat(),
    }
    return log.arrivals


def _account(columns: dict[str, str]) -> list[str]:
    """Sentences on what became of every column whose name does not say it."""
    used = [
        f"{'rating' if role == 'x' else role} is '{label[:40]}'"
        for label, role in columns.items()
        if role not in (KEPT, IGNORED) and label.lower() not in (role, "rating")
    ]
    lists = {"Columns: {} (--column).": used}
    for use, sentence in ((KEPT, "Kept as attributes: {}."), (IGNORED, "Not used: {}.")):
        lists[sentence] = [label[:40] for label, role in columns.items() if role == use]
    return [sentence.format(_listed(items)) for sentence, items in lists.items() if items]


def _listed(items: list[str]) -> str:
    more = len(items) - _MOST_LISTED
    return ", ".join(items[:_MOST_LISTED]) + (f" and {more} more" if more > 0 else "")


def _refuse_idle_options(table: Table) -> None:
    """An option that selects rows must not pass without effect."""
    roles, options, notes = table.columns.keys(), table.options, table.notes
    if options.boundary is not None and not roles & {"lon", "zone"}:
        raise notes.error("it has no coordinates or zones for --boundary to select.")
    for role, value, flag in (
        ("queue", options.queue, "--queue"),
        ("event", options.join_event, "--join-event"),
    ):
        if value is not None and role not in roles:
            raise notes.error(
                f"it has no {role}s for {flag}. Name a column with --column {role}=NAME."
            )
    if options.zones is not None and ("zone" not in roles or "lon" in roles):
        notes.assume("--zones is not used, since the log's places are not zone ids.")
