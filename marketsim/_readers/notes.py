"""The account of a reading: what was assumed, and what was set aside and why."""

from dataclasses import dataclass, field
from pathlib import Path

from marketsim._base.arrays import Bools, Ints
from marketsim._base.errors import InputError
from marketsim._base.notes import warning

COMMENT = "rows of comment"
CUT_SHORT = "rows cut short at the end of the file"
MALFORMED = "rows not fitting the header"
KEPT, IGNORED = "kept", "ignored"


@dataclass
class Notes:
    """Filled in by each step that reads `path`."""

    path: Path
    assumptions: list[str] = field(default_factory=list)
    set_aside: dict[str, int] = field(default_factory=dict)
    first_rows: dict[str, int] = field(default_factory=dict)
    columns: dict[str, str] = field(default_factory=dict)
    """What became of each of the file's columns: its role, `KEPT` or `IGNORED`."""

    def assume(self, sentence: str) -> None:
        """Tell the user of a choice made on their behalf."""
        if sentence not in self.assumptions:
            self.assumptions.append(sentence)

    def warn(self, sentence: str) -> None:
        """Lead the output with a reason to doubt the reading, and its cure."""
        self.assume(warning(sentence))

    def count(self, reason: str, first_row: int, number: int = 1) -> None:
        """Count things set aside. `reason` follows the number, as in 'rows without a time'."""
        self.set_aside[reason] = self.set_aside.get(reason, 0) + number
        self.first_rows.setdefault(reason, first_row)

    def error(self, problem: str, row: int | None = None) -> InputError:
        """The error that names the file, and the row if there is one."""
        return InputError(f"{self.path}{'' if row is None else f', row {row}'}: {problem}")


@dataclass
class Selection:
    """Which rows, or which of their pickups or drop-offs, are still kept."""

    notes: Notes
    noun: str
    rows: Ints
    kept: Bools

    def drop(self, reason: str, bad: Bools) -> None:
        """Set aside those marked `bad`. Each is counted once, under its first reason."""
        dropped = bad & self.kept
        if dropped.any():
            first = int(self.rows[dropped.argmax()])
            self.notes.count(f"{self.noun} {reason}", first, int(dropped.sum()))
            self.kept = self.kept & ~bad

    def branch(self, noun: str) -> "Selection":
        """A selection for one end of the rows kept so far."""
        return Selection(self.notes, noun, self.rows, self.kept)
