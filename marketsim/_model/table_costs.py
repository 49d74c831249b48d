"""The market's costs and rules for many groups of a table's requests at once."""

from collections.abc import Sequence
from math import inf

import numpy as np

from marketsim._base.arrays import Bools, Floats, Ints
from marketsim._model.groups.assess import fill_costs
from marketsim._model.groups.costs import Costs
from marketsim._model.groups.hopeless import hopeless
from marketsim._model.groups.roster import HIGH, KIND, LOW, NEEDS, SIDE
from marketsim._model.request import Request


class TableCosts:
    """`parties` are all the table's lone requests and parties. Ids count their members too."""

    def __init__(self, costs: Costs, parties: Sequence[Request]) -> None:
        self.costs = costs
        self._parties = {party.id: party for party in parties}
        sizes = [party.size for party in parties]
        self.slot_of_party = np.repeat([costs.slot(party) for party in parties], sizes).astype(int)
        """For each id, the slot of its party in `costs.roster`."""
        self._leader = np.repeat(list(self._parties), sizes).astype(int)

    def of(self, groups: Ints) -> Floats:
        """`Costs.of` each row of ids, padded with -1. A party is known by its first member."""
        leads = (groups >= 0) & (self._leader[groups] == groups)
        order = np.argsort(~leads, axis=1, kind="stable")
        slots = np.take_along_axis(np.where(leads, self.slot_of_party[groups], -1), order, axis=1)
        costs = np.empty(len(groups))
        fill_costs(self.costs.roster.arrays, np.ascontiguousarray(slots), costs)
        if self.costs.is_opaque or self.costs.market.blocked:
            for row in np.flatnonzero(costs < inf):
                costs[row] = self.costs.of([self._parties[i] for i in groups[row][leads[row]]])
        return costs

    def may_meet(self, a: Ints, b: Ints) -> Bools:
        """False only where no allowed group holds both. The arrays broadcast."""
        arrays = self.costs.roster.arrays
        traits, own, other = arrays.traits, self.slot_of_party[a], self.slot_of_party[b]
        may = (traits[own, KIND] == traits[other, KIND]) & (traits[own, KIND] >= 0)
        may &= traits[own, SIDE] == -traits[other, SIDE]
        high = np.maximum(traits[own, HIGH], traits[other, HIGH])
        may &= high - np.minimum(traits[own, LOW], traits[other, LOW]) <= arrays.max_gap
        if arrays.max_latency < inf:
            near = traits[:, NEEDS + len(arrays.seats) :] <= arrays.max_latency
            may &= (near[own] & near[other]).any(axis=-1)
        return np.asarray(may)

    def hopeless(self, ids: Ints) -> list[int]:
        """Those of the parties `ids` that no match of anyone in the table could hold."""
        suspects = [self._parties[i] for i in ids.tolist()]
        return [party.id for party in hopeless(self.costs, suspects, [*self._parties.values()])]
