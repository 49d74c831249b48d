"""The pairs in a pool that must not meet: blocked players, and recent opponents."""

from collections import defaultdict
from math import inf

import numpy as np

from marketsim._base.arrays import Ints
from marketsim._model.groups.costs import Costs
from marketsim._strategies.strategy import Request


class Bars:
    """Found from each newcomer's own lists, without a look at everyone who waits."""

    def __init__(self, costs: Costs) -> None:
        self.until: dict[tuple[int, int], float] = {}
        """By the ids of the earlier and the later."""
        self._costs = costs
        self._holders: dict[str, Request] = {}
        self._blockers: dict[str, set[Request]] = defaultdict(set)
        self._names: dict[int, tuple[frozenset[str], frozenset[str]]] = {}
        self._pairs: dict[int, list[tuple[int, int]]] = defaultdict(list)

    def add(self, request: Request) -> None:
        party, meetings = self._costs.party(request), self._costs.meetings
        others = {self._holders[p] for p in meetings.shunned_by(party) if p in self._holders}
        others.update(*(self._blockers.get(player, ()) for player in party.players))
        for other in others:
            until = meetings.barred_until(party, self._costs.party(other))
            if until > max(request.time, other.time):
                pair = min(other.id, request.id), max(other.id, request.id)
                self.until[pair] = until
                self._pairs[request.id].append(pair)
                self._pairs[other.id].append(pair)
        self._names[request.id] = party.players, party.blocked
        self._holders.update(dict.fromkeys(party.players, request))
        for player in party.blocked:
            self._blockers[player].add(request)

    def remove(self, request: Request) -> None:
        players, blocked = self._names.pop(request.id)
        for player in players:
            self._holders.pop(player, None)
        for player in blocked:
            self._blockers[player].remove(request)
            if not self._blockers[player]:
                del self._blockers[player]
        for pair in self._pairs.pop(request.id, ()):
            self.until.pop(pair, None)

    def lift(self, now: float) -> list[int]:
        """Drop the bars that have ended, and return the later id of each."""
        ended = [pair for pair, until in self.until.items() if until <= now < inf]
        for pair in ended:
            del self.until[pair]
        return sorted({later for _, later in ended})

    def slots(self, now: float) -> Ints:
        """Each pair that is barred at `now`, both ways round."""
        slots = self._costs.slots
        barred = (pair for pair, until in self.until.items() if until > now or until == inf)
        pairs = np.array([(slots[a], slots[b]) for a, b in barred], dtype=np.int64).reshape(-1, 2)
        return np.concatenate([pairs, pairs[:, ::-1]])
