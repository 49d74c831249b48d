"""One parameter at several values, on the same random numbers."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from numbers import Real
from typing import Any

import numpy as np

from marketsim._base.errors import InputError, unknown_name
from marketsim._base.settings import setting_text
from marketsim._experiments.arms import Arm
from marketsim._experiments.experiment import Experiment
from marketsim._experiments.naming import StrategiesLike, labelled
from marketsim._experiments.options import Options
from marketsim._experiments.study import Study
from marketsim._scenarios.plan import DEFAULT_STRATEGY, Plan
from marketsim._scenarios.schema import ScenarioKeys
from marketsim._strategies.lookup import StrategyLike, name_of, parameters_of
from marketsim._strategies.strategy import Strategy

MAX_VALUES = 1_000


def sweep(
    plan: Plan,
    parameter: str,
    values: Iterable[Any],
    strategies: StrategiesLike,
    options: Options,
) -> Study:
    """`parameter` is a dotted scenario key, a strategy's parameter, or `STRATEGY.parameter`."""
    listed = _listed(values)
    if not isinstance(parameter, str):
        raise InputError(f"The parameter is a name such as 'fleet.size', not {parameter!r}.")
    key = parameter.removeprefix("strategies.")
    of_strategy = key.partition(".")[0] not in ScenarioKeys.model_fields
    if strategies is None:
        strategies = _usual_strategies(plan, key, of_strategy)
    named = labelled(plan, strategies)
    plans = [] if of_strategy else [_plan_at(plan, key, value) for value in listed]
    if plans and plans[0].settings.fleet and not plan.settings.fleet:
        plan = plans[0]  # The sweep gives a log its fleet, and with it other rules.
    with Experiment(plan, options) as experiment:
        if of_strategy:
            arms = _strategy_arms(experiment, named, key, listed)
        else:
            arms = [
                experiment.arm(label, own.strategy(given), own)
                for label, given in named.items()
                for own in plans
            ]
        for arm, shown in zip(arms, _shown(listed) * len(named), strict=True):
            arm.values = (shown,)
        experiment.measure(arms)
    study = experiment.study("sweep", list(named.values()), arms, ["strategy", "value"])
    study.grid, study.of_strategy = {parameter: listed}, of_strategy
    picked = _pick(study)
    if picked is not None:
        study.best = arms[picked].label
        study.parameters = {parameter: listed[picked % len(listed)]}
    first = 0 if picked is None else picked - picked % len(listed)
    rows = sorted({first, first + len(listed) - 1, first if picked is None else picked})
    titles = {f"{arms[r].label}, {key} = {setting_text(arms[r].values[0])}": r for r in rows}
    study.examples = experiment.examples({title: arms[row] for title, row in titles.items()})
    return study


def _listed(values: Iterable[Any]) -> list[Any]:
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"The values are a list such as [100, 200, 400], not {values!r}.")
    listed = [v.item() if isinstance(v, np.generic) else v for v in islice(values, MAX_VALUES + 1)]
    if not 1 <= len(listed) <= MAX_VALUES:
        raise InputError(f"A sweep takes from 1 to {MAX_VALUES:,} values.")
    texts = [setting_text(value) for value in listed]
    if repeated := [text for text in texts if texts.count(text) > 1]:
        raise InputError(f"The value {repeated[0]} is given twice.")
    return sorted(listed) if all(map(_is_number, listed)) else listed


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def _shown(values: list[Any]) -> list[Any]:
    """The values as a table's column holds them: all numbers, or else all text."""
    return values if all(map(_is_number, values)) else [setting_text(value) for value in values]


def _plan_at(plan: Plan, key: str, value: Any) -> Plan:
    try:
        return plan.override({key: value})
    except InputError as error:
        raise InputError(f"With {key} = {setting_text(value)}: {error}") from error


def _usual_strategies(plan: Plan, key: str, of_strategy: bool) -> list[str]:
    """The scenario's own; or for a strategy's parameter, all that fit and have it."""
    if not of_strategy:
        return [plan.settings.strategy or DEFAULT_STRATEGY]
    fitting = plan.fitting_strategies()
    return [name for name in fitting if _has(plan.strategy(name), key)] or fitting


def _has(strategy: Strategy, key: str) -> bool:
    owner, _, name = key.rpartition(".")
    return name in parameters_of(strategy) and owner in ("", name_of(strategy))


def _strategy_arms(
    experiment: Experiment, named: Mapping[str, StrategyLike], key: str, values: list[Any]
) -> list[Arm]:
    plan, name = experiment.plan, key.rpartition(".")[2]
    made = {label: plan.strategy(given) for label, given in named.items()}
    lacking = [label for label, strategy in made.items() if not _has(strategy, key)]
    if len(lacking) == len(made):
        known = {own for strategy in made.values() for own in parameters_of(strategy)}
        raise unknown_name("parameter or scenario key", key, [*known, *_dotted_keys(plan.keys)])
    if lacking:
        raise InputError(f"Strategy '{lacking[0]}' has no parameter '{key}'. Leave it out.")
    return [
        experiment.arm(label, plan.strategy(own, {name: value}))
        for label, own in made.items()
        for value in values
    ]


def _dotted_keys(keys: Mapping[str, Any]) -> Sequence[str]:
    sections = [name for name in ("market", "fleet", "requeue") if keys.get(name)]
    return ["demand", *(f"{section}.{key}" for section in sections for key in keys[section])]


def _pick(study: Study) -> int | None:
    """The row of the smallest value that meets the limits; without limits, the cheapest row.

    Costs under different scenario keys answer different questions, so none of them is picked.
    """
    table = study.table.reset_index()
    if not study.limits:
        is_best = (table["standing"] == "best") & study.of_strategy
        return int(table.index[is_best][0]) if is_best.any() else None
    table["position"] = table.index % len(study.options["values"])
    for word in ("yes", "barely"):
        meeting = table[table["meets_limit"] == word]
        if len(meeting):
            return int(meeting.sort_values(["position", "total_cost"]).index[0])
    return None
