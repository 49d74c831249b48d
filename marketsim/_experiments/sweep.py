"""Parameters at every combination of their values, on the same random numbers."""

from collections.abc import Mapping
from itertools import product
from typing import Any

from marketsim._base.errors import InputError
from marketsim._base.settings import setting_text
from marketsim._experiments.arms import Arm
from marketsim._experiments.experiment import Experiment
from marketsim._experiments.grid import Grid
from marketsim._experiments.naming import StrategiesLike
from marketsim._experiments.options import Options
from marketsim._experiments.sizing import minimum_fleets, search_sizes
from marketsim._experiments.study import FLEET_SIZE, Study, row_keys, shown
from marketsim._scenarios.plan import Plan


def sweep(
    plan: Plan, parameters: Mapping[str, Any], strategies: StrategiesLike, options: Options
) -> Study:
    """`parameters` has the values of each; None has the size of a fleet searched for."""
    grid = Grid(plan, parameters, strategies)
    is_search = not all(grid.values.values())
    if is_search and not options.limits:
        raise InputError(
            f"To find {FLEET_SIZE}, give a limit for it to meet, such as served_share>=0.95; or "
            "else give the sizes to try."
        )
    given = {name: values for name, values in grid.values.items() if values}
    settings = [dict(zip(given, values, strict=True)) for values in product(*given.values())]
    rows = list(product(grid.strategies, settings))
    with Experiment(grid.plan, options) as experiment:
        if is_search:
            arms = search_sizes(experiment, grid, rows)
        else:
            arms = [grid.arm(experiment, *row) for row in rows]
            experiment.measure(arms)
    values = _put_in_order(arms, grid)
    study = experiment.study("sweep", list(grid.strategies.values()), arms, row_keys(values))
    study.grid, study.of_strategy = values, not grid.scenario_keys
    if FLEET_SIZE in values:
        try:
            study.table["minimum_fleet"] = minimum_fleets(arms, grid, options.seed)
        except InputError as error:
            study.notes.append(f"There is no minimum_fleet. {error}")
    picked = _pick(study)
    if picked is not None:
        study.best = arms[picked].label
        pairs = zip(values.items(), arms[picked].values, strict=True)
        study.parameters = {name: own[shown(own).index(value)] for (name, own), value in pairs}
    study.examples = experiment.examples(_examples(study, arms, picked))
    return study


def _put_in_order(arms: list[Arm], grid: Grid) -> dict[str, list[Any]]:
    """Sort `arms` and give their values the table's form. Return each parameter's values."""
    values = {
        name: own or sorted({arm.values[position] for arm in arms})
        for position, (name, own) in enumerate(grid.values.items())
    }
    texts = [list(map(setting_text, own)) for own in values.values()]
    places = {
        arm: [own.index(setting_text(value)) for own, value in zip(texts, arm.values, strict=True)]
        for arm in arms
    }
    arms.sort(key=lambda arm: (list(grid.strategies).index(arm.label), places[arm]))
    columns = list(map(shown, values.values()))
    for arm in arms:
        arm.values = tuple(own[place] for own, place in zip(columns, places[arm], strict=True))
    return values


def _pick(study: Study) -> int | None:
    """The row of the smallest value that meets the limits; without limits, the cheapest row.

    Costs under different scenario keys answer different questions, so none of them is picked.
    """
    table = study.table.reset_index(drop=True)
    if not study.limits:
        is_best = (table["standing"] == "best") & study.of_strategy
        return int(table.index[is_best][0]) if is_best.any() else None
    order, level = shown(study.grid[study._sized]), 1 + list(study.grid).index(study._sized)
    table["position"] = [order.index(key[level]) for key in study.table.index]
    for word in ("yes", "barely"):
        meeting = table[table["meets_limit"] == word]
        if len(meeting):
            return int(meeting.sort_values(["position", "total_cost"]).index[0])
    return None


def _examples(study: Study, arms: list[Arm], picked: int | None) -> dict[str, Arm]:
    """The picked row, and the first and the last of its strategy."""
    middle = arms[picked or 0]
    own = [arm for arm in arms if arm.label == middle.label]
    titles = {}
    for arm in (own[0], middle, own[-1]):
        pairs = zip(study.grid, map(setting_text, arm.values), strict=True)
        settings = (f"{name.removeprefix('strategies.')} = {value}" for name, value in pairs)
        titles[", ".join([arm.label, *settings])] = arm
    return titles
