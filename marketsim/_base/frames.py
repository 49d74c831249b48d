"""Taking checked numbers out of a user's table."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from marketsim._base.arrays import Bools, Floats
from marketsim._base.errors import InputError


def find_column(frame: pd.DataFrame, names: Sequence[str]) -> pd.Series | None:
    """The column with the first of `names` that the table has, in any letter case."""
    labels = [str(label).strip().lower() for label in frame.columns]
    for name in names:
        if labels.count(name.lower()) > 1:
            raise InputError(f"The arrivals have more than one column named '{name}'.")
        if name.lower() in labels:
            return frame.iloc[:, labels.index(name.lower())]
    return None


def require_column(frame: pd.DataFrame, *names: str) -> pd.Series:
    """Like `find_column`, but only a table without rows may lack the column."""
    column = find_column(frame, names)
    if column is not None:
        return column
    if len(frame) == 0:
        return pd.Series([], dtype=float, name=names[0])
    others = f" (or {', '.join(names[1:])})" if names[1:] else ""
    found = ", ".join(map(str, frame.columns))
    raise InputError(f"The arrivals need a column '{names[0]}'{others}. They have: {found}.")


def refuse_rows(column: pd.Series, bad: Bools, expected: str) -> None:
    """Raise for the first row marked `bad`, if any is."""
    if bad.any():
        row = int(bad.argmax())
        more = f" ({bad.sum():,} rows are like this)" if bad.sum() > 1 else ""
        raise InputError(
            f"Arrivals row {row}: {column.name} is {column.iloc[row]}; it must be {expected}{more}."
        )


def finite_numbers(column: pd.Series) -> Floats:
    """The column as floats, all finite."""
    values = pd.to_numeric(column, errors="coerce").to_numpy(dtype=np.float64, na_value=np.nan)
    # Larger values would overflow when a distance squares them.
    refuse_rows(column, ~(np.abs(values) < 1e100), "a finite number")
    return values
