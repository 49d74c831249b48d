"""What a street's attributes say: whether cars use it, which way, and how fast."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

import numpy as np
import pandas as pd

from marketsim._base.arrays import Bools, Floats, Ints
from marketsim._base.errors import InputError, unknown_name

FORWARD, BOTH_WAYS, BACKWARD = 1, 0, -1

_KMH_IN = {"km/h": 1.0, "kmh": 1.0, "kph": 1.0, "mph": 1.609344}
_SPEED = re.compile(r"(\d+(?:\.\d+|,\d)?)\s*(km/h|kmh|kph|mph)?")
# Lists come as 30;50, as ['30', '50'], and from an array as [30 50].
_BETWEEN_SPEEDS = re.compile(r"""[;|'"]|,\s|(?<=\d)\s+(?=\d)""")
_SLOWEST, _FASTEST = 1, 200
"""In km/h. Files use numbers beyond these, such as 0 and 999, to say that they do not know."""

_SPEED_COLUMNS = (
    *("speed_kph", "speed_kmh", "speed_mph"),
    *("maxspeed", "max_speed", "speed_limit", "speedlimit", "speed"),
)
_ONEWAY_COLUMNS = ("oneway", "one_way")
_CLASS_COLUMNS = ("highway", "fclass")
_UNSTATED = ("", "nan", "none", "null")
_DIRECTIONS = {
    **dict.fromkeys(["yes", "y", "true", "1", "1.0", "ft", "forward"], FORWARD),
    **dict.fromkeys(["-1", "-1.0", "tf", "reverse", "backward"], BACKWARD),
    **dict.fromkeys(["no", "n", "false", "0", "0.0", "b", "tw", "both"], BOTH_WAYS),
    **dict.fromkeys(["reversible", "alternating", *_UNSTATED], BOTH_WAYS),
}
_NOT_FOR_CARS = (
    *("footway", "path", "steps", "pedestrian", "cycleway", "bridleway", "corridor", "elevator"),
    *("platform", "busway", "bus_guideway", "raceway", "construction", "proposed", "abandoned"),
)


@dataclass(frozen=True)
class TagRules:
    """The user's choices for reading speeds and directions."""

    default_speed: float | str
    speed_unit: str
    speed_column: str | None
    oneway_column: str | None

    def __post_init__(self) -> None:
        if self.speed_unit not in ("km/h", "mph"):
            raise unknown_name("speed_unit", self.speed_unit, ("km/h", "mph"))
        if math.isnan(self.default_kmh):
            raise InputError(
                f"default_speed must be from {_SLOWEST} to {_FASTEST} km/h, written like 30, "
                f"'30 km/h' or '20 mph', not {self.default_speed!r}."
            )

    @property
    def default_kmh(self) -> float:
        """The speed of a street that states none."""
        return _kmh(str(self.default_speed).strip().lower(), self.speed_unit)


class Tags:
    """The attributes of a file's streets, a row a street. Reading them adds to `notes`."""

    def __init__(self, table: pd.DataFrame, path: Path, rules: TagRules) -> None:
        table = table.rename(columns=lambda name: str(name).strip().lower())
        self.table = table.loc[:, ~table.columns.duplicated()]
        self.path, self.rules = path, rules
        self.notes: list[str] = []

    def text(self, column: str) -> pd.Series:
        """A column in lower case: empty where it has no value, or if the file lacks it."""
        if column not in self.table:
            return self._hidden_tag(column)
        return self.table[column].astype("string").fillna("").str.strip().str.lower()

    def numbers(self, column: str) -> Floats:
        """A column's finite numbers of 0 or more, and NaN for anything else."""
        numbers = pd.to_numeric(self.text(column), errors="coerce")
        values = numbers.to_numpy(dtype=np.float64, na_value=np.nan)
        return np.where(np.isfinite(values) & (values >= 0), values, np.nan)

    def keep(self, rows: Bools, others: str) -> None:
        """Drop the rows that are not marked, and say how many `others` there were."""
        if not rows.all():
            self.notes.append(f"Left out {(~rows).sum():,} of {len(rows):,} {others}.")
        self.table = self.table[rows]

    def is_for_cars(self) -> Bools:
        """Whether each line is a street that cars drive on, by OpenStreetMap's classes."""
        ruled_out = np.zeros(len(self.table), dtype=bool)
        for column in _CLASS_COLUMNS:
            ruled_out |= self.text(column).isin(_NOT_FOR_CARS).to_numpy()
        if "other_tags" in self.table:
            # A raw extract also holds rivers, rails and fences.
            ruled_out |= self.text("highway").isin(_UNSTATED).to_numpy()
        return ~ruled_out

    def is_from_openstreetmap(self) -> bool:
        """Whether the file has OpenStreetMap's attributes."""
        return any(name in self.table for name in ("osmid", "osm_id", *_CLASS_COLUMNS))

    def directions(self) -> Ints:
        """`FORWARD`, `BOTH_WAYS` or `BACKWARD` for each street."""
        columns = self._columns("oneway_column", self.rules.oneway_column, _ONEWAY_COLUMNS)
        column = columns[0] if columns else "oneway"
        words, meanings = self.text(column), _DIRECTIONS
        if (words == "b").any() or "fclass" in self.table:
            # Geofabrik's letters. Elsewhere T and F may as well stand for true and false.
            meanings = meanings | {"f": FORWARD, "t": BACKWARD}
        ways = words.map(meanings).to_numpy(dtype=np.float64, na_value=np.nan, copy=True)
        if np.isnan(ways).any():
            row = int(np.isnan(ways).argmax())
            raise InputError(
                f"{self.path}, street {words.index[row]}: {column} is '{words.iloc[row]:.40}'. It "
                "must be yes (along the line), -1 (against it), or no or empty (both ways)."
            )
        implied = (self.text("junction") == "roundabout") | (self.text("highway") == "motorway")
        ways[(implied & words.isin(_UNSTATED)).to_numpy(dtype=bool)] = FORWARD
        stated = f"One-way: {np.count_nonzero(ways):,} of {len(ways):,} streets."
        unstated = "No oneway attribute has values, so streets are two-way (see oneway_column)."
        self.notes.append(stated if columns or ways.any() else unstated)
        return ways.astype(np.int64)

    def speeds(self, needed: Bools) -> Floats:
        """Each street's speed in metres a second. The notes count those that are `needed`."""
        kmh = np.full(len(self.table), np.nan)
        for column in self._columns("speed_column", self.rules.speed_column, _SPEED_COLUMNS):
            stated, unit = self.text(column), _unit_in(column) or self.rules.speed_unit
            parsed = stated.map({text: _kmh(text, unit) for text in stated.unique()})
            read = needed & np.isnan(kmh) & parsed.notna().to_numpy()
            kmh[read] = parsed[read]
            if read.any():
                bare = int((~stated[read].str.contains("[a-z]")).sum())
                taken = f", {bare:,} of them without a unit and taken as {unit}" if bare else ""
                self.notes.append(
                    f"Speed from {column}: {read.sum():,} of {len(kmh):,} streets{taken}."
                )
        if missing := int((needed & np.isnan(kmh)).sum()):
            default = self.rules.default_kmh
            self.notes.append(
                f"No usable speed: {missing:,} of {len(kmh):,} streets, driven at the "
                f"default_speed of {default:.3g} km/h ({default / _KMH_IN['mph']:.3g} mph)."
            )
        return np.where(np.isnan(kmh), self.rules.default_kmh, kmh) / 3.6

    def _columns(self, option: str, chosen: str | None, usual: Sequence[str]) -> list[str]:
        if chosen is None:
            return [name for name in usual if (self.text(name) != "").any()]
        if (name := str(chosen).strip().lower()) not in self.table:
            raise unknown_name(f"{option} of {self.path}:", chosen, self.table.columns)
        return [name]

    def _hidden_tag(self, key: str) -> pd.Series:
        """GDAL packs most tags of an OpenStreetMap extract into one column."""
        if "other_tags" not in self.table:
            return pd.Series("", index=self.table.index, dtype="string")
        return self.text("other_tags").str.extract(f'"{key}"=>"([^"]*)"', expand=False).fillna("")


def _unit_in(name: str) -> str | None:
    return "mph" if "mph" in name else "km/h" if re.search("kph|kmh", name) else None


def _kmh(text: str, unit: str) -> float:
    """The speed that `text` states, the mean if it lists several, or else NaN."""
    speeds = []
    for part in _BETWEEN_SPEEDS.split(text):
        if stated := _SPEED.fullmatch(part.strip("[]() ")):
            speeds.append(float(stated[1].replace(",", ".")) * _KMH_IN[stated[2] or unit])
    usable = [speed for speed in speeds if _SLOWEST <= speed <= _FASTEST]
    return fmean(usable) if usable else math.nan
