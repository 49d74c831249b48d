"""What a comparison, a sweep or a tuning was asked, and what it found."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

from marketsim._engine.run import Run
from marketsim._model.market import Market

Kind = Literal["compare", "sweep", "tune"]

_TAKEN = ("strategy", "requests", "replications", "side", "group", "by")
_ASKED = (
    *("kind", "name", "strategies", "replications", "seed", "warm_up", "optimum", "is_log"),
    *("is_adversary", "stretches", "why_no_optimum", "limits"),
)


def row_keys(parameters: Collection[str]) -> list[str]:
    """The columns that name a row of a study that varies these parameters."""
    if len(parameters) == 1:
        return ["strategy", "value"]
    return ["strategy", *(f"{name} (value)" if name in _TAKEN else name for name in parameters)]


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
    limits: list[str] = field(default_factory=list)
    grid: dict[str, list[Any]] = field(default_factory=dict)
    """Each parameter of a sweep, with its values."""
    of_strategy: bool = True
    """Whether all rows meet the same scenario, so that their costs compare."""
    tuning: dict[str, Any] = field(default_factory=dict)
    """A tuning's `ranges`, `choices`, `objective`, `trials` and `held_out`."""

    market: Market
    scenario: dict[str, Any] | None
    """The scenario's keys, unless it was made from a table."""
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

    @property
    def keys(self) -> list[str]:
        """The columns that name a row of the table."""
        return [str(name) for name in self.table.index.names]

    def asked(self) -> dict[str, Any]:
        """The question as plain values, with what only its kind has under `options`."""
        options = dict(self.tuning)
        if len(self.grid) == 1:
            options["parameter"], options["values"] = next(iter(self.grid.items()))
        if self.grid:
            options |= {"grid": self.grid, "of_strategy": self.of_strategy}
        return {name: getattr(self, name) for name in _ASKED} | {"options": options}

    @property
    def setup(self) -> "Study":
        return self

    @property
    def options(self) -> dict[str, Any]:
        return dict(self.asked()["options"])
