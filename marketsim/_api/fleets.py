"""A fleet's yardstick."""

from marketsim._api.scenario import ScenarioLike, plan_of
from marketsim._base.seeds import Seed
from marketsim._scenarios.fleets.minimum import minimum_fleet_of


def minimum_fleet(scenario: ScenarioLike, seed: int = 0) -> int:
    """The fewest cars that could, in hindsight, pick up every passenger the moment they ask.

    Each rides alone, at the scenario's speed and stop times. The scenario's own size, seats and
    shifts play no part. `seed` draws the passengers that `run` would.
    """
    return minimum_fleet_of(plan_of(scenario, None), Seed(seed))
