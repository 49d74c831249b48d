"""What a comparison, a sweep or a tuning was asked, and what it found."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, Literal

import pandas as pd

from marketsim._base.settings import setting_text
from marketsim._engine.results.run import Run
from marketsim._model.market import Market

Kind = Literal["compare", "sweep", "tune"]

AS_PLAYED = "as played"
FLEET_SIZE = "fleet.size"

_TAKEN = ("strategy", "requests", "replications", "side", "group", "by")
_ASKED = (
    *("kind", "name", "strategies", "replications", "seed", "warm_up", "optimum", "is_log"),
    *("is_adversary", "stretches", "why_no_optimum", "limits", "by", "ordered"),
    *("why_no_online_bound", "agents", "monitors", "time_limit", "tuned"),
)


def row_keys(parameters: Collection[str]) -> list[str]:
    """The columns that name a row of a study that varies these parameters."""
    if len(parameters) == 1:
        return ["strategy", "value"]
    return ["strategy", *(f"{name} (value)" if name in _TAKEN else name for name in parameters)]


def is_number(value: object) -> bool:
    """Whether a swept value has a place on an axis."""
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def shown(values: list[Any]) -> list[Any]:
    """A parameter's values as a table's column holds them: all numbers, or else all text."""
    return values if all(map(is_number, values)) else [setting_text(value) for value in values]


@dataclass(eq=False, repr=False, kw_only=True)
class Study:
    """The question, in enough detail to ask it again, and its tables of means."""

    kind: Kind
    name: str
    """The scenario's."""
    strategies: list[str]
    """As the command line names them."""
    replications: int
    seed: int
    warm_up: float
    optimum: bool
    is_log: bool
    is_adversary: bool
    stretches: int
    """How many stretches of a log the intervals rest on."""
    why_no_optimum: str | None
    why_no_online_bound: str | None = None
    agents: str | None = None
    monitors: list[str] = field(default_factory=list)
    time_limit: float | None = None
    tuned: bool = False
    """Whether a comparison tuned each strategy first."""
    limits: list[str] = field(default_factory=list)
    by: list[str] = field(default_factory=list)
    """The groupings that were asked for."""
    ordered: list[str] = field(default_factory=list)
    """The names of those in `who_pays` whose groups lie along a scale."""
    grid: dict[str, list[Any]] = field(default_factory=dict)
    """Each parameter of a sweep, with its values."""
    of_strategy: bool = True
    """Whether all rows meet the same scenario, so that their costs compare."""
    tuning: dict[str, Any] = field(default_factory=dict)
    """A tuning's `ranges`, `choices`, `objective`, `trials` and `held_out`."""

    market: Market
    scenario: dict[str, Any] | None
    """The scenario's keys, unless it was made from a table."""
    zones: dict[str, Any] = field(default_factory=dict)
    """The polygon of each named area in `who_pays`."""
    code: dict[str, bytes] = field(default_factory=dict)
    """The user's own files that `strategies`, `agents` and `monitors` name."""
    notes: list[str]
    """What was assumed, and which rows were set aside."""

    table: pd.DataFrame
    """A row for each strategy, cheapest first; in a sweep, for each strategy and value."""
    runs: pd.DataFrame
    """A row for each finished run."""
    who_pays: pd.DataFrame
    """Waits and the unserved share, by strategy, side and group."""
    failures: pd.DataFrame
    """A row for each run that failed, with its error."""
    best: str | None = None
    """The strategy that came out ahead, clearly or not; from `tune`, with its tuned parameters."""
    parameters: dict[str, Any] = field(default_factory=dict)
    """The tuned parameters, or the values that a sweep picked."""
    trials: pd.DataFrame | None = None
    """From `tune`, a row for each setting that it tried, on the runs that it tuned on."""
    resumed: int = 0
    """How many runs were taken from an earlier attempt."""
    examples: dict[str, Callable[[], Run]] = field(default_factory=dict)
    """For a few rows, what plays their first replication again, to be drawn."""
    drawn: dict[str, bytes] = field(default_factory=dict)
    """Their pictures, once they are drawn or loaded."""
    explorer: str | None = None
    """And the page that plays the first two side by side."""

    @property
    def keys(self) -> list[str]:
        """The columns that name a row of the table."""
        return [str(name) for name in self.table.index.names]

    @property
    def _sized(self) -> str:
        """The parameter whose smallest value to meet the limits a sweep picks."""
        return FLEET_SIZE if FLEET_SIZE in self.grid else next(iter(self.grid))

    @property
    def _picked(self) -> Any:
        """The key of the row that a sweep picked."""
        values = (shown(own)[own.index(self.parameters[name])] for name, own in self.grid.items())
        return (self.best, *values)

    def _asked(self) -> dict[str, Any]:
        """The question as plain values, with what only its kind has under `options`."""
        options = dict(self.tuning)
        if len(self.grid) == 1:
            options["parameter"], options["values"] = next(iter(self.grid.items()))
        if self.grid:
            options |= {"grid": self.grid, "of_strategy": self.of_strategy}
        return {name: getattr(self, name) for name in _ASKED} | {"options": options}
