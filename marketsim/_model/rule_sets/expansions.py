"""From a document's teams, rules and expansions to the steps that a waiting ticket goes through."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from marketsim._base.errors import InputError, unknown_name
from marketsim._model.rule_sets.algorithm import SORT_TYPES
from marketsim._model.rule_sets.compound import Compound
from marketsim._model.rule_sets.document import Node
from marketsim._model.rule_sets.expressions import Names
from marketsim._model.rule_sets.latency import Latency
from marketsim._model.rule_sets.rule import Rule
from marketsim._model.rule_sets.rule_types import (
    BatchDistance,
    Collection,
    Comparison,
    Distance,
)
from marketsim._model.rule_sets.step import Step

MOST_PLAYERS = 200
_RULE_TYPES: dict[str, type[Rule]] = {
    "distance": Distance,
    "comparison": Comparison,
    "batchDistance": BatchDistance,
    "collection": Collection,
    "latency": Latency,
}
_TARGET = re.compile(r"\s*(rules|teams)\[([^\]]*)\]\.(\w+)\s*")
_LIMITS = ("minDistance", "maxDistance", "minCount", "maxCount", "maxLatency", "referenceValue")


class Expansion(NamedTuple):
    """The steps of one property of a rule, or of some teams."""

    rule: str | None
    teams: tuple[int, ...]
    key: str
    steps: dict[float, Node]


def read_teams(root: Node) -> tuple[dict[str, Node], dict[str, tuple[int, ...]]]:
    """Each team by its name, and the teams that a name in an expression stands for."""
    teams: dict[str, Node] = {}
    chosen: dict[str, tuple[int, ...]] = {}
    for name, node in root.named("teams").items():
        node.only("name", "minPlayers", "maxPlayers", "quantity")
        quantity = node.count("quantity", 1)
        if not 1 <= quantity <= MOST_PLAYERS:
            raise node.error("quantity", f"must be from 1 to {MOST_PLAYERS}")
        chosen[name] = tuple(range(len(teams), len(teams) + quantity))
        for own in [name] if quantity == 1 else [f"{name}_{n + 1}" for n in range(quantity)]:
            if own in teams:
                raise node.error("name", f"'{own}' is used twice")
            chosen[own], teams[own] = (len(teams),), node
    if not teams:
        raise root.error("teams", "a rule set needs at least one team")
    return teams, chosen | {"*": tuple(range(len(teams)))}


def read_expansions(root: Node, names: Names) -> list[Expansion]:
    expansions: list[Expansion] = []
    for node in root.children("expansions"):
        node.only("target", "steps")
        try:
            rule, teams, key = _target(node.text("target"), root.named("rules"), names)
        except InputError as error:
            raise node.error("target", str(error).removeprefix(f"{node.path}.target: ")) from None
        for other in expansions:
            if (other.rule, other.key) == (rule, key) and (rule or set(teams) & set(other.teams)):
                raise node.error("target", "an earlier expansion has the same target")
        steps: dict[float, Node] = {}
        for step in node.children("steps"):
            step.only("waitTimeSeconds", "value")
            time = step.number("waitTimeSeconds")
            if steps and time <= max(steps):
                cause = f"{time:g} follows {max(steps):g}: times count from 0, and must rise"
                raise step.error("waitTimeSeconds", cause)
            steps[time] = step
        expansions.append(Expansion(rule, teams, key, steps))
    return expansions


def _target(
    text: str, rules: dict[str, Node], names: Names
) -> tuple[str | None, tuple[int, ...], str]:
    found = _TARGET.fullmatch(text)
    if found is None:
        raise InputError(f"'{text}' is not like rules[Name].maxDistance or teams[A,B].minPlayers")
    section, name, key = found[1], found[2].strip(), found[3]
    if section == "teams":
        if key not in ("minPlayers", "maxPlayers"):
            raise unknown_name("property of a team", key, ("minPlayers", "maxPlayers"))
        return None, names.chosen_teams(name), key
    if name not in rules:
        raise unknown_name("rule", name, rules)
    kind = rules[name].text("type")
    if kind not in _RULE_TYPES:
        raise InputError(f"'{name}' is a {kind} rule, which has no limit to expand")
    keys = [key for key in _RULE_TYPES[kind].keys if key in (*_LIMITS, "operation")]
    if key not in keys:
        raise unknown_name(f"property of a {kind} rule", key, keys)
    return name, (), key


def step_at(time: float, root: Node, names: Names, expansions: Iterable[Expansion]) -> Step:
    teams, nodes = list(read_teams(root)[0].values()), root.named("rules")
    for rule, chosen, key, steps in expansions:
        if reached := [step for start, step in steps.items() if start <= time]:
            if rule is not None:
                nodes[rule] = nodes[rule].expanded(key, reached[-1])
            for team in chosen:
                teams[team] = teams[team].expanded(key, reached[-1])
    sizes = [_team_size(team) for team in teams]
    if not 2 <= (players := sum(most for _, most in sizes)) <= MOST_PLAYERS:
        raise root.error("teams", f"a match has from 2 to {MOST_PLAYERS} seats, not {players}")
    rules: dict[str, Rule] = {}
    for name, node in nodes.items():
        kind = node.choice("type", [*_RULE_TYPES, "compound", *SORT_TYPES])
        if kind == "compound":
            rules[name] = Compound(node, names, dict(rules))
        elif kind in _RULE_TYPES:
            rules[name] = _RULE_TYPES[kind](node, names)
    parts = {part for rule in rules.values() for part in rule.parts}
    return Step(time, sizes, [rule for rule in rules.values() if rule not in parts])


def _team_size(team: Node) -> tuple[int, int]:
    least, most = team.count("minPlayers"), team.count("maxPlayers")
    if most < max(least, 1):
        key = "maxPlayers" if "maxPlayers" in team.moved or not most else "minPlayers"
        raise team.error(key, f"a team cannot have from {least} to {most} players")
    return least, most


def loosest(steps: list[Step]) -> list[Step]:
    """The steps that may allow a match which no later one does: usually only the last."""
    return [
        step
        for index, step in reversed(list(enumerate(steps)))
        if not any(_covers(later, step) for later in steps[index + 1 :])
    ]


def _covers(wide: Step, narrow: Step) -> bool:
    sizes = zip(wide.sizes, narrow.sizes, strict=True)
    if not all(outer[0] <= inner[0] and outer[1] >= inner[1] for outer, inner in sizes):
        return False
    before = {rule.name: rule.node for rule in every_rule(narrow)}
    negated = {name for rule in every_rule(wide) for name in rule.negated}
    for rule in every_rule(wide):
        old = before[rule.name]
        for key in rule.node.moved:
            if rule.node.data[key] == old.data.get(key):
                continue
            if rule.name in negated or key[:3] not in ("min", "max") or key not in old:
                return False
            if (rule.node.number(key) - old.number(key)) * (1 if key[:3] == "max" else -1) < 0:
                return False
    return True


def every_rule(step: Step) -> list[Rule]:
    """Its rules, and those that its compounds name."""
    return list(dict.fromkeys(part for rule in step.rules for part in (*rule.parts, rule)))
