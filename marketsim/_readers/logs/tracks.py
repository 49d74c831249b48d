"""Telling the positions that a vehicle reports along its way from a file of pickups."""

import numpy as np
import pandas as pd

from marketsim._base.arrays import Floats, Ints
from marketsim._readers.cells.places import Places
from marketsim._readers.cells.table import Table
from marketsim._readers.cells.values import names
from marketsim._readers.notes import Selection

_TOP_SPEED = 50.0
_SHORT_RIDE = 240.0
_RAREST_REPORT = 900.0
_LEAST_STEPS = 4
_LEAST_STEPS_UNNAMED = 10


def refuse_tracks(table: Table, times: Floats, places: Places, pickups: Selection) -> None:
    """Raise if each vehicle's rows follow on from one another. If it names none, warn."""
    if "vehicle" in table.options.columns and "vehicle" not in table.columns:
        return
    column, rows = table.columns.get("vehicle"), np.flatnonzero(pickups.kept)
    vehicles = pd.factorize(names(column))[0] if column else np.zeros(len(times), dtype=np.int64)
    rows = rows[np.lexsort((times[rows], vehicles[rows]))]
    steps = (np.diff(vehicles[rows]) == 0) & (np.diff(times[rows]) > 0)
    before, after = rows[:-1][steps], rows[1:][steps]
    if len(after) < max(_LEAST_STEPS if column else _LEAST_STEPS_UNNAMED, len(rows) / 2):
        return
    seconds, metres = times[after] - times[before], _metres(places, before, after)
    usual = np.median(seconds)
    # Pickups come at odd intervals, a ride apart, and no nearer to the last one than to any other.
    on_a_timer = usual <= _RAREST_REPORT and np.mean(np.abs(seconds - usual) <= usual / 20) >= 0.5
    # On a clock of whole minutes, or of quarters of an hour, any busy file steps by one tick.
    on_a_timer &= bool(usual % 60 or (times[rows] % usual).any())
    is_near = (
        np.median(metres) < np.median(_metres(places, before, np.roll(after, len(after) // 2))) / 3
    )
    is_track = (on_a_timer or usual <= _SHORT_RIDE) and is_near
    if column:
        is_track |= on_a_timer
    if not is_track or np.mean(metres <= _TOP_SPEED * seconds) < 0.9:
        return
    whose = "one car's" if len(np.unique(vehicles[rows])) == 1 else "cars'"
    cause = (
        f"{whose} positions along the way, about {usual:,.0f} s apart, and not pickups. Make a "
        "file with a row for each trip, such as from where a car becomes occupied. If they are "
        "pickups, give --column vehicle= (no name)."
    )
    if column:
        raise table.notes.error(f"by '{column.label}', these rows are {cause}")
    table.notes.warn(f"These rows look like {cause}")


def _metres(places: Places, first: Ints, second: Ints) -> Floats:
    start = Places(places.lon[first], places.lat[first])
    return 1000 * start.km_from(places.lon[second], places.lat[second])
