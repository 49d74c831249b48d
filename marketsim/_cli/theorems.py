"""`marketsim reproduce`."""

import sys
from pathlib import Path

from marketsim._cli import terminal
from marketsim._experiments.theorems.reproduce import reproduce
from marketsim._reports import theorems as report


def check_theorems(folder: Path, as_json: bool) -> None:
    """Print each claim beside what was measured. The status is 1 if any disagrees."""
    with terminal.progress("Theorems") as progress:
        theorems = reproduce(progress)
    *_, plot = report.save(theorems, folder)
    if as_json:
        terminal.as_json(report.as_dict(theorems) | {"plot": str(plot)})
    else:
        for section in report.sections(theorems):
            if isinstance(section, str):
                terminal.remarks([section])
            else:
                terminal.table(section, text_columns=2)
        terminal.remarks([f"Tables: {folder}", f"Plot: {plot}"])
    if not all(theorem.agrees for theorem in theorems):
        sys.exit(1)
