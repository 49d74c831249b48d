"""A proven lower bound for lobbies, by Lagrangian relaxation.

Give each request a price. Any matching costs the sum of all prices, plus each lobby's excess over
its members' prices, plus each unserved request's. No two lobbies have the same last member, so the
least excesses that add up to the right number of requests give a bound, whatever the prices.
The volume algorithm (Barahona and Anbil) looks for the prices that make it highest.
"""

from typing import NamedTuple

import numpy as np

from marketsim._base.arrays import Floats, Ints
from marketsim._model.requests import Requests
from marketsim._optimum.bracket import (
    TOLERANCE,
    least_cost_per_diameter,
    rounded_down,
    unserved_costs,
)
from marketsim._optimum.lobby_pricing import Floors, least_excess
from marketsim.spaces._space import Form

_LARGEST_SEARCHED = 5


class Relaxed(NamedTuple):
    """The relaxation at some prices."""

    bound: float
    shortfall: Floats
    """1 less the number of times that the relaxation uses each request."""
    safe_price: Floats
    """Prices whose sum over any lobby is at most its cost."""


def lobby_bound(requests: Requests, lobbies: Ints, upper: float) -> Relaxed:
    """The best relaxation found. `lobbies` are a good matching, which costs `upper`."""
    floors = _floors(requests, lobbies)
    price = np.full(len(requests), upper / len(requests))
    best = _relax(requests, floors, price)
    direction, boldness, failures = best.shortfall, 0.5, 0
    its = int(300)
    for step in range(its):
        if best.bound >= upper * (1 - TOLERANCE) or not direction.any():
            break
        trial = price + boldness * (upper - best.bound) / (direction @ direction) * direction
        found = _relax(requests, floors, trial)
        agrees = found.shortfall @ direction >= 0
        direction = direction + 0.1 * (found.shortfall - direction)
        if found.bound > best.bound:
            best, price, failures = found, trial, 0
            boldness = min(boldness * (1.1 if agrees else 1), 2)
        else:
            failures += 1
            if failures % 5 == 0:
                boldness *= 0.66
    return best


def _relax(requests: Requests, floors: Floors, price: Floats) -> Relaxed:
    count, size = len(requests), floors.size
    excess = least_excess(floors, price, np.ones(count, np.bool_), np.zeros(0))
    unserved = unserved_costs(requests) - price
    lasts, singles = np.argsort(excess)[: count // size], np.argsort(unserved)
    formed = np.arange(len(lasts) + 1)
    totals = np.append(0, excess[lasts].cumsum())
    totals += np.append(0, unserved[singles].cumsum())[count - size * formed]
    all_must_form = requests.market.must_match and not requests.has_parties
    number = len(lasts) if all_must_form else int(totals.argmin())
    lasts, singles = lasts[:number], singles[: count - size * number]
    uses, wanted = np.zeros(count), np.zeros(count, np.bool_)
    uses[singles], wanted[lasts] = 1, True
    least_excess(floors, price, wanted, uses)
    # The bound is the same if all prices rise alike. Let the dearest chosen lobby break even.
    rise = excess[lasts[-1]] / size if number else 0.0
    safe_price = price + rise + np.minimum(excess - size * rise, 0)
    bound = rounded_down(np.concatenate([price, excess[lasts], unserved[singles]]))
    return Relaxed(bound, 1 - uses, safe_price)


def _floors(requests: Requests, lobbies: Ints) -> Floors:
    market, size = requests.market, requests.market.group_size
    rate, metric = float(least_cost_per_diameter(requests)), market.space.compiled
    on_line = rate == 0 or (metric[0] == Form.STRAIGHT and requests.place.shape[1] == 1)
    span = np.median(np.ptp(lobbies, axis=1)) if len(lobbies) else size
    return Floors(
        requests.time,
        requests.deadline,
        rate * _positions(requests),
        requests.place,
        metric,
        rate,
        size,
        pool_size=int(min(2 * span + 2 * size + 8, 40 + 10 * size)),
        searches=not on_line and size <= _LARGEST_SEARCHED,
    )


def _positions(requests: Requests) -> Floats:
    """Along the axis of greatest spread, or else the distance from an outlying request."""
    space, place = requests.market.space, requests.place
    if space.compiled[0] in (Form.STRAIGHT, Form.GRID):
        centred = place - place.mean(axis=0)
        return np.asarray(centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1])
    return space.distances(place, place[space.distances(place, place[0]).argmax()])
