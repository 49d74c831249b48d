"""The flags of `tune`."""

from functools import partial
from typing import Annotated

from marketsim._base.errors import InputError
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
def tune(
    source: Source,
    *,
    strategies: Strategies = None,
    ranges: Annotated[
        list[str] | None,
        flag("Search KEY=LOW:HIGH, or KEY=A,B,C. Repeatable.", "KEY=RANGE", "--range"),
    ] = None,
    objective: Annotated[
        str | None, flag("cost, or distance (the default under limits on waiting).", "NAME")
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
    from marketsim._cli.studies import answer, key_and_values, parse_values
    from marketsim._experiments.tuning import tune as tuning

    plan = open_source(source, changes, log)
    if strategies and len(strategies) > 1:
        raise InputError("tune takes one --strategy at a time.")
    spans = {
        key: tuple(parse_values(text, ":")) if ":" in text else parse_values(text, ",")
        for key, text in (key_and_values(given, "--range", "period=1:60") for given in ranges or ())
    }
    goal = tuning.Goal(spans or None, objective, trials)
    question = partial(tuning.tune, plan, strategies[0] if strategies else None, goal)
    names = [strategy.partition(":")[0] for strategy in strategies or ()]
    answer(question, seed, output_folder(out, plan.name, "tune", *names), as_json, study)
