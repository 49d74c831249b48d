"""What players bring besides their place: the distributions that an `attributes` table can name."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import Field

from marketsim._base.arrays import Floats, Ints
from marketsim._base.errors import InputError, refuse_unknown_keys, unknown_name
from marketsim._scenarios.drawn.places import (
    NUMBER_DISTRIBUTIONS,
    Generator,
    Numbers,
    Places,
    shares,
)
from marketsim._scenarios.sections import NonNegative, Number, Section, Table, validated
from marketsim.spaces import Geographic, Line
from marketsim.spaces._geographic import earth_centred

Columns = dict[str, NDArray[Any]]

_EARTH_RADIUS = 6_371_000.0
_NEIGHBOURS = 10


@dataclass(frozen=True)
class Players:
    """Those to draw for. The members of a party stand together."""

    ids: NDArray[Any]
    leader: Ints
    """For each, the first member of its party."""
    places: Floats

    def __len__(self) -> int:
        return len(self.leader)


class Attribute(Section, ABC):
    """One entry of an `attributes` table, which gives one column or several."""

    key: str
    """Where it stands in the scenario. Its last part is the column's name."""
    distribution: str = ""
    same_in_party: bool = False

    @property
    def name(self) -> str:
        return self.key.rpartition(".")[2]

    @abstractmethod
    def draw(self, rng: Generator, players: Players) -> Columns: ...


def parse_attribute(key: str, given: object) -> Attribute:
    """The attribute that a value, or a table with a `distribution`, describes."""
    if not isinstance(given, Mapping):
        return validated(_Constant, {"key": key, "value": given}, key)
    name = str(given.get("distribution"))
    if name in NUMBER_DISTRIBUTIONS:
        own = {k: v for k, v in given.items() if k in ("same_in_party", "decimals")}
        shape = {k: v for k, v in given.items() if k not in own}
        return validated(_Number, {"key": key, "shape": shape, **own}, key)
    if name not in _DISTRIBUTIONS:
        raise unknown_name(f"{key}.distribution", name, [*_DISTRIBUTIONS, *NUMBER_DISTRIBUTIONS])
    refuse_unknown_keys(f"{key} key", given, set(_DISTRIBUTIONS[name].model_fields) - {"key"})
    return validated(_DISTRIBUTIONS[name], {**given, "key": key}, key)


class _Constant(Attribute):
    value: str | Number

    def draw(self, rng: Generator, players: Players) -> Columns:
        return {self.name: np.full(len(players), self.value)}


class _Number(Attribute):
    shape: Table
    decimals: Annotated[int, Field(strict=True, ge=0, le=15)] | None = None

    def draw(self, rng: Generator, players: Players) -> Columns:
        values = Places(self.key, self.shape, Line(), (self.name,)).draw(rng, len(players))[:, 0]
        return {self.name: values if self.decimals is None else values.round(self.decimals)}


class _Category(Attribute):
    weights: dict[str, NonNegative]

    def draw(self, rng: Generator, players: Players) -> Columns:
        chances = shares(f"{self.key}.weights", list(self.weights.values()))
        return {self.name: rng.choice(list(self.weights), len(players), p=chances)}


class _List(Attribute):
    """Each item is on the list by its own chance, given that the list is not empty."""

    chances: dict[str, Annotated[float, Field(strict=True, ge=0, le=1)]]

    def draw(self, rng: Generator, players: Players) -> Columns:
        chances, items = np.array(list(self.chances.values())), np.array(list(self.chances))
        is_first = chances * np.cumprod(np.append(1, 1 - chances))[:-1]
        first = rng.choice(len(items), (len(players), 1), p=shares(self.key, is_first))
        position = np.arange(len(items))
        is_later = (position > first) & (rng.random((len(players), len(items))) < chances)
        kinds, kind = np.unique((position == first) | is_later, axis=0, return_inverse=True)
        return {self.name: np.array(["|".join(items[row]) for row in kinds], str)[kind.ravel()]}


class _OtherPlayers(Attribute):
    """A list of players of other parties, as a block list is."""

    mean: Annotated[float, Field(strict=True, ge=0, le=100)]

    def draw(self, rng: Generator, players: Players) -> Columns:
        owner = np.repeat(np.arange(len(players)), rng.poisson(self.mean, len(players)))
        other = rng.choice(len(players), len(owner))
        apart = players.leader[owner] != players.leader[other]
        lists = pd.Series(players.ids[other[apart]]).groupby(owner[apart]).agg("|".join)
        return {self.name: lists.reindex(range(len(players))).to_numpy(object)}


