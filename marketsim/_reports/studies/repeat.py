"""The command and the Python that repeat a study, in the folder that it is saved in."""

import re
import shlex
from typing import Any

from marketsim._base.settings import setting_text
from marketsim._experiments.groups.groupings import names_file
from marketsim._experiments.study import Study

SCENARIO_FILE = "scenario.toml"
ZONES_FILE = "who_pays.geojson"

_PLAIN = re.compile(r"[\w./:=+-]+")
_SPECIAL_IN_QUOTES = re.compile(r'[$`"\\!]')
"""To a Unix shell; any other word in double quotes means the same to cmd.exe."""


def command(study: Study, windows: bool = False) -> str | None:
    """None for a scenario made from a table. Nearly always the same with and without `windows`."""
    if study.scenario is None:
        return None
    flags = [("--strategy", strategy) for strategy in study.strategies] + _own_flags(study)
    for name, value in _common(study).items():
        flag = "--" + name.replace("_", "-").replace("monitors", "monitor")
        flags += [(flag, setting_text(v)) for v in (value if isinstance(value, list) else [value])]
    words = [f"marketsim {study.kind} {SCENARIO_FILE}"]
    words += [f"{flag} {_quoted(value, windows)}" for flag, value in flags]
    if study.optimum == (study.kind == "sweep"):
        words.append("--optimum" if study.optimum else "--no-optimum")
    return " ".join(words + ["--tuned"] * study.tuned)


def python(study: Study) -> str:
    """A program that leaves the study in `study`."""
    scenario = repr(SCENARIO_FILE) if study.scenario else "ms.Scenario.from_table(market, arrivals)"
    keywords = _common(study) | ({"tuned": True} if study.tuned else {})
    if study.optimum == (study.kind == "sweep"):
        keywords["optimum"] = study.optimum
    positional: list[Any] = [study.strategies]
    if len(study.grid) == 1:
        positional = [study._sized, study.grid[study._sized], study.strategies]
    elif study.grid:
        positional, keywords = [study.grid], {"strategies": study.strategies} | keywords
    if study.kind == "tune":
        spans = {key: tuple(span) for key, span in study.tuning["ranges"].items()}
        ranges, positional = spans | study.tuning["choices"], [study.strategies[0]]
        keywords |= ({"ranges": ranges} if ranges else {}) | _goal(study)
    arguments = [scenario, *map(repr, positional), *(f"{k}={v!r}" for k, v in keywords.items())]
    listed = "".join(f"    {argument},\n" for argument in arguments)
    return f"import marketsim as ms\n\nstudy = ms.{study.kind}(\n{listed})"


def _quoted(word: str, windows: bool) -> str:
    if _PLAIN.fullmatch(word):
        return word
    if not windows and _SPECIAL_IN_QUOTES.search(word):
        return shlex.quote(word)
    # Windows reads two quotes as one, and backslashes as escapes only before a quote.
    return '"' + re.sub(r'(\\+)(?="|$)', r"\1\1", word).replace('"', '""') + '"'


def _common(study: Study) -> dict[str, Any]:
    optional = {
        "limit": study.limits,
        "by": [ZONES_FILE if study.zones and names_file(text) else text for text in study.by],
        "agents": study.agents,
        "monitors": study.monitors,
        "warm_up": study.warm_up,
        "time_limit": study.time_limit,
    }
    given = {name: value for name, value in optional.items() if value}
    return given | {"replications": study.replications, "seed": study.seed}


def _goal(study: Study) -> dict[str, Any]:
    """The objective is always stated, so that the rule for its default is not repeated here."""
    trials = study.tuning["trials"]
    return {"objective": study.tuning["objective"]} | ({"trials": trials} if trials else {})


def _own_flags(study: Study) -> list[tuple[str, str]]:
    if study.kind != "tune":
        return [("--vary", f"{key}={_joined(values, ',')}") for key, values in study.grid.items()]
    ranges = [f"{key}={_joined(span, ':')}" for key, span in study.tuning["ranges"].items()]
    ranges += [f"{key}={_joined(values, ',')}" for key, values in study.tuning["choices"].items()]
    goal = [(f"--{name}", str(value)) for name, value in _goal(study).items()]
    return [("--range", text) for text in ranges] + goal


def _joined(values: list[Any], separator: str) -> str:
    return separator.join(map(setting_text, values))
