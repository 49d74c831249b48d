"""Comparing strategies, sweeping a parameter and tuning."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from marketsim._api.scenario import ScenarioLike, plan_of
from marketsim._api.study import Study, as_study
from marketsim._base.errors import InputError
from marketsim._engine.own import AgentsLike, MonitorLike
from marketsim._experiments import compare as comparing
from marketsim._experiments import study as record
from marketsim._experiments import sweep as sweeping
from marketsim._experiments.groups.groupings import GroupingsLike, listed
from marketsim._experiments.naming import StrategiesLike
from marketsim._experiments.options import Options, own_processes
from marketsim._experiments.statistics.limits import LimitsLike, parse_limits
from marketsim._experiments.tuning import tune as tuning
from marketsim._experiments.tuning.ranges import Ranges
from marketsim._saving.studies import check_study_folder
from marketsim._strategies.lookup import StrategyLike


def compare(
    scenario: ScenarioLike,
    strategies: StrategiesLike = None,
    replications: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    *,
    tuned: bool = False,
    limit: LimitsLike = None,
    overrides: Mapping[str, Any] | None = None,
    warm_up: float = 0.0,
    optimum: bool = True,
    by: GroupingsLike = None,
    agents: AgentsLike | str | None = None,
    monitors: Sequence[MonitorLike | str] | None = None,
    time_limit: float | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
) -> Study:
    """Run strategies on the same arrivals, and rank them by total cost.

    - `strategies`: names, classes or objects, or a dict of them by label; None for all that fit.
    - `replications`: 20 by default, and 1 for a log.
    - `jobs`: local processes, one a core by default; or `scheduler`, a Dask scheduler's address.
    - `overrides`: other values for the scenario's dotted keys.
    - `tuned`: whether to tune each strategy first, on other arrivals.
    - `limit`: such as "p95_wait<=30", or for a group "p95_wait[role=tank]<=60".
    - `warm_up`: this much time from the first arrival is not counted.
    - `optimum`: whether to find the hindsight optimum, for the ratios.
    - `by`: the groups of `who_pays`, such as "role", "hour", "rating:1200,99%" or a polygon file.
    - `agents`, `monitors`: your own, which each run gets copies of.
    - `time_limit`: the seconds after which a run is given up.
    - `out`: a folder to save the study in. A study that was interrupted resumes from it.
    """
    plan = plan_of(scenario, overrides)
    options = _options(locals())
    return _saved(comparing.compare(plan, strategies, options, tuned), out)


def sweep(
    scenario: ScenarioLike,
    parameter: str | Mapping[str, Iterable[Any] | None],
    values: Iterable[Any] | None = None,
    strategies: StrategiesLike = None,
    replications: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    *,
    limit: LimitsLike = None,
    overrides: Mapping[str, Any] | None = None,
    warm_up: float = 0.0,
    optimum: bool = False,
    by: GroupingsLike = None,
    agents: AgentsLike | str | None = None,
    monitors: Sequence[MonitorLike | str] | None = None,
    time_limit: float | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
) -> Study:
    """Run strategies at each value of a scenario's key, such as "fleet.size", or of their own.

    A dict of several parameters and their values makes a grid. With a `limit`, `parameters` holds
    the smallest value that meets it; "fleet.size" then needs no values, and is searched for.
    `strategies` defaults to the scenario's own, or to all that have `parameter`. The other
    arguments are those of `compare`.
    """
    plan = plan_of(scenario, overrides)
    options = _options(locals())
    if isinstance(parameter, Mapping) and values is not None:
        raise InputError("A grid holds its own values. Name the strategies as strategies=[...].")
    if not isinstance(parameter, str | Mapping):
        raise InputError(f"The parameter is a name such as 'fleet.size', not {parameter!r}.")
    grid = {parameter: values} if isinstance(parameter, str) else parameter
    return _saved(sweeping.sweep(plan, grid, strategies, options), out)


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
    by: GroupingsLike = None,
    agents: AgentsLike | str | None = None,
    monitors: Sequence[MonitorLike | str] | None = None,
    time_limit: float | None = None,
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
    plan = plan_of(scenario, overrides)
    options = _options(locals())
    goal = tuning.Goal(ranges, objective, trials)
    return _saved(tuning.tune(plan, strategy, goal, options), out)


def _options(arguments: Mapping[str, Any]) -> Options:
    """From the arguments that all studies take, and their `plan`."""
    given = {own.name: arguments[own.name] for own in fields(Options) if own.name in arguments}
    given |= {"limits": parse_limits(arguments["limit"]), "by": listed(arguments["by"])}
    given |= own_processes(arguments["agents"], arguments["monitors"])
    if (out := arguments["out"]) is not None:
        check_study_folder(out, arguments["plan"].market)
    return Options(**given, checkpoint=None if out is None else Path(out))


def _saved(found: record.Study, out: str | Path | None) -> Study:
    study = as_study(found)
    if out is not None:
        study.save(out)
    return study
