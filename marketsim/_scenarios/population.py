"""The agents that a scenario's `[fleet]` or `[requeue]` table describes."""

from functools import partial
from math import inf

import numpy as np

from marketsim._agents.fleet.agents import Fleet, FleetPlan
from marketsim._agents.requeue import Players, RequeuePlan
from marketsim._base.errors import InputError
from marketsim._model.durations import Duration
from marketsim._model.market import Market
from marketsim._scenarios.fleet_keys import FleetKeys
from marketsim._scenarios.keys import Keys
from marketsim._scenarios.replay import CITY_SPEED
from marketsim._scenarios.schema import ScenarioKeys
from marketsim._scenarios.source import AgentMaker
from marketsim.spaces import Geographic


def fleet_market_keys(market: Keys) -> Keys:
    """A fleet's market is two-sided, and only its passengers give up or can be turned away."""
    own: Keys = {"two_sided": True}
    for name in ("penalty", "patience"):
        value = market.get(name)
        if isinstance(value, dict) and "distribution" not in value:
            own[name] = {side: v for side, v in value.items() if side not in ("driver", "1", "+1")}
        elif value is not None:
            own[name] = {"passenger": value}
    return market | own


def agents_of(keys: ScenarioKeys, market: Market) -> AgentMaker | None:
    """What makes each run's agents, if the scenario has any."""
    if keys.requeue and market.two_sided:
        raise InputError("[requeue] is for one-sided queues. For drivers who return, use [fleet].")
    if keys.requeue:
        game_length = Duration.parse("requeue.game_length", keys.requeue.game_length)
        return partial(Players, RequeuePlan(keys.requeue.chance, game_length))
    if keys.fleet:
        usual_speed = CITY_SPEED if isinstance(market.space, Geographic) else 1.0
        plan = FleetPlan(
            shifts=_shift_of_each_driver(keys.fleet),
            speed=keys.fleet.speed or usual_speed,
            stop_time=Duration.parse("fleet.stop_time", keys.fleet.stop_time),
            reposition_after=keys.fleet.reposition_after or inf,
            waits_for_demand=keys.log is not None,
        )
        return partial(Fleet, plan)
    return None


def _shift_of_each_driver(fleet: FleetKeys) -> list[tuple[float, float]]:
    shifts = [(shift.start, inf if shift.end is None else shift.end) for shift in fleet.shifts]
    for position, (start, end) in enumerate(shifts):
        if end <= start:
            raise InputError(f"fleet.shifts.{position}.end must be after its start.")
    shares = np.cumsum([shift.share for shift in fleet.shifts])
    counts = np.diff(np.round(fleet.size * shares / shares[-1]).astype(int), prepend=0)
    return [shift for shift, count in zip(shifts, counts, strict=True) for _ in range(count)]
