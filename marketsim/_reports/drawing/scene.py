"""A run at one instant: requests that wait, matches just made, and a fleet's cars."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.figure import Figure

from marketsim._base.arrays import Floats
from marketsim._engine.run import Run
from marketsim._reports.drawing import links, style, times
from marketsim._reports.drawing.sheet import Sheet

_MOST_FLASHES = 400
_EMPTY_CAR, _FULL_CAR, _MATCH = "#1fa391", "#3d4a57", "#7a52b3"


class Scene:
    """A figure for the times from `start` to `end`. What has just ended fades for `fade` seconds.

    Without a map, requests stand at their rating or point and rise as they wait.
    """

    def __init__(self, run: Run, start: float, end: float, fade: float) -> None:
        self._run, self._fade, self._zero = run, fade, times.origin(run)
        self._sheet = sheet = Sheet(run) if links.has_map(run) else None
        requests = _during(run.requests, "time", start - fade, end)
        self._sides = style.sides(run, requests)
        self._spots = [self._project(links.coordinates(run, s.requests)) for s in self._sides]
        self._matches = run.matches[run.matches["time"].between(start - fade, end)]
        self._cars = None
        if run.legs is not None and sheet:
            self._cars = _Cars(run, _during(run.legs, "start_time", start, end), sheet)
        self.figure, self._ax = _stage(run, sheet, requests)
        self._add_actors(requests, (start + end) / 2)

    def show(self, now: float) -> list[Artist]:
        """Move everything to the time `now`, and return what must be drawn on the figure."""
        for side, spots, dots in zip(self._sides, self._spots, self._waiting, strict=True):
            arrived, ended = side.requests["time"].to_numpy(), side.requests["end_time"].to_numpy()
            if not self._sheet:
                spots = np.column_stack([spots, np.minimum(now, ended) - arrived])
            dots.set_offsets(spots[(arrived <= now) & (now < ended)])
            if side is self._sides[-1]:
                unserved = side.requests["match"].isna().to_numpy()
                just_ended = (ended <= now) & (now < ended + self._fade)
                self._unserved.set_offsets(spots[unserved & just_ended])
        if self._cars:
            for dots, positions in zip(self._driving, self._cars.at(now), strict=True):
                dots.set_offsets(positions)
        self._flash_matches(now)
        self._clock.set_text(_clock_text(now - self._zero, precise=self._fade < 5))
        return [self._links, *self._driving, *self._waiting, self._unserved, self._clock]

    def _add_actors(self, requests: pd.DataFrame, middle: float) -> None:
        ax, keys = self._ax, list[Artist]()
        crowd = len(_during(requests, "time", middle, middle))
        crowd += sum(map(len, self._cars.at(middle))) if self._cars else 0
        area = float(np.clip(220 / np.sqrt(crowd + 1), 3, 45))

        def dots(label: str, marker: str, colour: str) -> PathCollection:
            keys.append(style.marker_key(label, marker, colour))
            width = 1.2 if marker == "x" else 0
            return ax.scatter([], [], area, colour, marker=marker, lw=width, gid=label)

        cars = (("on a trip", _FULL_CAR), ("driving empty", _EMPTY_CAR)) if self._cars else ()
        self._driving = [dots(label, "^", colour) for label, colour in cars]
        self._waiting = [dots(f"{s.name} waiting", s.marker, s.colour) for s in self._sides]
        self._unserved = dots("unserved", "x", style.RED)
        self._links = LineCollection([], lw=np.sqrt(area) / 3, capstyle="round", gid="matches")
        self._links.set_color(_MATCH)
        ax.add_collection(self._links)
        keys.append(style.line_key("match", _MATCH))
        columns, drop = 4 if len(keys) <= 4 else 3, 4 if links.is_on_earth(self._run) else 32
        style.legend_below(ax, keys, columns, points=drop)
        self._clock = ax.set_title("", loc="right", family="monospace", **style.label_style())

    def _flash_matches(self, now: float) -> None:
        run, ages = self._run, (now - self._matches["time"].to_numpy()) / self._fade
        recent = np.flatnonzero((ages >= 0) & (ages < 1))[-_MOST_FLASHES:]
        matches = self._matches.iloc[recent]
        if self._sheet:
            lines = self._sheet.project_lines(links.match_lines(run, matches))
        else:
            members = run.requests.iloc[links.member_rows(run, matches).ravel()]
            spots = np.column_stack([links.coordinates(run, members), members["wait"]])
            groups = spots.reshape(-1, run.market.group_size, 2)
            lines = [group[group[:, 0].argsort()] for group in groups]
        self._links.set_segments(lines)
        if lines:
            self._links.set_alpha(np.repeat(1 - ages[recent], len(lines) // len(recent)).tolist())

    def _project(self, points: Floats) -> Floats:
        return self._sheet.project(points) if self._sheet else points


class _Cars:
    """Where the cars on some legs are. Each covers its leg at an even speed."""

    def __init__(self, run: Run, legs: pd.DataFrame, sheet: Sheet) -> None:
        ends = links.coordinates(run, legs, "from_"), links.coordinates(run, legs, "to_")
        lines = sheet.project_lines(links.ways(run, *ends))
        self._start, self._end = legs["start_time"].to_numpy(), legs["end_time"].to_numpy()
        self._is_trip = (legs["kind"] == "trip").to_numpy()
        # All legs end to end on one odometer, so that one interpolation places every car.
        self._points = np.vstack([np.zeros((1, 2)), *lines])
        steps = np.linalg.norm(np.diff(self._points, axis=0), axis=1)
        self._odometer = np.append(0, steps.cumsum())
        counts = np.array([len(line) for line in lines], dtype=np.int64)
        self._from = self._odometer[counts.cumsum() - counts + 1]
        self._to = self._odometer[counts.cumsum()]

    def at(self, now: float) -> tuple[Floats, Floats]:
        """The positions of the cars that carry a passenger, and of those that drive empty."""
        moving = (self._start <= now) & (now < self._end)
        done = (now - self._start[moving]) / (self._end - self._start)[moving]
        readings = self._from[moving] + done * (self._to - self._from)[moving]
        spots = np.column_stack([np.interp(readings, self._odometer, x) for x in self._points.T])
        return spots[self._is_trip[moving]], spots[~self._is_trip[moving]]


def _during(table: pd.DataFrame, begins: str, start: float, end: float) -> pd.DataFrame:
    return table[(table["end_time"] >= start) & (table[begins] <= end)]


def _stage(run: Run, sheet: Sheet | None, requests: pd.DataFrame) -> tuple[Figure, Axes]:
    """What stands still. Sizes are in inches."""
    width, height = sheet.size(6.6) if sheet else (6.4, 3.2)
    left, right, below = (0.4, 0.4, 0.6) if links.is_on_earth(run) else (0.8, 0.25, 1.05)
    across, up = left + width + right, below + height + 0.4
    figure = Figure((across, up), dpi=100, facecolor="white")
    ax = figure.add_axes((left / across, below / up, width / across, height / up))
    ax.set_title(f"{run.strategy:.40}", loc="left", **style.label_style(style.TEXT_SIZE + 1))
    if sheet:
        sheet.draw(ax)
        return figure, ax
    style.dress_chart(ax, "waited so far (s)")
    ax.set_xlabel(style.scale_label(run), **style.label_style())
    levels = links.coordinates(run, requests) if len(requests) else np.zeros(1)
    margin = np.ptp(levels) / 30 or max(1, 1e-9 * abs(levels.max()))
    top = requests["wait"].to_numpy().max(initial=0) or 1
    ax.set(xlim=(levels.min() - margin, levels.max() + margin), ylim=(-top / 40, 1.04 * top))
    return figure, ax


def _clock_text(seconds: float, precise: bool) -> str:
    if precise:
        return f"{seconds:,.2f} s"
    minutes, rest = divmod(max(0, round(seconds)), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"
