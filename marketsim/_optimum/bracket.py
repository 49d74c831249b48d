"""What the hindsight optimum returns, and the charges that its solvers share."""

import math
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from marketsim._base.arrays import Floats, Ints
from marketsim._model.group_metrics import two_place_distance
from marketsim._model.requests import Requests

TOLERANCE = 1e-9
"""The relative gap at which a bracket counts as closed."""


@dataclass(frozen=True, eq=False, repr=False)
class Optimum:
    """The least cost that knowing all arrivals in advance allows: `lower <= optimum <= upper`."""

    lower: float
    """Proven: no strategy costs less."""
    upper: float
    """The cost of `matches`, with everyone else rejected on arrival or left to the close."""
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
    """A legal matching: a row of requests for each match."""
    lower: float
    notes: tuple[str, ...] = ()
    """Why there may be a gap."""


def part_of(requests: Requests, chosen: Ints) -> Requests:
    """The `chosen` requests, in a market that closes after the last of them."""
    columns = [field.name for field in fields(requests) if field.name != "market"]
    return replace(requests, **{name: getattr(requests, name)[chosen] for name in columns})


def rounded_down(terms: Floats) -> float:
    """The value of a dual, less what rounding may have added where its terms cancel."""
    return math.fsum(terms.tolist()) - 1e-15 * float(np.abs(terms).sum())


def unserved_costs(requests: Requests) -> Floats:
    """The least that each request pays without a match: its penalty, or its wait to the close."""
    penalties = requests.penalties()
    return np.where(np.isnan(penalties), requests.close_time - requests.time, penalties)


def least_cost_per_diameter(requests: Requests) -> float:
    """A tour is at least twice the diameter. Of a user's own metric nothing is known."""
    market = requests.market
    if callable(market.group_metric):
        return 0.0
    return market.distance_cost * two_place_distance(market.group_metric, market.group_size)


def bracket(requests: Requests, bounds: Bounds) -> Optimum:
    """Charge the groups, each matched when its last member arrives."""
    groups = np.sort(bounds.groups, axis=1)
    groups = groups[np.argsort(groups[:, -1])]
    times = requests.time[groups[:, -1]]
    distances = requests.distances(groups)
    waiting = (times[:, None] - requests.time[groups]).sum(axis=1)
    connection = requests.market.distance_cost * distances
    unserved = np.delete(unserved_costs(requests), groups.ravel())
    upper = float(waiting.sum() + connection.sum() + unserved.sum())
    members = list(zip(*np.sort(requests.row[groups]).T.tolist(), strict=True))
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
