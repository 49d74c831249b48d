"""The one definition of what a group costs and whether it is allowed.

The engine charges by it, the optimum minimises it, and the platforms' strategies choose by it.

    cost = distance_cost × distance + balance_cost × gap between the teams' means
           + latency_cost × worst ping at the best region + empty_seat_cost × empty seats
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from itertools import combinations
from math import inf, isnan, nan
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from marketsim._base.arrays import Floats
from marketsim._base.errors import InputError
from marketsim._model.group_metrics import group_distances
from marketsim._model.groups.meetings import Meetings
from marketsim._model.groups.members import Party, PartyReader, uses_pings
from marketsim._model.groups.roles import roles_played
from marketsim._model.groups.roster import HIGH, LOW, NEEDS, TOTAL, Roster, diameter_cost
from marketsim._model.market import Market
from marketsim._model.request import Members, Request
from marketsim._model.seating import Seating


class Charge(NamedTuple):
    """A group's cost, and how it plays. `teams` and `roles` go by member, in order of id."""

    cost: float
    fault: str = ""
    """The key of the rule that it breaks, if its cost is infinite."""
    team_gap: float = nan
    latency: float = nan
    region: str | None = None
    teams: Sequence[int] = ()
    roles: Sequence[str] = ()
    leads: Mapping[int, float] = {}
    """For each team, its mean rating less that of its strongest rival."""


