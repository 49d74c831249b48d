"""What brings requests to the matcher: a table, or agents who react to their matches."""

from collections.abc import Callable, Iterator, Mapping
from itertools import chain
from math import inf
from typing import Protocol

import numpy as np
import pandas as pd
import simpy
from simpy.events import ProcessGenerator

from marketsim._base.arrays import Floats
from marketsim._base.errors import InputError
from marketsim._base.limits import MAX_REQUESTS
from marketsim._base.seeds import Seed
from marketsim._engine.matcher import Matcher
from marketsim._model.requests import Requests
from marketsim._strategies.strategy import Request
from marketsim.spaces._space import Place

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
        made = map(
            Request,
            own.tolist(),
            requests.time[own].tolist(),
            zip(*places[own].T.tolist(), strict=True),
            requests.side[own].tolist(),
            requests.party_size[own].tolist(),
        )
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


class Door:
    """Where agents post requests. The market closes once nobody holds the door open."""

    def __init__(self, matcher: Matcher, progress: Progress | None) -> None:
        self.clock = matcher.clock
        self.market = matcher.ledger.market
        self.waiting = matcher.ledger.waiting
        self.progress = progress
        self.next_id = 0
        """The id that the next request gets, which is also its row in `Agents.arrivals`."""
        self._matcher = matcher
        self._holders = 0

    @property
    def closed(self) -> bool:
        return self._matcher.closed

    def hold(self) -> None:
        """An agent may still post."""
        self._holders += 1

    def release(self) -> None:
        """That agent will post no more."""
        self._holders -= 1
        if self._holders == 0:
            self.close()

    def close(self) -> None:
        """Close the market now, whoever holds the door."""
        if not self.closed:
            self._matcher.close()

    def post(
        self, place: Place, side: int = 0, deadline: float = inf, size: int = 1
    ) -> simpy.Event:
        """A request arrives now. The event gives its group when it ends, or None if unserved."""
        request = Request(self.next_id, self.clock.now, place, side, size)
        self.next_id += size
        if self.next_id > MAX_REQUESTS:
            raise InputError(f"The agents made more than {MAX_REQUESTS:,} requests, the limit.")
        ended = self._matcher.ledger.watchers[request.id] = simpy.Event(self.clock)
        self._matcher.arrive(request, deadline)
        return ended


class Agents(Protocol):
    """Arrivals that depend on the matches: a fleet, players who queue again, an adversary."""

    def start(self, door: Door, seed: Seed) -> None:
        """Begin the SimPy processes of one run."""

    def arrivals(self) -> pd.DataFrame:
        """After the run, a row for each request in the order of posting."""

    def report(self, requests: pd.DataFrame) -> tuple[Mapping[str, float], pd.DataFrame | None]:
        """After the run, figures for the result's `details`, and a fleet's table of legs."""
