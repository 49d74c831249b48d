"""What comparisons, sweeps and tunings are all told."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from marketsim._base.checks import non_negative, positive, whole_number
from marketsim._base.errors import InputError
from marketsim._experiments.statistics.limits import Limit

MAX_REPLICATIONS = 1_000_000

_MOST_JOBS = 1_024


@dataclass(frozen=True, kw_only=True)
class Options:
    """Which runs a study makes and what it measures; then, from `jobs` on, where they run."""

    replications: int | None = None
    """None for the usual number, or for one of a log."""
    seed: int = 0
    warm_up: float = 0.0
    optimum: bool = True
    limits: Sequence[Limit] = ()
    by: Sequence[str] = ()
    """The groupings of `who_pays`; none for the usual ones."""
    jobs: int | None = None
    """How many local processes; None for one a core."""
    scheduler: str | None = None
    """The address of a Dask scheduler, to use in their place."""
    time_limit: float | None = None
    """The seconds after which a strategy's run is given up."""
    checkpoint: Path | None = None
    """A folder in which finished runs are kept, and from which they are reused."""
    progress: Callable[[int, int], None] | None = None
    """Hears how many tasks are done, and how many are expected in all."""

    def __post_init__(self) -> None:
        if self.replications is not None:
            whole_number("replications", self.replications, 1, MAX_REPLICATIONS)
        whole_number("seed", self.seed)
        non_negative("warm_up", self.warm_up)
        if self.jobs is not None:
            whole_number("jobs", self.jobs, 1, _MOST_JOBS)
        if self.time_limit is not None:
            positive("time_limit", self.time_limit)
            if self.scheduler:
                raise InputError("A time limit needs local workers, as Dask cannot stop a task.")
