"""A log once it is read."""

from __future__ import annotations

import datetime as dt
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from marketsim._base.arrays import Floats
from marketsim._base.errors import unknown_name
from marketsim._readers.cells.times import Clock
from marketsim._readers.notes import Notes

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from shapely import Geometry

Kind = Literal["trips", "pickups", "queue", "games"]


@dataclass(frozen=True, eq=False)
class Log:
    """Arrivals read from a file, with the account of how they were read.

    Each key of `set_aside` follows its count in a sentence and begins with what it counts: rows,
    games, pickups or drop-offs. A trip's row stands for two arrivals, and a game for `seats`.
    """

    kind: Kind
    arrivals: pd.DataFrame
    origin: dt.datetime | None = None
    rows_read: int = 0
    assumptions: list[str] = field(default_factory=list)
    set_aside: dict[str, int] = field(default_factory=dict)
    first_rows: dict[str, int] = field(default_factory=dict)
    """For each reason in `set_aside`, the first row of the file that it applies to."""
    columns: dict[str, str] = field(default_factory=dict)
    """What became of each of the file's columns: its role, 'kept' or 'ignored'."""
    trips: pd.DataFrame | None = None
    seats: int = 1
    real_gaps: pd.DataFrame | None = None
    """For games: the `time`, `queue` and rating `gap` of each pairing really made."""
    boundary: Geometry | None = None
    zones: GeoDataFrame | None = None

    def set_aside_lines(self) -> list[str]:
        """One line for each reason, such as '116 pickups at 0,0 (first: row 40)'."""
        return [
            f"{count:,} {reason} (first: row {self.first_rows[reason]})"
            if count > 1
            else f"1 {reason.replace('s ', ' ', 1)} (row {self.first_rows[reason]})"
            for reason, count in self.set_aside.items()
        ]

    def queue_sizes(self) -> dict[str, int]:
        """The number of arrivals in each queue, busiest first; empty if the log names none."""
        if "queue" not in self.arrivals:
            return {}
        sizes = self.arrivals["queue"].value_counts().sort_index()
        return {str(name): int(n) for name, n in sorted(sizes.items(), key=lambda pair: -pair[1])}

    def queues(self) -> dict[str, Log]:
        """A log for each queue, busiest first, all on this one's clock; empty if it names none."""
        return {name: self._only(name) for name in self.queue_sizes()}

    def queue(self, name: str) -> Log:
        """The log of one queue, named in any letter case."""
        sizes = self.queue_sizes()
        for known in sizes:
            if known.casefold() == name.strip().casefold():
                return self._only(known)
        raise unknown_name("--queue", name, list(sizes)[:50])

    def _only(self, name: str) -> Log:
        chosen = self.arrivals["queue"] == name
        log = replace(self, arrivals=self.arrivals[chosen].reset_index(drop=True))
        if self.real_gaps is not None:
            gaps = self.real_gaps[self.real_gaps["queue"] == name]
            log = replace(log, real_gaps=gaps.reset_index(drop=True))
        if chosen.all():
            return log
        others = self.arrivals["source_row"][~chosen]
        reason = f"{'games' if self.kind == 'games' else 'rows'} in other queues"
        return replace(
            log,
            set_aside={**self.set_aside, reason: len(others) // self.seats},
            first_rows={**self.first_rows, reason: int(others.min())},
        )


def finish(log: Log, clock: Clock, notes: Notes) -> Log:
    """The log with its account. Its times, if they are dates, count from the first arrival."""
    origin = None
    if clock.dated and len(log.arrivals):
        zero = float(log.arrivals["time"].min())
        origin = clock.moment(zero)
        notes.assume(f"Time 0 is {clock.show(zero)}.")
        for frame in (log.arrivals, log.trips, log.real_gaps):
            for name in ("time", "played_time"):
                if frame is not None and name in frame:
                    frame[name] = elapsed(frame[name].to_numpy(), zero)
    return replace(
        log,
        origin=origin,
        assumptions=notes.assumptions,
        set_aside=notes.set_aside,
        first_rows=notes.first_rows,
        columns=notes.columns,
    )


def elapsed(later: Floats | float, earlier: Floats | float) -> Floats:
    """The difference of Unix times, without the noise below a microsecond that floats give it."""
    return np.asarray(np.round(later - earlier, 6))
