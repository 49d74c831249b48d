"""Drivers for a file that records only pickups."""

import numpy as np
import pandas as pd

from marketsim._base import limits
from marketsim._base.seeds import Seed, Stream
from marketsim._model.market import DRIVER
from marketsim._readers.notes import Notes

NO_ROW = -1
MODELLED_DRIVERS = "The file has pickups only, so its drivers are modelled, not real"
_SHIFT_MINUTES = 5


def modelled_drivers(
    passengers: pd.DataFrame, supply: float, seed: Seed, notes: Notes
) -> pd.DataFrame:
    """`supply` drivers a passenger, who follow the demand in time and in place."""
    notes.assume(
        f"{MODELLED_DRIVERS}: {supply:g} for each "
        f"passenger (--supply). Each comes free within {_SHIFT_MINUTES} minutes of a pickup's "
        "time, at the place of a pickup drawn from the whole log."
    )
    refuse_too_many_requests(len(passengers) * (1 + supply), notes)
    count = round(len(passengers) * supply)
    if count == 0:
        return passengers.iloc[:0]
    random = seed.generator(Stream.ARRIVALS, 1)
    pickups = np.sort(passengers["time"].to_numpy())
    span = pickups[-1] - pickups[0]
    # Evenly spaced pickups, so that the ratio holds in every hour and not just overall.
    times = pickups[np.arange(count) * len(pickups) // count] - pickups[0]
    times += random.uniform(-1, 1, count) * min(_SHIFT_MINUTES * 60, span)
    reflected = span - np.abs(span - np.abs(times))
    drivers = passengers.iloc[random.integers(len(passengers), size=count)]
    return drivers.assign(time=pickups[0] + reflected, side=DRIVER, source_row=NO_ROW)


def refuse_too_many_requests(count: float, notes: Notes) -> None:
    """Raise if passengers and drivers together are more than a run may have."""
    if count > limits.MAX_REQUESTS:
        raise notes.error(
            f"it gives {count:,.0f} requests, above the limit of {limits.MAX_REQUESTS:,}. "
            "Take a part of it with --start and --end, or --boundary."
        )
