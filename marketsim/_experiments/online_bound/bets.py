"""The bets of one run, and its hindsight optimum with them.

A partner who arrives nearby is good luck, and is charged for. With two sides, a rival is bad luck.
Either matters most while the sides are in balance: past a certain surplus, one more is only turned
away. So each stake is a sum of three terms, each with a coefficient: a constant, the room left
before that surplus, and the surplus on the request's own side.
"""

from dataclasses import replace
from itertools import accumulate

import numpy as np

from marketsim._base.arrays import Floats, Ints
from marketsim._engine.simulation import Simulation
from marketsim._experiments.online_bound import balances
from marketsim._experiments.online_bound.prices import Places, Prices
from marketsim._model.requests import Requests
from marketsim._optimum.problem import Problem
from marketsim._optimum.solve import best_groups
from marketsim._scenarios.plan import DEFAULT_STRATEGY
from marketsim._strategies.lookup import make_strategy

_REACHES_BET_ON = {False: 3, True: 6}
"""How long a bet lasts, with one side and with two."""


class Bets:
    """`rng` draws the places from which refunds are estimated: without bias, so that on average
    they are exact. No request bets on more than `most_arrivals` arrivals.

    What a real strategy wins on the same bets is taken off every floor. That is 0 on average, and
    it cancels most of the run's luck.
    """

    def __init__(
        self, simulation: Simulation, prices: Prices, rng: np.random.Generator, most_arrivals: int
    ) -> None:
        requests = simulation.requests()
        market, time, count = requests.market, requests.time, len(requests)
        self._problem = Problem.of(requests)
        law, usual = prices.law, prices.usual(requests.place, requests.side)
        price, reach = prices.on_arrival(requests, usual)
        self._draws = balances.Draws(
            Places.of(market, requests.place),
            time,
            requests.side,
            law.weights(requests),
            usual,
            price,
            1 / (prices.usual_reach or 1),
            np.empty((count, len(law.sides), balances.MEASURES)),
            law.gaps(time),
            law.sides,
        )
        balances.fill_means(self._draws, prices.priced(law.sample(rng)))
        self._terms = _terms(requests, prices)
        self._end = np.minimum(requests.deadline, requests.close_time)
        until = time + _REACHES_BET_ON[market.two_sided] * reach
        last = np.minimum(np.searchsorted(time, until), np.searchsorted(time, self._end, "right"))
        self._gaps_bet_on = np.clip(
            np.minimum(last, count - 1) - np.arange(count), 0, most_arrivals
        )
        self.work = int(self._gaps_bet_on.sum()) + count
        ended = simulation.play(make_strategy(DEFAULT_STRATEGY)).requests["end_time"].to_numpy()
        self._luck = self._slopes(np.searchsorted(time, ended[requests.row]))

    def floor(self, coefficients: Floats) -> tuple[float, Floats]:
        """A lower bound on the optimum with the bets, and how it changes with each coefficient."""
        least, stop = self._solve(coefficients)
        return least - float((coefficients * self._luck).sum()), self._slopes(stop) - self._luck

    def _slopes(self, stop: Ints) -> Floats:
        """The sum of all balances for each coefficient, if each bet ends at arrival `stop`."""
        slopes = np.zeros((len(stop), 2, balances.MEASURES))
        stop = np.minimum(stop, np.arange(len(stop)) + self._gaps_bet_on)
        balances.fill_slopes(self._draws, stop, slopes)
        return np.asarray(np.einsum("kotm,kom->tm", self._terms, slopes))

    def _solve(self, coefficients: Floats) -> tuple[float, Ints]:
        """The floor, and the gap in which each request's wait ends."""
        plain, count = self._problem, len(self._problem)
        requests = plain.requests
        stakes = np.ascontiguousarray((self._terms * coefficients).sum(axis=2))
        start = np.append(0, np.cumsum(self._gaps_bet_on + 1))
        sums = balances.Balances(
            requests.time, self._end, start, np.empty(start[-1]), np.empty(count)
        )
        balances.fill_balances(self._draws, stakes, sums)
        alone, stop = _best_stops(sums, np.arange(count)[:, None])
        stays = np.isnan(requests.penalties()) | (not requests.market.may_reject)
        alone[stays], stop[stays] = sums.final[stays], count - 1
        # The solver needs groups to cost no less than their waits and distance.
        lift = -np.minimum.reduceat(sums.least, start[:-1])

        def costs(groups: Ints) -> Floats:
            lifts = np.where(groups >= 0, lift[groups], 0).sum(axis=1)
            return np.asarray(plain.costs(groups) + _best_stops(sums, groups)[0] + lifts)

        best = best_groups(
            replace(plain, unserved=plain.unserved + alone + lift, dearer_costs=costs)
        )
        rows, seats = np.nonzero(best.groups >= 0)
        stop[best.groups[rows, seats]] = _best_stops(sums, best.groups)[1][rows]
        return best.lower - float(lift.sum()), stop


def _best_stops(sums: balances.Balances, groups: Ints) -> tuple[Floats, Ints]:
    extra, stop = np.empty(len(groups)), np.empty(len(groups), np.int64)
    balances.fill_best_stops(sums, np.ascontiguousarray(groups), extra, stop)
    return extra, stop


def _terms(requests: Requests, prices: Prices) -> Floats:
    """At [gap, is a driver, term, measure], a stake for a coefficient of 1."""
    terms = np.zeros((len(requests), 2, 3, balances.MEASURES))
    terms[:, :, 0, 0] = 1
    if not requests.market.two_sided:
        return terms
    rate = np.maximum(prices.law.rates(requests.time), prices.law.mean_rates / 10).sum(axis=1)
    rate = np.maximum(rate, 1 / prices.law.duration)
    # A surplus wanders by the root of the number of arrivals, so each must count for that less.
    terms[:, :, 0, 1:] = np.sqrt(2 * prices.usual_reach / rate)[:, None, None]
    penalties = [own for own in requests.market.penalties.values() if own is not None]
    if penalties and requests.market.may_reject:
        # On one point the best rule turns away from about this surplus on, and in balance one
        # arrival moves its prices by twice that over the rate.
        limit = np.maximum(np.sqrt(rate * min(np.mean(penalties), prices.law.duration)), 1.0)
        steps = (requests.side / limit).tolist()
        surplus = np.array(list(accumulate(steps, lambda a, b: min(max(a + b, -1.0), 1.0))))
        terms[:, :, 1, 1:] = (2 * limit / rate * (1 - np.abs(surplus)))[:, None, None]
        terms[:, :, 2, 0] = surplus[:, None] * [-1, 1]
    return terms
