"""The teams and rules that are in force at one step of the expansions, and whom they allow."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import partial
from itertools import islice
from math import inf

from marketsim._model.rule_sets.compound import ways_of_all
from marketsim._model.rule_sets.latency import Latency
from marketsim._model.rule_sets.rule import Rule
from marketsim._model.rule_sets.splits import SplitSearch, Teams, deal, even_out, team_sizes
from marketsim._model.rule_sets.tickets import Lineup, Ticket
from marketsim._model.seating import Seating

_MOST_SPLITS_SEARCHED = 2**16
_TRIES_IN_A_LARGE_MATCH = 2_000
_MOST_TEAM_SIZES = 5_000
_MOST_REMEMBERED = 50_000


class Step:
    """From `time` on, a match has teams of these `sizes`, and each of `rules` holds."""

    def __init__(self, time: float, sizes: list[tuple[int, int]], rules: list[Rule]) -> None:
        self.time = time
        self.sizes = sizes
        self.rules = rules
        self.min_players = max(1, sum(least for least, _ in sizes))
        self.max_players = sum(most for _, most in sizes)
        self.size_rules = [rule for rule in rules if not rule.columns]
        self.player_rules = [rule for rule in rules if rule.columns]
        self.team_rules = [rule for rule in self.player_rules if rule.by_team]
        self.quotas = [rule for rule in self.team_rules if _is_quota(rule)]
        """The team rules that can rule out a match before it is complete."""
        self.ways = ways_of_all(rules)
        parts = [part for rule in rules for part in (rule, *rule.parts)]
        self._latencies = [part for part in parts if isinstance(part, Latency)]
        self._twins = self._find_twins(self.team_rules)
        self._team_sizes: dict[int, list[tuple[int, ...]]] = {}
        self._fitting: dict[Hashable, bool] = {}

    def without(self, *names: str) -> "Step":
        return Step(self.time, self.sizes, [rule for rule in self.rules if rule.name not in names])

    def broken_rule(self, lineup: Lineup) -> Rule | None:
        """A rule on players' values that cannot hold, however the lineup is completed."""
        for rule in self.player_rules:
            if rule.verdict(lineup) is False:
                return rule
        return None

    def may_join(self, tickets: Sequence[Ticket]) -> bool:
        room = self.max_players - sum([ticket.size for ticket in tickets])
        return room >= 0 and not self.broken_rule(Lineup(tickets, room)) and self.fits(tickets)

    def fits(self, tickets: Sequence[Ticket]) -> bool:
        """Whether they can be seated within the teams' sizes and quotas, if others may join."""
        players = sum([ticket.size for ticket in tickets])
        if not self.quotas and players == len(tickets):
            return players <= self.max_players
        kinds = [self.kind(ticket) for ticket in tickets]
        key = frozenset([(kind, kinds.count(kind)) for kind in set(kinds)])
        if key not in self._fitting:
            if len(self._fitting) == _MOST_REMEMBERED:
                self._fitting.clear()
            search = self._search(self.quotas, _TRIES_IN_A_LARGE_MATCH)
            lineup = Lineup(tickets, self.max_players - players)
            seats = [most for _, most in self.sizes]
            self._fitting[key] = search.run(lineup, seats) or search.tries < 0
        return self._fitting[key]

    def kind(self, ticket: Ticket) -> Hashable:
        """All that `fits` sees of a ticket."""
        return _kind(self.quotas, ticket)

    def team_sizes(self, players: int) -> list[tuple[int, ...]]:
        """The sizes of teams that the rules allow a match of so many."""
        if players not in self._team_sizes:
            self._team_sizes[players] = allowed = []
            lineup = Lineup([Ticket.blank(players)])
            every = team_sizes(players, self.sizes, self._find_twins(self.rules))
            for seats in islice(every, _MOST_TEAM_SIZES):
                lineup.teams = [[Ticket.blank(size)] for size in seats]
                lineup.free = [0] * len(seats)
                if _may_hold(self.size_rules, lineup):
                    allowed.append(seats)
        return self._team_sizes[players]

    def allows(self, tickets: Sequence[Ticket], seating: Seating) -> bool:
        teams: Teams = [[] for _ in self.sizes]
        for ticket, team in zip(tickets, seating.teams, strict=True):
            if not 0 <= team < len(teams):
                return False
            teams[team].append(ticket)
        for members, (least, most) in zip(teams, self.sizes, strict=True):
            if not least <= sum([ticket.size for ticket in members]) <= most:
                return False
        lineup = Lineup(tickets)
        lineup.region = seating.region or ""
        return self._holds(lineup, teams)

    def seat(
        self, tickets: Sequence[Ticket], even: bool = True, tries: float | None = None
    ) -> Seating | None:
        """Teams and a region under which every rule holds.

        Unless `even`, teams as they were dealt are kept if they will do. `tries` bounds the
        backtracking; by default that of a small match is exhaustive.
        """
        if not self.team_sizes(sum([ticket.size for ticket in tickets])):
            return None
        if tries is None:
            is_small = len(self.sizes) ** len(tickets) <= _MOST_SPLITS_SEARCHED
            tries = inf if is_small else _TRIES_IN_A_LARGE_MATCH
        for lineup in self._in_each_region(tickets):
            if not self.broken_rule(lineup) and (teams := self._split(lineup, even, tries)):
                team_of = {ticket: team for team, members in enumerate(teams) for ticket in members}
                return Seating(tuple([team_of[t] for t in tickets]), lineup.region or None)
        return None

    def _split(self, lineup: Lineup, even: bool, tries: float) -> Teams | None:
        holds: Callable[[Teams], bool] = partial(self._holds, lineup)
        if teams := deal(lineup.tickets, self.sizes):
            if not even and holds(teams):
                return teams
            if (even_out(teams) or even) and holds(teams):
                return teams
            if self.max_players == len(teams) == len(lineup.tickets) and self._twins.count(-1) == 1:
                return (
                    None  # One player on each of teams that are all alike: there is no other way.
                )
        search = self._search(self.team_rules, tries)
        for seats in self.team_sizes(sum([ticket.size for ticket in lineup.tickets])):
            if search.run(lineup, seats):
                teams = lineup.teams
                if even:
                    even_out(teams, holds)
                return teams
            if search.tries < 0:
                break
        return None

    def _holds(self, lineup: Lineup, teams: Teams) -> bool:
        lineup.teams, lineup.free, lineup.unseated = teams, [0] * len(teams), ()
        return all(rule.verdict(lineup) for rule in self.rules)

    def _in_each_region(self, tickets: Sequence[Ticket]) -> Iterator[Lineup]:
        """Of the regions that the latency rules cannot tell apart, that of the least worst ping."""
        pings = [own for ticket in tickets for own in ticket.pings]
        shared = set(pings[0]).intersection(*pings)
        regions = sorted(shared, key=lambda region: (max([own[region] for own in pings]), region))
        suited = [rule.regions(Lineup(tickets)) for rule in self._latencies]
        seen = set()
        for region in regions or [""]:
            if (verdicts := tuple([region in allowed for allowed in suited])) not in seen:
                seen.add(verdicts)
                lineup = Lineup(tickets)
                lineup.region = region
                lineup.verdicts.update(zip(self._latencies, verdicts, strict=True))
                yield lineup

    def _search(self, rules: list[Rule], tries: float) -> SplitSearch:
        return SplitSearch(partial(_may_hold, rules), partial(_kind, rules), self._twins, tries)

    def _find_twins(self, rules: list[Rule]) -> list[int]:
        chosen = [
            {team for scope in expression.scopes for team in scope}
            for rule in rules
            for expression in rule.expressions
        ]
        last: dict[Hashable, int] = {}
        twins = []
        for team, size in enumerate(self.sizes):
            likeness = (size, *(team in teams for teams in chosen))
            twins.append(last.get(likeness, -1))
            last[likeness] = team
        return twins


def _is_quota(rule: Rule) -> bool:
    """A mean or a sum can still become anything while a team has an empty seat."""
    used = {name for expression in rule.expressions for name in expression.functions}
    return used.isdisjoint(("avg", "sum", "median", "stddev"))


def _may_hold(rules: list[Rule], lineup: Lineup) -> bool:
    return all(rule.verdict(lineup) is not False for rule in rules)


def _kind(rules: list[Rule], ticket: Ticket) -> Hashable:
    """All that these rules see of a ticket, when its team is chosen."""
    values = [ticket.values[e.column.label] for r in rules for e in r.expressions if e.column]
    return (ticket.size, *values, *[rule.kind(ticket) for rule in rules if rule.parts])
