"""Changing a rule set's limits and steps.

A *schedule* is the value that one limit has from each wait on. As text, `Fair.maxDistance:40/80@10`
starts at 40 and is 80 from 10 s; `+` joins several. A team's is named as in `red|blue.minPlayers`.
"""

import copy
from collections.abc import Mapping
from typing import Any

from marketsim._base.errors import InputError, refuse_unknown_keys
from marketsim._model.rule_sets.document import as_number
from marketsim._model.rule_sets.rule_set import KEYS, RuleSet

Schedule = dict[float, float]
"""Values by the wait at which they begin. Without a 0, the limit starts as the document has it."""

_LIMITS = ("maxDistance", "minDistance", "maxLatency", "minCount", "maxCount")
_TEAM_LIMITS = ("minPlayers", "maxPlayers")


def schedules_of(rule_set: RuleSet) -> dict[str, Schedule]:
    """Those of the rules' limits, and of every other number that an expansion changes."""
    rules = {rule["name"]: rule for rule in rule_set.document.get("rules") or ()}
    found = {
        f"{name}.{key}": {0.0: float(rule[key])}
        for name, rule in rules.items()
        for key in _LIMITS
        if rule.get(key) is not None
    }
    for expansion, given in zip(rule_set.expansions, _expansions(rule_set.document), strict=True):
        start = rules[expansion.rule].get(expansion.key) if expansion.rule else None
        values = {} if start is None else {0.0: start}
        values |= {time: step.value("value") for time, step in expansion.steps.items()}
        if None not in map(as_number, values.values()):
            found[_name(given["target"])] = {time: float(value) for time, value in values.items()}
    return found


def with_schedules(rule_set: RuleSet, schedules: Mapping[str, Schedule]) -> RuleSet:
    """A copy with these schedules, which has only the keys that the service takes."""
    refuse_unknown_keys("limit", schedules, schedules_of(rule_set))
    document = copy.deepcopy({key: v for key, v in rule_set.document.items() if key in KEYS})
    document["ruleLanguageVersion"] = "1.0"
    rules = {rule["name"]: rule for rule in document.get("rules") or ()}
    expansions = {_name(expansion["target"]): expansion for expansion in _expansions(document)}
    for name, schedule in schedules.items():
        owner, _, key = name.rpartition(".")
        later = dict(schedule)
        if 0 in later and key not in _TEAM_LIMITS:
            rules[owner][key] = _plain(later.pop(0))
        steps = [{"waitTimeSeconds": _plain(t), "value": _plain(v)} for t, v in later.items()]
        expansions.setdefault(name, {"target": f"rules[{owner}].{key}"})["steps"] = steps
    document["expansions"] = [expansion for expansion in expansions.values() if expansion["steps"]]
    if not document["expansions"]:
        del document["expansions"]
    return RuleSet(document)


def schedules_text(schedules: Mapping[str, Schedule]) -> str:
    return "+".join(
        f"{name}:" + "/".join(f"{_plain(v)}@{_plain(t)}".removesuffix("@0") for t, v in own.items())
        for name, own in schedules.items()
    )


def parse_schedules(text: object) -> dict[str, Schedule]:
    schedules: dict[str, Schedule] = {}
    for part in str(text).split("+"):
        name, _, steps = part.strip().rpartition(":")
        schedule = schedules[name] = {}
        for step in steps.split("/"):
            value, _, time = step.partition("@")
            start, number = as_number(time or 0), as_number(value)
            if not name or start is None or number is None or start in schedule:
                raise InputError(
                    f"cannot read '{part}'. Write Fair.maxDistance:40/80@10 for a limit that "
                    "starts at 40 and is 80 from 10 s."
                )
            schedule[start] = number
    return schedules


def _expansions(document: Mapping[str, Any]) -> list[dict[str, Any]]:
    return list(document.get("expansions") or ())


def _name(target: str) -> str:
    owners, _, key = target.partition("[")[2].partition("]")
    names = owners.split(",") if target.strip().startswith("teams") else [owners]
    return "|".join(map(str.strip, names)) + key.strip()


def _plain(number: float) -> float:
    return int(number) if number == int(number) else number
