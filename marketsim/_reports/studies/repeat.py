"""The command and the Python that repeat a study."""

import shlex
from typing import Any

from marketsim._base.settings import setting_text
from marketsim._experiments.study import Study

SCENARIO_FILE = "scenario.toml"


def command(study: Study) -> str | None:
    """To be run in the study's folder; None for a scenario made from a table."""
    if study.scenario is None:
        return None
    flags = [("--strategy", strategy) for strategy in study.strategies]
    flags += _own_flags(study) + [("--limit", limit) for limit in study.limits]
    flags += [
        (f"--{name.replace('_', '-')}", setting_text(v)) for name, v in _common(study).items()
    ]
    words = [f"marketsim {study.kind} {SCENARIO_FILE}", *map(shlex.join, flags)]
    if study.optimum == (study.kind == "sweep"):
        words.append("--optimum" if study.optimum else "--no-optimum")
    return " ".join(words)


def python(study: Study) -> str:
    """To be run in the study's folder."""
    options = study.tuning
    scenario = repr(SCENARIO_FILE) if study.scenario else "ms.Scenario.from_table(market, arrivals)"
    keywords = _common(study)
    if study.optimum == (study.kind == "sweep"):
        keywords["optimum"] = study.optimum
    if study.limits:
        keywords["limit"] = ", ".join(study.limits)
    positional: list[Any] = [study.strategies]
    if study.kind == "sweep":
        positional = [*next(iter(study.grid.items())), study.strategies]
    if study.kind == "tune":
        ranges = {key: tuple(span) for key, span in options["ranges"].items()} | options["choices"]
        positional = [study.strategies[0]]
        keywords |= ({"ranges": ranges} if ranges else {}) | _goal(study)
    arguments = [scenario, *map(repr, positional), *(f"{k}={v!r}" for k, v in keywords.items())]
    listed = "".join(f"    {argument},\n" for argument in arguments)
    return f"import marketsim as ms\n\nstudy = ms.{study.kind}(\n{listed})"


def _common(study: Study) -> dict[str, Any]:
    warm_up = {"warm_up": study.warm_up} if study.warm_up else {}
    return {"replications": study.replications, "seed": study.seed, **warm_up}


def _goal(study: Study) -> dict[str, Any]:
    objective, trials = study.tuning["objective"], study.tuning["trials"]
    is_usual = objective == ("distance" if study.limits else "cost")
    return ({} if is_usual else {"objective": objective}) | ({"trials": trials} if trials else {})


def _own_flags(study: Study) -> list[tuple[str, str]]:
    options = study.tuning
    if study.kind == "sweep":
        return [("--vary", f"{key}={_joined(values, ',')}") for key, values in study.grid.items()]
    if study.kind == "tune":
        ranges = [f"{key}={_joined(span, ':')}" for key, span in options["ranges"].items()]
        ranges += [f"{key}={_joined(values, ',')}" for key, values in options["choices"].items()]
        goal = [(f"--{name}", str(value)) for name, value in _goal(study).items()]
        return [("--range", text) for text in ranges] + goal
    return []


def _joined(values: list[Any], separator: str) -> str:
    return separator.join(map(setting_text, values))
