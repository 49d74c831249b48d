"""A broad family of markets. Each kind draws its sizes, costs and arrivals from a seed."""

import zlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator

from marketsim._base.arrays import Floats, Ints
from marketsim._experiments.stress import arrivals as draw
from marketsim._experiments.stress.arrivals import log_uniform
from marketsim._model.market import DRIVER, PASSENGER, Market
from marketsim.spaces import Euclidean, Finite, Line
from marketsim.spaces._space import Space

_MOST_WAVES = 200


class Case(NamedTuple):
    """A market and its arrivals."""

    market: Market
    arrivals: pd.DataFrame
    wave_length: float | None = None
    """Waves start at multiples of this, so a `batch` of this period takes each one whole."""


def case_of(kind: str, seed: int, requests: int) -> Case:
    """It has about `requests` arrivals, or 200 waves if those are fewer."""
    return KINDS[kind](np.random.default_rng([seed, zlib.crc32(kind.encode())]), requests)


def _case(times: Floats, places: Floats | Ints, sides: Ints | None = None, **keys: Any) -> Case:
    space: Space = Line() if places.shape[1] == 1 else Euclidean(places.shape[1])
    space = keys.pop("space", space)
    table = pd.DataFrame({"time": times} | dict(zip(space.columns, places.T, strict=True)))
    if sides is not None:
        table["side"] = sides
    market = Market(space, two_sided=sides is not None, **keys)
    return Case(market, table.sort_values("time", kind="stable", ignore_index=True))


def _stakes(rng: Generator) -> float:
    """A `distance_cost`: how many gaps between arrivals a partner taken blindly costs."""
    return log_uniform(rng, 5, 200)


def _leaving(rng: Generator, cost: float) -> dict[str, Any]:
    """A `distance_cost`, with a penalty and a patience that are large enough to matter less."""
    penalty = log_uniform(rng, cost / 2, 4 * cost)
    return {"distance_cost": cost, "penalty": penalty, "patience": 2 * penalty}


def _sides(rng: Generator, count: int, drivers: float = 0.5) -> Ints:
    return np.where(rng.random(count) < drivers, DRIVER, PASSENGER)


def _waves(rng: Generator, count: int, size: int, is_even: bool = True) -> Floats:
    period = size * round(log_uniform(rng, 8, 150))
    return draw.waves(rng, min(count, _MOST_WAVES * size), size, period, is_even)


def _lone_waves(rng: Generator, count: int) -> Case:
    size, penalty = 2 * int(rng.integers(1, 3)), log_uniform(rng, 10, 40)
    times = draw.waves(rng, min(count, _MOST_WAVES * size), size, size * round(4 * penalty))
    case = _case(times, np.zeros((len(times), 1), int), space=Finite([[0]]), penalty=penalty)
    return case._replace(wave_length=size)


def _pair_waves(rng: Generator, count: int) -> Case:
    size = 2 * int(rng.integers(4, 25))
    times = _waves(rng, count, size)
    case = _case(times, draw.ratings(rng, len(times)), distance_cost=_stakes(rng))
    return case._replace(wave_length=size)


def _uneven_waves(rng: Generator, count: int) -> Case:
    times = _waves(rng, count, int(rng.integers(5, 40)), is_even=False)
    return _case(times, draw.uniform(rng, len(times), 2), **_leaving(rng, _stakes(rng)))


def _lobby_waves(rng: Generator, count: int) -> Case:
    seats = int(rng.integers(3, 7))
    size = seats * int(rng.integers(2, 7))
    times, keys = _waves(rng, count, size), _leaving(rng, log_uniform(rng, 4, 60))
    case = _case(times, draw.ratings(rng, len(times)), group_size=seats, **keys)
    return case._replace(wave_length=size)


def _alike_waves(rng: Generator, count: int) -> Case:
    size = 2 * int(rng.integers(5, 25))
    times = _waves(rng, count, size)
    case = _case(times, draw.jumping(rng, len(times), 1, size), distance_cost=_stakes(rng))
    return case._replace(wave_length=size)


def _two_sided_waves(rng: Generator, count: int) -> Case:
    size = int(rng.integers(10, 50))
    times = _waves(rng, count, size)
    places, sides = draw.uniform(rng, len(times), 2), _sides(rng, len(times))
    return _case(times, places, sides, **_leaving(rng, _stakes(rng)))._replace(wave_length=size)


