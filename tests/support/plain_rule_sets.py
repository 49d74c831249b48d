"""A slow and literal reading of FlexMatch rules, and small random rule sets and players to try.

The reading shares no code with the package: it turns each expression into Python, and runs it.
"""

import copy
import operator
import re
import statistics
from itertools import product

REGIONS = ("eu", "us")
ATTRIBUTES = [
    {"name": "Skill", "type": "number"},
    {"name": "mode", "type": "string", "default": "a"},
    {"name": "roles", "type": "string_list"},
    {"name": "avoid", "type": "string_list"},
    {"name": "maps", "type": "string_number_map"},
]
OPERATIONS = {"<": operator.lt, "<=": operator.le, "=": operator.eq, "!=": operator.ne}
OPERATIONS |= {">": operator.gt, ">=": operator.ge}


def of(attribute, teams="*"):
    return f"teams[{teams}].players.attributes[{attribute}]"


def everyone(attribute):
    return f"flatten({of(attribute)})"


def rule(kind, measurements=None, reference=None, **more):
    given = {"type": kind, "measurements": measurements, "referenceValue": reference, **more}
    return {key: value for key, value in given.items() if value is not None}


def counted(operation, measurements, reference=None, **more):
    return rule("collection", measurements, reference, operation=operation, **more)


def document(rules, sizes=((1, 1), (1, 1)), steps=None, **more):
    """`rules` by name; `steps` as {target: {time: value}}."""
    return {
        "ruleLanguageVersion": "1.0",
        "playerAttributes": copy.deepcopy(ATTRIBUTES),
        "teams": [
            {"name": name, "minPlayers": least, "maxPlayers": most}
            for name, (least, most) in zip(("red", "blue", "green"), sizes, strict=False)
        ],
        "rules": [{"name": name, **own} for name, own in rules.items()],
        "expansions": [
            {"target": target, "steps": [{"waitTimeSeconds": t, "value": own[t]} for t in own]}
            for target, own in (steps or {}).items()
        ],
        **more,
    }


SKILL, IDS = everyone("Skill"), "flatten(teams[*].players[playerId])"
FAIR = rule("distance", [f"avg({of('Skill')})"], f"avg({SKILL})", maxDistance=1)
RULES = [
    FAIR,
    rule("distance", f"max({SKILL})", f"min({SKILL})", maxDistance=6),
    rule("distance", SKILL, f"median({SKILL})", maxDistance=4),
    rule("distance", of("Skill"), 5, maxDistance=4),
    rule("distance", f"sum({of('Skill', 'red')})", f"sum({of('Skill', 'blue')})", maxDistance=3),
    rule("distance", f"min({of('Skill', 'red')})", f"max({of('Skill', 'blue')})", minDistance=2),
    rule("distance", f"stddev({of('Skill')})", 0, maxDistance=2),
    rule("distance", f"max(avg({of('Skill')}))", f"min(avg({of('Skill')}))", maxDistance=2),
    rule("distance", f"avg({of('maps')}[dust])", 2, minDistance=0.5, maxDistance=2),
    rule("distance", "max(count(teams[*].players))", "min(count(teams[*].players))", maxDistance=1),
    rule("comparison", "count(teams[red].players)", "count(teams[blue].players)", operation="="),
    rule("comparison", "count(flatten(teams[*].players))", 3, operation="!="),
    rule("comparison", f"avg({of('Skill', 'red')})", f"max({of('Skill', 'blue')})", operation=">="),
    rule("comparison", of("Skill", "blue"), 7, operation="<"),
    rule("comparison", everyone("mode"), operation="="),
    rule("comparison", of("mode"), operation="="),
    rule("comparison", of("Skill", "red,blue"), operation="!="),
    rule("comparison", of("mode", "red"), "a", operation="="),
    rule("comparison", f"count(set_intersection({of('roles')}))", 0, operation=">"),
    {"type": "batchDistance", "batchAttribute": "Skill", "maxDistance": 6},
    {"type": "batchDistance", "batchAttribute": "mode"},
    counted("intersection", everyone("roles"), minCount=1),
    counted("intersection", of("roles"), maxCount=1),
    counted("contains", of("roles"), "medic", minCount=1, maxCount=2),
    counted("contains", everyone("roles"), "tank", minCount=2, maxCount=3),
    counted("contains", everyone("mode"), "b", maxCount=1),
    counted("reference_intersection_count", everyone("avoid"), IDS, maxCount=0),
    counted("reference_intersection_count", of("roles", "red"), ["tank", "medic"], minCount=1),
    counted(
        "reference_intersection_count",
        everyone("roles"),
        f"set_intersection({everyone('roles')})",
        minCount=1,
    ),
    {"type": "latency", "maxLatency": 70},
    {"type": "latency", "maxLatency": 90, "maxDistance": 40, "distanceReference": "min"},
    {"type": "latency", "maxDistance": 25, "distanceReference": "avg"},
]
SIZES = [
    ((1, 1), (1, 1)),
    ((2, 2), (2, 2)),
    ((1, 3), (1, 3)),
    ((1, 1), (2, 4)),
    ((1, 2), (1, 2), (1, 2)),
]
STATEMENTS = ["or(A, B)", "xor(A,B)", "or(not(A), and(B, C))", "and(C, or(A, B))"]


