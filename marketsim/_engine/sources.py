"""Playing a table of arrivals."""

from collections.abc import Callable, Iterator
from itertools import chain, repeat
from math import inf

import numpy as np
from simpy.events import ProcessGenerator

from marketsim._base.arrays import Floats
from marketsim._engine.matcher import Matcher
from marketsim._model.requests import Requests
from marketsim._strategies.strategy import Request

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


def table_process(
    matcher: Matcher, requests: Requests, progress: Progress | None
) -> ProcessGenerator:
    """The SimPy process that plays a table of arrivals and then closes the market."""
    at, arrive = matcher.clock.at, matcher.arrive
    for request, deadline, next_arrival in in_order(requests, progress):
        yield at(request.time)
        arrive(request, deadline, next_arrival)
    matcher.close()


def _party_places(requests: Requests) -> Floats:
    """The places, with each party's first member moved to its most central member's."""
    places = requests.place.copy() if requests.has_parties else requests.place
    for leader in np.flatnonzero(requests.party_size > 2):
        members = requests.place[leader : leader + requests.party_size[leader]]
        reach = requests.market.space.distances(members[:, None], members).max(axis=1)
        places[leader] = members[reach.argmin()]
    return places
