"""What the panels of a page share: the clock, the frame, the colours, the key and the ground."""

from functools import cached_property

import numpy as np
import pandas as pd
from matplotlib.colors import to_hex

from marketsim._base.arrays import Floats
from marketsim._engine.results.run import Run
from marketsim._reports.drawing import cars, links, style, timeline, times, waits
from marketsim._reports.explorer import plots
from marketsim._reports.explorer.data import Encoder, Json
from marketsim._reports.explorer.selection import Selection
from marketsim.spaces import Streets

_SHADES, _QUEUE_PERIODS = 24, 300
_SECONDS_A_WAIT, _SECONDS_A_LEG, _SECONDS_A_PAGE = 2.5, 8, 25
"""How long a usual wait, a drive or a timeline's width lasts at the page's first speed."""
_CLOCK_FROM = 240
"""The seconds of a run from which its times read better as h:mm:ss."""


class View:
    """Runs of one market, whose waits are `until_pickup`, from `start` to `end`."""

    def __init__(self, runs: list[Run], colours: list[str], start: float, end: float) -> None:
        self._runs, self.colours, self.start, self.end = runs, colours, start, end
        self._first = first = self._runs[0]
        self._encoder = Encoder(first, start, end)
        self.is_map = links.has_map(first)
        self.has_drivers = first.market.two_sided and first.legs is None
        self.who = style.sides(first)[-1].name
        self.wait_name = waits.wait_name(first)
        self.max_wait = max(float(style.wait_scale(run).vmax or 1) for run in self._runs)
        self.shades = [to_hex(shade) for shade in style.WAIT_COLOURS(np.linspace(0, 1, _SHADES))]
        fleets = [cars.legs(run) for run in self._runs if run.legs is not None and self.is_map]
        self.car_looks = style.car_looks(pd.concat(fleets)) if fleets else []
        self.credit = getattr(first.market.space, "credit", "")
        self._edges = np.linspace(start, end, _QUEUE_PERIODS + 1)
        riders = [style.sides(run)[-1].requests for run in self._runs]
        self._queues = [times.mean_count(r["time"], r["end_time"], self._edges) for r in riders]
        self.longest_queue = max(float(queue.max()) for queue in self._queues)

    def content(self, selections: list[Selection]) -> Json:
        """All that the scripts read."""
        pairs = zip(self._runs, selections, strict=True)
        return self._shared | {"runs": [self._encoder.run(*pair) for pair in pairs]}

    @cached_property
    def _shared(self) -> Json:
        first, encoder, is_long = self._first, self._encoder, self.end - self.start >= _CLOCK_FROM
        arrivals = first.requests["time"][first.requests["time"].between(self.start, self.end)]
        opening = arrivals.quantile(0.5, interpolation="lower") if len(arrivals) else self.start
        middles = np.array(encoder.times((self._edges[:-1] + self._edges[1:]) / 2))
        shared = {
            "clock": encoder.times([self.start, opening, self.end]),
            "isLong": is_long,
            "speed": self._speed(),
            "who": self.who,
            "unit": first.market.space.unit,
            "maxWait": self.max_wait,
            "shades": self.shades,
            "carLooks": self.car_looks,
            "colours": {
                "driver": style.ORANGE,
                "passenger": style.BLUE,
                "unserved": style.RED,
                "replaced": style.MUTED,
                "match": style.MATCH,
                "ink": style.INK,
                "matches": timeline.MATCH_COLOURS,
            },
            "queuePlot": plots.queue_plot(
                middles, list(zip(self._queues, self.colours, strict=True))
            ),
        }
        if sheet := encoder.sheet:
            return shared | {
                "plot": plots.map_plot(first, sheet.shores()),
                "frame": [*sheet.low.tolist(), *sheet.high.tolist()],
                "weights": sheet.weights.tolist(),
                "isInMetres": links.is_on_earth(first),
                "streets": encoder.paths(sheet.project_lines(_streets(first)), simplify=True),
            }
        levels = timeline.levels(first) if len(first.requests) else np.zeros(1)
        margin = np.ptp(levels) / 20 or max(1, 1e-9 * abs(levels.max()))
        length = min(float(np.ptp(timeline.window(first))), self.end - self.start)
        return shared | {
            "plot": plots.timeline_plot(first, is_long),
            "frame": [0, levels.min() - margin, length, levels.max() + margin],
        }

    def _speed(self) -> float:
        """The seconds of the run that pass in one on the screen."""
        first, length = self._first, self.end - self.start
        speed = style.sides(first)[-1].requests["wait"].mean() / _SECONDS_A_WAIT
        # At least one arrival a second.
        speed = np.fmax(speed, np.ptp(times.span(first)) / max(len(first.requests), 1))
        if first.legs is not None and len(first.legs):
            speed = (first.legs["end_time"] - first.legs["start_time"]).mean() / _SECONDS_A_LEG
        elif not self.is_map:
            speed = np.fmax(speed, np.ptp(timeline.window(first)) / _SECONDS_A_PAGE)
        return float(min(speed, length / 10) if speed > 0 else length / 60)


def _streets(run: Run) -> list[Floats]:
    """Each street once, though it is driven both ways."""
    if not isinstance(run.market.space, Streets):
        return []
    lines = run.market.space.lines()
    return list({min(line.tobytes(), line[::-1].tobytes()): line for line in lines}.values())
