"""A scenario, checked and ready to run."""

import hashlib
import json
from collections.abc import Callable, Mapping, Sequence
from copy import copy, deepcopy
from dataclasses import fields
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import pandas as pd

from marketsim._base.errors import InputError
from marketsim._base.seeds import Seed
from marketsim._engine.agents import Agents
from marketsim._engine.monitor import Monitor
from marketsim._engine.own import AgentsLike, MonitorLike, instance_of, monitors_of
from marketsim._engine.results.run import Run
from marketsim._engine.simulation import Simulation
from marketsim._engine.sources import Progress
from marketsim._model.market import Market
from marketsim._readers.log import Log
from marketsim._scenarios.code import FileCode, check_suggestions
from marketsim._scenarios.drawn.streams import StreamSource
from marketsim._scenarios.fleets.build import fleet_market, with_fleet_keys
from marketsim._scenarios.instances import build_instance
from marketsim._scenarios.keys import Keys, normalised, overridden, read_keys, with_defaults
from marketsim._scenarios.logs.replay import assumed_keys, one_queue, read_scenario_log
from marketsim._scenarios.logs.replay_source import LogSource
from marketsim._scenarios.markets import build_market, build_space
from marketsim._scenarios.population import agents_of
from marketsim._scenarios.schema import ScenarioKeys
from marketsim._scenarios.sections import validated
from marketsim._scenarios.source import Source
from marketsim._strategies.lookup import StrategyLike, fitting_names, make_strategy
from marketsim._strategies.strategy import Strategy

DEFAULT_STRATEGY = "adaptive"

_SOURCES = ("arrivals", "log", "instance")
_STREAM_KEYS = ("duration", "requests", "demand", "supply")


