"""One parameter at several values, on the same random numbers."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from numbers import Real
from typing import Any

import numpy as np

from marketsim._base.errors import InputError, unknown_name
from marketsim._base.settings import setting_text
from marketsim._experiments.design import Design, Question
from marketsim._experiments.entries import (
    Entry,
    StrategiesLike,
    entry_for,
    labelled,
    measure,
)
from marketsim._experiments.findings import Findings
from marketsim._experiments.running.runner import Execution, Runner
from marketsim._experiments.running.tasks import Stage
from marketsim._experiments.statistics.limits import LimitsLike, parse_limits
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
    limit: LimitsLike,
    design: Design,
    execution: Execution,
) -> Findings:
    """`parameter` is a dotted scenario key, a strategy's parameter, or `STRATEGY.parameter`."""
    listed, limits = _listed(values), parse_limits(limit)
    if not isinstance(parameter, str):
        raise InputError(f"The parameter is a name such as 'fleet.size', not {parameter!r}.")
    key = parameter.removeprefix("strategies.")
    of_strategy = key.partition(".")[0] not in ScenarioKeys.model_fields
    if strategies is None:
        strategies = _usual_strategies(plan, key, of_strategy)
    named = labelled(plan, strategies)
    if of_strategy:
        stages = [Stage.of(plan, design.warm_up)]
        entries = _strategy_entries(stages, named, key, listed)
    else:
        stages = [_stage_at(plan, key, value, design.warm_up) for value in listed]
        if stages[0].plan.settings.fleet and not plan.settings.fleet:
            plan = stages[0].plan  # The sweep gives a log its fleet, and with it other rules.
        entries = [
            entry_for(label, stage.plan.strategy(given), stages, stage=number, value=shown)
            for label, given in named.items()
            for number, (stage, shown) in enumerate(zip(stages, _shown(listed), strict=True))
        ]
    with Runner(stages, execution) as runner:
        replications, optima = design.replications_of(plan), design.optima_of(plan)
        tallies = measure(runner, entries, design.seed, replications, optima, limits)
    question = Question("sweep", plan, list(named.values()), design, limits)
    found = question.findings(
        tallies, runner.resumed, parameter=parameter, values=listed, of_strategy=of_strategy
    )
    picked = _pick(found)
    if picked is not None:
        found.best = entries[picked].label
        found.parameters = {parameter: listed[picked % len(listed)]}
    first = 0 if picked is None else picked - picked % len(listed)
    rows = sorted({first, first + len(listed) - 1, first if picked is None else picked})
    titles = {f"{entries[r].label}, {key} = {setting_text(entries[r].value)}": r for r in rows}
    found.examples = question.examples({title: tallies[row] for title, row in titles.items()})
    return found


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


def _stage_at(plan: Plan, key: str, value: Any, warm_up: float) -> Stage:
    try:
        return Stage.of(plan.override({key: value}), warm_up)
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


def _strategy_entries(
    stages: list[Stage], named: Mapping[str, StrategyLike], key: str, values: list[Any]
) -> list[Entry]:
    plan, name = stages[0].plan, key.rpartition(".")[2]
    made = {label: plan.strategy(given) for label, given in named.items()}
    lacking = [label for label, strategy in made.items() if not _has(strategy, key)]
    if len(lacking) == len(made):
        known = {own for strategy in made.values() for own in parameters_of(strategy)}
        raise unknown_name("parameter or scenario key", key, [*known, *_dotted_keys(plan.keys)])
    if lacking:
        raise InputError(f"Strategy '{lacking[0]}' has no parameter '{key}'. Leave it out.")
    return [
        entry_for(label, plan.strategy(own, {name: value}), stages, value=shown)
        for label, own in made.items()
        for value, shown in zip(values, _shown(values), strict=True)
    ]


def _dotted_keys(keys: Mapping[str, Any]) -> Sequence[str]:
    sections = [name for name in ("market", "fleet", "requeue") if keys.get(name)]
    return ["demand", *(f"{section}.{key}" for section in sections for key in keys[section])]


def _pick(found: Findings) -> int | None:
    """The row of the smallest value that meets the limits; without limits, the cheapest row.

    Costs under different scenario keys answer different questions, so none of them is picked.
    """
    table = found.table.reset_index()
    if not found.setup.limits:
        is_best = (table["standing"] == "best") & found.setup.options["of_strategy"]
        return int(table.index[is_best][0]) if is_best.any() else None
    table["position"] = table.index % len(found.setup.options["values"])
    for word in ("yes", "barely"):
        meeting = table[table["meets_limit"] == word]
        if len(meeting):
            return int(meeting.sort_values(["position", "total_cost"]).index[0])
    return None
