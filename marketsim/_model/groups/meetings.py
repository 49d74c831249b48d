"""Who must not meet whom: blocked players for good, and opponents for a while."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations, product
from math import inf

from marketsim._model.groups.members import Party


class Meetings:
    """Keeps only the recent opponents, so that memory stays flat."""

    def __init__(self, rematch_after: float | None) -> None:
        self._rematch_after = rematch_after
        self._until: dict[str, dict[str, float]] = {}
        self._in_order: deque[tuple[float, str, str]] = deque()

    def barred_until(self, a: Party, b: Party) -> float:
        """The time from which two parties may meet."""
        if a.blocked & b.players or b.blocked & a.players:
            return inf
        times = (self._until.get(p, {}).get(q, -inf) for p, q in product(a.players, b.players))
        return max(times, default=-inf)

    def shunned_by(self, party: Party) -> Iterator[str]:
        """Those whom its members have blocked, or have lately played against."""
        yield from party.blocked
        for player in party.players:
            yield from self._until.get(player, ())

    def record(self, parties: Sequence[Party], teams: Sequence[int] | None, now: float) -> None:
        """A match. Without teams, every other party is an opponent."""
        if not self._rematch_after:
            return
        until = now + self._rematch_after
        for player, opponent in _opponents(parties, teams or range(len(parties))):
            self._until.setdefault(player, {})[opponent] = until
            self._in_order.append((until, player, opponent))
        while self._in_order and self._in_order[0][0] <= now:
            ended, player, opponent = self._in_order.popleft()
            if self._until.get(player, {}).get(opponent) == ended:
                del self._until[player][opponent]
                if not self._until[player]:
                    del self._until[player]


def _opponents(parties: Sequence[Party], teams: Iterable[int]) -> Iterator[tuple[str, str]]:
    for (a, team), (b, other) in combinations(zip(parties, teams, strict=True), 2):
        if team != other:
            yield from product(a.players, b.players)
            yield from product(b.players, a.players)
