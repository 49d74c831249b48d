"""The command and the Python that repeat a study."""

import shlex
from typing import Any

from marketsim._base.settings import setting_text
from marketsim._experiments.findings import Findings, Setup

SCENARIO_FILE = "scenario.toml"


def command(found: Findings) -> str | None:
    """To be run in the study's folder; None for a scenario made from a table."""
    if found.scenario is None:
        return None
    setup = found.setup
    flags = [("--strategy", strategy) for strategy in setup.strategies]
    flags += _own_flags(setup) + [("--limit", limit) for limit in setup.limits]
    flags += [
        (f"--{name.replace('_', '-')}", setting_text(v)) for name, v in _common(setup).items()
    ]
    words = [f"marketsim {setup.kind} {SCENARIO_FILE}", *map(shlex.join, flags)]
    if setup.optimum == (setup.kind == "sweep"):
        words.append("--optimum" if setup.optimum else "--no-optimum")
    return " ".join(words)


def python(found: Findings) -> str:
    """To be run in the study's folder."""
    setup, options = found.setup, found.setup.options
    scenario = repr(SCENARIO_FILE) if found.scenario else "ms.Scenario.from_table(market, arrivals)"
    keywords = _common(setup)
    if setup.optimum == (setup.kind == "sweep"):
        keywords["optimum"] = setup.optimum
    if setup.limits:
        keywords["limit"] = ", ".join(setup.limits)
    positional: list[Any] = [setup.strategies]
    if setup.kind == "sweep":
        positional = [options["parameter"], options["values"], setup.strategies]
    if setup.kind == "tune":
        ranges = {key: tuple(span) for key, span in options["ranges"].items()} | options["choices"]
        positional = [setup.strategies[0]]
        keywords |= ({"ranges": ranges} if ranges else {}) | _goal(setup)
    arguments = [scenario, *map(repr, positional), *(f"{k}={v!r}" for k, v in keywords.items())]
    listed = "".join(f"    {argument},\n" for argument in arguments)
    return f"import marketsim as ms\n\nstudy = ms.{setup.kind}(\n{listed})"


def _common(setup: Setup) -> dict[str, Any]:
    warm_up = {"warm_up": setup.warm_up} if setup.warm_up else {}
    return {"replications": setup.replications, "seed": setup.seed, **warm_up}


def _goal(setup: Setup) -> dict[str, Any]:
    objective, trials = setup.options["objective"], setup.options["trials"]
    is_usual = objective == ("distance" if setup.limits else "cost")
    return ({} if is_usual else {"objective": objective}) | ({"trials": trials} if trials else {})


def _own_flags(setup: Setup) -> list[tuple[str, str]]:
    options = setup.options
    if setup.kind == "sweep":
        return [("--vary", f"{options['parameter']}={_joined(options['values'], ',')}")]
    if setup.kind == "tune":
        ranges = [f"{key}={_joined(span, ':')}" for key, span in options["ranges"].items()]
        ranges += [f"{key}={_joined(values, ',')}" for key, values in options["choices"].items()]
        goal = [(f"--{name}", str(value)) for name, value in _goal(setup).items()]
        return [("--range", text) for text in ranges] + goal
    return []


def _joined(values: list[Any], separator: str) -> str:
    return separator.join(map(setting_text, values))
