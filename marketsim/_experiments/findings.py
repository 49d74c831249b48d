"""What a comparison, a sweep or a tuning found."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

from marketsim._engine.run import Run
from marketsim._model.market import Market


@dataclass(frozen=True)
class Setup:
    """The question that was asked, in plain values: enough to describe it and to ask it again."""

    kind: Literal["compare", "sweep", "tune"]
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
    options: dict[str, Any] = field(default_factory=dict)
    """A sweep's `parameter`, `values` and `of_strategy`; a tuning's `ranges`, `choices`,
    `objective`, `trials` and `held_out`."""

    @property
    def keys(self) -> list[str]:
        """The columns that name a row of the table."""
        return ["strategy", "value"] if self.kind == "sweep" else ["strategy"]


@dataclass(eq=False, repr=False)
class Findings:
    """The tables of a study. Figures are means over the replications."""

    table: pd.DataFrame
    """A row for each strategy, cheapest first; in a sweep, for each strategy and value."""
    runs: pd.DataFrame
    """A row for each finished run."""
    who_pays: pd.DataFrame
    """Waits and the unserved share, by strategy, side and rating band or area."""
    failures: pd.DataFrame
    """A row for each run that failed, with its error."""
    best: str | None
    """The strategy that came out ahead, clearly or not; from `tune`, with its tuned parameters."""
    setup: Setup
    market: Market
    scenario: dict[str, Any] | None
    """The scenario's keys, unless it was made from a table."""
    notes: list[str]
    """What was assumed, and which rows were set aside."""
    parameters: dict[str, Any] = field(default_factory=dict)
    """The tuned parameters, or the value that a sweep picked."""
    trials: pd.DataFrame | None = None
    """From `tune`, a row for each setting that it tried, on the runs that it tuned on."""
    resumed: int = 0
    """How many runs were taken from an earlier attempt."""
    examples: dict[str, Callable[[], Run]] = field(default_factory=dict)
    """For a few rows, what plays their first replication again, to be drawn."""
    drawn: dict[str, bytes] = field(default_factory=dict)
    """Their pictures, once they are drawn or loaded."""
