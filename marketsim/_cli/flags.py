"""The flags that several commands share."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer


def flag(help_text: str, metavar: str | None = None, *names: str, panel: str | None = None) -> Any:
    """An option that Typer names after its parameter, unless `names` are given."""
    return typer.Option(
        *names, help=help_text, metavar=metavar or " ", rich_help_panel=panel, show_default=False
    )


def _log_flag(help_text: str, metavar: str | None = None, *names: str) -> Any:
    return flag(help_text, metavar, *names, panel="Reading a log")


Source = Annotated[
    str,
    typer.Argument(
        metavar="SCENARIO", help="A scenario's name, a .toml file, or a log.", show_default=False
    ),
]
LogFile = Annotated[
    str,
    typer.Argument(metavar="FILE", help="A trip file, a queue log or a PGN.", show_default=False),
]
Strategies = Annotated[
    list[str] | None,
    flag(
        "A name or module:Class, then any :key=value,key=value. Repeatable.", "NAME", "--strategy"
    ),
]
SeedFlag = Annotated[int, flag("The same seed gives the same result.", "N")]
Out = Annotated[Path | None, flag("Where to save. By default, a folder under outputs/.", "DIR")]
Json = Annotated[bool, flag("Print the figures as JSON.", None, "--json")]


@dataclass(frozen=True)
class ScenarioFlags:
    """Changes to a scenario, or to the market assumed for a log."""

    settings: Annotated[
        list[str] | None,
        flag("Change a key, such as market.distance_cost=0.5. Repeatable.", "KEY=VALUE", "--set"),
    ] = None
    streets: Annotated[
        Path | None, flag("Drive on the streets in this GraphML file or line layer.", "FILE")
    ] = None
    fleet: Annotated[int | None, flag("Serve the trips with this many cars.", "N")] = None


@dataclass(frozen=True)
class LogFlags:
    """The keys of a scenario's `[log]` table."""

    columns: Annotated[
        list[str] | None,
        _log_flag("Name a column, such as time=joined. Repeatable.", "ROLE=NAME", "--column"),
    ] = None
    start: Annotated[
        str | None, _log_flag("Keep from '2016-03-10 07:30', 07:30, or seconds.", "TIME")
    ] = None
    end: Annotated[str | None, _log_flag("Keep up to just before this time.", "TIME")] = None
    boundary: Annotated[str | None, _log_flag("Keep what is inside these polygons.", "FILE")] = None
    zones: Annotated[str | None, _log_flag("Polygons, for trips by zone id.", "FILE")] = None
    zone_id: Annotated[str | None, _log_flag("The zone file's column of ids.", "NAME")] = None
    queue: Annotated[str | None, _log_flag("Keep one queue or time control.", "NAME")] = None
    supply: Annotated[
        float | None, _log_flag("Drivers per passenger, for a file of pickups.", "RATIO")
    ] = None
    sheet: Annotated[str | None, _log_flag("The sheet of a workbook.", "NAME")] = None
    encoding: Annotated[str | None, _log_flag("The text encoding, such as cp1251.", "NAME")] = None
    decimal: Annotated[str | None, _log_flag("The decimal mark: . or ,", "MARK")] = None
    date_order: Annotated[str | None, _log_flag("dmy, mdy or ymd.", "ORDER")] = None
    time_unit: Annotated[str | None, _log_flag("s, ms, us, ns, min, h or excel.", "UNIT")] = None
    timezone: Annotated[str | None, _log_flag("Such as America/New_York.", "ZONE")] = None
    crs: Annotated[str | None, _log_flag("Of the coordinates, such as EPSG:2263.", "CODE")] = None
    join_window: Annotated[
        float | None, _log_flag("PGN: how long before a game its players join.", "SECONDS")
    ] = None
    swap_lon_lat: Annotated[
        bool | None, _log_flag("Longitude and latitude are swapped.", None, "--swap-lon-lat")
    ] = None
    keep_strays: Annotated[
        bool | None,
        _log_flag("Keep rows far from the rest in time or place.", None, "--keep-strays"),
    ] = None
    skip_bad_rows: Annotated[
        bool | None, _log_flag("Count a queue log's bad rows and go on.", None, "--skip-bad-rows")
    ] = None
    keep_tournaments: Annotated[
        bool | None, _log_flag("PGN: keep tournament games too.", None, "--keep-tournaments")
    ] = None


@dataclass(frozen=True)
class RunFlags:
    """What to make of a single run."""

    optimum: Annotated[
        bool | None,
        flag(
            "Find the hindsight optimum. By default, up to 50,000 requests.",
            None,
            "--optimum/--no-optimum",
        ),
    ] = None
    animate: Annotated[bool, flag("Also save animation.gif.", None, "--animate")] = False
    gis: Annotated[str | None, flag("Also save the matches as geojson or gpkg.", "FORMAT")] = None


@dataclass(frozen=True)
class StudyFlags:
    """How much a study runs, and where."""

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


def with_flag_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Let a command take a dataclass of flags as one parameter, which Typer sees field by field."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {n: p.annotation for n, p in own.items() if is_dataclass(p.annotation)}
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}

    @wraps(command)
    def expanded(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{field: values.pop(field) for field in members[name]})
        command(**values)

    parameters = [
        parameter.replace(kind=parameter.KEYWORD_ONLY)
        for name in own
        for parameter in (members[name].values() if name in groups else [own[name]])
    ]
    vars(expanded)["__signature__"] = inspect.Signature(parameters)
    expanded.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return expanded
