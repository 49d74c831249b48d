"""Parties and the market's rules as arrays, for compiled code."""

from functools import lru_cache
from math import inf, isnan
from typing import NamedTuple

import numpy as np

from marketsim._base.arrays import Floats, Ints
from marketsim._model.groups.members import Party
from marketsim._model.market import Market
from marketsim._model.request import Request
from marketsim.spaces import Line

ID, SIZE, SIDE, KIND, LOW, HIGH, TOTAL, NEXT, NEEDS = range(9)
"""The columns of `Arrays.traits`.

LOW and HIGH are the party's ratings, and TOTAL what it adds to its team's. Each further member has
a row of its own, reached by NEXT. From NEEDS on there is a column for each set of roles, written
in bits: how many members take no role outside it. By Hall's theorem, players can be seated just
when no set is needed more often than it has seats. A ping for each region comes last.
"""


class Arrays(NamedTuple):
    """A limit that is not set is infinite."""

    traits: Floats
    place: Floats
    metric: Floats
    seats: Floats
    """In one team, for each set of roles. A market without roles has one role."""
    load: Floats
    """Scratch: for each team, the needs of those seated, and then their total rating."""
    team: Ints
    """Scratch, with a column for each party of a group. Row 0 is its team in the best split."""
    group_size: int
    least_size: int
    teams: int
    diameter_cost: float
    max_gap: float
    max_team_gap: float
    max_latency: float
    balance_cost: float
    latency_cost: float
    empty_seat_cost: float


def diameter_cost(market: Market) -> float | None:
    """What a unit of a group's diameter costs; None if its distance is not such a multiple."""
    if market.group_size == 2 or market.group_metric == "diameter":
        return market.cost_per_distance
    if market.group_metric == "tour" and isinstance(market.space, Line):
        return 2.0 * market.distance_cost
    return None


class Roster:
    """A party's *slot* is its first member's row. Rows are used again once a party is removed."""

    def __init__(self, market: Market) -> None:
        counts = list((market.roles or {}).values())
        # A rule set seats its own teams.
        teams = 1 if market.rule_set else market.teams
        counts = counts or [market.group_size // teams]
        seats = [
            sum(count for bit, count in enumerate(counts) if roles >> bit & 1)
            for roles in range(1 << len(counts))
        ]
        self.arrays = Arrays(
            traits=np.empty((0, NEEDS + len(seats))),
            place=np.empty((0, 0)),
            metric=market.space.one_way if market.two_sided else market.space.compiled,
            seats=np.array(seats, dtype=np.float64),
            load=np.zeros((teams, len(seats) + 1)),
            team=np.zeros((5, market.group_size + 1), dtype=np.int64),
            group_size=int(market.group_size),
            least_size=int(market.least_size),
            teams=int(teams),
            diameter_cost=float(diameter_cost(market) or 0.0),
            max_gap=_limit(market.max_gap),
            max_team_gap=_limit(market.max_team_gap),
            max_latency=_limit(market.max_latency),
            balance_cost=float(market.balance_cost),
            latency_cost=float(market.latency_cost),
            empty_seat_cost=float(market.empty_seat_cost),
        )
        self._counts_at_max = market.party_rating == "max"
        self._free: list[int] = []

    def add(self, request: Request, party: Party) -> int:
        """The party's slot."""
        ratings = [0.0] if isnan(party.ratings[0]) else party.ratings
        high = max(ratings)
        total = high * request.size if self._counts_at_max else sum(ratings)
        traits = [request.id, request.size, request.side, party.kind, min(ratings), high, total, -1]
        traits += _needs(tuple(party.roles), len(self.arrays.seats))
        traits += party.pings
        if len(self._free) < request.size or len(traits) > self.arrays.traits.shape[1]:
            self._grow(request.size, len(traits), len(request.place))
        table, places = self.arrays[:2]
        traits += [inf] * (table.shape[1] - len(traits))
        for place in party.places:
            slot = self._free.pop()
            table[slot], places[slot] = traits, place
            traits[NEXT] = slot
        return slot

    def remove(self, slot: int) -> None:
        while slot >= 0:
            self._free.append(slot)
            slot = int(self.arrays.traits.item(slot, NEXT))

    def _grow(self, size: int, width: int, dimensions: int) -> None:
        old, places = self.arrays[:2]
        count = len(old)
        capacity = 2 * count + size + 16 if len(self._free) < size else count
        traits = np.full((capacity, max(width, old.shape[1])), inf)
        traits[:count, : old.shape[1]] = old
        place = np.zeros((capacity, dimensions))
        place[:count] = places.reshape(count, dimensions)
        self.arrays = self.arrays._replace(traits=traits, place=place)
        self._free[:0] = range(capacity - 1, count - 1, -1)


def _limit(value: float | None) -> float:
    return inf if value is None else float(value)


@lru_cache(maxsize=4096)
def _needs(roles: tuple[int, ...], sets: int) -> tuple[int, ...]:
    return tuple(sum(not taken & ~within for taken in roles) for within in range(sets))
