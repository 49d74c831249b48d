"""A column's label and first cells, and what kind of thing they hold."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from pathlib import Path

import numpy as np
import pyarrow as pa

from marketsim._base.arrays import Floats
from marketsim._base.errors import InputError
from marketsim._readers.cells.dates import read_stamps
from marketsim._readers.cells.epochs import EXCEL_RANGE, epoch_unit, in_seconds
from marketsim._readers.cells.labels import words
from marketsim._readers.cells.table import MISSING, Column
from marketsim._readers.cells.time_cells import DAY
from marketsim._readers.notes import Notes
from marketsim._readers.options import LogOptions

SAMPLE_ROWS = 200
_CELLS_JUDGED = 20


class Kind(Enum):
    EMPTY = auto()
    DAY = auto()
    MOMENT = auto()
    """A date with a time of day, written out or as a Unix time."""
    CLOCK = auto()
    """A time of day, or a length of time written like one."""
    NUMBER = auto()
    POINT = auto()
    PATH = auto()
    TEXT = auto()


_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DAY = (
    rf"(\d{{4}}[-/.] ?\d\d?[-/.] ?\d\d?|\d\d?[-/.] ?\d\d?[-/.] ?\d\d(\d\d)?"
    rf"|\d\d?[-/ ]{_MONTH}[-/ ]\d+|{_MONTH}\.? \d\d?,? \d{{4}}"
    r"|(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d)"
)
_SPACED_NUMBER = re.compile(r"-?\d{1,3}( \d{3})+([.,]\d+)?")
_WEEKDAY = r"([a-z]{3,9},? )?"
_CLOCK = r"\d{1,3}:\d\d(:\d\d)?([.,]\d+)?"
_PATTERNS = {
    kind: re.compile(pattern, re.IGNORECASE)
    for kind, pattern in {
        Kind.DAY: _WEEKDAY + _DAY,
        Kind.MOMENT: rf"{_WEEKDAY}{_DAY}(\D+\d\d?[:.h]?\d\d.*|\d{{6}})"
        rf"|.*{_CLOCK}.* (\d{{4}}|{_DAY})",
        Kind.CLOCK: rf"{_CLOCK}\s?([a-z. ]*|[-+][\d:]+)",
        Kind.NUMBER: r"[-+]?(\d+([.,]\d*)?|[.,]\d+)(e[-+]?\d+)?",
        Kind.PATH: r"(srid=\d+;)?(multi)?linestring.*|.*\d *\] *[,|] *\[ *-?\d.*|\[\[-?\d.*",
        Kind.POINT: r'(srid=\d+;)?(multi)?point ?z? ?\(.*|\{.*"point".*'
        r"|[(\[]? *-?\d+\.\d+ *[,|] *-?\d+\.\d+ *[)\]]?|\[-?[\d.]+(, *-?[\d.]+){1,2}\]",
    }.items()
}


def plain_cell(cell: str) -> str:
    """Without typeset signs and spaces, or the spaces that group a number's digits."""
    cell = cell[:200]
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-")
    return cell.replace(" ", "") if _SPACED_NUMBER.fullmatch(cell) else cell


def kind_of(cell: str) -> Kind:
    """What one filled cell looks like."""
    return next((kind for kind, form in _PATTERNS.items() if form.fullmatch(cell[:100])), Kind.TEXT)


