"""Poisson arrival times, at a rate that may change."""

from dataclasses import dataclass

import numpy as np

from marketsim._base.arrays import Floats
from marketsim._base.errors import InputError
from marketsim._scenarios.schema import StreamKeys


@dataclass(frozen=True)
class Rate:
    """A rate that runs in a straight line from `opening` to `closing` on each stretch of time.

    The last stretch has no end, unless the whole repeats after `period`.
    """

    starts: Floats
    opening: Floats
    closing: Floats
    period: float | None

    @classmethod
    def parse(cls, key: str, stream: StreamKeys, factor: float) -> "Rate":
        steps = stream.rate if isinstance(stream.rate, list) else [(0.0, stream.rate)]
        starts, rates = np.array(steps, dtype=np.float64).reshape(-1, 2).T
        if len(starts) == 0 or starts[0] != 0 or (np.diff(starts) <= 0).any():
            raise InputError(f"{key}.rate must be [time, rate] pairs whose times rise from 0.")
        if stream.repeat_every is not None and starts[-1] >= stream.repeat_every:
            raise InputError(f"{key}.rate has a time at or after {key}.repeat_every.")
        following = np.append(rates[1:], rates[0 if stream.repeat_every else -1])
        closing = following if stream.interpolate else rates
        return cls(starts, factor * rates, factor * closing, stream.repeat_every)

    def expected(self, duration: float) -> float:
        """The mean number of arrivals up to `duration`."""
        return float(self.expected_by(np.array(duration)))

    def expected_by(self, times: Floats) -> Floats:
        """The mean number of arrivals up to each of `times`."""
        cycles, rest = np.divmod(times, self.period) if self.period else (0.0, times)
        stretch = np.searchsorted(self.starts, rest, side="right") - 1
        into = rest - self.starts[stretch]
        within = into * (self.opening[stretch] + self._slopes[stretch] * into / 2)
        return np.asarray(cycles * self._before[-1] + self._before[stretch] + within)

    def stretch_at(self, times: Floats) -> Floats:
        """How many stretches have begun by each of `times`."""
        cycles, rest = np.divmod(times, self.period) if self.period else (0.0, times)
        return np.asarray(cycles * len(self.starts) + np.searchsorted(self.starts, rest, "right"))

    def draw(self, rng: np.random.Generator, duration: float) -> Floats:
        """Arrival times up to `duration`, in order: even ones, stretched by the expected count."""
        mean = self.expected(duration)
        counts = np.sort(rng.uniform(0, mean, rng.poisson(mean)))
        cycles = np.zeros(len(counts))
        if self.period and len(counts):
            cycles, counts = np.divmod(counts, self._before[-1])
        stretch = np.searchsorted(self._before[:-1], counts, side="right") - 1
        opening, rest = self.opening[stretch], counts - self._before[stretch]
        reached = np.sqrt(np.maximum(opening**2 + 2 * self._slopes[stretch] * rest, 0))
        into = np.divide(2 * rest, opening + reached, out=np.zeros(len(rest)), where=rest > 0)
        return np.asarray(cycles * (self.period or 0) + self.starts[stretch] + into)

    @property
    def _lengths(self) -> Floats:
        """The last is a stand-in where that stretch has no end; its rate is then constant."""
        return np.diff(self.starts, append=self.period or 2 * self.starts[-1] + 1)

    @property
    def _slopes(self) -> Floats:
        return (self.closing - self.opening) / self._lengths

    @property
    def _before(self) -> Floats:
        """The expected count before each stretch, and then in a whole period."""
        return np.append(0.0, np.cumsum(self._lengths * (self.opening + self.closing) / 2))
