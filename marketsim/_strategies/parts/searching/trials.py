"""Finding a group where Python code has a say: a rule set, `allowed`, or a group metric.

No search can see into such code, so likely groups are put to it one after another.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations
from math import inf
from operator import attrgetter

import numpy as np

from marketsim._base.arrays import Floats, Ints
from marketsim._base.jit import kernel
from marketsim._model.groups.assess import apart, best_region
from marketsim._model.groups.roster import HIGH, ID, KIND, LOW, SIDE, Arrays
from marketsim._strategies.parts.searching.branching import Aim
from marketsim._strategies.parts.searching.search import Found, Search
from marketsim._strategies.strategy import Request

_FEW = 7
"""Among this many candidates or fewer, every group is tried."""
_SHAKES = 150
_RULE_SET_SHAKES = 6


def by_trial(search: Search, anchor: Request, now: float, prices: Floats, aim: Aim) -> Found | None:
    """`Search.cheapest`, in a market that is opaque."""
    market = search.costs.market
    candidates, keys = _candidates(search, anchor, prices, aim)
    if anchor.size + sum(request.size for request in candidates) < market.least_size:
        return None
    tries_all = len(candidates) <= _FEW or market.group_size == 2
    if tries_all:
        groups = _every_group(anchor, candidates, range(market.least_size, market.group_size + 1))
    elif market.rule_set:
        groups = _joined_groups(search, anchor, candidates, keys)
    else:
        groups = _shaken_groups(search, anchor, now, prices, aim)
    best, tried = None, set()
    for group in groups:
        if (ids := frozenset(request.id for request in group)) in tried:
            continue
        tried.add(ids)
        found = search.priced(group, now, prices)
        if found.cost == inf or search.costs.rating_gap(group) > search.arrays.max_gap:
            continue
        if found.cost <= aim.most and found.net <= aim.below and (not best or found.net < best.net):
            best = found
        if not tries_all:
            break  # The likeliest groups come first.
    return best


def _candidates(
    search: Search, anchor: Request, prices: Floats, aim: Aim
) -> tuple[list[Request], Floats]:
    """Those who may meet the anchor, likeliest first; and their floors less their prices."""
    arrays, slots = search.compiled()
    floors, own = np.empty(len(prices)), search.positions[anchor.id]
    pair = np.array([slots[own], 0])
    _fill_floors(arrays, pair, slots, aim.last_id, floors)
    floors[own] = inf
    market = search.costs.market
    # A user's metric may cost less than the diameter.
    if not callable(market.group_metric):
        others = (market.group_size - anchor.size) * max(0.0, prices.max())
        floors[floors > min(aim.most, aim.below + anchor.size * prices[own] + others)] = inf
    keys = floors - prices
    order = np.argsort(keys, kind="stable")[: np.count_nonzero(floors < inf)]
    return [search.requests[at] for at in order.tolist()], keys[order]


@kernel
def _fill_floors(r: Arrays, pair: Ints, slots: Ints, last_id: float, out: Floats) -> None:
    own = pair[0]
    for at in range(len(out)):
        other = pair[1] = slots[at]
        low = min(r.traits[own, LOW], r.traits[other, LOW])
        may_meet = (
            r.traits[other, KIND] == r.traits[own, KIND]
            and r.traits[other, SIDE] == -r.traits[own, SIDE]
            and r.traits[other, ID] <= last_id
            and max(r.traits[own, HIGH], r.traits[other, HIGH]) - low <= r.max_gap
            and (r.max_latency == np.inf or best_region(r, pair, len(pair))[1] <= r.max_latency)
        )
        out[at] = r.diameter_cost * apart(r, own, other) if may_meet else np.inf


def _every_group(
    anchor: Request, candidates: Sequence[Request], sizes: range
) -> Iterator[Sequence[Request]]:
    for count in range(min(len(candidates), sizes[-1] - anchor.size) + 1):
        for others in combinations(candidates, count):
            if anchor.size + sum(map(attrgetter("size"), others)) in sizes:
                yield (anchor, *others)


def _shaken_groups(
    search: Search, anchor: Request, now: float, prices: Floats, aim: Aim
) -> Iterator[Sequence[Request]]:
    """The best by the numbers, and then the best under ever more random prices."""
    rng, free = np.random.default_rng(anchor.id), aim._replace(below=inf, most=inf)
    if not (first := search.by_numbers(anchor, now, prices, free)):
        return
    yield first.group
    for scale in (first.cost or 1.0) * np.geomspace(0.3, 100, _SHAKES):
        shaken = prices + scale * rng.random(len(prices))
        if found := search.by_numbers(anchor, now, shaken, free._replace(effort=0)):
            yield found.group


def _joined_groups(
    search: Search, anchor: Request, candidates: Sequence[Request], keys: Floats
) -> Iterator[Sequence[Request]]:
    """Each candidate in turn joins if the rule set may still hold; then in a shaken order."""
    costs, market = search.costs, search.costs.market
    assert market.rule_set is not None
    rng, order = np.random.default_rng(anchor.id), np.arange(len(candidates))
    spread = np.ptp(keys[: 2 * market.group_size]) or 1.0
    for shake in range(1, _RULE_SET_SHAKES + 2):
        group, tickets, players = [anchor], costs.tickets([anchor]), anchor.size
        for request in map(candidates.__getitem__, order.tolist()):
            joined = [*tickets, costs.party(request).ticket]
            if players + request.size <= market.group_size and market.rule_set.may_join(joined):
                group, tickets, players = [*group, request], joined, players + request.size
                if players == market.group_size:
                    break
        if players < market.least_size and shake > 1:
            return
        while players >= market.least_size:
            yield tuple(group)
            players -= group.pop().size
        order = np.argsort(keys + shake * spread * rng.random(len(keys)))