def _trains(rng: Generator, count: int) -> Case:
    size = int(rng.integers(10, 40))
    period = size * round(log_uniform(rng, 5, 30))
    passengers = draw.waves(rng, count // 2, size, period)
    times = np.concatenate([passengers, rng.uniform(0, passengers[-1], len(passengers))])
    sides = np.repeat([PASSENGER, DRIVER], len(passengers))
    keys = _leaving(rng, log_uniform(rng, period / 2, 2 * period))
    return _case(times, draw.uniform(rng, len(times), 2), sides, **keys)


def _rushes(rng: Generator, count: int) -> Case:
    rushes = _waves(rng, 2 * count // 3, int(rng.integers(20, 100)), is_even=False)
    times = np.concatenate([rushes, rng.uniform(0, rushes[-1], len(rushes) // 2)])
    return _case(times, draw.ratings(rng, len(times)), distance_cost=2 * _stakes(rng))


def _bursts(rng: Generator, count: int) -> Case:
    keys = _leaving(rng, 3 * _stakes(rng))
    return _case(draw.bursts(rng, count), draw.ratings(rng, count), **keys)


def _days(rng: Generator, count: int) -> Case:
    keys = _leaving(rng, _stakes(rng))
    return _case(draw.cycle(rng, count), draw.uniform(rng, count, 2), **keys)


def _clusters(rng: Generator, count: int) -> Case:
    return _case(draw.steady(rng, count), draw.clusters(rng, count, 2), distance_cost=_stakes(rng))


def _long_tails(rng: Generator, count: int) -> Case:
    keys = _leaving(rng, _stakes(rng))
    return _case(draw.steady(rng, count), rng.standard_t(1.5, (count, 1)), **keys)


def _drift(rng: Generator, count: int) -> Case:
    return _case(draw.steady(rng, count), draw.drifting(rng, count, 2), distance_cost=_stakes(rng))


def _hot_spots(rng: Generator, count: int) -> Case:
    places = draw.jumping(rng, count, 2, int(rng.integers(20, 200)))
    return _case(draw.steady(rng, count), places, distance_cost=_stakes(rng))


def _surplus(rng: Generator, count: int) -> Case:
    sides, keys = _sides(rng, count, rng.uniform(0.55, 0.8)), _leaving(rng, _stakes(rng))
    return _case(draw.steady(rng, count), draw.uniform(rng, count, 2), sides, **keys)


def _commute(rng: Generator, count: int) -> Case:
    sides = _sides(rng, count)
    places = draw.uniform(rng, count, 2) + np.outer(sides, [rng.uniform(0.1, 0.6), 0])
    return _case(draw.steady(rng, count), places, sides, **_leaving(rng, _stakes(rng)))


def _many_dimensions(rng: Generator, count: int, seats: int = 2) -> Case:
    places = draw.uniform(rng, count, int(rng.integers(5, 16)))
    cost = log_uniform(rng, 100, 400)
    return _case(draw.steady(rng, count), places, group_size=seats, distance_cost=cost)


def _far_points(rng: Generator, count: int, seats: int = 2) -> Case:
    number = int(rng.integers(5, 30))
    # About here, waiting for one's own point and crossing cost much the same.
    cost = log_uniform(rng, 0.5 * number * seats, 0.9 * number * seats)
    keys: dict[str, Any] = {
        "space": Finite(1 - np.eye(number)),
        "group_size": seats,
        "distance_cost": cost,
    }
    return _case(draw.steady(rng, count), rng.integers(number, size=(count, 1)), **keys)


def _two_points(rng: Generator, count: int) -> Case:
    points = (rng.random((count, 1)) < rng.uniform(0.1, 0.5)).astype(int)
    keys: dict[str, Any] = {
        "space": Finite(1 - np.eye(2)),
        "distance_cost": log_uniform(rng, 1, 10),
    }
    return _case(draw.steady(rng, count), points, **keys)


def _lobbies(rng: Generator, count: int) -> Case:
    seats, places = int(rng.integers(3, 11)), draw.clusters(rng, count, 2)
    keys = _leaving(rng, seats * _stakes(rng))
    return _case(draw.steady(rng, count), places, group_size=seats, **keys)


def _parties(rng: Generator, count: int) -> Case:
    party = np.repeat(np.arange(count), rng.choice([1, 1, 2, 3], count))[:count]
    times, places = draw.steady(rng, count)[party], draw.ratings(rng, count)[party]
    case = _case(times, places, group_size=6, teams=2, distance_cost=2 * _stakes(rng))
    return case._replace(arrivals=case.arrivals.assign(party=party))


KINDS: dict[str, Callable[[Generator, int], Case]] = {
    "waves at one point": _lone_waves,
    "waves": _pair_waves,
    "uneven waves": _uneven_waves,
    "waves of lobbies": _lobby_waves,
    "waves of like players": _alike_waves,
    "two-sided waves": _two_sided_waves,
    "trains": _trains,
    "rushes": _rushes,
    "bursts": _bursts,
    "days and nights": _days,
    "clusters": _clusters,
    "long tails": _long_tails,
    "drift": _drift,
    "hot spots": _hot_spots,
    "surplus": _surplus,
    "commute": _commute,
    "many dimensions": _many_dimensions,
    "lobbies in many dimensions": lambda rng, count: _many_dimensions(rng, count, 3),
    "two points": _two_points,
    "far points": _far_points,
    "lobbies at far points": lambda rng, count: _far_points(rng, count, 4),
    "lobbies in clusters": _lobbies,
    "parties": _parties,
}
