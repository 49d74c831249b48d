"""A search for good numeric parameters: wide at first, then close around the best."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from marketsim._base.arrays import Floats
from marketsim._experiments.tuning.ranges import Axis, Setting

_WORST = 1e3
_SHARE_SPREAD, _SHARE_SCANNED = 0.35, 0.2
_FIRST_STEPS = (0.7, 0.25, 0.45, 0.12)
_LAST_STEP = 0.02


class Score(NamedTuple):
    """How a setting did."""

    objective: float
    """Infinite if a run failed, or the strategy refused the setting."""
    excesses: tuple[float, ...]
    """For each limit, how far it was passed; at most 0 where it was met."""

    @property
    def is_allowed(self) -> bool:
        """Whether it ran, and met every limit."""
        return self.rank()[:2] == (False, 0)

    def rank(self) -> tuple[bool, float, float]:
        """Lower is better: coming near the limits counts before the objective does."""
        return math.isinf(self.objective), max([0.0, *self.excesses]), self.objective


class Search:
    """Tries up to `budget` settings of `axes`. `score` takes several at a time."""

    def __init__(
        self,
        axes: Sequence[Axis],
        cost_scale: float | None,
        budget: int,
        score: Callable[[list[Setting]], list[Score]],
    ) -> None:
        self._axes, self._cost_scale, self._budget, self._score = axes, cost_scale, budget, score
        self._names = [axis.name for axis in axes]
        self._scores: dict[tuple[float | None, ...], Score] = {}

    def run(self, start: Setting | None = None) -> None:
        """The caller's `score` sees every setting, and so knows the best. `start` comes first."""
        if start:
            self._try([tuple(start[name] for name in self._names)])
        if not self._axes:
            self._try([()])
            return
        self._try(self._spread(max(1, round(_SHARE_SPREAD * self._budget))))
        if len(self._axes) > 1 or self._axes[0].may_be_unset:
            for number in range(len(self._axes)):
                self._try(self._scan(number))
        for step in _FIRST_STEPS:
            self._refine(step)

    def _try(self, points: Iterable[tuple[float | None, ...]]) -> None:
        new = [point for point in dict.fromkeys(points) if point not in self._scores]
        if new := new[: self._budget - len(self._scores)]:
            settings = [dict(zip(self._names, point, strict=True)) for point in new]
            self._scores |= zip(new, self._score(settings), strict=True)

    def _best(self) -> tuple[float | None, ...]:
        return min(self._scores, key=lambda point: self._scores[point].rank())

    def _spread(self, count: int) -> list[tuple[float | None, ...]]:
        """Even samples of the declared ranges, and of those that the market's costs suggest.

        Nothing says which parameters are costs and which are pure numbers, so both are tried.
        """
        from scipy.stats.qmc import Halton

        boxes = [
            np.array([a.span(scale) for a in self._axes]) for scale in (None, self._cost_scale)
        ]
        if (np.abs(boxes[0] - boxes[1]).min(axis=1) < math.log(10)).all():
            boxes = [np.array([axis.wide_span(self._cost_scale) for axis in self._axes])]
        points: list[tuple[float | None, ...]] = []
        for box in boxes:
            units = Halton(len(self._axes), scramble=False).random(count // len(boxes) + 2)[1:]
            for positions in box[:, 0] + units * (box[:, 1] - box[:, 0]):
                points.append(tuple(a.value(p) for a, p in zip(self._axes, positions, strict=True)))
        return points

    def _scan(self, number: int) -> list[tuple[float | None, ...]]:
        """Along one axis through the best: it may lie on a plateau that hides the way down."""
        axis, best = self._axes[number], self._best()
        count = round(_SHARE_SCANNED * self._budget / len(self._axes))
        positions = np.linspace(*axis.wide_span(self._cost_scale), count)
        values = [*([None] if axis.may_be_unset else []), *map(axis.value, positions)]
        return [(*best[:number], value, *best[number + 1 :]) for value in values]

    def _refine(self, step: float) -> None:
        """COBYQA fits local quadratic models, so it can follow the edge of a limit."""
        from scipy.optimize import NonlinearConstraint, minimize

        best = self._best()
        start = {a: a.position(v) for a, v in zip(self._axes, best, strict=True) if v is not None}
        if not start or len(self._scores) >= self._budget:
            return

        def score_at(positions: Floats) -> Score:
            values = {axis: axis.value(p) for axis, p in zip(start, positions, strict=True)}
            point = tuple(values.get(axis) for axis in self._axes)
            self._try([point])
            return self._scores.get(point, self._scores[best])

        def excesses(positions: Floats) -> Floats:
            return np.arcsinh(np.minimum(score_at(positions).excesses, _WORST))

        unit = self._scores[best].objective
        if not 0 < unit < math.inf:
            return
        bounds = np.array([axis.bounds(self._cost_scale) for axis in start])
        has_limits = bool(self._scores[best].excesses)
        minimize(
            lambda positions: math.asinh(min(score_at(positions).objective / unit, _WORST)),
            np.clip(list(start.values()), *bounds.T),
            method="COBYQA",
            bounds=bounds,
            constraints=[NonlinearConstraint(excesses, -np.inf, 0)] if has_limits else [],
            options={
                "initial_tr_radius": step,
                "final_tr_radius": _LAST_STEP,
                "maxfev": 2 * (self._budget - len(self._scores)) + 2 * len(start) + 1,
            },
        )
