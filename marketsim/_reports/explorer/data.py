"""A run as the columns that the page's scripts read."""

import math
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

from marketsim._base.arrays import Floats
from marketsim._engine.results.run import Run
from marketsim._model.market import DRIVER
from marketsim._reports.drawing import cars, links, timeline, times, waits
from marketsim._reports.drawing.sheet import Sheet
from marketsim._reports.explorer.selection import Selection
from marketsim.spaces import Streets

Json = dict[str, Any]

_FIRST_LABELS = ("player", "party", "team", "role_played", "role")
_NO_LABELS = ("driver", "served_by", "side", "outcome", "match", "time", "end_time", "wait")
_MOST_LABELS, _LONGEST_LABEL = 4, 40
_MATCH_FACTS = ("team_gap", "win_chance", "region", "latency")
_STRAIGHT_ENOUGH = 2.0
"""Metres by which a drawn street may stray, which spares most of its points."""


class Encoder:
    """Rounds the times and places of runs in the market of `first` to what a screen can show."""

    def __init__(self, first: Run, start: float, end: float) -> None:
        self.sheet = Sheet(first) if links.has_map(first) else None
        self._zero = times.origin(first)
        self._time_digits = max(2, _digits(end - start, 6))
        self._place_digits = 0
        if self.sheet:
            self._place_digits = _digits(float((self.sheet.high - self.sheet.low).min()), 4)

    def times(self, values: ArrayLike) -> Any:
        """As the page's clock counts them."""
        return _rounded(np.asarray(values, dtype=np.float64) - self._zero, self._time_digits)

    def paths(self, lines: list[Floats], simplify: bool = False) -> list[list[float]]:
        """Each line on the sheet as x, y, x, y and so on."""
        if not lines:
            return []
        points, owner = np.vstack(lines), np.repeat(np.arange(len(lines)), list(map(len, lines)))
        if simplify:
            shapes = shapely.linestrings(points, indices=owner)
            shapes = shapely.simplify(shapes, _STRAIGHT_ENOUGH, preserve_topology=False)
            points, owner = shapely.get_coordinates(shapes, return_index=True)
        flat = _rounded(points.ravel(), self._place_digits)
        ends = (2 * np.bincount(owner, minlength=len(lines)).cumsum()).tolist()
        return [flat[first:last] for first, last in zip([0, *ends], ends, strict=False)]

    def run(self, run: Run, selection: Selection) -> Json:
        """The selected requests, their matches and their cars."""
        requests = selection.requests
        numbers = np.unique(requests["match"].dropna().to_numpy(dtype=np.int64))
        return {
            "requests": self._requests(run, requests, pd.Index(numbers)),
            "matches": self._matches(run, run.matches.iloc[numbers]),
            "movements": self._movements(run, selection.movements),
        }

    def _requests(self, run: Run, requests: pd.DataFrame, matches: pd.Index) -> Json:
        values = links.coordinates(run, requests)
        columns: Json = {
            "row": requests.index.tolist(),
            "time": self.times(requests["time"]),
            "end": self.times(requests["end_time"]),
            "match": matches.get_indexer(pd.Index(requests["match"].fillna(-1))).tolist(),
            "isDriver": (requests.get("side", requests["time"] * 0) == DRIVER).astype(int).tolist(),
            "isUnserved": waits.is_unserved(requests).astype(int).tolist(),
            "outcome": _coded(requests["outcome"]),
            "cost": _significant(requests["cost"]),
            "labels": [_coded(column) for column in _labels(run, requests)],
        }
        if self.sheet:
            x, y = self.sheet.project(values).T
            columns |= {"x": _rounded(x, self._place_digits), "y": _rounded(y, self._place_digits)}
        else:
            columns["y"] = _significant(timeline.levels(run)[requests.index], 7)
        if run.legs is not None:
            columns["car"] = cars.serving(run)[requests.index].tolist()
        if waits.knows_pickups(run):
            columns["dropoff"] = self.times(requests["dropoff_time"])
        return columns

    def _matches(self, run: Run, matches: pd.DataFrame) -> Json:
        facts = matches.filter(_MATCH_FACTS).dropna(axis=1, how="all")
        columns = {
            "number": matches.index.tolist(),
            "time": self.times(matches["time"]),
            "distance": _significant(matches["distance"]),
            "cost": _significant(matches["waiting_cost"] + matches["connection_cost"]),
            "facts": [_coded(column) for _, column in facts.items()],
        }
        is_routed = isinstance(run.market.space, Streets) and run.market.group_size == 2
        if self.sheet and is_routed and run.legs is None:
            lines = self.sheet.project_lines(links.match_lines(run, matches))
            columns["path"] = self.paths(lines, simplify=True)
        return columns

    def _movements(self, run: Run, movements: pd.DataFrame | None) -> Json | None:
        if movements is None or self.sheet is None:
            return None
        lines = self.sheet.project_lines(cars.routes(run, movements))
        return {
            "car": movements["driver"].tolist(),
            "start": self.times(movements["start_time"]),
            "end": self.times(movements["end_time"]),
            "load": movements["load"].tolist(),
            "look": cars.look(movements).tolist(),
            "path": self.paths(lines, simplify=isinstance(run.market.space, Streets)),
        }


def _labels(run: Run, requests: pd.DataFrame) -> list[pd.Series]:
    """What says who a request is: its rating, its player and team, and the user's own text."""
    place = [] if links.is_on_earth(run) else run.market.space.columns[:2]
    text = [name for name, column in requests.items() if pd.api.types.is_string_dtype(column)]
    names = [*(name for name in _FIRST_LABELS if name in requests), *text]
    names = [name for name in dict.fromkeys(names) if name not in (*_NO_LABELS, *place)]
    known = [requests[name] for name in names if requests[name].notna().any()][:_MOST_LABELS]
    renamed = {"x": "rating"} if run.market.space.kind == "line" else {}
    return [requests[name].rename(renamed.get(name, name)) for name in place] + known


def _coded(column: pd.Series) -> Json:
    """A column as its distinct texts, and each row's position among them or -1."""
    if pd.api.types.is_float_dtype(column):
        form = "{:.0%}" if column.name == "win_chance" else "{:,.5g}"
        column = column.map(form.format, na_action="ignore")
    codes, texts = pd.factorize(column)
    name = str(column.name).replace("_", " ")[:_LONGEST_LABEL]
    return {
        "name": name,
        "codes": codes.tolist(),
        "texts": [str(t)[:_LONGEST_LABEL] for t in texts],
    }


def _digits(extent: float, significant: int) -> int:
    return significant - math.floor(math.log10(extent))


def _rounded(values: Floats, digits: int) -> Any:
    return np.where(np.isfinite(values), np.round(values, digits), None).tolist()  # type: ignore[call-overload]


def _significant(values: ArrayLike, digits: int = 4) -> list[float | None]:
    numbers = np.asarray(values, dtype=np.float64).tolist()
    return [float(f"{value:.{digits}g}") if math.isfinite(value) else None for value in numbers]