@dataclass(eq=False)
class Sample:
    """The samples of one table have the same rows."""

    position: int
    label: str
    cells: Sequence[str]

    @cached_property
    def filled(self) -> list[str]:
        stripped = (cell.strip() for cell in self.cells)
        return [cell for cell in stripped if cell.lower() not in MISSING]

    @cached_property
    def numbers(self) -> Floats:
        """NaN for a cell that is not one."""
        return np.array([_number(cell) for cell in self.cells], dtype=float)

    @cached_property
    def typical(self) -> float:
        """The median of its numbers, less the zeros that stand for none."""
        known = self.numbers[np.abs(self.numbers) > 0]
        return float(np.median(known)) if len(known) else math.nan

    @cached_property
    def spread(self) -> float:
        """The width of the middle 80% of its numbers, less zeros."""
        known = self.numbers[np.abs(self.numbers) > 0]
        return float(np.ptp(np.quantile(known, [0.1, 0.9], method="nearest"))) if len(known) else 0

    @cached_property
    def kind(self) -> Kind:
        """What most of its filled cells hold."""
        if not self.filled:
            return Kind.EMPTY
        kind = Counter(map(kind_of, self.filled[:_CELLS_JUDGED])).most_common(1)[0][0]
        if kind is Kind.NUMBER and epoch_unit(self.typical) and not self.says(r"\w*id"):
            # An id may be as large as a Unix time, but ids lie decades apart when read as one.
            return Kind.MOMENT if self.spread < 0.05 * self.typical else kind
        if kind is Kind.NUMBER and self._counts_days:
            return Kind.MOMENT if (self.numbers % 1 > 0).any() else Kind.DAY
        return kind

    @property
    def _counts_days(self) -> bool:
        """Whether its numbers may be a spreadsheet's dates."""
        in_range = EXCEL_RANGE[0] < self.typical < EXCEL_RANGE[1] and self.spread < 400
        is_fine = any(re.search(r"[.,]\d{5}", cell) for cell in self.filled[:_CELLS_JUDGED])
        return in_range and (self.says(r"\w*date|day") or is_fine)

    @cached_property
    def seconds(self) -> Floats:
        """Its times, well enough to compare columns. The reading proper makes no such guesses."""
        if self.kind not in (Kind.DAY, Kind.MOMENT, Kind.CLOCK):
            return self.numbers
        if self._counts_days:
            return np.round(self.numbers * DAY)
        if unit := epoch_unit(self.typical):
            return in_seconds(np.where(self.numbers > 0, self.numbers, np.nan), unit)
        column = Column(self.label, pa.chunked_array([self.cells], pa.string()))
        rows, unheard = np.arange(len(self.cells)), Notes(Path())
        try:
            stamps = read_stamps([column], rows, LogOptions(), unheard)[0]
        except InputError:
            stamps = read_stamps([column], rows, LogOptions(date_order="dmy"), unheard)[0]
        return stamps.wall if stamps.offset is None else stamps.wall - np.nan_to_num(stamps.offset)

    def lags_behind(self, other: "Sample") -> Floats:
        """How much later its times are, in the rows that have both."""
        lags = self.seconds - other.seconds
        if self.kind is Kind.CLOCK:
            lags = (lags + DAY / 2) % DAY - DAY / 2
        return np.asarray(lags[~np.isnan(lags)])

    @cached_property
    def words(self) -> list[str]:
        """Of its label, with numbers apart: `player2Elo` has player, 2 and elo."""
        named = [] if self.label.isdigit() else words(self.label)
        return [part for word in named for part in re.findall(r"\d+|\D+", word)]

    def says(self, pattern: str) -> bool:
        """Whether a word of its label fits the pattern."""
        return any(re.fullmatch(pattern, word) for word in self.words)

    def is_named(self, pattern: str) -> bool:
        """Whether its whole label, without spaces or punctuation, fits the pattern."""
        return bool(re.fullmatch(pattern, "".join(self.words)))

    def quote(self) -> str:
        """Its label and a value, for a message."""
        return f"'{self.label[:40]}'" + (f" ({self.filled[0][:40]!r})" if self.filled else "")


def in_order(values: Floats) -> bool:
    """Whether they nearly always rise, or nearly always fall."""
    steps = np.diff(values[~np.isnan(values)])
    return bool(min((steps < 0).sum(), (steps > 0).sum()) <= len(steps) // 10)


def _number(cell: str) -> float:
    try:
        value = float(cell.replace(",", "."))
    except ValueError:
        return math.nan
    return value if abs(value) < 1e100 else math.nan
