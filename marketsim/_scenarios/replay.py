"""A log as a scenario's arrivals, and the market that it is assumed to have."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from marketsim._base.errors import InputError
from marketsim._model.market import PASSENGER, Market
from marketsim._readers.log import Log, read_log
from marketsim._readers.logs.trips import AFTER_THE_LAST_PICKUP, DROP_OFFS_ARE_DRIVERS
from marketsim._readers.options import log_options
from marketsim._scenarios.fleet_keys import FleetKeys
from marketsim._scenarios.keys import Keys
from marketsim._scenarios.source import Source
from marketsim.spaces import Streets

CITY_SPEED = 5.0
"""Metres a second: 18 km/h as the crow flies, a usual pace for a car in a city."""

_RIDE_MARKET = {
    "patience": {"driver": 600, "passenger": 300},
    "penalty": {"driver": 300, "passenger": 900},
}
_RATING_POINT_COST = 0.1


def read_scenario_log(keys: Mapping[str, Any], given: Keys | None = None) -> Log:
    """The log that the `[log]` table names."""
    options = {name: value for name, value in keys.items() if name != "path" and value is not None}
    if not isinstance(keys.get("path"), str):
        raise InputError("log needs the key 'path'.")
    return read_log(keys["path"], log_options(options))


def one_queue(log: Log, name: object, given: Keys | None = None) -> Log:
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
        table = _with_own_names(log, market) if fleet is None else _fleet_trips(log, fleet)
        if fleet:
            # The fleet's own drivers come free, so it has no use for the log's.
            log = replace(
                log,
                assumptions=[line for line in log.assumptions if line != DROP_OFFS_ARE_DRIVERS],
                set_aside={
                    k: n for k, n in log.set_aside.items() if AFTER_THE_LAST_PICKUP not in k
                },
            )
        notes = [f"Read {log.rows_read:,} {'games' if log.kind == 'games' else 'rows'}."]
        notes += [*log.assumptions, *(f"Set aside {line}." for line in log.set_aside_lines())]
        self.set_aside = dict(log.set_aside)
        if far := len(table) - len(near := _near_streets(table, market)):
            reason = f"{'trips with an end' if fleet else 'requests'} too far from any street"
            notes.append(f"Set aside {far:,} {reason}.")
            self.set_aside[reason] = far
        super().__init__(near)
        self.notes = (*notes, *(_on_the_fleets_trips(near) if fleet else ()))


def _with_own_names(log: Log, market: Market) -> pd.DataFrame:
    """The arrivals, with any column that the market calls by the name that it has in the file."""
    wanted = {name.lower() for name in market.space.columns} - set(log.arrivals)
    roles = {name: role for name, role in log.own_names.items() if name in wanted}
    return log.arrivals.assign(**{name: log.arrivals[role] for name, role in roles.items()})


def _near_streets(table: pd.DataFrame, market: Market) -> pd.DataFrame:
    if not isinstance(market.space, Streets) or "lon" not in table or table.empty:
        return table
    ends = [end for end in (["lon", "lat"], ["to_lon", "to_lat"]) if end[0] in table]
    near = np.all([market.space.within_reach(table[end].to_numpy()) for end in ends], axis=0)
    if not near.any():
        log, streets = table[ends[0]].median(), np.median(market.space.node_lon_lat, axis=0)
        raise InputError(
            f"Nothing in the log is near these streets: it centres on {log.round(3).tolist()}, "
            f"and they on {streets.round(3).tolist()} (lon, lat). See space.max_snap."
        )
    return table.loc[near].reset_index(drop=True)


def _on_the_fleets_trips(trips: pd.DataFrame) -> Iterator[str]:
    yield f"The fleet is offered the {len(trips):,} trips that kept both ends."
    first, early, late, last = trips["time"].quantile([0, 0.025, 0.975, 1])
    if late - early < (last - first) / 2:
        yield (
            f"95% of them begin between {early:,.0f} s and {late:,.0f} s, but cars idle from "
            f"{first:,.0f} s to {last:,.0f} s. That lowers utilisation and adds cost: keep the "
            "busy part with --start and --end."
        )


def _fleet_trips(log: Log, fleet: FleetKeys) -> pd.DataFrame:
    if log.trips is None:
        raise InputError("A fleet needs a log of trips, with where each one ends.")
    trips = log.trips.assign(side=PASSENGER)
    return trips if fleet.recorded_durations else trips.drop(columns="duration")
