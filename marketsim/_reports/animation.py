"""A run as a GIF: requests that wait, matches as they are made, and a fleet's cars."""

from pathlib import Path

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.figure import Figure
from PIL import Image

from marketsim._base.arrays import Floats
from marketsim._base.errors import InputError
from marketsim._base.files import whole_file
from marketsim._engine.run import Run
from marketsim._reports import style, times
from marketsim._reports.links import (
    coordinates,
    has_map,
    is_on_earth,
    match_lines,
    member_rows,
    ways,
)
from marketsim._reports.sheet import Sheet

_FRAMES = 100
_MILLISECONDS_A_FRAME = 80
_FRAMES_A_WAIT = 12
_FRAMES_TO_FADE = 5
_MOST_FLASHES = 400
_EMPTY_CAR, _FULL_CAR, _MATCH = "#1fa391", "#3d4a57", "#7a52b3"


def save_animation(
    run: Run, path: str | Path, *, start: float | None = None, end: float | None = None
) -> Path:
    """Write a GIF of the run, and return its path.

    Of a run too long for the eye to follow a wait or a drive, it shows a stretch in the middle, or
    the one from `start` to `end`.
    """
    target = Path(path)
    if target.suffix.lower() != ".gif":
        raise InputError(f"Cannot write an animation to {target}: end its name in .gif.")
    instants = np.linspace(*times.window(run, start, end, _watchable_length(run)), _FRAMES)
    scene = Scene(run, instants)
    with whole_file(target) as draft:
        first, *rest = _in_one_palette(_film(scene, instants))
        timing = {"duration": _MILLISECONDS_A_FRAME, "loop": 0}
        first.save(draft, save_all=True, append_images=rest, optimize=False, **timing)
    return target


