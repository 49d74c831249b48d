"""Proving that no match could hold a party, whoever else were waiting."""

from collections.abc import Sequence

import numpy as np

from marketsim._base.arrays import Ints
from marketsim._base.jit import jit
from marketsim._model.groups.assess import best_region
from marketsim._model.groups.costs import Costs
from marketsim._model.groups.roster import HIGH, KIND, LOW, NEEDS, SIDE, SIZE, Arrays
from marketsim._model.request import Request

_SAMPLE = 500


def hopeless(
    costs: Costs, suspects: Sequence[Request], everyone: Sequence[Request]
) -> list[Request]:
    """Those of `suspects` that no match of anyone could hold."""
    rule_set = costs.market.rule_set
    alone = {r for r in suspects if rule_set and not rule_set.may_join(costs.tickets([r]))}
    left = [request for request in suspects if request not in alone]
    # A sample clears most of them, and spares reading every row.
    for others in (everyone[:: 1 + len(everyone) // _SAMPLE], everyone):
        slots = np.array([costs.slot(request) for request in others] if left else [], np.int64)
        own = [costs.slot(request) for request in left]
        left = [
            r
            for r, slot in zip(left, own, strict=True)
            if _is_hopeless(costs.roster.arrays, slot, slots)
        ]
    return [*alone, *left]


@jit
def _is_hopeless(r: Arrays, slot: int, everyone: Ints) -> bool:
    """Whether the party breaks a rule by itself, or too few of `everyone` may meet it."""
    own, pair = r.traits[slot], np.empty(2, dtype=np.int64)
    pair[0] = slot
    sets = len(r.seats)
    # For each set of roles, its seats plus the players who can sit elsewhere bound a match's size.
    most_seated = np.empty(sets)
    for roles in range(sets):
        if own[NEEDS + roles] > r.seats[roles]:
            return True
        most_seated[roles] = r.teams * r.seats[roles] + own[SIZE] - own[NEEDS + roles]
    for at in range(-1, len(everyone)):
        pair[1] = slot if at < 0 else everyone[at]
        other = r.traits[pair[1]]
        may_meet = (
            0 <= own[KIND] == other[KIND]
            and max(own[HIGH], other[HIGH]) - min(own[LOW], other[LOW]) <= r.max_gap
            and (r.max_latency == np.inf or best_region(r, pair, len(pair))[1] <= r.max_latency)
        )
        if at < 0 and not may_meet:
            return True
        joins = may_meet and pair[1] != slot and own[SIDE] == -other[SIDE]
        is_enough = True
        for roles in range(sets):
            most_seated[roles] += joins * (other[SIZE] - other[NEEDS + roles])
            is_enough &= most_seated[roles] >= r.least_size
        if is_enough:
            return False
    return True
