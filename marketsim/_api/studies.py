"""Comparing strategies, sweeping a parameter and tuning."""

from collections.abc import Iterable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from marketsim._api.scenario import ScenarioLike, plan_of
from marketsim._api.study import Study, as_study
from marketsim._experiments import compare as comparing
from marketsim._experiments import study as record
from marketsim._experiments import sweep as sweeping
from marketsim._experiments.naming import StrategiesLike
from marketsim._experiments.options import Options
from marketsim._experiments.statistics.limits import LimitsLike, parse_limits
from marketsim._experiments.tuning.ranges import Ranges
from marketsim._strategies.lookup import StrategyLike


def compare(
    scenario: ScenarioLike,
    strategies: StrategiesLike = None,
    replications: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    warm_up: float = 0.0,
    optimum: bool = True,
    scheduler: str | None = None,
    out: str | Path | None = None,
) -> Study:
    """Run strategies on the same arrivals, and rank them by total cost.

    - `strategies`: names, classes or objects, or a dict of them by label; None for all that fit.
    - `replications`: 20 by default, and 1 for a log.
    - `jobs`: local processes, one a core by default; or `scheduler`, a Dask scheduler's address.
    - `overrides`: other values for the scenario's dotted keys.
    - `warm_up`: requests that arrive within this time of the first are not counted.
    - `optimum`: whether to find the hindsight optimum, for the ratios.
    - `out`: a folder to save the study in. A study that was interrupted resumes from it.
    """
    options = _options(locals())
    plan = plan_of(scenario, overrides)
    return _saved(comparing.compare(plan, strategies, options), out)


def sweep(
    scenario: ScenarioLike,
    parameter: str,
    values: Iterable[Any],
    strategies: StrategiesLike = None,
    replications: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    *,
    limit: LimitsLike = None,
    overrides: Mapping[str, Any] | None = None,
    warm_up: float = 0.0,
    optimum: bool = False,
    scheduler: str | None = None,
    out: str | Path | None = None,
) -> Study:
    """Run strategies at each value of a scenario's key, such as "fleet.size", or of their own.

    With a `limit` such as "served_share>=0.95", `parameters` holds the smallest value that meets
    it. `strategies` defaults to the scenario's own, or to all that have `parameter`. The other
    arguments are those of `compare`.
    """
    options = _options(locals())
    plan = plan_of(scenario, overrides)
    found = sweeping.sweep(plan, parameter, values, strategies, options)
    return _saved(found, out)


def tune(
    scenario: ScenarioLike,
    strategy: StrategyLike | None = None,
    replications: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    *,
    ranges: Ranges | None = None,
    limit: LimitsLike = None,
    objective: str | None = None,
    trials: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    warm_up: float = 0.0,
    optimum: bool = True,
    scheduler: str | None = None,
    out: str | Path | None = None,
) -> Study:
    """Find a strategy's best parameters, and report on arrivals that the search did not see.

    - `ranges`: a tuple `(low, high)` or a list of choices for each parameter to search; by
      default, the strategy's `tunable`.
    - `limit`: such as "p95_wait<=30".
    - `objective`: "cost" or "distance"; by default "distance" if there is a limit.
    - `trials`: the most settings to try.

    The result's `parameters` holds the choice. The other arguments are those of `compare`.
    """
    from marketsim._experiments.tuning import tune as tuning

    options = _options(locals())
    goal = tuning.Goal(ranges, objective, trials)
    return _saved(tuning.tune(plan_of(scenario, overrides), strategy, goal, options), out)


def _options(arguments: Mapping[str, Any]) -> Options:
    """From the arguments that all studies take."""
    out = arguments["out"]
    return Options(
        **{
            field.name: arguments[field.name]
            for field in fields(Options)
            if field.name in arguments
        },
        limits=parse_limits(arguments.get("limit")),
        checkpoint=None if out is None else Path(out),
    )


def _saved(found: record.Study, out: str | Path | None) -> Study:
    study = as_study(found)
    if out is not None:
        study.save(out)
    return study
