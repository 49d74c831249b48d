"""The flags that studies share."""

from dataclasses import dataclass
from typing import Annotated

from marketsim._cli.flags import flag

Limit = Annotated[
    list[str] | None,
    flag("A demand to meet, such as 'p95_wait<=30'. Repeatable.", "RULE", "--limit"),
]


@dataclass(frozen=True)
class StudyFlags:
    """How much a study runs, and where."""

    limits: Limit = None
    replications: Annotated[int | None, flag("How many sets of random arrivals.", "N")] = None
    warm_up: Annotated[float, flag("Leave out who arrives in this first stretch.", "SECONDS")] = 0.0
    optimum: Annotated[
        bool | None,
        flag(
            "Find the hindsight optimum. On by default, except in a sweep.",
            None,
            "--optimum/--no-optimum",
        ),
    ] = None
    jobs: Annotated[int | None, flag("Local processes. By default, one a core.", "N")] = None
    scheduler: Annotated[str | None, flag("Run on this Dask scheduler instead.", "ADDRESS")] = None
