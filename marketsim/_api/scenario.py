"""A scenario, as users hold it."""

import copy
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from marketsim._base.errors import InputError
from marketsim._base.files import whole_file
from marketsim._base.seeds import Seed
from marketsim._model.market import Market
from marketsim._scenarios.keys import as_toml
from marketsim._scenarios.named import scenario_files
from marketsim._scenarios.plan import Plan


class Scenario:
    """A market and its arrivals. `Scenario(keys)` takes the keys of a scenario file."""

    def __init__(self, keys: Mapping[str, Any]) -> None:
        self._plan = Plan(keys)

    @classmethod
    def load(cls, source: str | Path) -> "Scenario":
        """A named scenario, or the one in a TOML file."""
        return _holding(Plan.load(source))

    @classmethod
    def from_log(
        cls, path: str | Path, overrides: Mapping[str, Any] | None = None, **options: Any
    ) -> "Scenario":
        """The replay of a trip file or a queue log. The options are those of `read_arrivals`."""
        return _holding(Plan.from_log(path, options, overrides or {}))

    @classmethod
    def from_table(cls, market: Market, arrivals: pd.DataFrame) -> "Scenario":
        """Your own market and arrivals, for `compare`, `sweep` and `tune`."""
        return _holding(Plan({"name": "table"}, (market, arrivals)))

    @property
    def name(self) -> str:
        return self._plan.name

    @property
    def keys(self) -> dict[str, Any]:
        """A copy of its keys, with those assumed for a log filled in."""
        return copy.deepcopy(self._plan.keys)

    @property
    def market(self) -> Market:
        return self._plan.market

    @property
    def notes(self) -> list[str]:
        """What was assumed and set aside in reading its files."""
        return list(self._plan.notes)

    def override(self, overrides: Mapping[str, Any]) -> "Scenario":
        """A copy with other values for some keys, such as `{"market.distance_cost": 0.5}`."""
        return _holding(self._plan.override(overrides))

    def arrivals(self, seed: int = 0) -> pd.DataFrame:
        """The arrivals that `run` meets with this seed, but for those that matches cause."""
        return self._plan.source.arrivals(Seed(seed)).copy()

    def fit(self) -> "Scenario":
        """For a log, a scenario of random arrivals with the log's rates and places."""
        from marketsim._scenarios.logs.fitting import fitted_plan

        return _holding(fitted_plan(self._plan))

    def save(self, path: str | Path) -> None:
        """Write it as a TOML file."""
        if not self._plan.is_described_by_keys:
            raise InputError("A scenario made from a table has no keys to save. Save the table.")
        with whole_file(path) as draft:
            draft.write_text(as_toml(self._plan.keys), encoding="utf-8")

    def __repr__(self) -> str:
        return f"<Scenario {self.name}>"


ScenarioLike = str | Path | Scenario


def scenarios() -> list[str]:
    """The names of the scenarios that ship with marketsim."""
    return list(scenario_files())


def plan_of(scenario: ScenarioLike, overrides: Mapping[str, Any] | None = None) -> Plan:
    """The plan of a name, a path or a `Scenario`."""
    if isinstance(scenario, Scenario):
        return scenario._plan.override(overrides or {})
    if not isinstance(scenario, str | Path):
        raise InputError(f"A scenario is a name, a path or a Scenario, not {scenario!r:.60}.")
    return Plan.load(scenario, overrides)


def _holding(plan: Plan) -> Scenario:
    scenario = Scenario.__new__(Scenario)
    scenario._plan = plan
    return scenario
