"""The parameters of a sweep, and the arm at each setting of them."""

from collections.abc import Iterable, Mapping
from itertools import islice
from math import prod
from typing import Any

import numpy as np

from marketsim._base.errors import InputError, unknown_name
from marketsim._base.settings import setting_text
from marketsim._experiments.arms import Arm
from marketsim._experiments.experiment import Experiment
from marketsim._experiments.naming import StrategiesLike, labelled
from marketsim._experiments.study import FLEET_SIZE, is_number
from marketsim._scenarios.plan import Plan
from marketsim._scenarios.schema import ScenarioKeys
from marketsim._strategies.lookup import name_of, parameters_of
from marketsim._strategies.strategy import Strategy

MAX_SETTINGS = 1_000

Setting = dict[str, Any]
"""A value for each parameter."""


class Grid:
    """A parameter is a dotted scenario key, a strategy's parameter, or `STRATEGY.parameter`."""

    def __init__(self, plan: Plan, given: Mapping[str, Any], strategies: StrategiesLike) -> None:
        """None in place of the values of `fleet.size` leaves them to be searched for."""
        if not given or not all(isinstance(name, str) for name in given):
            raise InputError(f"A parameter is a name such as 'fleet.size', not {list(given)!r}.")
        self.values = {name: _listed(name, values) for name, values in given.items()}
        if prod(len(values) or 1 for values in self.values.values()) > MAX_SETTINGS:
            raise InputError(f"A sweep takes from 1 to {MAX_SETTINGS:,} combinations of values.")
        self.scenario_keys = [name for name in given if _is_scenario_key(name)]
        self._own = [name for name in given if name not in self.scenario_keys]
        self._base, self._plans = plan, dict[str, Plan]()
        first = self.plan_at({name: (own or [1])[0] for name, own in self.values.items()})
        # A sweep can give a log its fleet, and with it other rules.
        self.plan = first if first.settings.fleet and not plan.settings.fleet else plan
        self.strategies = labelled(first, self._usual(first) if strategies is None else strategies)
        self._check_parameters(first)

    def plan_at(self, setting: Setting) -> Plan:
        """The scenario with the keys of `setting`: the same object for the same values."""
        keys = {name: setting[name] for name in self.scenario_keys}
        text = " and ".join(f"{name} = {setting_text(value)}" for name, value in keys.items())
        if text not in self._plans:
            try:
                self._plans[text] = self._base.override(keys)
            except InputError as error:
                raise InputError(f"With {text}: {error}") from error
        return self._plans[text]

    def arm(self, experiment: Experiment, label: str, setting: Setting) -> Arm:
        """One of `strategies` at `setting`."""
        plan = self.plan_at(setting)
        own = {name.rpartition(".")[2]: setting[name] for name in self._own}
        arm = experiment.arm(label, plan.strategy(plan.strategy(self.strategies[label]), own), plan)
        arm.values = tuple(setting[name] for name in self.values)
        return arm

    def _usual(self, plan: Plan) -> list[str]:
        """The scenario's own; or for a strategy's parameters, all that fit and have them."""
        if not self._own:
            return [plan.own_strategy()]
        fitting = plan.fitting_strategies()
        made = {name: plan.strategy(name) for name in fitting}
        return [n for n in fitting if all(_has(made[n], own) for own in self._own)] or fitting

    def _check_parameters(self, plan: Plan) -> None:
        made = {label: plan.strategy(given) for label, given in self.strategies.items()}
        for name in self._own:
            if not any(_has(strategy, name) for strategy in made.values()):
                known = {own for strategy in made.values() for own in parameters_of(strategy)}
                raise unknown_name("parameter or scenario key", name, [*known, *_dotted_keys(plan)])
        for name in self._own:
            if lacking := [label for label, strategy in made.items() if not _has(strategy, name)]:
                raise InputError(
                    f"Strategy '{lacking[0]}' has no parameter '{name}'. Leave it out."
                )
        if len({name.rpartition(".")[2] for name in self._own}) < len(self._own):
            raise InputError(f"{' and '.join(self._own)} name one parameter twice.")


def _listed(name: str, values: Iterable[Any] | None) -> list[Any]:
    if values is None and name == FLEET_SIZE:
        return []
    if values is None:
        raise InputError(f"Give the values of {name}. Only {FLEET_SIZE} can be searched for.")
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"The values are a list such as [100, 200, 400], not {values!r}.")
    listed = [
        v.item() if isinstance(v, np.generic) else v for v in islice(values, MAX_SETTINGS + 1)
    ]
    if not 1 <= len(listed) <= MAX_SETTINGS:
        raise InputError(f"A sweep takes from 1 to {MAX_SETTINGS:,} values.")
    texts = [setting_text(value) for value in listed]
    if repeated := [text for text in texts if texts.count(text) > 1]:
        raise InputError(f"The value {repeated[0]} is given twice.")
    return sorted(listed) if all(map(is_number, listed)) else listed


def _is_scenario_key(name: str) -> bool:
    return name.removeprefix("strategies.").partition(".")[0] in ScenarioKeys.model_fields


def _has(strategy: Strategy, parameter: str) -> bool:
    owner, _, name = parameter.removeprefix("strategies.").rpartition(".")
    return name in parameters_of(strategy) and owner in ("", name_of(strategy))


def _dotted_keys(plan: Plan) -> list[str]:
    sections = [name for name in ("market", "fleet", "requeue") if plan.keys.get(name)]
    return ["demand", *(f"{section}.{key}" for section in sections for key in plan.keys[section])]
