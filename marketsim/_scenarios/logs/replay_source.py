"""A log as a scenario's arrivals, with the notes on how it was read."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from marketsim._base.errors import InputError
from marketsim._base.notes import warning
from marketsim._model.market import PASSENGER, Market
from marketsim._readers.log import Log
from marketsim._readers.logs.attributes import attribute_name
from marketsim._readers.logs.checks import NO_DRIVERS
from marketsim._readers.logs.rides import UNUSED_DROP_OFFS
from marketsim._readers.logs.supply import MODELLED_DRIVERS
from marketsim._readers.logs.trips import (
    AFTER_THE_LAST_PICKUP,
    DROP_OFFS_ARE_DRIVERS,
    WITHOUT_A_TIME,
)
from marketsim._scenarios.fleets.keys import FleetKeys
from marketsim._scenarios.source import Source
from marketsim.spaces import Streets

_ON_THE_LOGS_DRIVERS = (
    DROP_OFFS_ARE_DRIVERS,
    MODELLED_DRIVERS,
    warning(UNUSED_DROP_OFFS),
    warning(NO_DRIVERS),
)
_MANY_OFF_THE_STREETS = 0.1


class LogSource(Source):
    """The log's arrivals; for a fleet, its trips. Rows that the space cannot place are counted."""

    def __init__(self, log: Log, market: Market, fleet: FleetKeys | None) -> None:
        log = _for_a_fleet(log) if fleet else log
        table = _with_own_names(log, market)
        notes = [f"Read {log.rows_read:,} {'games' if log.kind == 'games' else 'rows'}."]
        notes += [*log.assumptions, *(f"Set aside {line}." for line in log.set_aside_lines())]
        self.set_aside = dict(log.set_aside)
        if far := len(table) - len(near := _near_streets(table, market)):
            reason = f"{'trips with an end' if fleet else 'requests'} too far from any street"
            notes.append(f"Set aside {far:,} {reason}.")
            self.set_aside[reason] = far
            if far >= _MANY_OFF_THE_STREETS * len(table):
                notes.insert(0, _off_the_streets(far, len(table), "trips" if fleet else "requests"))
        super().__init__(near)
        self.notes = (
            *notes,
            *(_on_the_fleets_trips(near) if fleet else _on_real_matches(near, market)),
        )


def _for_a_fleet(log: Log) -> Log:
    """The fleet's own drivers come free, so it has no use for the log's."""
    if log.trips is None:
        raise InputError("A fleet needs a log of trips, with where each one ends.")
    return replace(
        log,
        arrivals=log.trips.assign(side=PASSENGER),
        assumptions=[line for line in log.assumptions if not line.startswith(_ON_THE_LOGS_DRIVERS)],
        set_aside={
            reason: count
            for reason, count in log.set_aside.items()
            if reason not in (f"drop-offs {AFTER_THE_LAST_PICKUP}", f"drop-offs {WITHOUT_A_TIME}")
        },
    )


def _with_own_names(log: Log, market: Market) -> pd.DataFrame:
    """The arrivals, with any column that the market calls by the name that it has in the file."""
    named = [*market.space.columns, *market.same, market.rating or ""]
    named += getattr(market.rule_set, "attributes", ())
    wanted = {name.lower() for name in named} - set(log.arrivals)
    copies = {
        name: log.arrivals[column]
        for label, role in log.columns.items()
        for name in wanted & {label.lower(), attribute_name(label)}
        for column in (attribute_name(label), role)
        if column in log.arrivals
    }
    return log.arrivals.assign(**copies)


def _off_the_streets(far: int, total: int, noun: str) -> str:
    return warning(
        f"{far:,} of the {total:,} {noun} ({far / total:.0%}) lie off these streets and are left "
        f"out, so every figure is for the other {total - far:,} alone. Use streets that cover the "
        "log, or choose the area on purpose with --boundary."
    )


def _on_real_matches(arrivals: pd.DataFrame, market: Market) -> Iterator[str]:
    if "played_match" in arrivals and market.rule_set is None:
        sizes = arrivals["played_match"].value_counts()
        if len(sizes) and (usual := sizes.mode().max()) > market.group_size:
            yield warning(
                f"The log's own matches have {usual} players, and this replay's have "
                f"{market.group_size}. See --set market.group_size={usual} and market.teams."
            )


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
