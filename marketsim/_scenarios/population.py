"""The agents that a scenario's `[fleet]` or `[requeue]` table describes."""

from functools import partial

from marketsim._agents.fleet.agents import Fleet
from marketsim._agents.requeue import Players, RequeuePlan
from marketsim._base.errors import InputError
from marketsim._model.durations import Duration
from marketsim._model.fleet.market import FleetMarket
from marketsim._model.market import Market
from marketsim._scenarios.fleets.build import plan_fleet
from marketsim._scenarios.keys import Keys
from marketsim._scenarios.schema import ScenarioKeys
from marketsim._scenarios.source import AgentMaker, Source


def agents_of(
    settings: ScenarioKeys, keys: Keys, market: Market, source: Source
) -> AgentMaker | None:
    """What makes each run's agents, if the scenario has any. `keys` are the resolved ones."""
    if settings.requeue and market.two_sided:
        raise InputError("[requeue] is for one-sided queues. For drivers who return, use [fleet].")
    if settings.requeue:
        game_length = Duration.parse("requeue.game_length", settings.requeue.game_length)
        return partial(Players, RequeuePlan(settings.requeue.chance, game_length))
    if isinstance(market, FleetMarket):
        return partial(Fleet, plan_fleet(settings, keys, market, source))
    return source.agents
