"""Comparing strategies, sweeping a parameter and tuning."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from marketsim._api.scenario import ScenarioLike, plan_of
from marketsim._api.study import Study, as_study
from marketsim._experiments import compare as comparing
from marketsim._experiments.design import Design
from marketsim._experiments.entries import StrategiesLike
from marketsim._experiments.runner import Execution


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
    """Run strategies on the same arrivals, and rank them by total cost."""
    design = Design(replications, seed, warm_up, optimum)
    execution = Execution(jobs, scheduler, None if out is None else Path(out))
    return as_study(comparing.compare(plan_of(scenario, overrides), strategies, design, execution))
