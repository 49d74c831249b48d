"""How much any rule that cannot see the future could still save."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from marketsim._api.scenario import ScenarioLike, plan_of
from marketsim._base.checks import whole_number
from marketsim._base.errors import InputError
from marketsim._base.seeds import Seed
from marketsim._experiments.online_bound.bound import online_floor, why_no_online_bound
from marketsim._experiments.statistics.intervals import estimate


@dataclass(frozen=True, repr=False)
class OnlineBound:
    """A floor under the mean total cost of every such rule, and its 95% interval."""

    mean: float
    ci_low: float
    ci_high: float

    def __repr__(self) -> str:
        return f"<OnlineBound {self.mean:,.6g} (95%: {self.ci_low:,.6g} to {self.ci_high:,.6g})>"


def online_bound(
    scenario: ScenarioLike,
    replications: int = 20,
    seed: int = 0,
    *,
    overrides: Mapping[str, Any] | None = None,
) -> OnlineBound:
    """A floor under the mean cost of any rule that cannot see the future, even one told the rates.

    It is estimated on the arrivals that `compare` meets with the same `replications` and `seed`.
    """
    whole_number("replications", replications, 2)
    plan = plan_of(scenario, overrides)
    if reason := why_no_online_bound(plan):
        raise InputError(reason)
    floors = [online_floor(plan, Seed(seed, replication)) for replication in range(replications)]
    return OnlineBound(*estimate(np.array(floors)))
