"""Sizing a fleet: the smallest that meets the limits, and the smallest in hindsight."""

from collections.abc import Sequence
from itertools import compress

from marketsim._base.seeds import Seed
from marketsim._experiments.arms import Arm
from marketsim._experiments.experiment import Experiment
from marketsim._experiments.grid import Grid, Setting
from marketsim._experiments.study import FLEET_SIZE

_OF_THE_CARS = (FLEET_SIZE, "fleet.seats")
_PRECISION = 0.01
_TRIPS_FOR_A_CAR = 10
"""Only a first guess, for a log that has been given no fleet."""


def search_sizes(
    experiment: Experiment, grid: Grid, rows: Sequence[tuple[str, Setting]]
) -> list[Arm]:
    """Every arm that was measured in searching, for each strategy and setting, side by side.

    It is assumed that more cars never hurt the limits.
    """
    trips = len(grid.plan.source.arrivals(Seed(experiment.options.seed)))
    given = grid.plan.keys["fleet"]["size"]
    first = given if given > 1 else max(1, trips // _TRIPS_FOR_A_CAR)
    passes: list[dict[int, bool]] = [{} for _ in rows]
    sizes, arms = dict.fromkeys(range(len(rows)), first), list[Arm]()
    while sizes:
        new = {
            row: grid.arm(experiment, rows[row][0], rows[row][1] | {FLEET_SIZE: size})
            for row, size in sizes.items()
        }
        experiment.measure(list(new.values()))
        arms += new.values()
        for row, arm in new.items():
            passes[row][sizes[row]] = arm.meets(experiment.options.limits) == "yes"
        # A strategy that never finishes says nothing of the size.
        going_on = (row for row, arm in new.items() if arm.finished)
        sizes = {row: size for row in going_on if (size := next_size(passes[row], trips))}
    return arms


def minimum_fleets(arms: Sequence[Arm], grid: Grid, seed: int) -> list[int]:
    """For each arm, that of its first replication. The fleet's size and seats do not bear on it."""
    from marketsim._scenarios.fleets.minimum import minimum_fleet_of

    bearing = [name in grid.scenario_keys and name not in _OF_THE_CARS for name in grid.values]
    keys = [tuple(compress(arm.values, bearing)) for arm in arms]
    plans = {key: arm.condition.plan for key, arm in zip(keys, arms, strict=True)}
    sizes = {key: minimum_fleet_of(plan, Seed(seed)) for key, plan in plans.items()}
    return [sizes[key] for key in keys]


def next_size(passes: dict[int, bool], most: int) -> int | None:
    """Double until a size passes, then halve the gap below it; None when that is narrow enough."""
    enough = min((size for size, passed in passes.items() if passed), default=None)
    if enough is None:
        return 2 * max(passes) if max(passes) < most else None
    too_few = max((size for size in passes if size < enough), default=0)
    return (too_few + enough) // 2 if enough - too_few > max(1, _PRECISION * enough) else None