def random_document(rng):
    rules = dict(zip("ABC", copy.deepcopy(rng.sample(RULES, rng.randint(1, 3))), strict=False))
    steps = {}
    for name, own in rules.items():
        ways = ["union", "intersection"] if own["type"] == "collection" else ["avg", "min", "max"]
        own["partyAggregation"] = rng.choice(ways)
        for key in sorted({"maxDistance", "maxLatency", "maxCount"} & set(own)):
            if rng.random() < 0.5:
                steps[f"rules[{name}].{key}"] = {
                    rng.choice([3, 5]): own[key] * 2 + 1,
                    9: own[key] + 1,
                }
    if len(rules) == 3 and all(own["type"] != "batchDistance" for own in rules.values()):
        rules["Z"] = {"type": "compound", "statement": rng.choice(STATEMENTS)}
    sizes = rng.choice(SIZES)
    if rng.random() < 0.3:
        steps["teams[blue].minPlayers"] = {4: 1}
    clock = {"expansionAgeSelection": rng.choice(["newest", "oldest"])}
    return document(rules, sizes, steps, algorithm=clock)


def random_parties(rng, count):
    sizes = [rng.choice([1, 1, 1, 2]) for _ in range(count)]
    names = iter(range(sum(sizes)))
    return [[_random_row(rng, next(names), sum(sizes)) for _ in range(size)] for size in sizes]


def _random_row(rng, number, players):
    return {
        "player": f"p{number}",
        "skill": float(rng.randint(1, 9)),
        "mode": rng.choice(["a", "a", "b", float("nan")]),
        "roles": "|".join(rng.sample(["tank", "medic", "scout"], rng.randint(1, 3))),
        "avoid": rng.choice(["", "", f"p{rng.randrange(players)}"]),
        "maps_dust": float(rng.randint(0, 4)),
        **{f"ping_{region}": 10.0 * rng.randint(2, 10) for region in REGIONS},
    }


def at_age(given, age):
    """The document with the steps that `age` has reached written into it."""
    now = copy.deepcopy(given)
    for expansion in given["expansions"]:
        section, name, key = re.split(r"\[|\]\.", expansion["target"])
        for step in expansion["steps"]:
            if step["waitTimeSeconds"] <= age:
                next(item for item in now[section] if item["name"] == name)[key] = step["value"]
    return now


def seatings(now, parties):
    """Every (teams, region) that a document allows, with no regard to its expansions."""
    return (
        (teams, region)
        for teams in product(range(len(now["teams"])), repeat=len(parties))
        for region in REGIONS
        if is_allowed(now, parties, teams, region)
    )


def is_allowed(now, parties, teams, region):
    lineup = {team["name"]: [] for team in now["teams"]}
    for party, team in zip(parties, teams, strict=True):
        lineup[now["teams"][team]["name"]].append(party)
    for team in now["teams"]:
        if not team["minPlayers"] <= sum(map(len, lineup[team["name"]])) <= team["maxPlayers"]:
            return False
    verdicts, in_compounds = {}, ""
    for own in now["rules"]:
        if own["type"] == "compound":
            in_compounds += own["statement"]
            logic = {"or_": operator.or_, "and_": operator.and_, "xor_": operator.xor}
            code = own["statement"].replace("(", "_(")
            verdicts[own["name"]] = eval(code, logic | {"not_": operator.not_} | verdicts)
        else:
            verdicts[own["name"]] = _holds(own, lineup, region)
    return all(verdicts[name] for name in verdicts if name not in in_compounds)