class _Ping(Attribute):
    """A party lives in one place. Each member has a line of its own to the network."""

    data_centres: Annotated[dict[str, tuple[Number, Number]], Field(min_length=1)]
    homes: Annotated[dict[str, Table], Field(min_length=1)]
    ms_per_km: NonNegative = 0.015
    last_mile: Number | Table = {"distribution": "lognormal", "median": 12, "sigma": 0.5}

    def draw(self, rng: Generator, players: Players) -> Columns:
        centres = np.array(list(self.data_centres.values()))
        if (np.abs(centres) > (180, 90)).any():
            raise InputError(f"{self.key}.data_centres needs [lon, lat] in degrees for each.")
        areas = [Places(f"{self.key}.homes.{n}", k, Geographic()) for n, k in self.homes.items()]
        chances = shares(f"{self.key}.homes", [area.weight for area in areas])
        home, lon_lat = rng.choice(len(areas), len(players), p=chances), np.empty((len(players), 2))
        for number, area in enumerate(areas):
            lon_lat[home == number] = area.draw(rng, int((home == number).sum()))
        own = parse_attribute(f"{self.key}.last_mile", self.last_mile).draw(rng, players)
        columns = {"home": np.array(list(self.homes))[home[players.leader]]}
        lives = earth_centred(lon_lat[players.leader])
        for region, centre in zip(self.data_centres, earth_centred(centres), strict=True):
            half_chord = np.linalg.norm(lives - centre, axis=1) / (2 * _EARTH_RADIUS)
            km = 2e-3 * _EARTH_RADIUS * np.arcsin(np.minimum(half_chord, 1))
            ping = np.maximum(own["last_mile"], 0) + self.ms_per_km * km
            columns[f"{self.name}_{region}"] = ping.round()
        return columns


class _Rows(Attribute):
    """Whole rows of a table, so that its columns keep what they have in common."""

    columns: Annotated[dict[str, list[str | Number | None]], Field(min_length=1)]
    places: list[Numbers] | None = None
    party_columns: list[str] = []

    def draw(self, rng: Generator, players: Players) -> Columns:
        table = self._table
        rows = rng.integers(len(table), size=len(players))
        if self.places is not None:
            rows = self._rows_near(rng, players.places)
        return {
            name: table[name].to_numpy()[rows[players.leader] if shared else rows]
            for name, shared in ((name, name in self.party_columns) for name in self.columns)
        }

    @cached_property
    def _table(self) -> pd.DataFrame:
        refuse_unknown_keys(
            f"column in {self.key}.party_columns:", self.party_columns, self.columns
        )
        sizes = {
            len(values) for values in (*self.columns.values(), self.places) if values is not None
        }
        if len(sizes) > 1 or 0 in sizes:
            raise InputError(f"{self.key} needs columns and places of one length, 1 or more.")
        return pd.DataFrame(self.columns)

    def _rows_near(self, rng: Generator, places: Floats) -> Ints:
        """For each place, one of the few rows that lie nearest to it."""
        from scipy.spatial import KDTree

        rows = [np.atleast_1d(place) for place in self.places or ()]
        if {len(row) for row in rows} != {places.shape[1]}:
            raise InputError(f"{self.key}.places needs {places.shape[1]} numbers in each row.")
        known = np.array(rows, dtype=np.float64)
        spots, spot, counts = np.unique(known, axis=0, return_inverse=True, return_counts=True)
        scale = np.where(known.std(axis=0) > 0, known.std(axis=0), 1)
        few = 1 + np.arange(min(_NEIGHBOURS, 1 + len(spots) // _NEIGHBOURS))
        near = KDTree(spots / scale).query(places / scale, few)[1]
        chosen = near[np.arange(len(places)), rng.integers(len(few), size=len(places))]
        # Many rows may share a place, such as the rating that newcomers start at.
        by_spot = np.argsort(spot.ravel(), kind="stable")
        firsts = (counts.cumsum() - counts)[chosen]
        return np.asarray(by_spot[firsts + rng.integers(counts[chosen])])


_DISTRIBUTIONS: dict[str, type[Attribute]] = {
    "category": _Category,
    "list": _List,
    "players": _OtherPlayers,
    "ping": _Ping,
    "rows": _Rows,
}
