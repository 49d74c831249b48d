"""How a fleet works, and the trips that it is offered in one run."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

import numpy as np
import pandas as pd

from marketsim._base.arrays import Floats, Ints
from marketsim._base.errors import InputError
from marketsim._base.frames import refuse_rows
from marketsim._base.seeds import Seed, Stream
from marketsim._model.durations import Duration
from marketsim._model.fleet.market import FleetMarket
from marketsim._model.fleet.roads import driving_times
from marketsim._model.market import PASSENGER
from marketsim._model.requests import Requests


@dataclass(frozen=True)
class FleetPlan:
    """How a fleet works."""

    market: FleetMarket
    shifts: Sequence[tuple[float, float]]
    """When each driver starts, and stops taking passengers."""
    speeds: Floats
    """Rows of (time, speed from then on)."""
    stop_time: Duration
    """How long a car stands at each drop-off."""
    recorded_durations: bool = True
    reposition_after: float = inf
    """How long a car idles before it may be sent elsewhere."""
    reposition: str | None = None
    """The user's rule for that, as `file.py:function`."""
    waits_for_demand: bool = False
    """Nobody starts before the first passenger: for a log, whose times may begin anywhere."""


class Trips:
    """Arrays with an entry for each trip, in order of time.

    The table has `to_` columns, and may have a `duration` and a `passenger_count`.
    """

    def __init__(self, plan: FleetPlan, requests: Requests, seed: Seed) -> None:
        market, space = plan.market, plan.market.space
        self.table = table = requests.table.iloc[requests.row]
        self.time, self.values, self.place = requests.time, requests.values, requests.place
        ends = pd.DataFrame({name: table[f"to_{name}"] for name in space.columns})
        self.to_values = space.read(ends)
        self.to_place = space.places(self.to_values)
        self.distance = space.travel(self.place, self.to_place)
        self.stop_time = plan.stop_time.draw(seed.generator(Stream.AGENTS, 0), len(table))
        self.seats = _seats_taken(market, table)
        self.ride = np.full(len(table), np.nan)
        """The recorded duration, where it applies. A shared ride takes another course."""
        if "duration" in table and plan.recorded_durations and market.seats == 1:
            self.ride = table["duration"].to_numpy(dtype=np.float64)
        self._speeds = plan.speeds

    def __len__(self) -> int:
        return len(self.time)

    def direct_times(self, starts: Floats) -> Floats:
        """How long each trip takes alone, from its entry of `starts`."""
        driven = driving_times(self._speeds, starts, self.distance)
        return np.where(np.isnan(self.ride), driven, self.ride)


def _seats_taken(market: FleetMarket, table: pd.DataFrame) -> Ints:
    """A car that does not pool takes any party whole."""
    if market.seats == 1 or "passenger_count" not in table:
        return np.ones(len(table), dtype=np.int64)
    column = table["passenger_count"]
    counts = column.to_numpy(dtype=np.float64, na_value=np.nan)
    refuse_rows(column, (counts < 0) | (counts % 1 > 0), "a whole number of passengers")
    seats = np.fmax(counts, 1).clip(max=np.iinfo(np.int32).max).astype(np.int64)
    if market.penalties[PASSENGER] is None and (seats > market.seats).any():
        raise InputError(
            f"A party of {seats.max()} does not fit a car of {market.seats} seats. Raise "
            "fleet.seats, or set market.penalty so that it can go unserved."
        )
    return seats
