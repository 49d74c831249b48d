"""`marketsim compare`, `sweep` and `tune`."""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from marketsim._base.errors import InputError
from marketsim._base.settings import parse_value
from marketsim._cli import terminal
from marketsim._cli.study_flags import StudyFlags
from marketsim._experiments.compare import compare
from marketsim._experiments.design import Design
from marketsim._experiments.findings import Findings
from marketsim._experiments.running.runner import Execution
from marketsim._experiments.sweep import sweep
from marketsim._experiments.tuning.tune import Goal, tune
from marketsim._reports.studies import summary as study_summary
from marketsim._reports.studies.verdict import verdict
from marketsim._saving.studies import save_study
from marketsim._scenarios.plan import Plan

Question = Callable[[Design, Execution], Findings]

_MOST_WHO_PAYS = 8
"""The report has the rest."""


def comparison(plan: Plan, strategies: list[str] | None) -> Question:
    return partial(compare, plan, strategies)


def sweeping(
    plan: Plan, strategies: list[str] | None, vary: str, limits: list[str] | None
) -> Question:
    key, values = _split(vary, "--vary", "fleet.size=200,300,400")
    return partial(sweep, plan, key, _values(values, ","), strategies, limits)


def tuning(
    plan: Plan, strategies: list[str] | None, ranges: list[str] | None, **goal: Any
) -> Question:
    if strategies and len(strategies) > 1:
        raise InputError("tune takes one --strategy at a time.")
    spans = {
        key: tuple(_values(text, ":")) if ":" in text else _values(text, ",")
        for key, text in (_split(given, "--range", "period=1:60") for given in ranges or ())
    }
    return partial(tune, plan, strategies[0] if strategies else None, Goal(spans or None, **goal))


def answer(question: Question, seed: int, folder: Path, as_json: bool, flags: StudyFlags) -> None:
    """Run a study, save it and print it. The command's status is 1 if any of its runs failed."""
    design = Design(flags.replications, seed, flags.warm_up, flags.optimum is not False)
    try:
        with terminal.progress("Runs") as progress:
            found = question(design, Execution(flags.jobs, flags.scheduler, folder, progress))
    except KeyboardInterrupt:
        print("\nInterrupted. The same command resumes from the finished runs.", file=sys.stderr)
        raise
    report = save_study(found, folder)
    if as_json:
        terminal.as_json(study_summary.as_dict(found) | {"report": str(report)})
    else:
        terminal.heading(study_summary.title(found))
        terminal.remarks([verdict(found)])
        for block in study_summary.blocks(found):
            terminal.table(block)
        terminal.table(study_summary.who_pays_block(found)[: 1 + _MOST_WHO_PAYS], text_columns=2)
        resumed = [f"Reused {found.resumed:,} finished runs."] if found.resumed else []
        terminal.remarks([*study_summary.remarks(found), *resumed])
        terminal.remarks([f"Report: {report}"])
    if len(found.failures):
        sys.exit(1)


def _split(text: str, flag: str, example: str) -> tuple[str, str]:
    key, _, values = text.partition("=")
    if not key.strip() or not values.strip():
        raise InputError(f"{flag} takes a key and its values, such as {example}, not '{text}'.")
    return key.strip(), values


def _values(text: str, separator: str) -> list[Any]:
    return [parse_value(value) for value in text.split(separator)]
