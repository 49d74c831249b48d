"""`marketsim compare`, `sweep` and `tune`."""

import sys
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from marketsim._base.errors import InputError, printable
from marketsim._base.settings import parse_value
from marketsim._cli import terminal
from marketsim._cli.study_flags import StudyFlags
from marketsim._experiments.compare import compare
from marketsim._experiments.options import Options, own_processes
from marketsim._experiments.statistics.limits import parse_limits
from marketsim._experiments.study import FLEET_SIZE, Study
from marketsim._experiments.sweep import sweep
from marketsim._reports.studies import summary as study_summary
from marketsim._reports.studies import who_pays
from marketsim._reports.studies.remarks import remarks
from marketsim._reports.studies.verdict import verdict
from marketsim._saving.studies import check_study_folder, save_study
from marketsim._scenarios.plan import Plan

_MOST_WHO_PAYS = 8
"""The report has the rest."""


def comparison(plan: Plan, strategies: list[str] | None, tuned: bool = False) -> partial[Study]:
    return partial(compare, plan, strategies, tuned=tuned)


def sweeping(plan: Plan, strategies: list[str] | None, vary: list[str]) -> partial[Study]:
    grid: dict[str, list[Any] | None] = {}
    for text in vary:
        key, values = text.strip(), None
        if key != FLEET_SIZE:
            key, listed = key_and_values(text, "--vary", "fleet.size=200,300,400")
            values = parse_values(listed, ",")
        if key in grid:
            raise InputError(f"--vary names {key} twice. Give all its values in one.")
        grid[key] = values
    return partial(sweep, plan, grid, strategies)


def answer(
    question: partial[Study], seed: int, folder: Path, as_json: bool, flags: StudyFlags
) -> None:
    """Run a study, save it and print it. The command's status is 1 if any of its runs failed.

    `question` has been given its plan first, and lacks only its options.
    """
    options = Options(
        replications=flags.replications,
        seed=seed,
        warm_up=flags.warm_up,
        optimum=flags.optimum is not False,
        limits=parse_limits(flags.limits),
        by=flags.by or (),
        **own_processes(flags.agents, flags.monitors),
        time_limit=flags.time_limit,
        jobs=flags.jobs,
        scheduler=flags.scheduler,
        checkpoint=folder,
    )
    check_study_folder(folder, question.args[0].market)
    try:
        with terminal.progress("Runs") as progress:
            study = question(replace(options, progress=progress))
    except KeyboardInterrupt as error:
        resuming = "The same command resumes from the finished runs."
        words = " ".join(["\nInterrupted.", *getattr(error, "__notes__", ()), resuming])
        print(printable(words), file=sys.stderr)
        raise
    report = save_study(study, folder)
    if as_json:
        terminal.as_json(study_summary.as_dict(study) | {"report": str(report)})
    else:
        _show(study)
        terminal.remarks([f"Report: {report}"])
    if len(study.failures):
        sys.exit(1)


def _show(study: Study) -> None:
    terminal.warnings(study.notes)
    terminal.heading(study_summary.title(study))
    terminal.remarks([verdict(study)])
    for block in study_summary.blocks(study):
        terminal.table(block)
    if not study.by:
        terminal.table(who_pays.worst_off_block(study)[: 1 + _MOST_WHO_PAYS], text_columns=2)
    for heading, block in who_pays.group_blocks(study).items() if study.by else ():
        terminal.remarks([heading])
        terminal.table(block, text_columns=2)
    resumed = [f"Reused {study.resumed:,} finished runs."] if study.resumed else []
    terminal.remarks([*remarks(study), *resumed])


def key_and_values(text: str, flag: str, example: str) -> tuple[str, str]:
    """The two sides of `KEY=VALUES`."""
    key, _, values = text.partition("=")
    if not key.strip() or not values.strip():
        raise InputError(f"{flag} takes a key and its values, such as {example}, not '{text}'.")
    return key.strip(), values


def parse_values(text: str, separator: str) -> list[Any]:
    """The values in a list such as `1,2,none`."""
    return [parse_value(value) for value in text.split(separator)]
