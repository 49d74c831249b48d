"""Which prices are in force: the usual ones, or those for the middle of a wave.

While arrivals are seen to come in waves, every request is priced twice, at the pace within a wave
and at the pace of the waves themselves.
"""

from math import inf, nan

import numpy as np

from marketsim._base.arrays import Floats
from marketsim._model.market import Market
from marketsim._strategies.adaptive.drift import lasting_arrivals
from marketsim._strategies.adaptive.memory import CAPACITY, latest
from marketsim._strategies.adaptive.prices import Prices
from marketsim._strategies.adaptive.waves import Pace, Waves, find_waves
from marketsim._strategies.strategy import Request

_STUDIED = 2048
"""How many of a side's latest arrivals are searched for waves and for drift."""
_MOST_BETWEEN_STUDIES, _MOST_BETWEEN_STUDIES_OF_WAVES = 2048, 256
_RECORD_GAP = 1.5
"""A gap this many times the longest that is remembered calls for a study at once."""


class Forecasts:
    """`prices` are in force, and `idle` are the others, if there are waves."""

    def __init__(self, first: Request, market: Market, surcharges: Floats) -> None:
        self.prices = self._usual = Prices.opened_by(first, market, surcharges)
        self.idle: Prices | None = None
        self.wave_end = inf
        """When the present wave will be taken to be over, unless somebody comes before."""
        self._market = market
        self._waves: Waves | None = None
        self._wave: list[int] = []
        self._latest = self._latest_of_wave = nan
        self._instants_of_wave = 0
        self._until_study, self._record_gap = 2, inf

    def both(self) -> tuple[Prices, ...]:
        return (self.prices, self.idle) if self.idle else (self.prices,)

    def note(self, request: Request) -> None:
        """Call it before a newcomer is priced."""
        time = request.time
        self._until_study -= 1
        if time != self._latest and (
            self._until_study < 0 or time - self._latest > self._record_gap
        ):
            self._study(request)
        self._latest = time
        if self._waves and request.side in self._waves.in_wave:
            gap, self._latest_of_wave = time - self._latest_of_wave, time
            is_going_on = gap <= self._waves.least_lull
            self._instants_of_wave = self._instants_of_wave + (gap > 0) if is_going_on else 1
            self.wave_end = time + self._waves.pause(self._instants_of_wave)
            if self.prices is self._usual and self.idle:
                self.prices, self.idle = self.idle, self.prices
        if self.prices is not self._usual:
            self._wave.append(request.id)

    def end_wave(self) -> list[int]:
        """Go back to the usual prices. Returns the ids of those who came during the wave."""
        assert self._waves
        self.prices, self.idle, self.wave_end = self._usual, self.prices, inf
        # Matching too soon costs little if the wave goes on after all, but rejecting costs much.
        self.prices.state.rules["reprieve"] = self._latest_of_wave + self._waves.least_lull
        wave, self._wave = self._wave, []
        return wave

    def _study(self, newcomer: Request) -> None:
        past = {
            side: latest(self._usual.state.memory, side, _STUDIED) for side in self._market.sides
        }
        start = max((own[0] for own, _ in past.values() if len(own) == _STUDIED), default=-inf)
        times = {side: own[own >= start] for side, (own, _) in past.items()}
        times[newcomer.side] = np.append(times[newcomer.side], newcomer.time)
        self._record_gap = _RECORD_GAP * np.diff(np.sort(np.concatenate([*times.values()]))).max()
        self._waves = waves = find_waves(times)
        most = _MOST_BETWEEN_STUDIES_OF_WAVES if waves else _MOST_BETWEEN_STUDIES
        self._until_study = min(sum(map(len, times.values())) // 2, most)
        in_wave = self.idle if self.prices is self._usual else self.prices
        if not waves:
            self.prices, self.idle, self.wave_end, self._wave = self._usual, None, inf, []
            in_wave = None
        elif not in_wave:
            self.idle = in_wave = self._usual.copy()
        for side, (own, places) in past.items():
            memory = min(lasting_arrivals(self._market.space, own, places), CAPACITY)
            shared = {"memory": memory, "dispersion": waves.dispersion if waves else 1}
            pace = waves.in_lull.get(side, Pace()) if waves else Pace()
            self._usual.revise(-side, **shared, **pace._asdict())
            if waves and in_wave:
                in_wave.revise(-side, **shared, **waves.in_wave.get(side, Pace())._asdict())
