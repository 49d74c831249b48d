"""`marketsim stress`."""

from typing import Annotated

import typer

from marketsim._cli.flags import Json, Out, SeedFlag, flag
from marketsim._cli.folders import output_folder


def stress(
    strategy: Annotated[
        str,
        typer.Argument(
            metavar="STRATEGY", help="A name or module:Class, then any :key=value,key=value."
        ),
    ],
    *,
    kinds: Annotated[
        list[str] | None, flag("Only this kind of market. Repeatable.", "NAME", "--kind")
    ] = None,
    requests: Annotated[int, flag("How many arrive in each market; 800 by default.", "N")] = 800,
    seed: SeedFlag = 0,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Look for markets where a strategy loses to a simple rule, and for its worst small input."""
    from marketsim._base.files import check_folder
    from marketsim._cli import terminal
    from marketsim._experiments.stress.stress import stress as run_stress
    from marketsim._reports import stress as report
    from marketsim._strategies.lookup import make_strategy, name_of

    chosen = make_strategy(strategy)
    folder = output_folder(out, "stress", name_of(chosen))
    check_folder(folder, report.FILES)
    with terminal.progress("Markets") as progress:
        found = run_stress(chosen, kinds, seed, requests, progress)
    report.save(found, folder)
    if as_json:
        terminal.as_json(report.as_dict(found) | {"folder": str(folder)})
        return
    terminal.table(report.table(found), text_columns=2)
    scenario, picture = folder / "worst.toml", folder / "worst.png"
    terminal.remarks([*report.remarks(found), f"Scenario: {scenario}", f"Picture: {picture}"])
