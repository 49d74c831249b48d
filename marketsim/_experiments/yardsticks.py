"""What a study sets its strategies against: figures of the arrivals, whoever matches them."""

from collections.abc import Callable

from marketsim._engine.simulation import Simulation
from marketsim._experiments.online_bound.bound import online_floor
from marketsim._model.requests import Requests
from marketsim._scenarios.plan import Plan

OPTIMUM, ONLINE_BOUND = "hindsight optimum", "online bound"


def bracket(requests: Requests) -> dict[str, float]:
    """The ends of the hindsight optimum."""
    from marketsim._optimum.solve import solve

    best = solve(requests)
    return {"optimum_lower": float(best.lower), "optimum_upper": float(best.upper)}


def _optimum(_: Plan, simulation: Simulation) -> dict[str, float]:
    return bracket(simulation.requests())


def _online_bound(plan: Plan, simulation: Simulation) -> dict[str, float]:
    return {"online_bound": online_floor(plan, simulation.seed)}


YARDSTICKS: dict[str, Callable[[Plan, Simulation], dict[str, float]]] = {
    OPTIMUM: _optimum,
    ONLINE_BOUND: _online_bound,
}
"""Each gives the figures of one replication."""
