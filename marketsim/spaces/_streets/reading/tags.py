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
from marketsim.spaces._streets.reading.access import (
    ACCESS_KEYS,
    CLASS_KEYS,
    OTHER_KINDS,
    has_road_classes,
    values_in,
    why_closed,
)

FORWARD, BOTH_WAYS, BACKWARD = 1, 0, -1

_KMH_IN = {"km/h": 1.0, "kmh": 1.0, "kph": 1.0, "mph": 1.609344}
_SPEED = re.compile(r"(\d+(?:\.\d+|,\d)?)\s*(km/h|kmh|kph|mph)?")
# Lists come as 30;50, as ['30', '50'], and from an array as [30 50].
_BETWEEN_SPEEDS = re.compile(r"""[;|'"]|,\s|(?<=\d)\s+(?=\d)""")
SLOWEST, FASTEST = 1, 200
"""In km/h. Files use numbers beyond these, such as 0 and 999, to say that they do not know."""
_NO_LIMIT = 130
"""The speed that Germany advises where `maxspeed=none`."""

_SPEED_COLUMNS = (
    *("speed_kph", "speed_kmh", "speed_mph"),
    *("maxspeed", "max_speed", "speed_limit", "speedlimit", "free_speed", "speed"),
)
_ONEWAY_COLUMNS = ("oneway", "one_way")
_UNSTATED = ("", "nan", "none", "null")
_DIRECTIONS = {
    **dict.fromkeys(["yes", "y", "true", "1", "1.0", "ft", "forward"], FORWARD),
    **dict.fromkeys(["-1", "-1.0", "tf", "reverse", "backward"], BACKWARD),
    **dict.fromkeys(["no", "n", "false", "0", "0.0", "b", "tw", "both"], BOTH_WAYS),
    **dict.fromkeys(["reversible", "alternating", *_UNSTATED], BOTH_WAYS),
}
USUAL_COLUMNS = (
    *(*CLASS_KEYS, *ACCESS_KEYS, *OTHER_KINDS),
    *(*_SPEED_COLUMNS, *_ONEWAY_COLUMNS, "junction"),
)
_REASONS_SHOWN = 6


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
                f"default_speed must be from {SLOWEST} to {FASTEST} km/h, written like 30, "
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

    def keep_roads(self, noun: str) -> Bools:
        """Drop the rows on which cars may not drive, count them by reason, and mark the others."""
        tags = pd.DataFrame({key: self._tag(key) for key in (*ACCESS_KEYS, *OTHER_KINDS)})
        classes = [column for key in CLASS_KEYS if has_road_classes(column := self._tag(key))]
        tags["class"] = classes[0] if classes else ""
        kind = tags.groupby(list(tags), sort=False).ngroup().to_numpy()
        kinds = [
            dict(zip(tags.columns, row, strict=True)) for row in tags.drop_duplicates().to_numpy()
        ]
        reason = pd.Series([why_closed(own["class"], own) for own in kinds], dtype=object)
        reason = reason.take(kind).reset_index(drop=True)
        unclassed = (reason == "").to_numpy() & (tags["class"] == "").to_numpy(dtype=bool)
        if "other_tags" in self.table:  # A raw extract holds every kind of line.
            reason[unclassed] = "no road class"
        elif classes and unclassed.any():
            self.notes.append(f"No road class: {unclassed.sum():,} {noun}, which are driven.")
        counts = reason[reason != ""].value_counts()
        listed = [f"{count:,} {why:.40}" for why, count in counts.items()][:_REASONS_SHOWN]
        listed += ["..."] * (len(counts) > _REASONS_SHOWN)
        is_road = (reason == "").to_numpy(dtype=bool)
        self.keep(is_road, f"{noun}, which are not for cars ({', '.join(listed)})")
        return is_road

    def has_directions(self) -> bool:
        """Whether a column says which streets are one-way."""
        return bool(self._columns("oneway_column", self.rules.oneway_column, _ONEWAY_COLUMNS))

    def is_from_openstreetmap(self) -> bool:
        """Whether the file has OpenStreetMap's attributes."""
        return any(name in self.table for name in ("osmid", "osm_id", *CLASS_KEYS))

    def directions(self) -> Ints:
        """`FORWARD`, `BOTH_WAYS` or `BACKWARD` for each street."""
        columns = self._columns("oneway_column", self.rules.oneway_column, _ONEWAY_COLUMNS)
        column = columns[0] if columns else "oneway"
        words, meanings = self.text(column), _DIRECTIONS
        if (words == "b").any() or "fclass" in self.table:
            # Geofabrik's letters. Elsewhere T and F may as well stand for true and false.
            meanings = meanings | {"f": FORWARD, "t": BACKWARD}
        ways = words.map({text: _direction(text, meanings) for text in words.unique()}).to_numpy(
            dtype=np.float64, na_value=np.nan, copy=True
        )
        if np.isnan(ways).any():
            row = int(np.isnan(ways).argmax())
            raise InputError(
                f"{self.path}, street {words.index[row]}: {column} is '{words.iloc[row]:.40}'. It "
                "must be yes (along the line), -1 (against it), or no or empty (both ways)."
            )
        implied = self.text("junction").str.contains(r"\b(?:roundabout|circular)\b")
        implied |= self.text("highway").str.contains(r"\bmotorway\b")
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
            if column == "maxspeed":
                # With a capital, it is how a program wrote that it had no value.
                as_written = self.table.get(column, stated).astype("string").fillna("")
                parsed = parsed.mask(as_written == "none", _NO_LIMIT)
            read = needed & np.isnan(kmh) & parsed.notna().to_numpy()
            kmh[read] = parsed[read]
            if read.any():
                bare = int((~stated[read].str.contains("[a-z]")).sum())
                taken = f", {bare:,} of them without a unit and taken as {unit}" if bare else ""
                self.notes.append(
                    f"Speed from {column}: {read.sum():,} of {len(kmh):,} streets{taken}."
                )
            if unlimited := int((read & (stated == "none").to_numpy(dtype=bool)).sum()):
                self.notes.append(f"No speed limit: {unlimited:,}, driven at {_NO_LIMIT} km/h.")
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

    def _tag(self, key: str) -> pd.Series:
        text = self.text(key)
        return text.mask(text.isin(_UNSTATED), "")

    def _hidden_tag(self, key: str) -> pd.Series:
        """GDAL packs most tags of an OpenStreetMap extract into one column."""
        if "other_tags" not in self.table:
            return pd.Series("", index=self.table.index, dtype="string")
        return self.text("other_tags").str.extract(f'"{key}"=>"([^"]*)"', expand=False).fillna("")


def _direction(text: str, meanings: dict[str, int]) -> float:
    """Ways that were merged into one street make it one-way if any of them is."""
    ways = {meanings.get(value, math.nan) for value in values_in(text)} - {BOTH_WAYS}
    return math.nan if len(ways) > 1 else next(iter(ways), BOTH_WAYS)


def _unit_in(name: str) -> str | None:
    return "mph" if "mph" in name else "km/h" if re.search("kph|kmh", name) else None


def _kmh(text: str, unit: str) -> float:
    """The speed that `text` states, the mean if it lists several, or else NaN."""
    speeds = []
    for part in _BETWEEN_SPEEDS.split(text):
        if stated := _SPEED.fullmatch(part.strip("[]() ")):
            speeds.append(float(stated[1].replace(",", ".")) * _KMH_IN[stated[2] or unit])
    usable = [speed for speed in speeds if SLOWEST <= speed <= FASTEST]
    return fmean(usable) if usable else math.nan