class Costs:
    """A market's answers about particular requests. It reads each when first asked about it."""

    def __init__(
        self, market: Market, members_of: Callable[[Request], Members], row_of: Callable[[int], int]
    ) -> None:
        self.market = market
        self.members_of = members_of
        self.row_of = row_of
        """From a request's id to the row by which its user knows it."""
        self.reader = PartyReader(market)
        self.meetings = Meetings(market.rematch_after)
        self.parties: dict[int, Party] = {}
        self.slots: dict[int, int] = {}
        self.bars_players = bool(market.blocked or market.rematch_after)
        self.is_opaque = bool(market.allowed or market.rule_set) or diameter_cost(market) is None
        """Whether a part of the answer is Python code, which compiled searches cannot see into."""

    @cached_property
    def roster(self) -> Roster:
        return Roster(self.market)

    def slot(self, request: Request) -> int:
        """Where the request is in `roster`."""
        if request.id not in self.slots:
            try:
                party = self.parties[request.id] = self.reader.read(*self.members_of(request))
            except InputError as error:
                row, fault = self.row_of(request.id), str(error).rstrip(".")
                raise InputError(f"Arrivals row {row}: {fault}.") from None
            self.slots[request.id] = self.roster.add(request, party)
        return self.slots[request.id]

    def forget(self, requests: Iterable[Request]) -> None:
        """They have ended."""
        for request in requests:
            if self.parties.pop(request.id, None):
                self.roster.remove(self.slots.pop(request.id))

    def of(self, group: Sequence[Request], now: float = inf) -> float:
        """What matching `group` at `now` costs, without its waiting; infinite if not allowed."""
        market = self.market
        if len(group) == 2 == market.group_size and market.is_plain:
            a, b = sorted(group, key=attrgetter("side"), reverse=True)
            if a.size == b.size == 1 and a.side == -b.side:
                measure = market.space.way if market.two_sided else market.space.between
                return market.cost_per_distance * measure(a.place, b.place)
        return self.charge(group, now).cost

    def pair_costs(self, request: Request, others: Sequence[Request], now: float = inf) -> Floats:
        """`of` the request with each of `others`."""
        from marketsim._model.groups.assess import fill_costs

        pairs = np.full((len(others), 2), self.slot(request))
        pairs[:, 1] = [self.slot(other) for other in others]
        costs = np.empty(len(others))
        fill_costs(self.roster.arrays, pairs, costs)
        for at in (
            np.flatnonzero(costs < inf).tolist() if self.is_opaque or self.bars_players else ()
        ):
            pair = (others[at], request)
            if self.allowed_from(pair) > now or now == self.allowed_from(pair) == inf:
                costs[at] = inf
            elif self.is_opaque:
                costs[at] = self.charge(pair, now).cost
        return costs

    def allowed_from(self, group: Sequence[Request]) -> float:
        """When its members may next meet: infinite if one has blocked another."""
        if not self.bars_players:
            return -inf
        pairs = combinations([self.party(request) for request in group], 2)
        return max((self.meetings.barred_until(a, b) for a, b in pairs), default=-inf)

    def party(self, request: Request) -> Party:
        self.slot(request)
        return self.parties[request.id]

    def tickets(self, group: Iterable[Request]) -> list[object]:
        """Each party, as the market's rule set reads it."""
        return [self.party(request).ticket for request in group]

    def rating_gap(self, group: Sequence[Request]) -> float:
        """Between its highest and its lowest rating."""
        slots = [self.slot(request) for request in group]
        traits = self.roster.arrays.traits
        return max(traits.item(s, HIGH) for s in slots) - min(traits.item(s, LOW) for s in slots)

    def charge(
        self, group: Sequence[Request], now: float = inf, seating: Seating | None = None
    ) -> Charge:
        """The whole answer. Under a rule set, `seating` may say how the group is to play."""
        from marketsim._model.groups.assess import FAULTS, assess

        market = self.market
        if seating is not None:
            by_id = sorted(zip(group, seating.teams, strict=True))
            seating = Seating(tuple(team for _, team in by_id), seating.region)
        group = sorted(group)
        slots = np.array([self.slot(request) for request in group], dtype=np.int64)
        arrays = self.roster.arrays
        fault, cost, gap = assess(arrays, slots, len(slots), True)
        if fault:
            has_roles = market.roles and FAULTS[fault] == "teams"
            return Charge(inf, "roles" if has_roles else FAULTS[fault])
        if (start := self.allowed_from(group)) > now or start == inf:
            return Charge(inf, "blocked" if start == inf else "rematch_after")
        if market.allowed and not market.allowed(
            [row for r in group for row in self.party(r).rows]
        ):
            return Charge(inf, "allowed")
        if market.rule_set is None:
            labels: dict[int, int] = {}
            split = arrays.team[0, : len(group)].tolist()
            seating = Seating(tuple([labels.setdefault(team, len(labels)) for team in split]))
        else:
            if seating is None:
                seating = market.rule_set.seat(self.tickets(group))
            elif not market.rule_set.allows(self.tickets(group), seating):
                seating = None
            if seating is None:
                return Charge(inf, "rule_set")
            means = self._team_means(group, seating).values()
            gap = max(means) - min(means)
            if gap > arrays.max_team_gap:
                return Charge(inf, "max_team_gap")
            cost += market.balance_cost * gap
        if diameter_cost(market) is None:
            places = np.array([[p for request in group for p in self.party(request).places]])
            distance = group_distances(market.group_metric, market.space, places).item()
            cost += market.distance_cost * distance
        return self._described(group, seating, cost, gap)

    def record(self, group: Sequence[Request], charge: Charge, now: float) -> None:
        """The group has been matched."""
        if self.market.rematch_after:
            group = sorted(group)
            firsts = np.cumsum([0, *(request.size for request in group[:-1])])
            teams = [charge.teams[first] for first in firsts] if self.market.teams > 1 else None
            self.meetings.record([self.party(request) for request in group], teams, now)

    def _team_means(self, group: Sequence[Request], seating: Seating) -> dict[int, float]:
        totals, sizes = dict.fromkeys(seating.teams, 0.0), dict.fromkeys(seating.teams, 0)
        traits = self.roster.arrays.traits
        for request, team in zip(group, seating.teams, strict=True):
            totals[team] += traits.item(self.slots[request.id], TOTAL)
            sizes[team] += request.size
        return {team: total / sizes[team] for team, total in totals.items()}

    def _described(
        self, group: Sequence[Request], seating: Seating, cost: float, gap: float
    ) -> Charge:
        parties = [self.parties[request.id] for request in group]
        teams = [team for p, team in zip(parties, seating.teams, strict=True) for _ in p.rows]
        roles = []
        if self.market.roles:
            taken = [bits for party in parties for bits in party.roles]
            roles = roles_played(taken, teams, self.market.roles)
        region, latency = seating.region, nan
        if uses_pings(self.market) and (regions := self.reader.regions):
            arrays = self.roster.arrays
            slots = [self.slots[request.id] for request in group]
            worst = arrays.traits[slots, NEEDS + len(arrays.seats) :].max(axis=0)
            at = regions.index(region) if region in regions else int(worst.argmin())
            if worst[at] < inf:
                region, latency = region or regions[at], worst.item(at)
        means = self._team_means(group, seating)
        if isnan(parties[0].ratings[0]) or len(means) < 2:
            return Charge(cost, "", nan, latency, region, teams, roles, dict.fromkeys(means, nan))
        *_, second, best = sorted(means.values())
        leads = {team: mean - (second if mean == best else best) for team, mean in means.items()}
        return Charge(cost, "", gap, latency, region, teams, roles, leads)
