"""The constants of the rule, for each kind of market. All are pure numbers, free of units."""

from math import inf
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from marketsim._model.durations import Duration
from marketsim._model.group_metrics import two_place_distance
from marketsim._model.market import Market
from marketsim._strategies.adaptive.memory import CAPACITY
from marketsim.spaces._space import Form

Rules = NDArray[Any]
"""A `Rule` for compiled code at each index that is a side."""


class Rule(NamedTuple):
    """How one side's requests are priced. Lengths are in radii, unless they are the market's."""

    gain: float
    """What arrivals within reach must offer in a unit of time, for waiting to break even."""
    radius_per_reach: float
    window: float
    """The look back takes in at least this many radii of time."""
    premium: float
    """What comes on top of its radius for those who will compete with it, with nobody near yet."""
    lean: float
    """How much of what its partners have been paying above its radius comes off its price."""
    crowding: float
    """What a waiting request of its own side adds at its very place; the other side subtracts."""
    fade: float
    fade_squared: float
    """At a distance of `u` radii, a request counts `1 / (1 + fade * u + fade_squared * u**2)`."""
    ageing: float
    grace: float
    """Once a request has waited `grace`, its price grows by `ageing` per unit of time."""
    urgency: float
    """How long before it leaves its price is a quarter of the way up to the penalty."""
    hopeless: float
    """Its radius counts this many times toward the penalty, in the test for rejection."""
    bears_surplus: float = 0.0
    """The share of what its side's surplus costs that is in its price, if none may be rejected."""
    scale: float = 1.0
    """From the market: what a unit of distance costs."""
    seats: float = 2
    penalty: float = inf
    mean_patience: float = inf
    most_patience: float = inf
    rejects: float = False
    picks_partners: float = False
    """Whether distance alone, which is all that `step` knows, settles whom to match."""
    opened: float = 0.0
    """From the run: when the first request came."""
    memory: float = CAPACITY
    """How many of the latest partners still tell where the next will be."""
    scarcity: float = 1.0
    """How many partners must come for one to be of use."""
    gap: float = 0.0
    delay: float = 0.0
    wave_gap: float = 0.0
    """Where partners come in waves, their `Pace`. Otherwise the memory gives their rate."""
    dispersion: float = 1.0
    """The variance of a side's surplus, over what it would be if all came one by one."""
    reprieve: float = -inf
    """Nobody is rejected before this time."""


# Fitted by simulation on the named scenarios, on variants of them and on taxi logs.
_PAIRS = Rule(
    gain=0.97,
    radius_per_reach=0.5,
    window=100.0,
    premium=0.15,
    lean=0.45,
    crowding=0.26,
    fade=0.5,
    fade_squared=1.2,
    ageing=0.26,
    grace=6.0,
    urgency=1.0,
    hopeless=1.065,
)
_TWO_SIDED = Rule(
    gain=1.15,
    radius_per_reach=0.5,
    window=40.0,
    premium=0.4,
    lean=0.5,
    crowding=0.3,
    fade=0.8,
    fade_squared=0.15,
    ageing=1 / 3,
    grace=3.0,
    urgency=0.25,
    hopeless=0.75,
)
_LOBBIES = _PAIRS._replace(
    gain=0.36,
    window=40.0,
    premium=0.1,
    lean=0.9,
    crowding=0.0,
    ageing=0.15,
    grace=0.0,
    hopeless=1.0,
)


def rule_of(market: Market, side: int) -> Rule:
    """The rule for one side of `market`."""
    seats = market.group_size
    rule = _TWO_SIDED if market.two_sided else _PAIRS
    if market.two_sided and not market.may_reject:
        # A surplus can then grow large, and only goes by losing patience. So it does not pay to
        # serve the old first, and each one more moves the prices less.
        rule = rule._replace(bears_surplus=0.25, ageing=0.1, urgency=0.01, crowding=0.1, lean=0.4)
    if seats > 2:
        # A lobby's members wait for each other, and share its diameter of one reach.
        gain = _LOBBIES.gain * seats * (seats - 1)
        # The wait that it cannot avoid is only that for the shortest match.
        hopeless = (market.least_size - 1) / (seats - 1)
        rule = _LOBBIES._replace(gain=gain, radius_per_reach=1 / seats, hopeless=hopeless)
    if not (market.is_plain or market.two_sided):
        # Those near need not be rivals, so they count by the usual number and not the actual.
        rule = rule._replace(premium=rule.premium + rule.crowding / 2, crowding=0.0)
    if market.allowed or market.rule_set:
        # Only the wait can show how rare the partners are that such rules allow.
        rule = rule._replace(ageing=1.5 * rule.ageing, grace=0.0)
    penalty = market.penalties[side]
    mean_patience, most_patience = _mean_and_most(market.patiences[side])
    return rule._replace(
        scale=market.distance_cost * two_place_distance(market.group_metric, seats),
        seats=seats,
        penalty=inf if penalty is None else penalty,
        mean_patience=mean_patience,
        most_patience=most_patience,
        picks_partners=seats == 2 and market.is_plain and not is_one_way(market),
        rejects=market.may_reject and penalty is not None,
    )


def is_one_way(market: Market) -> bool:
    """Whether a driver's way to a passenger may differ from the way back."""
    space = market.space
    is_directed = space.compiled[0] == Form.HUBS or space.one_way is not space.compiled
    return market.two_sided and bool(is_directed)


def compiled_rules(rules: dict[int, Rule]) -> Rules:
    """The same rules, in the form that compiled code reads."""
    table = np.zeros(3, [(name, np.float64) for name in Rule._fields])
    for side, rule in rules.items():
        table[side] = tuple(rule)
    return table


def _mean_and_most(patience: Duration | None) -> tuple[float, float]:
    if patience is None:
        return inf, inf
    first, last = patience.parameters[0], patience.parameters[-1]
    if patience.distribution in ("fixed", "uniform"):
        return (first + last) / 2, last
    # A lognormal's median stands in for its mean, which a long tail would carry off.
    return first, inf
