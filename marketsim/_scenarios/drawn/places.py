"""Where requests arrive: the distributions that a `places` table can name."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from marketsim._base.arrays import Bools, Floats
from marketsim._base.errors import InputError, unknown_name
from marketsim._readers.areas import read_boundary
from marketsim._scenarios.named import data_path
from marketsim._scenarios.sections import NonNegative, Number, Section, Table, validated
from marketsim.spaces import Geographic, Streets
from marketsim.spaces._finite import TableSpace
from marketsim.spaces._space import Space

Numbers = Number | list[Number]
Generator = np.random.Generator

NUMBER_DISTRIBUTIONS = ("uniform", "normal", "lognormal", "sample", "mixture")
"""Those that can draw any one number."""

_METRES_PER_DEGREE = 111_200.0
_LEAST_SHARE_INSIDE = 1e-3


class Places:
    """Draws values of a space's columns, always within its boundary or near its streets."""

    def __init__(self, key: str, keys: Any, space: Space, columns: tuple[str, ...] = ()) -> None:
        self.key, self.space = key, space
        self.columns = columns or space.columns
        self.on_earth = isinstance(space, Geographic | Streets) and not columns
        if not isinstance(keys, Mapping):
            raise InputError(f"{key} must be a table with a 'distribution'.")
        name = str(keys.get("distribution"))
        if name not in _DISTRIBUTIONS:
            raise unknown_name(f"{key}.distribution", name, _DISTRIBUTIONS)
        self._keys = validated(_DISTRIBUTIONS[name], keys, key)
        self.weight = self._keys.weight
        self.parts = self._keys.parts_of(self)
        self.draw(np.random.default_rng(0), 1)  # Finds faults in the keys before a run begins.

    def draw(self, rng: Generator, count: int) -> Floats:
        """`count` rows, with a value for each of `columns`."""
        kept, tried = np.zeros((0, len(self.columns))), 0
        while len(kept) < count:
            if tried > 10_000 and len(kept) < _LEAST_SHARE_INSIDE * tried:
                raise InputError(f"{self.key} lies almost wholly outside the boundary or streets.")
            values = self._keys.draw(self, rng, max(count - len(kept), 256))
            kept, tried = np.concatenate([kept, values[self._inside(values)]]), tried + len(values)
        return kept[:count]

    def per_column(self, name: str, value: Any) -> Floats:
        """A key's value for each column, from one number or one for each."""
        if np.ndim(value) and len(value) != len(self.columns):
            raise InputError(f"{self.key}.{name} needs a number for each of {self.columns}.")
        return np.broadcast_to(np.array(value, dtype=np.float64), len(self.columns))

    def scattered(self, centres: Floats, spread: Any, rng: Generator) -> Floats:
        """`centres` with normal noise of standard deviation `spread`, in metres on a map."""
        noise = rng.normal(0, spread, centres.shape)
        if self.on_earth:
            noise /= _METRES_PER_DEGREE
            noise[:, 0] /= np.cos(np.radians(centres[:, 1]))
        return centres + noise

    def _inside(self, values: Floats) -> Bools:
        if self.on_earth and isinstance(self.space, Streets):
            return self.space.within_reach(values)
        boundary = getattr(self.space, "boundary", None) if self.on_earth else None
        return np.ones(len(values), dtype=bool) if boundary is None else _within(boundary, values)


def _within(area: Any, values: Floats) -> Bools:
    import shapely

    shapely.prepare(area)
    return np.asarray(shapely.contains_xy(area, values[:, 0], values[:, 1]))


def shares(key: str, weights: Any) -> Floats:
    """The weights, scaled to add up to 1."""
    if not sum(weights) > 0:
        raise InputError(f"{key} needs at least one weight above 0.")
    return np.array(weights, dtype=np.float64) / sum(weights)


class _Distribution(Section, ABC):
    distribution: str
    weight: NonNegative = 1.0

    def parts_of(self, places: Places) -> list[Places]:
        return []

    @abstractmethod
    def draw(self, places: Places, rng: Generator, count: int) -> Floats: ...


class _Uniform(_Distribution):
    low: Numbers | None = None
    high: Numbers | None = None

    def draw(self, places: Places, rng: Generator, count: int) -> Floats:
        space, low, high = places.space, self.low, self.high
        if low is None and high is None:
            if isinstance(space, TableSpace):
                return rng.integers(space.size, size=(count, 1)).astype(np.float64)
            if isinstance(space, Streets):
                return np.asarray(rng.choice(space.node_lon_lat, count))
            if isinstance(space, Geographic) and space.boundary is not None:
                low, high = space.boundary.bounds[:2], space.boundary.bounds[2:]
        if low is None or high is None:
            raise InputError(f"{places.key} needs 'low' and 'high', or another distribution.")
        lows, highs = places.per_column("low", low), places.per_column("high", high)
        if (lows > highs).any():
            raise InputError(f"{places.key}.low must not be above {places.key}.high.")
        return rng.uniform(lows, highs, (count, len(lows)))


