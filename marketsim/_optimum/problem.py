"""What the optimum minimises: the cost of each group that it forms, and of each request in none."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace

import numpy as np

from marketsim._base.arrays import Bools, Floats, Ints
from marketsim._model.requests import Requests

GroupCosts = Callable[[Ints], Floats]
"""The cost of each row of ids, its members' waits included; infinite if it is not allowed."""


@dataclass(frozen=True)
class Problem:
    """A group is matched as its last member arrives. It costs at least its waits and distance."""

    requests: Requests
    unserved: Floats
    """What each request costs without a match."""
    dearer_costs: GroupCosts | None = None
    """The groups' costs, where those may be more than their waits and distance."""

    @classmethod
    def of(cls, requests: Requests) -> "Problem":
        """With the engine's charges."""
        return cls(requests, unserved_costs(requests))

    def __len__(self) -> int:
        return len(self.unserved)

    @property
    def may_leave(self) -> Bools:
        """Who can be turned away at any time."""
        return ~np.isnan(self.requests.penalties())

    def costs(self, groups: Ints) -> Floats:
        """The cost of each row, whose ids rise; infinite if not allowed or someone has left."""
        requests = self.requests
        start = requests.time[groups[:, -1:]]
        in_time = (start <= requests.deadline[groups]).all(axis=1)
        groups, costs = groups[in_time], np.full(len(groups), np.inf)
        if self.dearer_costs:
            costs[in_time] = self.dearer_costs(groups)
        else:
            waits = (start[in_time] - requests.time[groups]).sum(axis=1)
            costs[in_time] = waits + requests.market.distance_cost * requests.distances(groups)
        return costs

    def part(self, chosen: Ints) -> "Problem":
        """The same among the `chosen` requests, which are numbered anew."""
        columns = [field.name for field in fields(self.requests) if field.name != "market"]
        own = {name: getattr(self.requests, name)[chosen] for name in columns}
        whole = self.dearer_costs
        costs = (lambda groups: whole(chosen[groups])) if whole else None
        return Problem(replace(self.requests, **own), self.unserved[chosen], costs)


def unserved_costs(requests: Requests) -> Floats:
    """The least that each request pays without a match: its penalty, or its wait to the close."""
    penalties = requests.penalties()
    return np.where(np.isnan(penalties), requests.close_time - requests.time, penalties)
