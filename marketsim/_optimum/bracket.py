"""What the hindsight optimum returns."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from marketsim._base.arrays import Ints
from marketsim._model.requests import Requests
from marketsim._optimum.problem import Problem, renumbered, waits

TOLERANCE = 1e-9
"""The relative gap at which a bracket counts as closed."""


@dataclass(frozen=True, eq=False, repr=False)
class Optimum:
    """The least cost that knowing all arrivals in advance allows: `lower <= optimum <= upper`."""

    lower: float
    """Proven: no strategy costs less."""
    upper: float
    """The cost of `matches`, with everyone else unserved as cheaply as the market allows."""
    exact: bool
    """Whether `matches` is proven optimal, so that `lower == upper`."""
    matches: pd.DataFrame
    """A row for each match, in order of time. `members` are positions in the input table."""
    notes: tuple[str, ...] = ()
    """What the bounds leave out."""

    def __repr__(self) -> str:
        if self.exact:
            return f"<Optimum {self.upper:,.8g} (exact), {len(self.matches):,} matches>"
        return f"<Optimum {self.lower:,.8g} to {self.upper:,.8g}, {len(self.matches):,} matches>"


class Bounds(NamedTuple):
    """A solver's answer."""

    groups: Ints
    """A legal matching: for each match a row, as `GroupCosts` takes them."""
    lower: float
    """Infinite if the solver tried every matching, so that `groups` needs no bound."""
    notes: tuple[str, ...] = ()
    """Why there may be a gap."""


def bracket(requests: Requests, problem: Problem, bounds: Bounds) -> Optimum:
    """Charge the groups, each matched when its last member arrives."""
    groups = np.sort(bounds.groups, axis=1)
    groups = groups[np.argsort(groups[:, -1])]
    times, distances = requests.time[groups[:, -1]], requests.distances(groups)
    waiting, connection = waits(requests, groups), requests.costs(groups)
    unserved = np.delete(problem.unserved, groups[groups >= 0])
    upper = float(waiting.sum() + connection.sum() + unserved.sum())
    rows = np.sort(renumbered(groups, requests.row))
    members = [own[own.count(-1) :] for own in zip(*rows.T.tolist(), strict=True)]
    matches = pd.DataFrame(
        {
            "time": times,
            "members": pd.Series(members, dtype=object),
            "distance": distances,
            "waiting_cost": waiting,
            "connection_cost": connection,
        }
    )
    lower = max(float(bounds.lower), 0.0)
    exact = lower >= upper * (1 - TOLERANCE)
    return Optimum(upper if exact else lower, upper, exact, matches, () if exact else bounds.notes)
