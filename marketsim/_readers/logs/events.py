"""Logs of events, in which only the rows that join are requests, and the others end them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from marketsim._base.arrays import Bools, Floats, Ints
from marketsim._base.errors import unknown_name
from marketsim._readers.cells.events import Event, event_of
from marketsim._readers.cells.table import Table
from marketsim._readers.cells.values import names
from marketsim._readers.columns.names import NAMES, known_name
from marketsim._readers.notes import Selection

NOT_REQUESTS = "of events other than a request"
_NONE = -1


@dataclass(frozen=True)
class Endings:
    """For each row that joins, the position of the row that ends it; -1 if there is none."""

    position: Ints
    matched: Bools

    def take(self, values: Floats) -> Floats:
        """Each request's value in the row that ends it."""
        return np.where(self.position == _NONE, np.nan, values[self.position])


def keep_requests(table: Table, times: Floats, selection: Selection) -> Endings | None:
    """Set aside the rows that are other events. None if every row is a request."""
    if "event" not in table.columns or not selection.kept.any():
        return None
    column, values = table.columns["event"], names(table.columns["event"])
    counts = values[selection.kept].value_counts()
    meaning = _meanings(list(counts.index), table)
    events = np.array(values.map(meaning).fillna(Event.OTHER), dtype=np.int64)
    events[~selection.kept] = Event.OTHER
    joins, others = events == Event.JOIN, selection.kept & (events != Event.JOIN)
    tickets = _tickets(table, others)
    joined = [value for value, event in meaning.items() if event is Event.JOIN]
    choice = (
        f"Name the one that is a request with --join-event, from: {', '.join(counts.index[:20])}."
    )
    choice += " If every row is a request, give --column event= (no name)."
    if not joined:
        repeats = tickets is None or pd.Series(tickets).duplicated().mean() >= 0.25
        if len(counts) > 1 and repeats:
            raise table.notes.error(
                f"its rows are events of several kinds ({column.label}). {choice}"
            )
        return None
    if not others.any():
        return None
    request = _request_of_each_row(tickets, joins, times)
    # A table of tickets may have a column of their latest states, of which one is 'searching'.
    belong = (
        joins.sum() >= others.sum() if tickets is None else (request[others] != _NONE).mean() >= 0.5
    )
    if not (belong or table.options.join_event or known_name(column.label) in NAMES["event"]):
        return None
    if len({value.casefold() for value in joined}) > 1:
        raise table.notes.error(f"several values of {column.label} may be a request. {choice}")
    table.notes.assume(
        f"The rows are events, and only those whose {column.label} is '{joined[0]}' are requests "
        "(--join-event). Those who left do not leave in a replay, unless market.patience says so."
    )
    selection.drop(NOT_REQUESTS, others)
    return _endings(request, events, times)


def _meanings(values: list[str], table: Table) -> dict[str, Event]:
    meaning = {value: event_of(value) for value in values[:1000]}
    chosen = table.options.join_event
    if chosen is None:
        return meaning
    named = [value for value in meaning if value.casefold() == chosen.strip().casefold()]
    if not named:
        raise unknown_name("--join-event", chosen, values[:50])
    rest = {value: Event.OTHER for value, event in meaning.items() if event is Event.JOIN}
    return meaning | rest | dict.fromkeys(named, Event.JOIN)


def _tickets(table: Table, endings: Bools) -> Ints | None:
    """A number for the player or the ticket of each row; -1 where it names none."""
    for role in ("player", "ticket"):
        if role in table.columns:
            missing = table.columns[role].missing()
            if (missing & endings).sum() * 2 <= endings.sum():
                return pd.factorize(names(table.columns[role]).mask(missing))[0]
    return None


def _request_of_each_row(tickets: Ints | None, joins: Bools, times: Floats) -> Ints:
    """The position of the latest join of the row's own ticket."""
    if tickets is None:
        return np.full(len(joins), _NONE)
    positions = np.arange(len(joins))
    newest_first = np.nansum(np.sign(np.diff(times))) < 0
    order = np.lexsort((-positions if newest_first else positions, times, tickets))
    latest = order[np.maximum.accumulate(np.where(joins[order], positions, 0))]
    request = np.empty_like(order)
    request[order] = latest
    same = joins[request] & (tickets[request] == tickets) & (tickets != _NONE)
    return np.where(same & (times[request] <= times), request, _NONE)


def _endings(request: Ints, events: Ints, times: Floats) -> Endings:
    """A request's first match, or else its first leaving: a match may be logged as both."""
    rows = np.flatnonzero(np.isin(events, (Event.MATCH, Event.LEAVE)) & (request != _NONE))
    rows = rows[np.lexsort((times[rows], events[rows]))]
    requests, first = np.unique(request[rows], return_index=True)
    position = np.full(len(request), _NONE)
    position[requests] = rows[first]
    return Endings(position, (position != _NONE) & (events[position] == Event.MATCH))
