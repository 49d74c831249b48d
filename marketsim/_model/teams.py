"""Splitting a lobby into teams of equal size and nearly equal rating."""

from functools import lru_cache
from itertools import product

import numpy as np

from marketsim._base.arrays import Floats, Ints
from marketsim._model.parties import seat_in_rooms

ELO_SCALE = 400.0
_MOST_SPLITS_TRIED = 20_000


def balanced_teams(totals: Floats, sizes: tuple[int, ...], teams: int) -> Ints:
    """The team of each party, given its members' total rating and its size.

    Small lobbies get the split with the least gap between the strongest and the weakest team.
    Larger ones get a split that no swap of two equally large parties improves.
    """
    if teams ** (len(sizes) - 1) <= _MOST_SPLITS_TRIED:
        splits, membership = _every_split(sizes, teams)
        return np.asarray(splits[np.ptp(membership @ totals, axis=1).argmin()])
    return _improved_by_swaps(np.array(seat_in_rooms(sizes, teams)), totals, np.array(sizes))


def win_chance(rating_gap: Floats) -> Floats:
    """Elo's chance that the team whose mean rating is `rating_gap` higher wins."""
    return np.asarray(1 / (1 + 10 ** (-rating_gap / ELO_SCALE)))


@lru_cache(maxsize=1024)
def _every_split(sizes: tuple[int, ...], teams: int) -> tuple[Ints, Floats]:
    splits = np.array([(0, *rest) for rest in product(range(teams), repeat=len(sizes) - 1)])
    membership = splits[:, None, :] == np.arange(teams)[:, None]
    equal = (membership @ np.array(sizes) == sum(sizes) // teams).all(axis=1)
    return splits[equal], membership[equal].astype(np.float64)


def _improved_by_swaps(team: Ints, totals: Floats, sizes: Ints) -> Ints:
    moved = totals[:, None] - totals
    swappable = sizes[:, None] == sizes
    while True:
        strength = np.bincount(team, totals)[team]
        # Half the fall in the sum of the teams' squared strengths, for each swap.
        gain = swappable * moved * (strength[:, None] - strength - moved)
        a, b = np.unravel_index(gain.argmax(), gain.shape)
        if gain[a, b] <= 1e-12 * np.square(totals).max():
            return team
        team[a], team[b] = team[b], team[a]
