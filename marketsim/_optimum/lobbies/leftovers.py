"""Who may be left at the close of a market without a penalty: any who cannot fill a lobby."""

from typing import NamedTuple

import numpy as np

from marketsim._base.arrays import Ints
from marketsim._model.parties import fill_lobby
from marketsim._optimum.problem import Problem

_MOST_TRIED = 20_000


class Leftovers(NamedTuple):
    """A set of parties may be left if, for some row of `most`, it has no more of any size."""

    sizes: Ints
    most: Ints

    @property
    def most_seats(self) -> int:
        return int((self.most @ self.sizes).max())


def leftovers(problem: Problem) -> Leftovers | None:
    """None if there is a penalty, or there are too many ways to list."""
    market, party_size = problem.requests.market, problem.requests.party_size[problem.must_serve]
    sizes, counts = np.unique(party_size[party_size > 0], return_counts=True)
    if not len(sizes):
        return None
    enough = np.minimum(counts, market.group_size // sizes)  # A lobby takes no more.
    more = np.eye(len(sizes), dtype=np.int64)
    latest, largest, tried = {(0,) * len(sizes)}, [], 0
    while latest:
        grown = {own: [tuple(row.tolist()) for row in own + more[own < enough]] for own in latest}
        wanted = {row for rows in grown.values() for row in rows}
        if (tried := tried + len(wanted)) > _MOST_TRIED:
            return None
        latest = {
            row
            for row in wanted
            if fill_lobby(np.repeat(sizes, row).tolist(), market.group_size, market.teams) is None
        }
        largest += [own for own, rows in grown.items() if latest.isdisjoint(rows)]
    most = np.array(sorted(largest))
    return Leftovers(sizes, np.where(most == enough, counts, most))
