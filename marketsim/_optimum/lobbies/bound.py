"""A proven lower bound for lobbies, by Lagrangian relaxation.

Give each request a price. Any matching costs the sum of all prices, plus each lobby's excess over
its members' prices, plus each unserved request's. No two lobbies have the same last member, so the
least excesses that add up to the right number of requests give a bound, whatever the prices.
A subgradient ascent, with Adam's step sizes, looks for the prices that make it highest.
"""

from typing import NamedTuple

import numpy as np

from marketsim._base.arrays import Floats, Ints
from marketsim._model.requests import Requests
from marketsim._optimum.bracket import TOLERANCE
from marketsim._optimum.costs import (
    least_cost_per_diameter,
    positions,
    rounded_down,
)
from marketsim._optimum.lobbies.pricing import Floors, least_excess
from marketsim._optimum.problem import unserved_costs
from marketsim.spaces._space import Form

_LARGEST_SEARCHED = 5
_WORK, _LEAST_WORK_A_REQUEST = 100_000_000, 30_000
"""The steps of the ascent times a measure of what one costs."""
_STEP_SIZES = (0.25, 0.02)
"""The first and the last, as shares of a price."""
_MOMENTUM, _MEMORY = 0.55, 0.9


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
    count, size = len(requests), floors.size
    affordable = max(_WORK / count, _LEAST_WORK_A_REQUEST) / (floors.pool_size * (size + 4))
    steps = int(np.clip(affordable, min(25, 1e5 / size**2), 120))
    band = _bands(floors.position)
    price, drift, spread = np.full(count, upper / count), np.zeros(count), np.zeros(count)
    best = found = _relax(requests, floors, price)
    for step, step_size in enumerate(np.geomspace(*_STEP_SIZES, steps), start=1):
        if best.bound >= upper * (1 - TOLERANCE):
            break
        # In large lobbies one request's shortfall is mostly noise, so its band's counts for more.
        of_band = np.bincount(band, found.shortfall)[band] / np.bincount(band)[band]
        slope = of_band + (found.shortfall - of_band) / np.sqrt(size)
        drift += (1 - _MOMENTUM) * (slope - drift)
        spread += (1 - _MEMORY) * (slope**2 - spread)
        direction = drift / (1 - _MOMENTUM**step) / np.sqrt(spread / (1 - _MEMORY**step) + 0.01)
        price += step_size * np.maximum(np.abs(price), upper / count) * direction
        found = _relax(requests, floors, price)
        best = max(best, found, key=lambda relaxed: relaxed.bound)
    return best


def separate_bound(requests: Requests) -> float:
    """The least waiting plus the least distance, each as if the other were free.

    The relaxation misses these whole-number effects: without a penalty, those left over from full
    lobbies must wait, and some lobby must span a gap unless full lobbies fit on one side of it.
    """
    if not requests.market.must_match:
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


def _relax(requests: Requests, floors: Floors, price: Floats) -> Relaxed:
    count, size = len(requests), floors.size
    excess = least_excess(floors, price, np.ones(count, np.bool_), np.zeros(0))
    unserved = unserved_costs(requests) - price
    lasts = np.argsort(excess, kind="stable")[: count // size]
    singles = np.argsort(unserved, kind="stable")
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
        rate * positions(requests),
        requests.place,
        metric,
        rate,
        size,
        pool_size=int(min(span * (1 + 8 / size) + size + 8, 60 + 6 * size)),
        searches=not on_line and size <= _LARGEST_SEARCHED,
    )
