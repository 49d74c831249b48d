"""What comparisons, sweeps and tunings are all told."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from marketsim._base.checks import non_negative, positive, whole_number
from marketsim._base.errors import InputError
from marketsim._engine.agents import Agents
from marketsim._engine.monitor import Monitor
from marketsim._engine.own import instance_of
from marketsim._experiments.statistics.limits import Limit
from marketsim._strategies.lookup import make_instance

Made = TypeVar("Made")

MAX_REPLICATIONS = 1_000_000

_MOST_JOBS = 1_024


def own_processes(agents: object, monitors: object) -> dict[str, Any]:
    """The fields of `Options`, from objects, classes, or texts such as `file.py:Class`."""
    listed = monitors if isinstance(monitors, list | tuple) else [monitors] if monitors else []
    return {
        "agents": None if agents is None else _made(Agents, agents),
        "monitors": [_made(Monitor, monitor) for monitor in listed],
    }


def _made(base: type[Made], given: object) -> Made:
    return make_instance(given, base) if isinstance(given, str) else instance_of(base, given)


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
    agents: Agents | None = None
    monitors: Sequence[Monitor] = ()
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
