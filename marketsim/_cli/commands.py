"""The commands and their flags."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from marketsim._base.version import __version__
from marketsim._cli.flags import (
    Json,
    LogFile,
    LogFlags,
    Out,
    RunFlags,
    ScenarioFlags,
    SeedFlag,
    Source,
    Strategies,
    StudyFlags,
    flag,
    with_flag_groups,
)
from marketsim._cli.folders import output_folder

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)

Limit = Annotated[
    list[str] | None,
    flag("A demand to meet, such as 'p95_wait<=30'. Repeatable.", "RULE", "--limit"),
]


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
    out: Out = None,
    as_json: Json = False,
    changes: ScenarioFlags,
    extras: RunFlags,
    log: LogFlags,
) -> None:
    """Simulate a scenario once: its costs, tables and pictures."""
    from marketsim._cli.opening import open_source
    from marketsim._cli.runs import run_plan

    run_plan(open_source(source, changes, log), strategies, seed, out, as_json, extras)


@app.command()
@with_flag_groups
def replay(
    file: LogFile,
    *,
    strategies: Strategies = None,
    seed: SeedFlag = 0,
    out: Out = None,
    as_json: Json = False,
    changes: ScenarioFlags,
    extras: RunFlags,
    log: LogFlags,
) -> None:
    """Simulate the arrivals in a trip file, a queue log or a PGN."""
    from marketsim._cli.opening import open_log
    from marketsim._cli.runs import run_plan

    run_plan(open_log(file, changes, log), strategies, seed, out, as_json, extras)


@app.command()
@with_flag_groups
def fit(
    file: LogFile,
    *,
    out: Annotated[Path | None, flag("The .toml file to write, or its folder.", "PATH")] = None,
    changes: ScenarioFlags,
    log: LogFlags,
) -> None:
    """Write a scenario of random arrivals with a log's rates and places."""
    from marketsim._cli.opening import open_log
    from marketsim._cli.runs import save_fitted

    save_fitted(open_log(file, changes, log), out)


@app.command()
@with_flag_groups
def compare(
    source: Source,
    *,
    strategies: Strategies = None,
    seed: SeedFlag = 0,
    out: Out = None,
    as_json: Json = False,
    changes: ScenarioFlags,
    study: StudyFlags,
    log: LogFlags,
) -> None:
    """Rank strategies on the same arrivals: those named, or all that fit."""
    from marketsim._cli.opening import open_source
    from marketsim._cli.studies import answer, comparison

    plan = open_source(source, changes, log)
    folder = output_folder(out, plan.name, "compare")
    answer(comparison(plan, strategies), seed, folder, as_json, study)


@app.command()
@with_flag_groups
def sweep(
    source: Source,
    *,
    vary: Annotated[str, flag("A scenario's key or a strategy's parameter.", "KEY=V1,V2,...")],
    strategies: Strategies = None,
    limit: Limit = None,
    seed: SeedFlag = 0,
    out: Out = None,
    as_json: Json = False,
    changes: ScenarioFlags,
    study: StudyFlags,
    log: LogFlags,
) -> None:
    """Try each value of one parameter, such as the size of a fleet."""
    from marketsim._cli.opening import open_source
    from marketsim._cli.studies import answer, sweeping

    plan = open_source(source, changes, log)
    folder = output_folder(out, plan.name, "sweep", vary.partition("=")[0])
    study = replace(study, optimum=bool(study.optimum))
    answer(sweeping(plan, strategies, vary, limit), seed, folder, as_json, study)


@app.command()
@with_flag_groups
def tune(
    source: Source,
    *,
    strategies: Strategies = None,
    limit: Limit = None,
    ranges: Annotated[
        list[str] | None,
        flag("Search KEY=LOW:HIGH, or KEY=A,B,C. Repeatable.", "KEY=RANGE", "--range"),
    ] = None,
    objective: Annotated[
        str | None, flag("cost, or distance (the default under a --limit).", "NAME")
    ] = None,
    trials: Annotated[int | None, flag("The most settings to try.", "N")] = None,
    seed: SeedFlag = 0,
    out: Out = None,
    as_json: Json = False,
    changes: ScenarioFlags,
    study: StudyFlags,
    log: LogFlags,
) -> None:
    """Find a strategy's best parameters, and report on arrivals that the search did not see."""
    from marketsim._cli.opening import open_source
    from marketsim._cli.studies import answer, tuning

    plan = open_source(source, changes, log)
    question = tuning(plan, strategies, ranges, limit=limit, objective=objective, trials=trials)
    names = [strategy.partition(":")[0] for strategy in strategies or ()]
    answer(question, seed, output_folder(out, plan.name, "tune", *names), as_json, study)


@app.command()
def reproduce(out: Out = None, as_json: Json = False) -> None:
    """Check the papers' theorems against runs of their algorithms."""
    from marketsim._cli.theorems import check_theorems

    check_theorems(output_folder(out, "reproduce"), as_json)
