"""What to do about cells that cannot be used: stop at the first, or count them."""

import numpy as np
import pandas as pd

from marketsim._base.arrays import Bools, Floats
from marketsim._readers.cells.table import Column
from marketsim._readers.notes import Notes, Sieve

A_TIME = "a number of seconds, 0 or more, or a date and time such as 2024-01-31 08:30:00"
SKIP_HINT = "Mend it, or set such rows aside with --skip-bad-rows."


def drop_bad(column: Column, bad: Bools, expected: str, sieve: Sieve, *, strict: bool) -> None:
    """Set aside rows with a bad cell. Raise if `strict`, or if the whole column is misread."""
    bad = bad & sieve.kept
    if not bad.any():
        return
    hopeless = bad.sum() == sieve.kept.sum()
    if strict or hopeless:
        at = int(bad.argmax())
        more = f" {bad.sum():,} {sieve.noun} are like this." if bad.sum() > 1 else ""
        hint = "If this is the wrong column, see --column." if hopeless else SKIP_HINT
        raise sieve.notes.error(
            f"{column.quote(at)}; it must be {expected}.{more} {hint}", sieve.rows[at]
        )
    sieve.drop(f"without a valid {column.label}", bad)


def names(column: Column) -> pd.Series:
    """The cells as text, which stays text even where it looks like a number or like 'NA'."""
    return pd.Series(column.text().to_pandas())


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
