"""A run at one instant: requests that wait, matches just made, and a fleet's cars."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.figure import Figure

from marketsim._base.arrays import Floats
from marketsim._engine.results.run import Run
from marketsim._reports.drawing import cars, links, style, times, waits
from marketsim._reports.drawing.sheet import Sheet

_MOST_FLASHES = 400
_MOST_ROUTES = 30


class Scene:
    """A figure for the times from `start` to `end`. What has just ended fades for `fade` seconds.

    Without a map, requests stand at their rating or point and rise as they wait.
    """

    def __init__(self, run: Run, start: float, end: float, fade: float) -> None:
        run = waits.until_pickup(run)
        self._run, self._fade, self._zero = run, fade, times.origin(run)
        self._sheet = sheet = Sheet(run) if links.has_map(run) else None
        requests = _during(run.requests, "time", start - fade, end)
        self._cars = _Cars(run, sheet, start, end) if run.legs is not None and sheet else None
        # A fleet's waiting drivers are among its cars.
        self._sides = style.sides(run, requests)[1 if self._cars else 0 :]
        self._spots = [self._project(links.coordinates(run, s.requests)) for s in self._sides]
        self._matches = run.matches[run.matches["time"].between(start - fade, end)]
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
                unserved = waits.is_unserved(side.requests).to_numpy()
                just_ended = (ended <= now) & (now < ended + self._fade)
                self._unserved.set_offsets(spots[unserved & just_ended])
        if self._cars:
            self._cars.show(now, self._driving, self._links)
        else:
            self._flash_matches(now)
        self._clock.set_text(_clock_text(now - self._zero, precise=self._fade < 5))
        return [self._links, *self._driving, *self._waiting, self._unserved, self._clock]

    def _add_actors(self, requests: pd.DataFrame, middle: float) -> None:
        ax, keys = self._ax, list[Artist]()
        crowd = len(_during(requests, "time", middle, middle))
        crowd += len(self._cars.tracks.at(middle)[0]) if self._cars else 0
        area = float(np.clip(220 / np.sqrt(crowd + 1), 3, 45))

        def dots(label: str, marker: str, colour: str) -> PathCollection:
            keys.append(style.marker_key(label, marker, colour))
            width = 1.2 if marker == "x" else 0
            return ax.scatter([], [], area, colour, marker=marker, lw=width, gid=label)

        looks = self._cars.looks if self._cars else []
        self._driving = [dots(label, "^", colour) for label, colour in looks]
        self._waiting = [dots(f"{s.name} waiting", s.marker, s.colour) for s in self._sides]
        self._unserved = dots("unserved", "x", style.RED)
        self._links = LineCollection([], lw=np.sqrt(area) / 3, capstyle="round", gid="matches")
        self._links.set_color(style.MATCH)
        ax.add_collection(self._links)
        if self._cars:
            self._links.set(alpha=0.55, linewidth=1, gid="routes")
            keys.append(style.line_key("way to a next stop", style.MUTED, 1))
        else:
            keys.append(style.line_key("match", style.MATCH))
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
            spots = run.requests[[*run.market.space.columns, "wait"]].to_numpy(dtype=np.float64)
            groups = [spots[list(members)] for members in matches["members"]]
            lines = [group[group[:, 0].argsort()] for group in groups]
        self._links.set_segments(lines)
        if lines:
            counts = links.line_counts(run, matches) if self._sheet else 1
            self._links.set_alpha(np.repeat(1 - ages[recent], counts).tolist())

    def _project(self, points: Floats) -> Floats:
        return self._sheet.project(points) if self._sheet else points


class _Cars:
    """A fleet's cars from `start` to `end`, coloured by load. A few show their way ahead."""

    def __init__(self, run: Run, sheet: Sheet, start: float, end: float) -> None:
        movements = cars.movements(run)
        self.looks = style.car_looks(movements)
        movements = _during(movements, "start_time", start, end)
        self.tracks = cars.Tracks(movements, sheet.project_lines(cars.routes(run, movements)))
        self._look = cars.look(movements)
        followed = movements["driver"].unique()[:_MOST_ROUTES]
        self._is_followed = (movements["driver"].isin(followed) & movements["busy"]).to_numpy()

    def show(self, now: float, dots: list[PathCollection], routes: LineCollection) -> None:
        """Move `dots`, of which there is one for each look, and `routes` to the time `now`."""
        rows, spots = self.tracks.at(now)
        for look, own in enumerate(dots):
            own.set_offsets(spots[self._look[rows] == look])
        followed = rows[self._is_followed[rows]]
        routes.set_segments(self.tracks.ahead(followed, now))
        routes.set_color([self.looks[look][1] for look in self._look[followed]])


def _during(table: pd.DataFrame, begins: str, start: float, end: float) -> pd.DataFrame:
    return table[(table["end_time"] >= start) & (table[begins] <= end)]


def _stage(run: Run, sheet: Sheet | None, requests: pd.DataFrame) -> tuple[Figure, Axes]:
    """What stands still. Sizes are in inches."""
    width, height = sheet.size(6.6) if sheet else (6.4, 3.2)
    left, right, below = (0.4, 0.4, 0.6) if links.is_on_earth(run) else (0.8, 0.25, 1.05)
    below += 0.4 * (run.legs is not None)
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
