"""The instances that the theorems are tested on."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf

import numpy as np
import pandas as pd

from marketsim._base.seeds import Seed, Stream
from marketsim._engine.results.run import Run
from marketsim._engine.simulation import Simulation
from marketsim._experiments.theorems.claims import Check
from marketsim._model.market import Market
from marketsim._optimum.bracket import Optimum
from marketsim._scenarios.plan import Plan
from marketsim._strategies.lookup import StrategyLike, make_strategy
from marketsim.spaces._finite import TableSpace

VARIANTS = {"one-sided": False, "two-sided": True}


@dataclass(frozen=True)
class Trial:
    """A market and its arrivals."""

    market: Market
    arrivals: pd.DataFrame

    @classmethod
    def hard(cls, scenario: str, **instance: object) -> "Trial":
        """A named hard instance, with other values for some of its keys."""
        plan = hard_plan(scenario, **instance)
        return cls(plan.market, plan.source.arrivals(Seed()))

    def play(self, strategy: StrategyLike, replication: int = 0) -> Run:
        """Simulate it. `replication` fixes the strategy's random numbers."""
        simulation = Simulation(self.market, self.arrivals, Seed(0, replication))
        return simulation.play(make_strategy(strategy))

    @cached_property
    def optimum(self) -> Optimum:
        """A cost is held under a multiple of `lower`, and over a multiple of `upper`."""
        from marketsim._optimum.solve import solve

        return solve(Simulation(self.market, self.arrivals).requests())

    def ratio_at_most(self, cost: float) -> float:
        """`cost` over the optimum's proven lower bound."""
        return cost / self.optimum.lower if self.optimum.lower else inf

    def least_mix(self, per_connection: float, per_wait: float) -> float:
        """The least that any solution pays, with these weights on its connection and its wait."""
        distance_cost = self.market.distance_cost * per_connection / per_wait
        weighted = Trial(replace(self.market, distance_cost=distance_cost), self.arrivals)
        return per_wait * weighted.optimum.lower


def hard_plan(scenario: str, **instance: object) -> Plan:
    """The scenario `hard-` + `scenario`, with other values for some keys of its `[instance]`."""
    return Plan.load(f"hard-{scenario}", {f"instance.{k}": value for k, value in instance.items()})


def random_trials(market: Market, requests: int, count: int) -> Iterator[Trial]:
    """Places about 1 apart, and mean gaps from 0.03 to 10. Two sides are equally many."""
    space = market.space
    for number, gap in enumerate(np.geomspace(0.03, 10, count)):
        rng = Seed(requests, number).generator(Stream.ARRIVALS)
        table = pd.DataFrame({"time": rng.exponential(gap, requests).cumsum()})
        if isinstance(space, TableSpace):
            table["point"] = rng.integers(space.size, size=requests)
        else:
            table[list(space.columns)] = rng.uniform(0, 3, (requests, len(space.columns)))
        if market.two_sided:
            table["side"] = rng.permutation(np.resize([1, -1], requests))
        yield Trial(market, table)


def worst_ratio(strategy: str, market: Market, requests: int, case: str, bound: float) -> Check:
    """That the ratio stays within `bound` on random instances."""
    trials = list(random_trials(market, requests, count=12))
    worst = max(trial.ratio_at_most(trial.play(strategy).total_cost) for trial in trials)
    return Check(f"worst ratio of {len(trials)} random instances", case, worst, "≤", bound)
