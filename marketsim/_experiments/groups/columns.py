"""Groups by one column of the requests: its values, or bands of them."""

import datetime as dt
import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from marketsim._base.arrays import Floats
from marketsim._base.errors import InputError
from marketsim._base.frames import find_column
from marketsim._base.settings import setting_text

DERIVED = ("hour", "party_size")
NOT_GIVEN = "not given"

_MOST_BANDS = 8
_TAIL, _FEWEST_FOR_A_TAIL = 0.01, 200


@dataclass(frozen=True)
class Column:
    """Requests by their value in a column; or, given `edges`, by its bands."""

    name: str
    edges: tuple[float, ...] | None = None
    """A band includes its lower edge."""
    source: str | None = None
    """The column that `name` stands for, if it is another."""
    origin: dt.datetime | None = None
    """The date of time 0, by which the hours go."""

    def values(self, requests: pd.DataFrame) -> pd.Series:
        """The column; a user's own comes before one of `DERIVED`."""
        column = find_column(requests, [self.source or self.name])
        if column is not None:
            return column
        if self.name == "party_size":
            return _party_sizes(requests)
        if self.name != "hour":
            return pd.Series(np.nan, requests.index)
        if self.origin is None:
            return requests["time"] // 3600
        return (pd.Timestamp(self.origin) + pd.to_timedelta(requests["time"], "s")).dt.hour

    def numbers(self, requests: pd.DataFrame) -> Floats:
        """`values`, with NaN for what is no number."""
        numbers = pd.to_numeric(self.values(requests), errors="coerce")
        return numbers.to_numpy(dtype=np.float64, na_value=np.nan)

    def groups(self, requests: pd.DataFrame) -> pd.Categorical:
        """Each request's value or band, as text."""
        if self.edges is None:
            codes, distinct = pd.factorize(self.values(requests))
            names = [setting_text(value) or NOT_GIVEN for value in distinct.tolist()]
        else:
            numbers, names = self.numbers(requests), self._bands()
            codes = np.where(np.isnan(numbers), -1, np.searchsorted(self.edges, numbers, "right"))
        renumbered, unique = pd.factorize(pd.Index([*names, NOT_GIVEN]))
        return pd.Categorical.from_codes(renumbered[codes], unique)

    def describe(self, group: str) -> tuple[Any, dict[str, float]]:
        """Where `group` comes among the others; it has no box on a map."""
        if self.edges is not None:
            return [*self._bands(), NOT_GIVEN].index(group), {}
        number = float(pd.to_numeric(group, errors="coerce"))
        return (group == NOT_GIVEN, math.inf if math.isnan(number) else number, group), {}

    def edge(self, text: str, sample: pd.DataFrame) -> float:
        """A number; or for a text such as `99%`, that percentile of the column in `sample`."""
        number = float(pd.to_numeric(text.strip().removesuffix("%"), errors="coerce"))
        is_percentile, numbers = text.strip().endswith("%"), self.numbers(sample)
        if not math.isfinite(number) or (is_percentile and not 0 < number < 100):
            raise InputError(f"'{text}' is not an edge for {self.name}, such as 1500 or 99%.")
        if np.isnan(numbers).all() and (is_percentile or self.values(sample).notna().any()):
            raise InputError(f"The arrivals have no numbers in '{self.name}' to cut at {text}.")
        if not is_percentile:
            return number
        # Rounded to read well, but finely enough to move few requests across it.
        digits = 3 - math.floor(math.log10(np.nanstd(numbers) or 1.0)) - 1
        return round(float(np.nanquantile(numbers, number / 100)), digits)

    def _bands(self) -> list[str]:
        if not self.edges:
            return ["all"]
        if self.name == "point":
            spans = [(low, high - 1) for low, high in pairwise(self.edges)]
        else:
            spans = list(pairwise(self.edges))
        inner = [f"{low:.10g}" + (f" to {high:.10g}" if high > low else "") for low, high in spans]
        return [f"under {self.edges[0]:.10g}", *inner, f"{self.edges[-1]:.10g} and up"]


def round_edges(numbers: Floats, least_step: float = 0.0) -> tuple[float, ...]:
    """Even bands with round edges, and one for the top 1%, whom an average would hide."""
    numbers = numbers[np.isfinite(numbers)]
    if not len(numbers):
        return ()
    low, high = np.quantile(numbers, [_TAIL, 1 - _TAIL])
    rough = max((high - low) / _MOST_BANDS, least_step) or 1.0
    power = 10.0 ** math.floor(math.log10(rough))
    steps = (power * factor for factor in (1, 2, 2.5, 5, 10))
    step = next(step for step in steps if step >= rough and not (least_step and step % 1))
    edges = [step * n for n in range(math.floor(low / step) + 1, math.floor(high / step) + 1)]
    fine = max(step / 5, least_step)
    tail = fine * math.floor(high / fine)
    is_hidden = edges and np.mean(numbers >= edges[-1]) > 2 * np.mean(numbers >= tail)
    return (*edges, tail) if is_hidden and len(numbers) >= _FEWEST_FOR_A_TAIL else tuple(edges)


def _party_sizes(requests: pd.DataFrame) -> pd.Series:
    """Rows with the same label and time are one party."""
    labels = find_column(requests, ["party"])
    if labels is None:
        return pd.Series(1, requests.index)
    labels = labels.mask(labels == "")
    return requests["time"].groupby([labels, requests["time"]]).transform("size").fillna(1)
