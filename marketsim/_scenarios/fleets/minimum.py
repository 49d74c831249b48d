"""The minimum fleet for a scenario's passengers."""

from dataclasses import replace

from marketsim._agents.fleet.agents import Fleet
from marketsim._agents.fleet.trips import Trips
from marketsim._base.errors import InputError
from marketsim._base.seeds import Seed
from marketsim._optimum.minimum_fleet import Journeys, minimum_fleet
from marketsim._scenarios.plan import Plan


def minimum_fleet_of(plan: Plan, seed: Seed) -> int:
    """The fewest cars that pick up one replication's passengers as they ask, each riding alone."""
    if plan.log is not None and plan.settings.fleet is None:
        plan = plan.override({"fleet.size": 0})
    fleet = plan.agents() if plan.agents else None
    if not isinstance(fleet, Fleet):
        raise InputError("The minimum fleet needs a log of trips, or a scenario with a [fleet].")
    alone = replace(fleet.plan, market=replace(fleet.plan.market, seats=1))
    trips = Trips(alone, plan.simulation(seed).requests(), seed)
    ends = trips.time + trips.direct_times(trips.time) + trips.stop_time
    journeys = Journeys(trips.time, trips.place, ends, trips.to_place)
    return minimum_fleet(journeys, plan.market.space, alone.speeds)
