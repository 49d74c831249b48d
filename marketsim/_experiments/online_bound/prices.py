"""What a request at each place can expect to cost: its price.

A partner gains a request both prices less their distance, if that is above 0. The price is the one
at which those gains come in just as fast as waiting costs. It is never above the penalty.
"""

from typing import NamedTuple

import numpy as np

from marketsim._base.arrays import Floats, Ints
from marketsim._base.jit import kernel, summing_kernel
from marketsim._experiments.online_bound.law import Law
from marketsim._experiments.online_bound.sample import Sample
from marketsim._model.market import Market
from marketsim._model.requests import Requests
from marketsim.spaces._compiled import distance

_ROUNDS = 20


class Places(NamedTuple):
    """What compiled code needs to measure from some places, in cost units."""

    place: Floats
    metric: Floats
    scale: float

    @classmethod
    def of(cls, market: Market, place: Floats) -> "Places":
        return cls(place, market.space.compiled, float(market.cost_per_distance))


class Prices:
    """The prices of a market, worked out on one sample of its places."""

    def __init__(self, law: Law, rng: np.random.Generator) -> None:
        self.law, self._sample = law, law.sample(rng)
        for _ in range(_ROUNDS):
            found = self.priced(self._sample).price
            self._sample.price[:] = (self._sample.price + found) / 2
        side = np.repeat(law.sides, np.diff(self._sample.start))
        reach = self._solved(self._sample.place, side, law.mean_rates, self._most(side))[1]
        weight = self._sample.share * np.repeat(law.mean_rates, np.diff(self._sample.start))
        self.usual_reach = float(reach @ weight / (weight.sum() or 1))
        """The most that a partner gains a request, on average over the requests."""

    def priced(self, sample: Sample) -> Sample:
        """The same places, with their `usual` prices."""
        side = np.repeat(self.law.sides, np.diff(sample.start))
        return sample._replace(price=self.usual(sample.place, side))

    def usual(self, place: Floats, side: Ints) -> Floats:
        """At the run's mean rates."""
        return self._solved(place, side, self.law.mean_rates, self._most(side))[0]

    def on_arrival(self, requests: Requests, usual: Floats) -> tuple[Floats, Floats]:
        """Each request's price at the rates of its own time, if partners keep their `usual` prices;
        and its reach, the most that a partner then gains it."""
        most = 2 * self._most(requests.side) - usual
        return self._solved(requests.place, requests.side, self.law.rates(requests.time), most)

    def _most(self, side: Ints) -> Floats:
        most = np.full(len(side), self.law.duration)
        for own, penalty in self.law.market.penalties.items():
            if penalty is not None:
                most[side == own] = penalty
        return most

    def _solved(
        self, place: Floats, side: Ints, rates: Floats, most: Floats
    ) -> tuple[Floats, Floats]:
        partner_rates = rates * (side[:, None] == -self.law.sides)
        price, reach = most.copy(), np.empty(len(most))
        scratch = np.empty(len(self._sample.share)), np.empty(len(self._sample.share))
        places = Places.of(self.law.market, place)
        _lower_prices(places, self._sample, partner_rates, (price, reach), scratch)
        return price, reach


_Two = tuple[Floats, Floats]


@kernel
def _lower_prices(own: Places, sample: Sample, rates: Floats, out: _Two, scratch: _Two) -> None:
    """Newton's method, from the prices that `out` holds."""
    (price, reach), (net, rate) = out, scratch
    for i in range(len(price)):
        count, least = 0, np.inf
        for s in range(rates.shape[1]):
            for y in range(sample.start[s], sample.start[s + 1] if rates[i, s] > 0 else 0):
                apart = own.scale * distance(own.metric, own.place, i, sample.place, y)
                net[count], rate[count] = apart - sample.price[y], rates[i, s] * sample.share[y]
                least = min(least, net[count])
                count += 1
        while True:
            lower = _break_even(net[:count], rate[:count], price[i])
            if not lower < price[i]:
                break
            price[i] = lower
        reach[i] = max(price[i] - least, 0.0)


@summing_kernel
def _break_even(net: Floats, rate: Floats, price: float) -> float:
    """The price at which waiting breaks even, for the partners who gain something at `price`."""
    total = weighted = 0.0
    for y in range(len(net)):
        own = rate[y] if net[y] < price else 0.0
        total += own
        weighted += own * net[y]
    return (1 + weighted) / total
