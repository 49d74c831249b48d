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
        Path | None, flag("Drive on these streets: a graph, lines or a table.", "FILE[:LAYER]")
    ] = None
    fleet: Annotated[int | None, flag("Serve the trips with this many cars.", "N")] = None
    seats: Annotated[int | None, flag("Pool up to this many riders in a car.", "N")] = None
    rule_set: Annotated[Path | None, flag("Match under this FlexMatch rule set.", "FILE")] = None


@dataclass(frozen=True)
class RunFlags:
    """What to make of a single run."""

    out: Out = None
    as_json: Json = False
    optimum: Annotated[
        bool | None,
        flag(
            "Find the hindsight optimum. By default, up to 50,000 requests.",
            None,
            "--optimum/--no-optimum",
        ),
    ] = None
    animate: Annotated[bool, flag("Also save animation.gif.", None, "--animate")] = False
    explore: Annotated[
        bool, flag("Also save explorer.html, to pan, zoom and play.", None, "--explore")
    ] = False
    gis: Annotated[str | None, flag("Also save the matches as geojson or gpkg.", "FORMAT")] = None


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