class _Normal(_Distribution):
    mean: Numbers
    sd: NonNegative | list[NonNegative]

    def draw(self, places: Places, rng: Generator, count: int) -> Floats:
        mean, sd = places.per_column("mean", self.mean), places.per_column("sd", self.sd)
        return rng.normal(mean, sd, (count, len(mean)))


class _Lognormal(_Distribution):
    median: Numbers
    sigma: NonNegative | list[NonNegative]

    def draw(self, places: Places, rng: Generator, count: int) -> Floats:
        sigma = places.per_column("sigma", self.sigma)
        return places.per_column("median", self.median) * rng.lognormal(
            0, sigma, (count, len(sigma))
        )


class _Hotspot(_Distribution):
    centre: Numbers
    radius: NonNegative

    def draw(self, places: Places, rng: Generator, count: int) -> Floats:
        centres = np.tile(places.per_column("centre", self.centre), (count, 1))
        return places.scattered(centres, self.radius, rng)


class _Polygon(_Distribution):
    corners: Annotated[list[tuple[Number, Number]], Field(min_length=3)] | None = None
    file: str | None = None

    @cached_property
    def area(self) -> Any:
        import shapely

        if self.file is not None:
            return read_boundary(data_path(self.file))
        return shapely.make_valid(shapely.Polygon(self.corners))

    def draw(self, places: Places, rng: Generator, count: int) -> Floats:
        if len(places.columns) != 2 or not self.area.area > 0:
            raise InputError(
                f"{places.key} needs two columns, and 'corners' of an area or a 'file'."
            )
        values = rng.uniform(self.area.bounds[:2], self.area.bounds[2:], (4 * count, 2))
        for _ in range(round(1 / _LEAST_SHARE_INSIDE)):
            outside = ~_within(self.area, values)
            if len(values) - outside.sum() >= count:
                return values[~outside][:count]
            values[outside] = rng.uniform(
                self.area.bounds[:2], self.area.bounds[2:], (outside.sum(), 2)
            )
        raise InputError(f"{places.key} fills too little of the rectangle around it.")


class _Points(_Distribution):
    weights: list[NonNegative]

    def draw(self, places: Places, rng: Generator, count: int) -> Floats:
        if not isinstance(places.space, TableSpace) or len(self.weights) != places.space.size:
            raise InputError(f"{places.key}.weights needs one for each point of a finite space.")
        chances = shares(places.key, self.weights)
        return rng.choice(len(chances), (count, 1), p=chances).astype(np.float64)


class _Sample(_Distribution):
    values: Annotated[list[Numbers], Field(min_length=1)]
    jitter: NonNegative | list[NonNegative] = 0.0

    def draw(self, places: Places, rng: Generator, count: int) -> Floats:
        rows = np.array([places.per_column("values", row) for row in self.values])
        return places.scattered(
            rng.choice(rows, count), places.per_column("jitter", self.jitter), rng
        )


class _Mixture(_Distribution):
    parts: list[Table]

    def parts_of(self, places: Places) -> list[Places]:
        own_columns = () if places.columns == places.space.columns else places.columns
        return [
            Places(f"{places.key}.parts.{position}", part, places.space, own_columns)
            for position, part in enumerate(self.parts)
        ]

    def draw(self, places: Places, rng: Generator, count: int) -> Floats:
        counts = rng.multinomial(count, shares(places.key, [part.weight for part in places.parts]))
        drawn = [part.draw(rng, own) for part, own in zip(places.parts, counts, strict=True)]
        return rng.permutation(np.concatenate(drawn))


class _Independent(_Distribution):
    columns: dict[str, Table]

    def parts_of(self, places: Places) -> list[Places]:
        if set(self.columns) != set(places.columns):
            raise InputError(f"{places.key}.columns needs a table for each of {places.columns}.")
        return [
            Places(f"{places.key}.columns.{name}", self.columns[name], places.space, (name,))
            for name in self.columns
        ]

    def draw(self, places: Places, rng: Generator, count: int) -> Floats:
        # Drawn in this table's order, so that the order of the space's columns changes nothing.
        drawn = {part.columns[0]: part.draw(rng, count) for part in places.parts}
        return np.hstack([drawn[name] for name in places.columns])


_DISTRIBUTIONS: dict[str, type[_Distribution]] = {
    "uniform": _Uniform,
    "normal": _Normal,
    "lognormal": _Lognormal,
    "hotspot": _Hotspot,
    "polygon": _Polygon,
    "points": _Points,
    "sample": _Sample,
    "mixture": _Mixture,
    "independent": _Independent,
}
