"""The flags that studies share."""

from dataclasses import dataclass
from typing import Annotated

from marketsim._cli.flags import flag


@dataclass(frozen=True)
class StudyFlags:
    """How much a study runs, and where."""

    limits: Annotated[
        list[str] | None,
        flag('A demand to meet, such as "p95_wait<=30". Repeatable.', "RULE", "--limit"),
    ] = None
    by: Annotated[
        list[str] | None,
        flag(
            "Show who pays by a column, by bands such as rating:1200,99%, by hour or party_size, "
            "or by a file of polygons. Repeatable.",
            "GROUPS",
        ),
    ] = None
    monitors: Annotated[
        list[str] | None,
        flag(
            "Your ms.Monitor, whose figures a limit can use. Repeatable.",
            "FILE.py:CLASS",
            "--monitor",
        ),
    ] = None
    agents: Annotated[
        str | None, flag("Your ms.Agents, who post the requests.", "FILE.py:CLASS")
    ] = None
    replications: Annotated[int | None, flag("How many sets of random arrivals.", "N")] = None
    warm_up: Annotated[float, flag("Leave out this first stretch of each run.", "SECONDS")] = 0.0
    optimum: Annotated[
        bool | None,
        flag(
            "Find the hindsight optimum. On by default, except in a sweep.",
            None,
            "--optimum/--no-optimum",
        ),
    ] = None
    jobs: Annotated[int | None, flag("Local processes. By default, one a core.", "N")] = None
    time_limit: Annotated[float | None, flag("Give up a run after this long.", "SECONDS")] = None
    scheduler: Annotated[str | None, flag("Run on this Dask scheduler instead.", "ADDRESS")] = None
