"""The commands and their flags."""

from pathlib import Path
from typing import Annotated

import typer

from marketsim._base.files import check_folder
from marketsim._base.version import __version__
from marketsim._cli.flags import (
    Json,
    LogFile,
    Out,
    RunFlags,
    ScenarioFlags,
    SeedFlag,
    Source,
    Strategies,
    flag,
    with_flag_groups,
)
from marketsim._cli.folders import output_folder
from marketsim._cli.log_flags import LogFlags
from marketsim._cli.stress_command import stress
from marketsim._cli.study_commands import compare, sweep
from marketsim._cli.tune_command import tune

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"marketsim {__version__}")
        raise typer.Exit


@app.callback()
def _marketsim(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, help="Print the version.", metavar=" "),
    ] = False,
) -> None:
    """Match now, or wait for someone closer? Simulate a matching market and see what each costs."""


@app.command("list")
def list_names(as_json: Json = False) -> None:
    """List the named scenarios and the strategies."""
    from marketsim._cli.listing import print_lists

    print_lists(as_json)


@app.command()
def show(name: Annotated[str, typer.Argument(help="A scenario's name.")]) -> None:
    """Print a named scenario's file, to copy and edit."""
    from marketsim._cli.listing import print_scenario

    print_scenario(name)


@app.command()
@with_flag_groups
def run(
    source: Source,
    *,
    strategies: Strategies = None,
    seed: SeedFlag = 0,
    flags: RunFlags,
    changes: ScenarioFlags,
    log: LogFlags,
) -> None:
    """Simulate a scenario once: its costs, tables and pictures."""
    from marketsim._cli.opening import open_source
    from marketsim._cli.runs import run_plan

    run_plan(open_source(source, changes, log), strategies, seed, flags)


@app.command()
@with_flag_groups
def replay(
    file: LogFile,
    *,
    strategies: Strategies = None,
    seed: SeedFlag = 0,
    flags: RunFlags,
    changes: ScenarioFlags,
    log: LogFlags,
) -> None:
    """Simulate the arrivals in a trip file, a queue log or a PGN."""
    from marketsim._cli.opening import open_log
    from marketsim._cli.runs import run_plan

    run_plan(open_log(file, changes, log), strategies, seed, flags)


@app.command()
@with_flag_groups
def fit(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A log, or a scenario of one.")],
    *,
    out: Annotated[Path | None, flag("The .toml file to write, or its folder.", "PATH")] = None,
    changes: ScenarioFlags,
    log: LogFlags,
) -> None:
    """Write a scenario of random arrivals with a log's rates, places and attributes."""
    from marketsim._cli.fitting import save_fitted
    from marketsim._cli.opening import open_source

    save_fitted(open_source(file, changes, log), out)


for study in (compare, sweep, tune, stress):
    app.command()(study)


@app.command()
def reproduce(out: Out = None, as_json: Json = False) -> None:
    """Check the papers' theorems against runs of their algorithms."""
    from marketsim._cli.theorems import check_theorems

    folder = output_folder(out, "reproduce")
    check_folder(folder, ["theorems.csv", "theorems.json", "ratios.png"])
    check_theorems(folder, as_json)
