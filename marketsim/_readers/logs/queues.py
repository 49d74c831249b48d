"""Queue logs: each row is one request."""

from __future__ import annotations

import unicodedata
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from marketsim._base.arrays import Floats
from marketsim._base.seeds import Seed
from marketsim._readers.cells.events import SIDES
from marketsim._readers.cells.labels import UNITS, unit_in
from marketsim._readers.cells.numbers import read_numbers
from marketsim._readers.cells.places import keep_inside, read_places
from marketsim._readers.cells.table import Table
from marketsim._readers.cells.times import read_times
from marketsim._readers.cells.values import (
    A_TIME,
    SKIP_HINT,
    drop_bad,
    group_labels,
    mention_rounding,
    names,
)
from marketsim._readers.logs.attributes import RESERVED, attribute_name, attributes
from marketsim._readers.logs.events import keep_requests
from marketsim._readers.logs.games import with_modelled_joins
from marketsim._readers.logs.period import keep_period
from marketsim._readers.logs.played import joins_and_ends, played, records_only_starts
from marketsim._readers.logs.records import Log, finish
from marketsim._readers.notes import MALFORMED, Notes, Selection

if TYPE_CHECKING:
    from shapely import Geometry

_EXPECTED = {
    "x": "a finite number",
    "y": "a finite number",
    "point": "a whole number, 0 or more",
    "side": "+1 or driver, or -1 or passenger (--column side= leaves the column unused)",
    "patience": "a number of seconds, 0 or more, or empty",
}


def queue_log(table: Table, boundary: Geometry | None, seed: Seed) -> Log:
    """The requests as arrivals, in the file's order."""
    notes, strict = table.notes, not table.options.skip_bad_rows
    if strict and MALFORMED in notes.set_aside:
        raise notes.error(
            "the row does not fit the header: it has too many cells (a comma within a number or a "
            f"name needs quotation marks), or is not a record. {SKIP_HINT}",
            notes.first_rows[MALFORMED],
        )
    rows = table.select()
    times = read_times(table, rows)
    drop_bad(table.columns["time"], times.invalid(), A_TIME, rows, strict=strict)
    endings = keep_requests(table, times.start, rows)
    joins, ends = joins_and_ends(table, times, rows.kept)
    ends = ends if endings is None else endings.take(times.start)
    only_starts = np.isnan(ends).all() and records_only_starts(table, joins, rows.kept)
    history = played(table, joins if only_starts else ends, endings, rows.kept)
    values = {"time": joins} | _checked_numbers(table, rows)
    if "lon" in table.columns:
        values |= _coordinates(table, rows, boundary)
    keep_period(joins, times.clock, table.options, rows)
    mention_rounding(joins[rows.kept], notes)

    frame = pd.DataFrame(values | attributes(table, rows) | _labels(table, joins))
    frame = frame.assign(**_own_names(table, frame), source_row=table.rows, **history)
    frame = frame[rows.kept].reset_index(drop=True)
    frame = frame.astype({role: np.int64 for role in ("side", "point") if role in frame})
    frame = with_modelled_joins(frame, table, seed) if only_starts else frame
    return finish(Log("queue", frame), times.clock, notes)


def _checked_numbers(table: Table, rows: Selection) -> dict[str, Floats]:
    values = {}
    if not table.columns.keys() & {"x", "point", "lon"}:
        table.notes.assume(
            "The log has no rating, so no two players are apart (--column rating=NAME)."
        )
        values["x"] = np.zeros(len(table.rows))
    for role, expected in _EXPECTED.items():
        if role in table.columns:
            values[role] = _role_values(role, table)
            bad = np.isnan(values[role])
            if role == "patience":
                bad &= ~table.columns[role].missing()
            drop_bad(
                table.columns[role], bad, expected, rows, strict=not table.options.skip_bad_rows
            )
    return values


def _role_values(role: str, table: Table) -> Floats:
    """The numbers of a role's column; NaN where a cell is not allowed."""
    column = table.columns[role]
    if role == "side":
        words = names(column).str.lower().str.replace(r"[.,]0+$", "", regex=True)
        return np.asarray(words.map(SIDES), dtype=np.float64)
    values = read_numbers(column, table)
    if role == "point":
        return np.where((values >= 0) & (values < 2**53) & (values % 1 == 0), values, np.nan)
    if role == "patience":
        seconds = values * UNITS[unit_in(column.label) or "s"][0]
        return np.where(seconds >= 0, seconds, np.nan)
    return values


def _coordinates(
    table: Table, selection: Selection, boundary: Geometry | None
) -> dict[str, Floats]:
    options, places = table.options, read_places(table, "")
    if "x" in table.columns and "side" not in table.columns:
        selection.notes.assume(
            f"With {table.columns['x'].label} as a rating, this is a queue log. "
            "To read it as taxi pickups, give --column rating= (no name)."
        )
    for role, values, most in (("lon", places.lon, 180), ("lat", places.lat, 90)):
        bad, expected = ~(np.abs(values) <= most), f"from -{most} to {most} degrees"
        drop_bad(table.columns[role], bad, expected, selection, strict=not options.skip_bad_rows)
    if not options.keep_strays and selection.kept.any():
        # 0,0 is a missing fix, unless the log is a made-up one around that point.
        lon, lat = places.centre(selection.kept)
        selection.drop("at 0,0", places.at_zero() & (np.hypot(lon, lat) > 5))
    keep_inside(boundary, [(places, selection)])
    return {"lon": places.lon, "lat": places.lat}


def _own_names(table: Table, frame: pd.DataFrame) -> dict[str, pd.Series]:
    """The rating and the queue under the file's names too, by which a rule may call them."""
    roles = {
        attribute_name(table.columns[r].label): r for r in ("x", "queue") if r in table.columns
    }
    usual = (*frame, *RESERVED, "rating", "elo", "mmr")
    return {
        name: frame[role]
        for name, role in roles.items()
        if name not in usual and not name.isdigit()
    }


def _labels(table: Table, times: Floats) -> dict[str, pd.Series]:
    columns, notes, labels = table.columns, table.notes, {}
    if "party" in columns:
        labels["party"] = group_labels(columns["party"], times)
        if (alone := labels["party"].isna().to_numpy() & ~columns["party"].missing()).any():
            notes.assume(f"Where {columns['party'].quote(int(alone.argmax()))}, a player is alone.")
    if "player" in columns:
        labels["player"] = names(columns["player"]).replace("", np.nan)
    if "queue" in columns:
        labels["queue"] = _one_spelling(names(columns["queue"]).replace("", "(none)"), notes)
    return labels


def _one_spelling(queues: pd.Series, notes: Notes) -> pd.Series:
    """'Ranked' and 'ranked' are one queue, named by its commonest spelling."""
    commonest: dict[str, str] = {}
    spelling = {
        name: commonest.setdefault(unicodedata.normalize("NFKC", name).casefold(), name)
        for name in queues.value_counts().index
    }
    if len(spelling) == len(commonest):
        return queues
    notes.assume("Queue names that differ only in letter case or form are one queue.")
    return queues.map(spelling)