class Scene:
    """A figure of what goes on during `times`. `show` moves its `actors` to one instant.

    Without a map, requests stand at their rating or point and rise as they wait.
    """

    def __init__(self, run: Run, instants: Floats) -> None:
        self._run, self._sheet = run, Sheet(run) if has_map(run) else None
        self._zero = times.origin(run)
        self._fade = _FRAMES_TO_FADE * (instants[1] - instants[0])
        since, until, everyone = instants[0] - self._fade, instants[-1], run.requests
        requests = everyone[(everyone["end_time"] >= since) & (everyone["time"] <= until)]
        self.figure, ax = self._stage(float(requests["wait"].max()) if len(requests) else 0.0)
        crowd = float(requests["wait"].sum()) / (until - since)
        area = float(np.clip(250 / np.sqrt(crowd + 1), 3, 30))
        self._sides = style.sides(run, requests)
        self._spots = [self._project(coordinates(run, side.requests)) for side in self._sides]
        self._matches = run.matches[run.matches["time"].between(since, until)]
        self._links = LineCollection([], colors=_MATCH, linewidths=1.3, gid="matches")
        self._cars = Cars(run, self._sheet, since, until) if run.legs is not None else None
        ax.add_collection(self._links)
        keys: list[Artist] = []

        def dots(label: str, marker: str, colour: str) -> PathCollection:
            keys.append(style.marker_key(label, marker, colour))
            width = 1.2 if marker in "x+" else 0
            return ax.scatter([], [], area, colour, marker=marker, linewidths=width, gid=label)

        self._waiting = [dots(f"{s.name} waiting", s.marker, s.colour) for s in self._sides]
        self._unserved = dots(f"{self._sides[-1].name} unserved", "x", style.RED)
        keys.append(style.line_key("match", _MATCH))
        self._driving = []
        if self._cars and self._sheet:
            self._driving = [
                dots("driving empty", "^", _EMPTY_CAR),
                dots("on a trip", "^", _FULL_CAR),
            ]
        style.legend_below(ax, keys, 3, points=4 if is_on_earth(run) else 32)
        self._clock = ax.set_title(" ", loc="right", family="monospace", **style.label_style())
        self.actors = [
            self._links,
            *self._driving[::-1],
            *self._waiting,
            self._unserved,
            self._clock,
        ]

    def show(self, now: float) -> None:
        """Move the actors to the time `now`."""
        for side, spots, dots in zip(self._sides, self._spots, self._waiting, strict=True):
            arrived, ended = side.requests["time"].to_numpy(), side.requests["end_time"].to_numpy()
            if not self._sheet:
                spots = np.column_stack([spots, np.minimum(now, ended) - arrived])
            dots.set_offsets(spots[(arrived <= now) & (now < ended)])
            if side is self._sides[-1]:
                just_left = (ended <= now) & (now - ended < self._fade)
                self._unserved.set_offsets(
                    spots[just_left & side.requests["match"].isna().to_numpy()]
                )
        if self._cars and self._driving:
            for dots, positions in zip(self._driving, self._cars.at(now), strict=True):
                dots.set_offsets(positions)
        self._flash_matches(now)
        self._clock.set_text(_clock_text(now - self._zero, self._fade))

    def _flash_matches(self, now: float) -> None:
        run, ages = self._run, (now - self._matches["time"].to_numpy()) / self._fade
        recent = np.flatnonzero((ages >= 0) & (ages < 1))[-_MOST_FLASHES:]
        matches = self._matches.iloc[recent]
        if self._sheet:
            lines = self._sheet.project_lines(match_lines(run, matches))
        else:
            columns = run.requests[[run.market.space.columns[0], "wait"]].to_numpy(dtype=np.float64)
            lines = [line[line[:, 0].argsort()] for line in columns[member_rows(run, matches)]]
        self._links.set_segments(lines)
        if lines:
            self._links.set_alpha(np.repeat(1 - ages[recent], len(lines) // len(recent)))

    def _project(self, points: Floats) -> Floats:
        return self._sheet.project(points) if self._sheet else points

    def _stage(self, longest_wait: float) -> tuple[Figure, Axes]:
        run = self._run
        width, height = self._sheet.size(6.2) if self._sheet else (6.4, 3.2)
        left, below = (0.25, 0.6) if is_on_earth(run) else (0.8, 1.05)
        figure = Figure((width + left + 0.25, height + below + 0.4), dpi=100, facecolor="white")
        ax = figure.add_axes((left, below, width, height))
        ax.set_position(
            ax.get_position().transformed(figure.dpi_scale_trans + figure.transFigure.inverted())
        )
        ax.set_title(f"{run.strategy:.40}", loc="left", **style.label_style(style.TEXT_SIZE + 1))
        if self._sheet:
            self._sheet.draw(ax)
            return figure, ax
        style.dress_chart(ax, "waited so far (s)")
        ax.set_xlabel(style.scale_label(run), **style.label_style())
        levels = coordinates(run, run.requests) if len(run.requests) else np.zeros(1)
        margin = np.ptp(levels) / 30 or 1
        top = longest_wait or 1
        ax.set(xlim=(levels.min() - margin, levels.max() + margin), ylim=(-top / 40, 1.04 * top))
        return figure, ax


class Cars:
    """Where a fleet's moving cars are. Each covers its leg at an even speed."""

    def __init__(self, run: Run, sheet: Sheet | None, since: float, until: float) -> None:
        assert run.legs is not None
        legs = run.legs[(run.legs["end_time"] > since) & (run.legs["start_time"] <= until)]
        lines = ways(run, coordinates(run, legs, "from_"), coordinates(run, legs, "to_"))
        lines = sheet.project_lines(lines) if sheet else lines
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
        """The positions of the cars that drive empty, and of those that carry a passenger."""
        moving = (self._start <= now) & (now < self._end)
        done = (now - self._start[moving]) / (self._end - self._start)[moving]
        readings = self._from[moving] + done * (self._to - self._from)[moving]
        spots = np.column_stack([np.interp(readings, self._odometer, x) for x in self._points.T])
        return spots[~self._is_trip[moving]], spots[self._is_trip[moving]]


def _watchable_length(run: Run) -> float:
    """The time that the frames can cover while a usual wait, or trip, lasts several of them."""
    first, last = times.span(run)
    usual = run.requests["wait"].mean()
    if run.legs is not None and len(run.legs):
        usual = (run.legs["end_time"] - run.legs["start_time"]).mean()
    if not usual > 0:
        usual = _FRAMES_A_WAIT * (last - first) / max(len(run.requests), 1)
    return float(min(last - first, usual * _FRAMES / _FRAMES_A_WAIT))


def _clock_text(seconds: float, resolution: float) -> str:
    if resolution < _FRAMES_TO_FADE:
        return f"{seconds:,.2f} s"
    minutes, rest = divmod(max(0, round(seconds)), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"


def _film(scene: Scene, instants: Floats) -> list[Image.Image]:
    """A frame for each time. What stands still is drawn only once."""
    canvas = FigureCanvasAgg(scene.figure)
    for actor in scene.actors:
        actor.set_animated(True)
    canvas.draw()
    backdrop, frames = canvas.copy_from_bbox(scene.figure.bbox), []
    for now in instants:
        canvas.restore_region(backdrop)
        scene.show(now)
        for actor in scene.actors:
            scene.figure.draw_artist(actor)
        frames.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
    return frames


def _in_one_palette(frames: list[Image.Image]) -> list[Image.Image]:
    """Frames that each chose their own colours would flicker, and pack less well."""
    sample = Image.fromarray(np.vstack([np.asarray(frame) for frame in frames[::20]]))
    palette = sample.quantize(128, Image.Quantize.MAXCOVERAGE)
    return [frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames]
