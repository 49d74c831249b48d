"""A table's requests, in the order in which they arrive."""

from collections.abc import Callable, Iterator
from itertools import chain, repeat
from math import inf

import numpy as np

from marketsim._base.arrays import Floats
from marketsim._model.request import Request, central_place
from marketsim._model.requests import Requests

Progress = Callable[[int, int], None]
"""Told how many requests have arrived, and how many will."""

_CHUNK = 4096


def in_order(
    requests: Requests, progress: Progress | None = None
) -> Iterator[tuple[Request, float, float]]:
    """Each lone request or party, with its deadline and the time of the arrival after it."""
    ids = np.flatnonzero(requests.party_size)
    times = np.append(requests.time[ids], inf)
    places = _party_places(requests)

    # Python objects are made a chunk at a time, to keep a long run's memory low.
    def chunk(start: int) -> Iterator[tuple[Request, float, float]]:
        own = ids[start : start + _CHUNK]
        if progress:
            progress(int(own[0]), len(requests))
        fields = zip(
            own.tolist(),
            requests.time[own].tolist(),
            zip(*places[own].T.tolist(), strict=True),
            requests.side[own].tolist(),
            requests.party_size[own].tolist(),
            strict=True,
        )
        made: Iterator[Request] = map(tuple.__new__, repeat(Request), fields)
        following = times[start + 1 : start + 1 + _CHUNK].tolist()
        return zip(made, requests.deadline[own].tolist(), following, strict=True)

    return chain.from_iterable(map(chunk, range(0, len(ids), _CHUNK)))


def _party_places(requests: Requests) -> Floats:
    """The places, with each party's first member moved to its most central member's."""
    places = requests.place.copy() if requests.has_parties else requests.place
    for leader in np.flatnonzero(requests.party_size > 1).tolist():
        members = requests.place[leader : leader + requests.party_size.item(leader)].tolist()
        places[leader] = central_place(requests.market.space, list(map(tuple, members)))
    return places
