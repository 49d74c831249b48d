"""A proven lower bound for lobbies, by Lagrangian relaxation.

Give each request a price. Any matching costs the sum of all prices, plus each lobby's excess over
its members' prices, plus each unserved request's. No two lobbies have the same last member, so the
least excesses that add up to the right number of requests give a bound, whatever the prices.
A subgradient ascent, with Adam's step sizes, looks for the prices that make it highest.
"""

from collections.abc import Iterator
from typing import NamedTuple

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
    count, size = len(problem), problem.requests.market.group_size
    work = sum(len(ids) * own.pool_size * (own.size + 4) for own, ids, _ in relaxation.venues)
    affordable = max(_WORK, _LEAST_WORK_A_REQUEST * count) / max(work, 1)
    steps = int(np.clip(affordable, min(25, 1e5 / size**2), 120))
    band = _bands(positions(problem.requests))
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


class _Venue(NamedTuple):
    """Lobbies of one size, in one region."""

    floors: Floors
    """Among those who may play there."""
    ids: Ints
    own_cost: Floats
    """What each of them adds to such a lobby at least."""


class _Relaxation:
    """Of the rules it keeps the regions, and how many lobbies the roles allow."""

    def __init__(self, problem: Problem, lobbies: Ints) -> None:
        self._problem, self._most_lobbies = problem, _most_lobbies(problem)
        self.venues = list(_venues(problem, _floors(problem, lobbies)))
        left = leftovers(problem)
        self._most_left = left.most_seats if left else len(problem)

    def at(self, price: Floats) -> tuple[float, Floats]:
        """The bound, and for each request 1 less the number of times that it is used."""
        problem, market, count = self._problem, self._problem.requests.market, len(price)
        by_venue = np.full((len(self.venues), count), np.inf)
        for own, (floors, ids, own_cost) in zip(by_venue, self.venues, strict=True):
            everyone = np.ones(len(ids), np.bool_)
            own[ids] = least_excess(floors, price[ids] - own_cost, everyone, np.zeros(0))
        excess, unserved = by_venue.min(axis=0, initial=np.inf), problem.unserved - price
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
        uses, venue_of = np.zeros(count), np.full(count, -1)
        uses[singles], venue_of[lasts] = 1, by_venue.argmin(axis=0)[lasts]
        for venue in np.unique(venue_of[lasts]).tolist():
            floors, ids, own_cost = self.venues[venue]
            own = np.zeros(len(ids))
            least_excess(floors, price[ids] - own_cost, venue_of[ids] == venue, own)
            uses[ids] += own
        return rounded_down(np.concatenate([price, excess[lasts], unserved[singles]])), 1 - uses


def _most_lobbies(problem: Problem) -> int:
    """Those who take no role outside some set of roles cannot fill the other seats."""
    market, count = problem.requests.market, len(problem)
    if not market.roles:
        return count // market.least_size
    traits, seats = problem.traits(), problem.whole.table_costs.costs.roster.arrays.seats
    confined = (traits[:, NEEDS : NEEDS + len(seats)] / traits[:, SIZE, None]).sum(axis=0)
    others = market.least_size - seats * market.teams
    return int(((count - confined[others > 0]) / others[others > 0]).min() + 1e-6)


def _venues(problem: Problem, floors: Floors) -> Iterator[_Venue]:
    """A lobby's worst ping is at least its members' mean."""
    market, pings = problem.requests.market, np.zeros((len(problem), 1))
    if market.latency_cost or market.max_latency is not None:
        seats = problem.whole.table_costs.costs.roster.arrays.seats
        pings = problem.traits()[:, NEEDS + len(seats) :]
    most = np.finfo(float).max if market.max_latency is None else market.max_latency
    for ping in pings.T:
        ids = np.flatnonzero(ping <= most)
        own = {
            name: getattr(floors, name)[ids] for name in ("time", "deadline", "position", "place")
        }
        for size in range(market.least_size, market.group_size + 1):
            shared = market.empty_seat_cost * (market.group_size - size)
            own_cost = (market.latency_cost * ping[ids] + shared) / size
            searches = floors.searches and size > 1
            yield _Venue(floors._replace(size=size, searches=searches, **own), ids, own_cost)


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
