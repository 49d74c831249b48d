"""The market and the cars that a scenario's `[fleet]` table describes."""

from collections.abc import Iterator
from dataclasses import fields
from math import inf

import numpy as np

from marketsim._agents.fleet.trips import FleetPlan
from marketsim._base.errors import InputError
from marketsim._model.durations import Duration
from marketsim._model.fleet.market import FleetMarket
from marketsim._model.market import HARD_RULES, Market
from marketsim._scenarios.fleets.keys import FleetKeys
from marketsim._scenarios.fleets.speeds import calibrate, parse_speeds
from marketsim._scenarios.keys import Keys
from marketsim._scenarios.logs.replay import CITY_SPEED
from marketsim._scenarios.schema import ScenarioKeys
from marketsim._scenarios.source import Source
from marketsim.spaces import Geographic

_USUAL_DETOUR = 0.5
_PENALTY_IN_WAITS = 6
_DRIVER_KEYS = ("driver", "1", "+1")


def with_fleet_keys(keys: Keys) -> Keys:
    """`keys`, with what a fleet implies.

    Its market is two-sided, and only its passengers give up or can be turned away. A promise that
    may fail needs a penalty. Pooled passengers who have a patience are promised a pickup within
    it, as otherwise a place at the end of any car's list would count as service.
    """
    fleet = {name: value for name, value in keys["fleet"].items() if value is not None}
    market = keys.get("market", {}) | {"two_sided": True}
    for name in HARD_RULES:
        if market.get(name, keys.get(name)) not in (None, []):
            raise InputError(f"market.{name} is for queues, and does not apply to a [fleet].")
    for name in ("penalty", "patience"):
        value = market.get(name)
        if isinstance(value, dict) and "distribution" not in value:
            market[name] = {side: v for side, v in value.items() if side not in _DRIVER_KEYS}
        elif value is not None:
            market[name] = {"passenger": value}
    if fleet.get("seats", 1) > 1 and "max_pickup_wait" not in fleet:
        patience = (market.get("patience") or {}).get("passenger")
        if isinstance(patience, int | float) and patience > 0:
            fleet = {"max_pickup_wait": float(patience), "max_detour": _USUAL_DETOUR} | fleet
    if "max_pickup_wait" in fleet and not any(
        value is not None for value in (market.get("penalty") or {}).values()
    ):
        market["penalty"] = {"passenger": _PENALTY_IN_WAITS * fleet["max_pickup_wait"]}
    return keys | {"fleet": fleet, "market": market}


def fleet_market(market: Market, fleet: Keys) -> FleetMarket:
    """`market`, with the seats and promises of a checked `[fleet]` table."""
    if market.latency_cost:
        raise InputError("market.latency_cost is for queues, and does not apply to a [fleet].")
    if "max_detour" in fleet and "max_pickup_wait" not in fleet:
        raise InputError("fleet.max_detour needs fleet.max_pickup_wait, from which it counts.")
    terms = {field.name: fleet[field.name] for field in fields(FleetMarket) if field.name in fleet}
    return FleetMarket(**{f.name: getattr(market, f.name) for f in fields(Market)}, **terms)


def plan_fleet(
    settings: ScenarioKeys, keys: Keys, market: FleetMarket, source: Source
) -> FleetPlan:
    """How the cars work. A calibrated speed joins `keys`, and what was assumed joins the notes."""
    fleet, is_log = FleetKeys(**keys["fleet"]), settings.log is not None
    if fleet.reposition and not fleet.reposition_after:
        raise InputError("fleet.reposition needs fleet.reposition_after: how long a car idles.")
    notes = list(_assumptions(settings, market, source))
    speed = fleet.speed
    if speed is None and is_log and (fitted := calibrate(source.table, market.space)):
        speed = keys["fleet"]["speed"] = fitted[0]
        notes.append(fitted[1])
    elif speed is None:
        speed = CITY_SPEED if isinstance(market.space, Geographic) else 1.0
        pace = (
            "the speed limits" if market.space.unit == "s" else f"{speed:g} {market.space.unit}/s"
        )
        notes += [f"No trip is timed, so cars drive at {pace} (fleet.speed)."] * is_log
    source.notes = (*source.notes, *notes)
    return FleetPlan(
        market=market,
        shifts=_shift_of_each_driver(fleet),
        speeds=parse_speeds(speed),
        stop_time=Duration.parse("fleet.stop_time", fleet.stop_time),
        recorded_durations=fleet.recorded_durations or not is_log,
        reposition_after=fleet.reposition_after or inf,
        reposition=fleet.reposition,
        waits_for_demand=is_log,
    )


def _assumptions(settings: ScenarioKeys, market: FleetMarket, source: Source) -> Iterator[str]:
    for name in ("max_pickup_wait", "max_detour"):
        if getattr(settings.fleet, name) is None and getattr(market, name) < inf:
            yield f"Assumed fleet.{name} = {getattr(market, name):g}."
    if market.seats > 1 and market.max_detour == inf:
        yield "No arrival is promised, so detours have no limit (fleet.max_detour)."
    streams = (settings.arrivals or {}).values()
    is_timed = any(stream and stream.trip_time is not None for stream in streams)
    if market.seats > 1 and (is_timed or (settings.log and "duration" in source.table)):
        yield "A shared ride takes another course, so all rides go at the fleet's speed."


def _shift_of_each_driver(fleet: FleetKeys) -> list[tuple[float, float]]:
    shifts = [(shift.start, inf if shift.end is None else shift.end) for shift in fleet.shifts]
    for position, (start, end) in enumerate(shifts):
        if end <= start:
            raise InputError(f"fleet.shifts.{position}.end must be after its start.")
    shares = np.cumsum([shift.share for shift in fleet.shifts])
    counts = np.diff(np.round(fleet.size * shares / shares[-1]).astype(int), prepend=0)
    return [shift for shift, count in zip(shifts, counts, strict=True) for _ in range(count)]
