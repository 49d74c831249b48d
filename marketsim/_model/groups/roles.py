"""Giving each player of a team one of the roles that they take."""

from collections.abc import Mapping
from functools import lru_cache


def roles_played(taken: list[int], teams: list[int], roles: Mapping[str, int]) -> list[str]:
    """Each member's role. `taken` has their roles in bits, and each team is known to fit."""
    names, played = list(roles), [""] * len(taken)
    for team in set(teams):
        members = sorted((i for i, own in enumerate(teams) if own == team), key=taken.__getitem__)
        chosen = _assigned(tuple(taken[i] for i in members), tuple(roles.values()))
        for member, role in zip(members, chosen, strict=True):
            played[member] = names[role]
    return played


@lru_cache(maxsize=4096)
def _assigned(taken: tuple[int, ...], counts: tuple[int, ...]) -> list[int]:
    """A bipartite matching of players to seats, by augmenting paths."""
    seats = [role for role, count in enumerate(counts) for _ in range(count)]
    holders: dict[int, int] = {}

    def seat(player: int, tried: set[int]) -> bool:
        for place in sorted(range(len(seats)), key=holders.__contains__):
            if taken[player] >> seats[place] & 1 and place not in tried:
                tried.add(place)
                if place not in holders or seat(holders[place], tried):
                    holders[place] = player
                    return True
        return False

    for player in range(len(taken)):
        seat(player, set())
    return [seats[place] for place in sorted(holders, key=holders.__getitem__)]
