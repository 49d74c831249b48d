"""The adversary of Emek, Shapiro and Wang, who holds any deterministic strategy to 3 - δ."""

from itertools import count

from simpy.events import ProcessGenerator

from marketsim._base.errors import InputError
from marketsim._engine.agents import Agents
from marketsim._engine.results.run import Run
from marketsim._strategies.papers.two_sources import span_of_sources
from marketsim.spaces._finite import TableSpace

# Both are in spans: the distance between the sources.
_REACTION_PER_DELTA = 1e-3
_PAUSE = 10.0


class Adversary(Agents):
    """Posts a request at each source, and again just after a hasty match.

    A round ends when the strategy has let the requests wait for a whole span, or has been hasty
    about 2 / `delta` times. The next begins after a pause, whether or not anyone still waits: the
    strategy need not ever match across.
    """

    def __init__(self, rounds: int, delta: float) -> None:
        self._rounds, self._delta = rounds, delta

    def start(self) -> None:
        market = self.market
        span = span_of_sources(market)
        if not span or market.group_size != 2 or market.patience is not None:
            raise InputError(
                "The adversary needs pairs without patience, on two points some way apart or on "
                "one with a penalty above 0. Leave [space] and [market] to the [instance]."
            )
        assert isinstance(market.space, TableSpace)
        self._span, self._points = span, range(market.space.size)
        self.env.process(self._play())

    def _amend(self, run: Run) -> None:
        run.details["requests_per_round"] = len(run.requests) / self._rounds

    def _play(self) -> ProcessGenerator:
        for _ in range(self._rounds):
            yield from self._round()
            yield self.env.timeout(_PAUSE * self._span)
        self.close()

    def _round(self) -> ProcessGenerator:
        clock = self._clock
        for step in count(1):
            served = clock.all_of([self.post(point=point) for point in self._points])
            limit = clock.now + self._span
            yield served | clock.at(limit)
            is_long_enough = step >= 3 and step % 2 == 1 and step * self._delta >= 2
            if clock.now >= limit or is_long_enough:
                return
            yield clock.timeout(_REACTION_PER_DELTA * min(self._delta, 1) * self._span)
