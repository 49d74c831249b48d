"""What a rule may know of random arrivals in advance: how often they come, and where."""

from typing import NamedTuple

import numpy as np

from marketsim._base.arrays import Floats
from marketsim._experiments.online_bound.sample import Sample, draw_sample
from marketsim._model.market import Market
from marketsim._model.requests import Requests
from marketsim._scenarios.drawn.streams import StreamSource

_NODES = 32
_RATES_LOOK_AHEAD = 2
"""In mean gaps between arrivals."""


class Gaps(NamedTuple):
    """A row for the time from each arrival to the next, and a column for each stream."""

    expected: Floats
    """The mean number of arrivals that count."""
    bend: Floats
    """How far that number, as it grows through the gap, can stray from a straight line."""


class Law:
    """Poisson streams. Bursts have a fixed count, so no arrival counts while one is under way."""

    def __init__(self, source: StreamSource, market: Market) -> None:
        self.market, self._streams, self.duration = market, source.streams, source.duration
        self.sides = np.array([stream.side for stream in self._streams])
        self.mean_rates = self._expected(np.array([self.duration]))[0] / self.duration
        self._bursts = [burst for own in self._streams for burst in own.bursts if burst[2]]
        spans: list[list[float]] = []
        for start, length, _ in sorted(self._bursts):
            if not spans or start > spans[-1][1]:
                spans.append([start, start])
            spans[-1][1] = max(spans[-1][1], start + length)
        self._starts, self._stops = np.array(spans).reshape(-1, 2).T

    def sample(self, rng: np.random.Generator) -> Sample:
        """New places, drawn as the arrivals' are."""
        return draw_sample(self.market, self._streams, rng)

    def rates(self, times: Floats) -> Floats:
        """About each stream's rate just after each of `times`."""
        ahead = _RATES_LOOK_AHEAD / max(self.mean_rates.sum(), 1 / self.duration)
        return (self._expected(times + ahead) - self._expected(times)) / ahead

    def gaps(self, times: Floats) -> Gaps:
        """After each of `times`, which rise. The last gap has no length."""
        times = np.append(times, times[-1])
        counted, halfway = self._counted(times), self._counted((times[:-1] + times[1:]) / 2)
        expected = np.diff(counted, axis=0)
        edges = np.searchsorted(self._starts, times) + np.searchsorted(self._stops, times)
        piece = np.column_stack([own.rate.stretch_at(times) + edges for own in self._streams])
        # Where the rate changes steadily the count is a parabola, farthest off in the middle.
        bend = np.abs(halfway - counted[:-1] - expected / 2)
        broken = np.flatnonzero(np.diff(piece, axis=0).any(axis=1))
        nodes = np.linspace(times[broken], times[broken + 1], _NODES)
        grown = self._counted(nodes.ravel()).reshape(_NODES, len(broken), len(self._streams))
        # Elsewhere it is measured at some nodes, and only rises between them.
        off_line = np.abs(grown - np.linspace(grown[0], grown[-1], _NODES)).max(axis=0)
        bend[broken] = off_line + np.diff(grown, axis=0).max(axis=0)
        return Gaps(expected, bend)

    def weights(self, requests: Requests) -> Floats:
        """How much each arrival counts, so that on average they add up to `Gaps.expected`.

        A rule is told which arrival is the last. Until then it knows that more will come, which
        raises the rate by one over the chance of that. So each counts for just that chance.
        """
        time = requests.time
        to_come = self.mean_rates * self.duration - self._expected(time)
        none_to_come = np.exp(-to_come.sum(axis=1))
        for start, length, count in self._bursts:
            if start <= self.duration:
                too_late = max(1 - (self.duration - start) / length, 0.0) if length else 0.0
                none_to_come[: np.searchsorted(time, start)] *= too_late**count
        begun = np.searchsorted(self._starts, time, side="right")
        counts = (begun == np.searchsorted(self._stops, time)) & (requests.party_size > 0)
        return np.asarray(counts * (1 - none_to_come))

    def _expected(self, times: Floats) -> Floats:
        return np.column_stack([stream.rate.expected_by(times) for stream in self._streams])

    def _counted(self, times: Floats) -> Floats:
        """The mean number of arrivals up to each time, outside the bursts."""
        if not len(self._starts):
            return self._expected(times)
        at_start = self._expected(self._starts)
        within = self._expected(self._stops) - at_start
        latest = np.maximum(np.searchsorted(self._starts, times) - 1, 0)
        reached = self._expected(np.clip(times, self._starts[latest], self._stops[latest]))
        skipped = (within.cumsum(axis=0) - within - at_start)[latest] + reached
        return np.asarray(self._expected(times) - skipped)
