"""A log as a scenario's arrivals, and the market that it is assumed to have."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from marketsim._base.errors import InputError
from marketsim._model.market import PASSENGER, Market
from marketsim._readers.log import Log, read_log
from marketsim._readers.options import log_options
from marketsim._readers.trips import AFTER_THE_LAST_PICKUP, DROP_OFFS_ARE_DRIVERS
from marketsim._scenarios.keys import Keys
from marketsim._scenarios.schema import FleetKeys
from marketsim._scenarios.source import Source
from marketsim.spaces import Streets

CITY_SPEED = 5.0
"""Metres a second: 18 km/h as the crow flies, a usual pace for a car in a city."""

_RIDE_MARKET = {
    "patience": {"driver": 600, "passenger": 300},
    "penalty": {"driver": 300, "passenger": 900},
}
_RATING_POINT_COST = 0.1


def read_scenario_log(keys: Mapping[str, Any]) -> Log:
    """The log that the `[log]` table names."""
    options = {name: value for name, value in keys.items() if name != "path" and value is not None}
    if not isinstance(keys.get("path"), str):
        raise InputError("log needs the key 'path'.")
    return read_log(keys["path"], log_options(options))


def one_queue(log: Log, name: object) -> Log:
    """The queue with this name or, of several, the busiest."""
    queues = list(log.queue_sizes())
    if name is not None:
        if not queues:
            raise InputError("The log has no queues for --queue. Name them: --column queue=NAME.")
        return log.queue(str(name))
    if len(queues) < 2:
        return log
    choice = f"Of {len(queues)} queues, this is the busiest: {queues[0]} (--queue)."
    return replace(log.queue(queues[0]), assumptions=[*log.assumptions, choice])


def assumed_keys(log: Log, given: Keys) -> Keys:
    """The `[space]` and `[market]` keys that fit the log, for those that `given` leaves out."""
    columns = log.arrivals.columns
    market: Keys = {"two_sided": "side" in columns}
    if "lon" in columns:
        space: Keys = {"kind": "geographic"}
        if isinstance(given.get("log"), dict) and given["log"].get("boundary"):
            space["boundary"] = given["log"]["boundary"]
        if len(log.arrivals):
            space["centre"] = log.arrivals[["lon", "lat"]].median().round(3).tolist()
        on_streets = (
            isinstance(given.get("space"), dict) and given["space"].get("kind") == "streets"
        )
        market["distance_cost"] = 1.0 if on_streets else 1 / CITY_SPEED
        if market["two_sided"]:
            market |= _RIDE_MARKET
    elif "y" in columns:
        space = {"kind": "euclidean"}
    elif "point" in columns:
        space = {"kind": "finite"}
    else:
        space = {"kind": "line"}
        market["distance_cost"] = _RATING_POINT_COST
    return {"space": space, "market": market}


class LogSource(Source):
    """The log's arrivals; for a fleet, its trips. Rows that the space cannot place are counted."""

    def __init__(self, log: Log, market: Market, fleet: FleetKeys | None) -> None:
        table = log.arrivals if fleet is None else _fleet_trips(log, fleet)
        notes = [f"Read {log.rows_read:,} {'games' if log.kind == 'games' else 'rows'}."]
        notes += [*log.assumptions, *(f"Set aside {line}." for line in log.set_aside_lines())]
        if fleet:
            notes = [
                n for n in notes if n != DROP_OFFS_ARE_DRIVERS and AFTER_THE_LAST_PICKUP not in n
            ]
            notes.append(f"The fleet is offered the {len(table):,} trips that kept both ends.")
        if isinstance(market.space, Streets) and "lon" in table:
            ends = [["lon", "lat"], ["to_lon", "to_lat"]][: 2 if fleet else 1]
            near = np.all(
                [market.space.within_reach(table[end].to_numpy()) for end in ends], axis=0
            )
            if not near.all():
                what = "trips with an end" if fleet else "requests"
                notes.append(f"Set aside {(~near).sum():,} {what} too far from any street.")
            table = table[near].reset_index(drop=True)
        super().__init__(table)
        self.notes = tuple(notes)


def _fleet_trips(log: Log, fleet: FleetKeys) -> pd.DataFrame:
    if log.trips is None:
        raise InputError("A fleet needs a log of trips, with where each one ends.")
    trips = log.trips.assign(side=PASSENGER)
    return trips if fleet.recorded_durations else trips.drop(columns="duration")
