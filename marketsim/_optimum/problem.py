"""What the optimum minimises: the cost of each group that it forms, and of each request in none."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace

import numpy as np

from marketsim._base.arrays import Bools, Floats, Ints
from marketsim._model.groups.roster import KIND
from marketsim._model.parties import fits_teams
from marketsim._model.requests import Requests

GroupCosts = Callable[[Ints], Floats]
"""The cost of each group, its members' waits included; infinite if it is not allowed.

A group is a row of ids that rise, so that a short match starts with a -1 for each empty seat.
"""


@dataclass(frozen=True)
class Problem:
    """A group is matched as its last member arrives. It costs at least its waits and distance."""

    requests: Requests
    """Only their arrays are used. A deadline is cut short by the player's next ticket."""
    whole: Requests
    ids: Ints
    """The table of which this may be a part, and each request's id there."""
    unserved: Floats
    """What each request costs without a match."""
    must_serve: Bools
    """Without a penalty, those who are left unserved of these must be unable to fill a group."""
    dearer_costs: GroupCosts | None = None
    """The groups' costs, where those may be more than their waits and distance."""

    @classmethod
    def of(cls, requests: Requests) -> "Problem":
        """With the engine's charges."""
        market, time = requests.market, requests.time
        next_ticket = np.append(time, np.inf)[requests.replaced_by]
        is_replaced = (next_ticket <= requests.deadline) & (next_ticket < np.inf)
        deadline = np.minimum(requests.deadline, next_ticket)
        penalty = requests.penalties()
        unserved = np.minimum(deadline, requests.close_time) - time
        unserved += np.where(is_replaced, 0, np.nan_to_num(penalty))
        if market.may_reject:
            unserved = np.fmin(unserved, penalty)
        must_serve = market.must_match & ~is_replaced
        ids = np.arange(len(requests))
        if market.is_plain and not is_replaced.any():
            return cls(requests, requests, ids, unserved, must_serve)

        def costs(groups: Ints) -> Floats:
            return waits(requests, groups) + requests.costs(groups)

        return cls(replace(requests, deadline=deadline), requests, ids, unserved, must_serve, costs)

    def __len__(self) -> int:
        return len(self.unserved)

    def costs(self, groups: Ints) -> Floats:
        """As `GroupCosts`."""
        requests, costs = self.requests, np.full(len(groups), np.inf)
        in_time = (requests.time[groups[:, -1:]] <= requests.deadline[groups]) | (groups < 0)
        possible = in_time.all(axis=1)
        if requests.market.is_plain and requests.market.teams > 1:
            possible &= _fill_teams(requests, groups)
        groups = groups[possible]
        if self.dearer_costs:
            costs[possible] = self.dearer_costs(groups)
        else:
            distance_costs = requests.market.distance_cost * requests.distances(groups)
            costs[possible] = waits(requests, groups) + distance_costs
        return costs

    @property
    def is_slow(self) -> bool:
        """Whether Python code has a say in which groups are allowed."""
        return bool(self.requests.market.allowed or self.requests.market.rule_set)

    @property
    def safe_deadline(self) -> Floats:
        """When each request surely still waits: its next ticket may come just at its deadline."""
        deadline, is_replaced = self.requests.deadline, self.whole.replaced_by < len(self.whole)
        return np.where(is_replaced[self.ids], np.nextafter(deadline, -np.inf), deadline)

    def may_meet(self, a: Ints, b: Ints) -> Bools:
        """False only where no allowed group holds both."""
        return self.whole.may_meet(self.ids[a], self.ids[b])

    def traits(self) -> Floats:
        """Each request's row of the market's roster, which is its party's."""
        table = self.whole.table_costs
        return np.asarray(table.costs.roster.arrays.traits[table.slot_of_party[self.ids]])

    def kinds(self) -> Ints:
        """Requests of different kinds never meet, and those of a kind below 0 meet nobody."""
        if not self.requests.market.has_rules or not len(self):
            return np.zeros(len(self), np.int64)
        kinds, sizes = self.traits()[:, KIND].astype(np.int64), self.requests.party_size
        leaders = self.ids[sizes > 0]
        is_hopeless = np.isin(leaders, self.whole.table_costs.hopeless(leaders))
        return np.where(np.repeat(is_hopeless, sizes[sizes > 0]), -1, kinds)

    def total(self, groups: Ints) -> float:
        """The cost of a matching, with everyone else unserved."""
        return float(self.costs(groups).sum() + np.delete(self.unserved, groups[groups >= 0]).sum())

    def part(self, chosen: Ints) -> "Problem":
        """The same among the `chosen` requests, which are numbered anew."""
        columns = ((own.name, getattr(self.requests, own.name)) for own in fields(self.requests))
        arrays = {name: own[chosen] for name, own in columns if isinstance(own, np.ndarray)}
        costs = self.dearer_costs
        return Problem(
            replace(self.requests, **arrays),  # type: ignore[arg-type]
            self.whole,
            self.ids[chosen],
            self.unserved[chosen],
            self.must_serve[chosen],
            (lambda groups: costs(renumbered(groups, chosen))) if costs else None,
        )


def _fill_teams(requests: Requests, groups: Ints) -> Bools:
    """Whether each group's parties can be split into the teams."""
    market, sizes = requests.market, np.sort(requests.party_size[groups])
    if sizes.max(initial=1) == 1:
        return np.ones(len(groups), np.bool_)
    kinds, kind = np.unique(sizes, axis=0, return_inverse=True)
    fits = [fits_teams(own[own > 0].tolist(), market.group_size, market.teams) for own in kinds]
    return np.asarray(np.array(fits)[kind])


def renumbered(groups: Ints, ids: Ints) -> Ints:
    """The groups of a part, by their `ids` in the whole."""
    return np.asarray(np.append(ids, -1)[groups])


def waits(requests: Requests, groups: Ints) -> Floats:
    """How long each group's members wait for the last of them, in all."""
    own = requests.time[groups[:, -1:]] - requests.time[groups]
    return np.asarray(np.where(groups < 0, 0.0, own).sum(axis=1))
