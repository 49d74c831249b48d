"""The adversary of Emek, Shapiro and Wang, who holds any deterministic strategy to 3 - δ."""

from collections.abc import Mapping
from itertools import count

import pandas as pd
from simpy.events import ProcessGenerator

from marketsim._base.errors import InputError
from marketsim._base.seeds import Seed
from marketsim._engine.agents import Door
from marketsim._engine.sources import Progress
from marketsim._model.requests import Requests
from marketsim._strategies.papers.two_sources import span_of_sources
from marketsim.spaces._finite import TableSpace

# Both are in spans: the distance between the sources.
_REACTION_PER_DELTA = 1e-3
_PAUSE = 10.0


class Adversary:
    """The `Agents` who post a request at each source, and again just after a hasty match.

    A round ends when the strategy has let the requests wait for a whole span, or has been hasty
    about 2 / `delta` times. The next begins after a pause, whether or not anyone still waits: the
    strategy need not ever match across.
    """

    def __init__(self, rounds: int, delta: float, _: pd.DataFrame, requests: Requests) -> None:
        market = requests.market
        span = span_of_sources(market)
        if not span or market.group_size != 2 or market.patience is not None:
            raise InputError(
                "The adversary needs pairs without patience, on two points some way apart or on "
                "one with a penalty above 0. Leave [space] and [market] to the [instance]."
            )
        assert isinstance(market.space, TableSpace)
        self._rounds, self._delta, self._span = rounds, delta, span
        self._points = range(market.space.size)
        self._posted: list[tuple[float, int]] = []

    def start(self, door: Door, seed: Seed, progress: Progress | None) -> None:
        self._door = door
        door.clock.process(self._play())

    def arrivals(self) -> pd.DataFrame:
        return pd.DataFrame(self._posted, columns=["time", "point"])

    def report(self, requests: pd.DataFrame) -> tuple[Mapping[str, float], None]:
        return {"requests_per_round": len(requests) / self._rounds}, None

    def _play(self) -> ProcessGenerator:
        for _ in range(self._rounds):
            yield from self._round()
            yield self._door.clock.timeout(_PAUSE * self._span)
        self._door.close()

    def _round(self) -> ProcessGenerator:
        door, clock = self._door, self._door.clock
        for step in count(1):
            served = clock.all_of([door.ending(door.next_id + point) for point in self._points])
            for point in self._points:
                self._posted.append((clock.now, point))
                door.post((float(point),))
            limit = clock.now + self._span
            yield served | clock.at(limit)
            is_long_enough = step >= 3 and step % 2 == 1 and step * self._delta >= 2
            if clock.now >= limit or is_long_enough:
                return
            yield clock.timeout(_REACTION_PER_DELTA * min(self._delta, 1) * self._span)
