"""What to do about cells that cannot be used: stop at the first, or count them."""

import numpy as np
import pandas as pd

from marketsim._base.arrays import Bools, Floats
from marketsim._readers.cells.table import Column
from marketsim._readers.notes import Notes, Selection

A_TIME = "a number of seconds, 0 or more, or a date and time such as 2024-01-31 08:30:00"
SKIP_HINT = "Mend it, or set such rows aside with --skip-bad-rows."


def drop_bad(
    column: Column, bad: Bools, expected: str, selection: Selection, *, strict: bool
) -> None:
    """Set aside rows with a bad cell. Raise if `strict`, or if the whole column is misread."""
    bad = bad & selection.kept
    if not bad.any():
        return
    hopeless = bad.sum() == selection.kept.sum()
    if strict or hopeless:
        at = int(bad.argmax())
        more = f" {bad.sum():,} {selection.noun} are like this." if bad.sum() > 1 else ""
        hint = "If this is the wrong column, see --column." if hopeless else SKIP_HINT
        raise selection.notes.error(
            f"{column.quote(at)}; it must be {expected}.{more} {hint}", selection.rows[at]
        )
    selection.drop(f"without a valid {column.label}", bad)


def names(column: Column) -> pd.Series:
    """The cells as text, which stays text even where it looks like a number or like 'NA'."""
    return pd.Series(column.text().to_pandas())


def group_labels(column: Column, times: Floats) -> pd.Series:
    """Each row's party or match; missing for none, which databases also write as 0 or -1."""
    labels = names(column).mask(column.missing())
    labels = labels.mask(
        labels.str.fullmatch(r"-1(\.0)?|solo|false|0{8}[-0]*", case=False, na=False)
    )
    zero = labels.isin(["0", "0.0"]).to_numpy()
    # Where groups are counted from 0, the next is 1, and group 0 is of one size whenever it comes.
    sizes = np.unique(times[zero], return_counts=True)[1]
    is_a_group = labels.isin(["1", "1.0"]).any() and len(set(sizes)) == 1
    return labels if is_a_group else labels.mask(zero)


def mention_rounding(times: Floats, notes: Notes) -> None:
    """Say so if the clock is so coarse that it hides waits."""
    if len(times) >= 10 and not (times % 60).any():
        step = int(np.gcd.reduce(((times - times[0]) // 60).clip(-1e15, 1e15).astype(np.int64)))
        if len(np.unique(times)) < len(times):
            unit = "minutes" if step <= 1 else f"multiples of {step:,} minutes"
            notes.assume(
                f"Times are whole {unit} and are replayed as written: many requests arrive "
                "together, and shorter waits are not resolved."
            )
