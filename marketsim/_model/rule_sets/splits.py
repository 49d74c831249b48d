"""Splitting tickets into teams: dealing them out, evening the teams, and trying every way."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass

from marketsim._model.rule_sets.tickets import Lineup, Ticket

Teams = list[list[Ticket]]
Sizes = Sequence[tuple[int, int]]
"""The least and the most players of each team."""

_MOST_SWAPS_REFUSED = 30


def deal(tickets: Sequence[Ticket], sizes: Sizes) -> Teams | None:
    """Larger parties first, each to a team under its minimum, then to the one with most room."""
    teams: Teams = [[] for _ in sizes]
    wants = [(least > 0, most) for least, most in sizes]
    for ticket in sorted(tickets, key=lambda ticket: -ticket.size):
        team = wants.index(max(wants))
        if wants[team][1] < ticket.size:
            team = max(range(len(wants)), key=lambda other: wants[other][1])
        free, (least, most) = wants[team][1] - ticket.size, sizes[team]
        if free < 0:
            return None
        teams[team].append(ticket)
        wants[team] = (most - free < least, free)
    return None if max(wants)[0] else teams


def even_out(teams: Teams, is_allowed: Callable[[Teams], bool] | None = None) -> bool:
    """Swap equal parties between the strongest and the weakest team, while that narrows the gap.

    Return whether any were swapped.
    """
    playing, has_swapped = [team for team in teams if team], False
    if max(map(len, playing)) == 1:
        return False
    seats = [sum([ticket.size for ticket in team]) for team in playing]
    while True:
        means = [sum([t.rating for t in team]) / n for team, n in zip(playing, seats, strict=True)]
        high, low = means.index(max(means)), means.index(min(means))
        strong, weak = playing[high], playing[low]
        # The difference of ratings that, swapped, would make the two means equal.
        ideal = (means[high] - means[low]) / (1 / seats[high] + 1 / seats[low])
        least_gain = 1e-9 * (abs(means[high]) + abs(means[low]))
        swaps = sorted(
            (miss, i, j)
            for i, a in enumerate(strong)
            for j, b in enumerate(weak)
            if (miss := abs(a.rating - b.rating - ideal)) < ideal - least_gain and a.size == b.size
        )
        for _, i, j in swaps[:_MOST_SWAPS_REFUSED]:
            strong[i], weak[j] = weak[j], strong[i]
            if is_allowed is None or is_allowed(teams):
                has_swapped = True
                break
            strong[i], weak[j] = weak[j], strong[i]
        else:
            return has_swapped


def team_sizes(players: int, sizes: Sizes, twins: Sequence[int]) -> Iterator[tuple[int, ...]]:
    """Each way to share out the players, the even ones first. No team outgrows its twin."""

    def extend(chosen: tuple[int, ...], left: int) -> Iterator[tuple[int, ...]]:
        team = len(chosen)
        if team == len(sizes):
            yield chosen
            return
        (least, most), rest = sizes[team], sizes[team + 1 :]
        low = max(least, left - sum(size for _, size in rest))
        high = min(most, left - sum(size for size, _ in rest))
        if twins[team] >= 0:
            high = min(high, chosen[twins[team]])
        if all(twins[later] == later - 1 for later in range(team + 1, len(sizes))):
            low = max(low, -(-left // (len(rest) + 1)))
        for size in sorted(range(low, high + 1), key=lambda n: abs(n * (len(rest) + 1) - left)):
            yield from extend((*chosen, size), left - size)

    return extend((), players)


@dataclass
class SplitSearch:
    """Backtracking over the teams of a lineup's tickets, which leaves out mirror images."""

    may_hold: Callable[[Lineup], bool]
    kind: Callable[[Ticket], Hashable]
    """Tickets of one kind can change places."""
    twins: Sequence[int]
    """For each team, the last one before it that the rules cannot tell from it, or -1."""
    tries: float
    """How many more placings it may try."""

    def run(self, lineup: Lineup, seats: Sequence[int]) -> bool:
        """Whether all found a seat. If so, `lineup.teams` has them."""
        by_kind: dict[Hashable, list[Ticket]] = {}
        for ticket in sorted(lineup.tickets, key=lambda ticket: (-ticket.size, -ticket.rating)):
            by_kind.setdefault(self.kind(ticket), []).append(ticket)
        order = [ticket for alike in by_kind.values() for ticket in alike]
        repeats = [index > 0 for alike in by_kind.values() for index in range(len(alike))]
        teams: Teams = [[] for _ in seats]
        lineup.teams, lineup.free = teams, (free := list(seats))

        def place(index: int, last_team: int) -> bool:
            self.tries -= 1
            lineup.unseated = order[index:]
            if self.tries < 0 or not self.may_hold(lineup):
                return False
            if index == len(order):
                return True
            ticket = order[index]
            for team in range(last_team if repeats[index] else 0, len(teams)):
                twin = self.twins[team]
                is_mirror = twin >= 0 and not teams[twin] and seats[twin] == seats[team]
                if free[team] >= ticket.size and not is_mirror:
                    teams[team].append(ticket)
                    free[team] -= ticket.size
                    if place(index + 1, team):
                        return True
                    teams[team].pop()
                    free[team] += ticket.size
            return False

        return place(0, 0)
