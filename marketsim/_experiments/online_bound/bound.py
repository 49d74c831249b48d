"""The online bound of a scenario: where it applies, and one replication's sample of it."""

from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

from marketsim._base.seeds import Seed
from marketsim._scenarios.drawn.streams import StreamSource
from marketsim._scenarios.plan import Plan

if TYPE_CHECKING:
    from marketsim._experiments.online_bound.fitting import Fitted

_FITTED: "WeakKeyDictionary[Plan, Fitted]" = WeakKeyDictionary()


def why_no_online_bound(plan: Plan) -> str | None:
    """Why the scenario has no online bound, or None if it has one."""
    if plan.why_no_optimum or plan.agents:
        return "Here arrivals depend on the strategy, so there is no online bound."
    if plan.log is not None:
        return (
            "A log is one sample of arrivals, and the online bound needs their rates. The scenario "
            "that 'marketsim fit' or Scenario.fit() makes from it has one."
        )
    if not isinstance(plan.source, StreamSource):
        return "The online bound needs random [arrivals], whose rates are known."
    if not plan.source.independent_places:
        return "The online bound needs independent arrivals, and here the same players come again."
    if plan.market.group_size > 2:
        return "The online bound is for matches of two."
    return None


def online_floor(plan: Plan, seed: Seed) -> float:
    """A figure whose mean over seeds is at most the mean total cost of any rule that cannot see the
    future. A single one bounds nothing."""
    from marketsim._experiments.online_bound.fitting import Fitted

    assert isinstance(plan.source, StreamSource)
    if plan not in _FITTED:
        _FITTED[plan] = Fitted(plan.source, plan.market)
    return _FITTED[plan].floor(plan.simulation(seed))
