"""Lengths of time: numbers in some unit, 00:06:30, 6min 30sec or PT6M30S."""

import warnings

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from marketsim._base.arrays import Floats
from marketsim._readers.cells.labels import UNITS, unit_in
from marketsim._readers.cells.numbers import looks_numeric, read_numbers
from marketsim._readers.cells.table import Column, Table


def read_durations(column: Column, table: Table) -> tuple[Floats, str]:
    """Seconds, NaN where unreadable; and the sentence that says how they were read."""
    unit = table.options.duration_unit or unit_in(column.label)
    if looks_numeric(column):
        scale, name = UNITS[unit or "s"]
        return read_numbers(
            column, table
        ) * scale, f"{column.label} is in {name} (--duration-unit)."
    text = column.text()
    distinct = text.unique()
    # 05:30 may be either, and five hours is no usual ride or wait.
    padded, form = (
        (r"\0:00", "hours:minutes") if unit == "h" else (r"0:\0", "[hours:]minutes:seconds")
    )
    spelled = pc.replace_substring_regex(distinct, r"^\d+:\d\d(\.\d+)?$", padded)
    spelled = pc.replace_substring_regex(spelled, r"([a-z])\.", r"\1")
    spelled = pc.if_else(pc.match_substring_regex(spelled, r"^[^:a-zA-Z]*$|.{40}"), None, spelled)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They concern the spelling of units.
        lengths = pd.to_timedelta(spelled.to_pylist(), errors="coerce")
    seconds = np.asarray(lengths.total_seconds())[pc.index_in(text, distinct).to_numpy()]
    return seconds, f"{column.label} is read as {form}, or by the units in it (--duration-unit)."


def has_stated_unit(column: Column, table: Table) -> bool:
    """False for bare numbers, which are only assumed to be seconds."""
    return bool(table.options.duration_unit or unit_in(column.label) or not looks_numeric(column))
