"""Running one simulation, and finding what the best one would have cost."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from marketsim._api.result import Result, as_result
from marketsim._api.scenario import ScenarioLike, plan_of
from marketsim._base.errors import InputError
from marketsim._base.seeds import Seed
from marketsim._engine.own import AgentsLike, MonitorLike, monitors_of
from marketsim._engine.simulation import Simulation
from marketsim._model.fleet.market import without_fleet
from marketsim._model.market import Market
from marketsim._optimum.bracket import Optimum
from marketsim._scenarios.plan import DEFAULT_STRATEGY
from marketsim._strategies.lookup import StrategyLike, make_strategy
from marketsim._strategies.strategy import Strategy


def run(
    scenario: ScenarioLike,
    strategy: StrategyLike | None = None,
    seed: int = 0,
    *,
    overrides: Mapping[str, Any] | None = None,
    agents: AgentsLike | None = None,
    monitors: Sequence[MonitorLike] = (),
) -> Result:
    """Simulate a scenario: a name, a path or a `Scenario`, with other values for dotted keys.

    `agents` post its arrivals in their own way, and the figures of `monitors` join `details`.
    """
    plan = copy(plan_of(scenario, overrides).with_processes(agents, ()))
    plan.monitors = partial(monitors_of, monitors)
    return as_result(plan.play(plan.strategy(strategy), Seed(seed)))


def simulate(
    market: Market,
    arrivals: pd.DataFrame,
    strategy: StrategyLike = DEFAULT_STRATEGY,
    seed: int = 0,
    *,
    monitors: Sequence[MonitorLike] = (),
) -> Result:
    """Simulate a table of arrivals: `time`, `side` if two-sided, and the space's columns."""
    watched = replace(_simulation(market, arrivals, seed), monitors=partial(monitors_of, monitors))
    return as_result(watched.play(make_strategy(strategy)))


def optimum(market: Market, arrivals: pd.DataFrame, seed: int = 0) -> Optimum:
    """The cheapest matching in hindsight. `seed` draws the patience that `simulate` would."""
    from marketsim._optimum.solve import solve

    return solve(_simulation(market, arrivals, seed).requests())


def strategy(name: str, /, **parameters: Any) -> Strategy:
    """A built-in strategy, or `module:Class`, with these parameters."""
    return make_strategy(name, parameters)


def _simulation(market: Market, arrivals: pd.DataFrame, seed: int) -> Simulation:
    if not isinstance(market, Market):
        raise InputError(f"market must be an ms.Market, not {market!r:.60}.")
    return Simulation(without_fleet(market), arrivals, Seed(seed))
