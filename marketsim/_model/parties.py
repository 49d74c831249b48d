"""Fitting parties into a lobby's teams, with no party split."""

from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

MAX_PARTY_LOBBY = 200

Rooms = tuple[int, ...]
Spare = tuple[tuple[int, int], ...]


def fill_lobby(sizes: Sequence[int], group_size: int, teams: int) -> list[int] | None:
    """The positions in `sizes` that fill a lobby exactly, preferring earlier ones; or None."""
    rooms = (group_size // teams,) * teams
    spare = Counter(sizes)
    if not _completes(rooms, (), _usable(spare, group_size)):
        return None
    chosen: list[int] = []
    seated: tuple[int, ...] = ()
    for position, size in enumerate(sizes):
        spare[size] -= 1
        attempt = tuple(sorted((*seated, size)))
        free = group_size - sum(attempt)
        if free >= 0 and _completes(rooms, attempt, _usable(spare, free)):
            chosen.append(position)
            seated = attempt
            if free == 0:
                break
    return chosen


def fits_teams(sizes: Sequence[int], group_size: int, teams: int) -> bool:
    """Whether parties of exactly these sizes fill the teams."""
    rooms = (group_size // teams,) * teams
    return sum(sizes) == group_size and _completes(rooms, tuple(sorted(sizes)), ())


def _usable(spare: Counter[int], free: int) -> Spare:
    """Counts capped at what `free` seats could take, so that the cache sees few different ones."""
    return tuple((size, min(count, free // size)) for size, count in sorted(spare.items()))


@lru_cache(maxsize=1 << 16)
def _completes(rooms: Rooms, seated: tuple[int, ...], spare: Spare) -> bool:
    """Whether all of `seated` and some of `spare`, (size, count) pairs, fill `rooms` exactly."""
    if max(seated, default=1) == 1 and sum(rooms) <= len(seated) + dict(spare).get(1, 0):
        return True  # Lone players fit anywhere.
    if seated:
        return any(
            _completes(_seat(rooms, rooms.index(room), seated[-1]), seated[:-1], spare)
            for room in set(rooms)
            if room >= seated[-1]
        )
    if sum(rooms) > sum(size * count for size, count in spare):
        return False
    for kind, (size, count) in enumerate(spare):
        rest = (*spare[:kind], (size, count - 1), *spare[kind + 1 :])
        if count and size <= rooms[-1] and _completes(_seat(rooms, len(rooms) - 1, size), (), rest):
            return True
    return False


def _seat(rooms: Rooms, team: int, size: int) -> Rooms:
    return tuple(sorted((*rooms[:team], rooms[team] - size, *rooms[team + 1 :])))