def _values(party, column, aggregation):
    cells = [row[column] for row in party]
    if column in ("player", "mode"):
        return [cell if cell == cell else "a" for cell in cells]
    if column in ("roles", "avoid"):
        lists = [set(cell.split("|")) - {""} for cell in cells]
        whole = set.intersection if aggregation == "intersection" else set.union
        return [whole(*lists)] * len(party)
    return [{"min": min, "max": max}.get(aggregation, statistics.fmean)(cells)] * len(party)


def _on_each_list(function):
    def apply(values):
        is_nested = isinstance(values, list) and isinstance(values[0], list)
        return [apply(inner) for inner in values] if is_nested else function(values)

    return apply


def _count(values):
    if isinstance(values, list) and isinstance(values[0], list | set):
        return [len(inner) for inner in values]
    return len(values)


_PLAIN = {"min": min, "max": max, "avg": statistics.fmean, "median": statistics.median, "sum": sum}
_PLAIN |= {"stddev": statistics.pstdev, "set_intersection": lambda sets: set.intersection(*sets)}
_FUNCTIONS = {name: _on_each_list(function) for name, function in _PLAIN.items()}
_FUNCTIONS |= {"count": _count, "flatten": lambda lists: [v for inner in lists for v in inner]}
_SOURCE = re.compile(r"teams\[(.*?)\]\.players([\w.\[\]]*)")


def _evaluate(text, lineup, aggregation):
    found = _SOURCE.search(text) if isinstance(text, str) else None
    if not found:
        return text
    column = "_".join(re.findall(r"\[(\w+)\]", found[2])).lower()
    column = "player" if column in ("", "playerid") else column
    names = list(lineup) if found[1] == "*" else found[1].split(",")
    lists = [[v for party in lineup[n] for v in _values(party, column, aggregation)] for n in names]
    source = lists if len(names) > 1 else lists[0]
    return eval(text.replace(found[0], "source"), _FUNCTIONS | {"source": source})


def _holds(own, lineup, region):
    kind, aggregation = own["type"], own.get("partyAggregation")
    parties = [party for team in lineup.values() for party in team]
    most = own.get("maxDistance", float("inf"))
    if kind == "latency":
        pings = [ping for p in parties for ping in _values(p, f"ping_{region}", aggregation)]
        centre = statistics.fmean(pings) if own.get("distanceReference") == "avg" else min(pings)
        is_close = all(round(abs(ping - centre), 8) <= most for ping in pings)
        return is_close and max(pings) <= own.get("maxLatency", float("inf"))
    if kind == "batchDistance":
        values = _evaluate(everyone(own["batchAttribute"]), lineup, aggregation)
        return len(set(values)) == 1 if most == float("inf") else max(values) - min(values) <= most
    text = own["measurements"] if isinstance(own["measurements"], str) else own["measurements"][0]
    measured = _evaluate(text, lineup, aggregation)
    lists = measured if isinstance(measured, list) else [measured]
    lists = lists if isinstance(lists[0], list) else [lists]
    values = [value for inner in lists for value in inner]
    reference = _evaluate(own.get("referenceValue"), lineup, aggregation)
    if kind == "distance":
        return all(
            own.get("minDistance", 0) <= round(abs(v - reference), 8) <= most for v in values
        )
    if kind == "comparison" and reference is None:
        return all(len(set(v)) == (1 if own["operation"] == "=" else len(v)) for v in lists)
    if kind == "comparison":
        return all(OPERATIONS[own["operation"]](value, reference) for value in values)
    if own["operation"] == "intersection":
        counts = [len(set.intersection(*inner)) for inner in lists]
    elif own["operation"] == "contains":
        counts = [sum(reference in items for items in inner) for inner in lists]
    else:
        counts = [len(items & set(reference)) for items in values]
    return all(own.get("minCount", 0) <= count <= own.get("maxCount", 99) for count in counts)
