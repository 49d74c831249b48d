"""The record of one simulation, and the figures that follow from it."""

from dataclasses import dataclass, field
from math import inf
from typing import Any

import numpy as np
import pandas as pd

from marketsim._engine.results.fleet_figures import fleet_costs, fleet_figures
from marketsim._model.market import PASSENGER, SIDE_NAMES, Market

OUTCOMES = ("matched", "rejected", "abandoned", "unmatched", "replaced")


@dataclass(eq=False, repr=False)
class Run:
    """What happened to every request."""

    market: Market
    strategy: str
    """The strategy's name, with the parameters that are not at their defaults."""
    seed: int
    requests: pd.DataFrame
    """A row for each request, in input order."""
    matches: pd.DataFrame
    """A row for each match, in order of time."""
    legs: pd.DataFrame | None = None
    """For a fleet, a row for each stretch that a driver drove."""
    details: dict[str, float] = field(default_factory=dict)
    """The strategy's and the fleet's own figures, such as `dual_value` and `utilisation`."""
    notes: list[str] = field(default_factory=list)
    """What was assumed, and which rows were set aside."""
    scenario: dict[str, Any] | None = None
    """The resolved scenario's keys, if the run came from one."""

    @property
    def waiting_cost(self) -> float:
        """The time that all requests waited, served or not; in a fleet, that passengers lost."""
        return costs_since(self, -inf)["waiting_cost"]

    @property
    def connection_cost(self) -> float:
        """`distance_cost` times the distance of all matches; in a fleet, times all driving."""
        return costs_since(self, -inf)["connection_cost"]

    @property
    def penalty_cost(self) -> float:
        """The penalties of the requests that were not matched."""
        return float(self.requests["penalty"].sum())

    @property
    def total_cost(self) -> float:
        """Waiting, connection and penalty cost, and that of a fleet's hours."""
        return sum(costs_since(self, -inf).values())

    def queue_length(self) -> pd.DataFrame:
        """How many wait from each `time` on: in all (`waiting`), and on each side."""
        requests = self.requests
        steps = pd.DataFrame({"waiting": np.ones(len(requests), dtype=np.int64)})
        if self.market.two_sided:
            for side, name in SIDE_NAMES.items():
                steps[f"{name}s"] = (requests["side"] == side).astype(np.int64)
        times = pd.concat([requests["time"], requests["end_time"]]).to_numpy()
        changes = pd.concat([steps, -steps]).groupby(times).sum()
        return changes.cumsum().rename_axis("time").reset_index()

    def summary(self, warm_up: float = 0.0) -> dict[str, float]:
        """The headline figures, leaving out the first `warm_up` after the first arrival.

        Costs are those that accrue from then on, whoever bears them. The other figures are over
        the requests that arrive from then on. Waits include those of the unserved. A figure with
        nothing to measure is NaN.
        """
        everyone = self.requests
        start = everyone["time"].min() + warm_up if warm_up else -inf
        counted = everyone[everyone["time"] >= start]
        wait = waits(self)[everyone["time"] >= start]
        matches = self.matches.iloc[counted["match"].dropna().unique()] if warm_up else self.matches
        costs = costs_since(self, start)
        figures = {
            "requests": len(counted),
            "total_cost": sum(costs.values()),
            **costs,
            **_spread("wait", wait[counted["side"] == PASSENGER] if has_rides(self) else wait),
            **_spread("distance", matches["distance"]),
            **{outcome: (counted["outcome"] == outcome).sum() for outcome in OUTCOMES},
            "unserved_share": _unserved_share(counted),
        }
        if self.market.two_sided:
            for side, name in SIDE_NAMES.items():
                own = counted[counted["side"] == side]
                figures |= _spread(f"{name}_wait", wait[counted["side"] == side])
                figures[f"{name}_unserved_share"] = _unserved_share(own)
            if self.legs is not None:
                # A fleet's driver who ends a shift or moves on has not gone unserved.
                figures["unserved_share"] = figures["passenger_unserved_share"]
                del figures["driver_unserved_share"]
            elif self.market.must_match and not warm_up:
                figures["unavoidable_wait"] = _unavoidable_wait(everyone)
        if self.market.teams > 1:
            figures |= _spread("win_chance", matches["win_chance"])
        if warm_up and self.legs is not None and has_rides(self):
            figures |= fleet_figures(everyone, self.legs, start)
        for key, value in self.details.items():
            figures.setdefault(key, value)
        return {key: float(value) for key, value in figures.items()}


def costs_since(run: Run, start: float) -> dict[str, float]:
    """The parts of the cost that accrue from `start` on.

    Waiting accrues as it passes, a connection at its match, and a penalty as its request ends.
    Going by arrival instead would make it free to keep early arrivals waiting.
    """
    requests, matches = run.requests, run.matches
    if run.legs is not None and has_rides(run):
        hours = run.details.get("shift_cost")
        return fleet_costs(requests, run.legs, run.market.distance_cost, hours, start)
    ends = requests["end_time"]
    return {
        "waiting_cost": float(np.minimum(requests["wait"], (ends - start).clip(lower=0)).sum()),
        "connection_cost": float(matches["connection_cost"][matches["time"] >= start].sum()),
        "penalty_cost": float(requests["penalty"][ends >= start].sum()),
    }


def has_rides(run: Run) -> bool:
    """Whether it is a fleet's, with times of pickup. One saved in format 1 has none."""
    return run.legs is not None and "load" in run.legs


def waits(run: Run) -> pd.Series:
    """How long each request waited: until its end or, for a fleet's passenger, until pickup."""
    requests = run.requests
    if not has_rides(run):
        return requests["wait"]
    return (requests["pickup_time"] - requests["time"]).fillna(requests["wait"]).rename("wait")


def _unserved_share(requests: pd.DataFrame) -> float:
    """A ticket that its player replaced is no request of its own."""
    return float(requests["match"][requests["outcome"] != "replaced"].isna().mean())


def _spread(name: str, values: pd.Series) -> dict[str, float]:
    median, high = np.quantile(values, [0.5, 0.95]) if len(values) else (np.nan, np.nan)
    return {f"mean_{name}": values.mean(), f"median_{name}": median, f"p95_{name}": high}


def _unavoidable_wait(requests: pd.DataFrame) -> float:
    """The wait of the side that is in surplus, which no strategy can match."""
    ordered = requests.sort_values("time", kind="stable")
    surplus = ordered["side"].cumsum().abs().to_numpy()
    return float(surplus[:-1] @ np.diff(ordered["time"]))