class Plan:
    """A market, a source of arrivals and perhaps agents, with the keys that they came from."""

    def __init__(
        self,
        given: Mapping[str, Any],
        table: tuple[Market, pd.DataFrame] | None = None,
        like: "Plan | None" = None,
    ) -> None:
        """`table` stands in for keys that give a market and its arrivals.

        A log or a space whose keys are the same in `like` is taken from it, not read again.
        """
        self.given: Keys = normalised(given, Path())
        self.settings = settings = validated(ScenarioKeys, self.given)
        self._table = table
        self._check_sources()
        self.log: Log | None = None
        self.whole_log: Log | None = None
        """The log with all its queues, of which `log` is one."""
        source = None
        assumed: Keys = {}
        if table:
            source = Source(table[1])
        elif settings.instance is not None:
            source, assumed = build_instance(settings.instance)
        elif settings.log is not None:
            same_file = like and _all_queues(like.settings.log or {}) == _all_queues(settings.log)
            known = like.whole_log if like and same_file else None
            self.whole_log = known or read_scenario_log(_all_queues(settings.log), self.given)
            self.log = one_queue(self.whole_log, settings.log.get("queue"), self.given)
            assumed = assumed_keys(self.log, self.given)
        self.keys = with_defaults(self.given, assumed)
        """The resolved keys: the given ones, and those assumed for a log or an instance."""
        self.market = self._market(like)
        if self.log:
            source = LogSource(self.log, self.market, settings.fleet)
        self.source = source or StreamSource(settings, self.market)
        self.agents = agents_of(settings, self.keys, self.market, self.source)
        check_suggestions(settings.strategies)
        self._code: FileCode = like._code if like else FileCode()
        self.monitors: Callable[[], Sequence[Monitor]] = tuple
        self.own_agents: Agents | None = None
        if like:
            self._take_processes(like.own_agents, like.monitors)

    @classmethod
    def load(cls, source: str | Path, overrides: Mapping[str, Any] | None = None) -> "Plan":
        """From a scenario's name or file."""
        in_file = read_keys(source)
        keys = overridden(in_file, overrides or {})
        try:
            plan = cls(keys)
            plan._code = FileCode(source, in_file)
            return plan
        except InputError as error:
            raise InputError(f"{source}: {error}") from error

    @classmethod
    def from_log(
        cls, path: str | Path, options: Mapping[str, Any], overrides: Mapping[str, Any]
    ) -> "Plan":
        """The replay of a log, read with these `[log]` options."""
        keys = {"name": Path(path).name.partition(".")[0], "log": {"path": path, **options}}
        return cls(overridden(normalised(keys, Path()), overrides))

    def override(self, overrides: Mapping[str, Any]) -> "Plan":
        """The same, with other values for some dotted keys."""
        return Plan(overridden(self.given, overrides), self._table, self) if overrides else self

    def with_processes(
        self, agents: AgentsLike | None, monitors: Sequence[MonitorLike] | None
    ) -> "Plan":
        """The same, with the user's agents and monitors, which each run gets copies of."""
        if agents is None and not monitors:
            return self
        plan = copy(self)
        own = self.own_agents if agents is None else instance_of(Agents, agents)
        makes_monitors = partial(deepcopy, monitors_of(monitors)) if monitors else self.monitors
        plan._take_processes(own, makes_monitors)
        return plan

    def _take_processes(
        self, agents: Agents | None, monitors: Callable[[], Sequence[Monitor]]
    ) -> None:
        if agents is not None and self.agents is not None and self.own_agents is None:
            raise InputError(
                "This scenario has agents of its own, as a [fleet], [requeue] or an adversary. "
                "Remove that table to run yours."
            )
        self.own_agents, self.monitors = agents, monitors
        if agents is not None:
            self.agents = partial(deepcopy, agents)

    @property
    def name(self) -> str:
        return self.settings.name

    @property
    def is_described_by_keys(self) -> bool:
        """False for a plan made from a table in memory, which no file or command can repeat."""
        return self._table is None

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed and set aside in reading its files."""
        return (*self.source.notes, *getattr(self.market.space, "notes", ()))

    @property
    def why_no_optimum(self) -> str | None:
        """Why no hindsight optimum applies, or None if one does.

        An adversary's arrivals have one, taken over the requests that it made in that run.
        """
        if self.settings.fleet or self.settings.requeue or self.own_agents:
            return "Here matches cause later arrivals, so no hindsight optimum applies."
        return None

    def fitting_strategies(self) -> list[str]:
        """The names of the built-in strategies that can run on it."""
        in_streams = any(
            s and any(s.party_sizes[1:]) for s in (self.settings.arrivals or {}).values()
        )
        in_table = not self.source.is_random and self.simulation(Seed()).requests().has_parties
        return fitting_names(self.market, in_streams or in_table)

    def own_strategy(self) -> str:
        """What runs when the user names no strategy. If it is a file's own code, they are told."""
        self._code.confirm(self.settings.strategy)
        return self.settings.strategy or ("rule-set" if self.market.rule_set else DEFAULT_STRATEGY)

    def strategy(
        self, strategy: StrategyLike | None = None, parameters: Mapping[str, Any] | None = None
    ) -> Strategy:
        """`strategy`, or the scenario's own, with the parameters that the scenario suggests."""
        if strategy is None:
            strategy = self.own_strategy()
        self._code.confirm(self.keys.get("fleet"))
        self._code.confirm_suggestions(strategy, parameters, self.settings.strategies)
        return make_strategy(strategy, parameters, self.settings.strategies)

    def simulation(self, seed: Seed) -> Simulation:
        """The arrivals of one replication, which any number of strategies can play."""
        pilot = partial(self.source.pilot, seed)
        arrivals = self.source.arrivals(seed)
        return Simulation(
            self.market, arrivals, seed, self.agents, pilot, self.notes, self.monitors
        )

    def play(self, strategy: Strategy, seed: Seed, progress: Progress | None = None) -> Run:
        """One run, which remembers the scenario."""
        run = self.simulation(seed).play(strategy, progress)
        run.scenario = None if self._table else self.keys
        return run

    @cached_property
    def fingerprint(self) -> str:
        """Equal for two plans only if they give the same arrivals under the same rules."""
        digest = hashlib.sha256(json.dumps(self.keys, sort_keys=True, default=str).encode())
        rules = [getattr(self.market, field.name) for field in fields(Market)[1:]]
        for part in (*rules, *self.market.space.arguments().values()):
            text = getattr(part, "__qualname__", None) or repr(getattr(part, "document", part))
            digest.update(part.tobytes() if hasattr(part, "tobytes") else text.encode())
        hashes = pd.util.hash_pandas_object(self.source.arrivals(Seed()), index=False)
        digest.update(hashes.to_numpy().tobytes())
        return digest.hexdigest()

    def _check_sources(self) -> None:
        sources = [name for name in _SOURCES if self.given.get(name) is not None]
        if len(sources) + bool(self._table) != 1:
            raise InputError("A scenario needs exactly one of [arrivals], [log] and [instance].")
        idle = [name for name in _STREAM_KEYS if self.given.get(name) is not None]
        if idle and sources != ["arrivals"]:
            raise InputError(
                f"'{idle[0]}' only applies to random [arrivals]. To vary a log's, fit a scenario "
                "to it first (marketsim fit)."
            )
        if self._table and (self.settings.space or self.settings.fleet):
            raise InputError("A scenario made from a table takes no [space] or [fleet] keys.")

    def _market(self, like: "Plan | None") -> Market:
        if self._table:
            given = self._table[0]
            rules = {field.name: getattr(given, field.name) for field in fields(Market)[1:]}
            return build_market(given.space, rules | self.settings.market, self.settings.rule_set)
        if self.settings.fleet:
            self.keys = with_fleet_keys(self.keys)
        same_space = like and like.keys.get("space") == self.keys.get("space")
        space = (
            like.market.space if like and same_space else build_space(self.keys.get("space", {}))
        )
        market = build_market(space, self.keys.get("market", {}), self.settings.rule_set)
        return fleet_market(market, self.keys["fleet"]) if self.settings.fleet else market


def _all_queues(log_keys: Keys) -> Keys:
    return {name: value for name, value in log_keys.items() if name != "queue"}
