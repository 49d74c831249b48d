"""Arrivals that depend on the matches: what agents may do, and what they owe the engine."""

from collections.abc import Mapping
from math import inf
from typing import Protocol

import pandas as pd
import simpy

from marketsim._base.errors import InputError
from marketsim._base.limits import MAX_REQUESTS
from marketsim._base.seeds import Seed
from marketsim._engine.matcher import Matcher
from marketsim._engine.sources import Progress
from marketsim._strategies.strategy import Request
from marketsim.spaces._space import Place


class Door:
    """Where agents post requests."""

    def __init__(self, matcher: Matcher) -> None:
        self.clock = matcher.clock
        self.waiting = matcher.ledger.waiting
        self.next_id = 0
        """The id that the next request gets, which is also its row in `Agents.arrivals`."""
        self.closed = False
        self.illegal = matcher.ledger.illegal
        self._matcher, self._watchers = matcher, matcher.ledger.watchers

    def post(self, place: Place, side: int = 0, deadline: float = inf, size: int = 1) -> None:
        """A request arrives now. It may be matched before this returns."""
        request = tuple.__new__(Request, (self.next_id, self.clock.now, place, side, size))
        self.next_id += size
        if self.next_id > MAX_REQUESTS:
            raise InputError(f"The agents made more than {MAX_REQUESTS:,} requests, the limit.")
        self._matcher.arrive(request, deadline)

    def ending(self, request_id: int) -> simpy.Event:
        """An event for when a waiting request, or the next one, ends: with its group, or None."""
        event = self._watchers[request_id] = self.clock.pending()
        return event

    def close(self) -> None:
        """Close the market. Agents post nothing once it is `closed`."""
        if not self.closed:
            self.closed = True
            self._matcher.close()


class Agents(Protocol):
    """A fleet, players who queue again, or an adversary, for one run."""

    def start(self, door: Door, seed: Seed, progress: Progress | None) -> None:
        """Begin the SimPy processes."""

    def arrivals(self) -> pd.DataFrame:
        """After the run, a row for each request in the order of posting."""

    def report(self, requests: pd.DataFrame) -> tuple[Mapping[str, float], pd.DataFrame | None]:
        """After the run, figures for the result's `details`, and a fleet's table of legs."""
