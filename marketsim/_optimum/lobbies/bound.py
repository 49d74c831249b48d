"""A proven lower bound for lobbies, by Lagrangian relaxation.

Give each request a price. Any matching costs the sum of all prices, plus each lobby's excess over
its members' prices, plus each unserved request's. No two lobbies have the same last member, so the
least excesses that add up to the right number of requests give a bound, whatever the prices.
A subgradient ascent, with Adam's step sizes, looks for the prices that make it highest.
"""

import numpy as np

from marketsim._base.arrays import Floats, Ints
from marketsim._model.groups.roster import NEEDS, SIZE
from marketsim._optimum.bracket import TOLERANCE
from marketsim._optimum.costs import least_cost_per_diameter, positions, rounded_down
from marketsim._optimum.lobbies.leftovers import leftovers
from marketsim._optimum.lobbies.pricing import Floors, least_excess
from marketsim._optimum.problem import Problem
from marketsim.spaces._space import Form

_LARGEST_SEARCHED = 5
_WORK, _LEAST_WORK_A_REQUEST = 100_000_000, 30_000
"""The steps of the ascent times a measure of what one costs."""
_STEP_SIZES = (0.25, 0.02)
"""The first and the last, as shares of a price."""
_MOMENTUM, _MEMORY = 0.55, 0.9


def lobby_bound(problem: Problem, lobbies: Ints) -> float:
    """The best bound found. `lobbies` are a good matching."""
    relaxation, upper = _Relaxation(problem, lobbies), problem.total(lobbies)
    count, floors = len(problem), relaxation.floors[-1]
    size, work = floors.size, sum(own.pool_size * (own.size + 4) for own in relaxation.floors)
    affordable = max(_WORK / count, _LEAST_WORK_A_REQUEST) / work
    steps = int(np.clip(affordable, min(25, 1e5 / size**2), 120))
    band = _bands(floors.position)
    price, drift, spread = np.full(count, upper / count), np.zeros(count), np.zeros(count)
    best, shortfall = relaxation.at(price)
    for step, step_size in enumerate(np.geomspace(*_STEP_SIZES, steps), start=1):
        if best >= upper * (1 - TOLERANCE):
            break
        # In large lobbies one request's shortfall is mostly noise, so its band's counts for more.
        of_band = np.bincount(band, shortfall)[band] / np.bincount(band)[band]
        slope = of_band + (shortfall - of_band) / np.sqrt(size)
        drift += (1 - _MOMENTUM) * (slope - drift)
        spread += (1 - _MEMORY) * (slope**2 - spread)
        direction = drift / (1 - _MOMENTUM**step) / np.sqrt(spread / (1 - _MEMORY**step) + 0.01)
        price += step_size * np.maximum(np.abs(price), upper / count) * direction
        bound, shortfall = relaxation.at(price)
        best = max(best, bound)
    return best


def separate_bound(problem: Problem) -> float:
    """The least waiting plus the least distance, each as if the other were free.

    The relaxation misses these whole-number effects: without a penalty, those left over from full
    lobbies must wait, and some lobby must span a gap unless full lobbies fit on one side of it.
    """
    requests = problem.requests
    if not problem.must_serve.all() or requests.market.least_size < requests.market.group_size:
        return 0.0
    count, size = len(requests), requests.market.group_size
    left_over = np.arange(1, count) % size
    waiting = left_over @ np.diff(requests.time)
    if requests.has_parties:
        return float(waiting)
    spanned = np.diff(np.sort(positions(requests)))[left_over > count % size]
    return float(waiting + least_cost_per_diameter(requests) * spanned.sum())


def _bands(position: Floats) -> Ints:
    """Groups of similar position: small ones in the tails, where prices change fastest."""
    share = (np.argsort(np.argsort(position, kind="stable")) + 0.5) / len(position)
    return np.asarray(np.digitize(np.log(share / (1 - share)), np.arange(-7, 7, 0.35)))


class _Relaxation:
    """Of the rules it keeps how many lobbies the roles allow, and each member's own least ping."""

    def __init__(self, problem: Problem, lobbies: Ints) -> None:
        market, count = problem.requests.market, len(problem)
        self._problem = problem
        full = _floors(problem, lobbies)
        self.floors = [full._replace(size=s) for s in range(market.least_size, full.size + 1)]
        left = leftovers(problem)
        self._most_left = left.most_seats if left else count
        self._most_lobbies, self._ping = count // market.least_size, np.zeros(count)
        if market.roles or market.latency_cost:
            traits, seats = problem.traits(), problem.whole.table_costs.costs.roster.arrays.seats
            pings = traits[:, NEEDS + len(seats) :]
            if market.latency_cost and pings.size:
                self._ping = np.nan_to_num(pings.min(axis=1), posinf=0) * market.latency_cost
                self._ping /= full.size
            confined = (traits[:, NEEDS : NEEDS + len(seats)] / traits[:, SIZE, None]).sum(axis=0)
            other_seats = market.least_size - seats * market.teams
            if market.roles:
                most = (count - confined[other_seats > 0]) / other_seats[other_seats > 0]
                self._most_lobbies = min(self._most_lobbies, int(most.min() + 1e-6))

    def at(self, price: Floats) -> tuple[float, Floats]:
        """The bound, and for each request 1 less the number of times that it is used."""
        problem, market, count = self._problem, self._problem.requests.market, len(price)
        everyone, gain = np.ones(count, np.bool_), price - self._ping
        by_size = [
            least_excess(own, gain, everyone, np.zeros(0))
            + market.empty_seat_cost * (market.group_size - own.size)
            for own in self.floors
        ]
        excess, unserved = np.min(by_size, axis=0), problem.unserved - price
        must = np.flatnonzero(problem.must_serve)
        unserved[must[np.argsort(unserved[must], kind="stable")[self._most_left :]]] = np.inf
        lasts = np.argsort(excess, kind="stable")[: self._most_lobbies]
        singles = np.argsort(unserved, kind="stable")
        # For each number of lobbies, the best number of unserved that leaves them enough seats.
        formed = np.arange(len(lasts) + 1)
        fewest, most = count - market.group_size * formed, count - market.least_size * formed
        left = np.clip((unserved < 0).sum(), fewest.clip(0), most)
        totals = (
            np.append(0, excess[lasts].cumsum()) + np.append(0, unserved[singles].cumsum())[left]
        )
        number = int(totals.argmin())
        lasts, singles = lasts[:number], singles[: left[number]]
        uses, size_of = np.zeros(count), np.full(count, -1)
        uses[singles], size_of[lasts] = 1, np.argmin(by_size, axis=0)[lasts]
        for index, own in enumerate(self.floors):
            least_excess(own, gain, size_of == index, uses)
        return rounded_down(np.concatenate([price, excess[lasts], unserved[singles]])), 1 - uses


def _floors(problem: Problem, lobbies: Ints) -> Floors:
    requests = problem.requests
    size, metric = requests.market.group_size, requests.market.space.compiled
    rate = float(least_cost_per_diameter(requests))
    on_line = rate == 0 or (metric[0] == Form.STRAIGHT and requests.place.shape[1] == 1)
    firsts = np.where(lobbies < 0, len(problem), lobbies).min(axis=1)
    span = np.median(lobbies[:, -1] - firsts) if len(lobbies) else size
    return Floors(
        requests.time,
        requests.deadline,
        rate * positions(requests),
        requests.place,
        metric,
        rate,
        size,
        pool_size=int(min(span * (1 + 8 / size) + size + 8, 60 + 6 * size)),
        searches=not on_line and size <= _LARGEST_SEARCHED,
    )
