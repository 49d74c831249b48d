"""The flags of `compare` and `sweep`."""

from dataclasses import replace
from typing import Annotated

from marketsim._cli.flags import (
    Json,
    Out,
    ScenarioFlags,
    SeedFlag,
    Source,
    Strategies,
    flag,
    with_flag_groups,
)
from marketsim._cli.folders import output_folder
from marketsim._cli.log_flags import LogFlags
from marketsim._cli.study_flags import StudyFlags


@with_flag_groups
def compare(
    source: Source,
    *,
    strategies: Strategies = None,
    tuned: Annotated[bool, flag("Tune each first, on other arrivals.", None, "--tuned")] = False,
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
    answer(comparison(plan, strategies, tuned), seed, folder, as_json, study)


@with_flag_groups
def sweep(
    source: Source,
    *,
    vary: Annotated[
        list[str],
        flag(
            "A scenario's key or a strategy's parameter; several make a grid. With a --limit, "
            "fleet.size alone is searched for.",
            "KEY=V1,V2,...",
        ),
    ],
    strategies: Strategies = None,
    seed: SeedFlag = 0,
    out: Out = None,
    as_json: Json = False,
    changes: ScenarioFlags,
    study: StudyFlags,
    log: LogFlags,
) -> None:
    """Try each value of some parameters, such as the size of a fleet."""
    from marketsim._cli.opening import open_source
    from marketsim._cli.studies import answer, sweeping

    plan = open_source(source, changes, log)
    folder = output_folder(out, plan.name, "sweep", *(text.partition("=")[0] for text in vary))
    study = replace(study, optimum=bool(study.optimum))
    answer(sweeping(plan, strategies, vary), seed, folder, as_json, study)
