"""Queue logs: each row is one request."""

from __future__ import annotations

import unicodedata
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from marketsim._base.arrays import Floats
from marketsim._readers.cells.numbers import read_numbers
from marketsim._readers.cells.places import keep_inside, read_places
from marketsim._readers.cells.table import MALFORMED, Table
from marketsim._readers.cells.times import UNITS, read_times
from marketsim._readers.cells.values import A_TIME, SKIP_HINT, drop_bad, mention_rounding, names
from marketsim._readers.logs.attributes import attribute_name, attributes
from marketsim._readers.logs.period import keep_period
from marketsim._readers.logs.records import DRIVER, PASSENGER, Log, finish
from marketsim._readers.notes import Notes, Sieve
from marketsim._readers.options import LogOptions
from marketsim._readers.roles import unit_in

if TYPE_CHECKING:
    from shapely import Geometry

_SIDES = dict.fromkeys(("1", "+1", "driver", "supply", "seller"), DRIVER)
_SIDES |= dict.fromkeys(("-1", "−1", "passenger", "rider", "demand", "buyer"), PASSENGER)
_EXPECTED = {
    "x": "a finite number",
    "y": "a finite number",
    "point": "a whole number, 0 or more",
    "side": "+1 or driver, or -1 or passenger (--column side= leaves the column unused)",
    "patience": "a number of seconds, 0 or more, or empty",
}


def queue_log(table: Table, options: LogOptions, notes: Notes, boundary: Geometry | None) -> Log:
    """The rows as arrivals, in the file's order."""
    strict = not options.skip_bad_rows
    if strict and MALFORMED in notes.set_aside:
        raise notes.error(
            "the row does not fit the header: it has too many cells (a comma within a number or a "
            f"name needs quotation marks), or is not a record. {SKIP_HINT}",
            notes.first_rows[MALFORMED],
        )
    sieve = table.sieve(notes)
    times = read_times(table, options, sieve)
    drop_bad(table.columns["time"], times.invalid(), A_TIME, sieve, strict=strict)
    values = {"time": times.start}
    for role, expected in _EXPECTED.items():
        if role in table.columns:
            values[role] = _role_values(role, table, options, notes)
            bad = np.isnan(values[role])
            if role == "patience":
                bad &= ~table.columns[role].missing()
            drop_bad(table.columns[role], bad, expected, sieve, strict=strict)
    if "lon" in table.columns:
        values |= _coordinates(table, options, sieve, boundary)
    keep_period(times.start, times.clock, options, sieve)
    mention_rounding(times.start[sieve.kept], notes)
    frame = pd.DataFrame(values | attributes(table, options, sieve) | _labels(table, notes))
    own_names = _own_names(table)
    for name, role in own_names.items():
        if name not in (*frame, "rating", "elo", "mmr"):
            frame[name] = frame[role]
    frame = frame.assign(source_row=table.rows)[sieve.kept].reset_index(drop=True)
    whole = {role: np.int64 for role in ("side", "point") if role in frame}
    return replace(finish("queue", frame.astype(whole), times.clock, notes), own_names=own_names)


def _role_values(role: str, table: Table, options: LogOptions, notes: Notes) -> Floats:
    """The numbers of a role's column; NaN where a cell is not allowed."""
    column = table.columns[role]
    if role == "side":
        words = names(column).str.lower().str.replace(r"[.,]0+$", "", regex=True)
        return np.asarray(words.map(_SIDES), dtype=np.float64)
    values = read_numbers(column, table, options, notes)
    if role == "point":
        return np.where((values >= 0) & (values < 2**53) & (values % 1 == 0), values, np.nan)
    if role == "patience":
        seconds = values * UNITS[unit_in(column.label) or "s"][0]
        return np.where(seconds >= 0, seconds, np.nan)
    return values


def _coordinates(
    table: Table, options: LogOptions, sieve: Sieve, boundary: Geometry | None
) -> dict[str, Floats]:
    places = read_places(table, "", options, sieve.notes)
    if "x" in table.columns and "side" not in table.columns:
        sieve.notes.assume(
            f"With {table.columns['x'].label} as a rating, this is a queue log. "
            "To read it as taxi pickups, give --column rating= (no name)."
        )
    for role, values, most in (("lon", places.lon, 180), ("lat", places.lat, 90)):
        bad, expected = ~(np.abs(values) <= most), f"from -{most} to {most} degrees"
        drop_bad(table.columns[role], bad, expected, sieve, strict=not options.skip_bad_rows)
    if not options.keep_strays and sieve.kept.any():
        # 0,0 is a missing fix, unless the log is a made-up one around that point.
        lon, lat = places.centre(sieve.kept)
        sieve.drop("at 0,0", places.at_zero() & (np.hypot(lon, lat) > 5))
    keep_inside(boundary, [(places, sieve)])
    return {"lon": places.lon, "lat": places.lat}


def _own_names(table: Table) -> dict[str, str]:
    """The file's names for its rating and its queue, by which a rule may call them."""
    roles = [role for role in ("x", "queue") if role in table.columns]
    return {attribute_name(table.columns[role].label): role for role in roles}


def _labels(table: Table, notes: Notes) -> dict[str, pd.Series]:
    columns, labels = table.columns, {}
    if "party" in columns:
        labels["party"] = names(columns["party"]).mask(columns["party"].missing())
    if "player" in columns:
        labels["player"] = names(columns["player"])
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
