"""Reading rule sets: real files' oddities, errors with their JSON path, notes, and changes."""

import copy
import json
import pickle
import re

import pytest
from locations import SHARED
from plain_rule_sets import FAIR, RULES, document, everyone

from marketsim._base.errors import InputError
from marketsim._model.rule_sets.rule_set import RuleSet
from marketsim._model.rule_sets.schedules import (
    parse_schedules,
    schedules_of,
    schedules_text,
    with_schedules,
)

GOOD = document(
    {"Fair": FAIR, "Near": RULES[-3], "Either": {"type": "compound", "statement": "or(Fair,Near)"}},
    [(2, 3), (2, 3)],
    {"rules[Fair].maxDistance": {5: 2, 10: 4}, "teams[red, blue].minPlayers": {20: 1}},
)
ODD = """{ // "A comment", with /* another in it
  "name": "see http://example.org", "ruleLanguageVersion": "1.0", /* and
  one more */ "acceptanceRequired": true, "algorithm": {"backfillPriority": "high"},
  "playerAttributes": [{"name": "Avoid", "type": "string_list", "default": []},],
  "teams": [{"name": "side", "minPlayers": "1", "maxPlayers": 1, "quantity": 2}],
  "rules": [{"name": "Not-Blocked", "type": "collection", "maxCount": "0",
    "operation": "reference_intersection_count",
    "measurements": "teams[side_1, side_2].players.attributes[Avoid]",
    "referenceValue": "flatten(teams[side].players[playerid])"}]
}"""


@pytest.mark.parametrize(
    "wrap", [str, lambda body: json.dumps({"RuleSets": [{"RuleSetBody": body}]})]
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_the_oddities_of_real_files_are_read(tmp_path, wrap, encoding):
    (tmp_path / "odd.json").write_text(wrap(ODD), encoding)
    rule_set = pickle.loads(pickle.dumps(RuleSet.load(tmp_path / "odd.json")))
    assert rule_set.document["name"] == "see http://example.org"
    assert rule_set.team_names == ["side_1", "side_2"]
    assert rule_set.seat([[{"player": 7.0, "avoid": "9|10"}], [{"player": 8.0}]])
    assert not rule_set.seat([[{"player": 7.0, "avoid": "9|8"}], [{"player": 8.0}]])
    notes = " ".join(rule_set.notes(["player"]))
    assert all(word in notes for word in ("acceptanceRequired", "backfillPriority", "'Avoid'"))


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        ("ruleLanguageVersion", "2.0", '"1.0"'),
        ("teams", [], "at least one team"),
        ("teams[1].name", "red", "used twice"),
        ("teams[0].minPlayers", 4, "from 4 to 3"),
        ("teams[0].maxPlayers", 2.5, "whole number"),
        ("playerAttributes[0].type", "integer", "Choose from"),
        ("playerAttributes[0].default", "high", "not a number"),
        ("rules[0].type", "distanse", "Did you mean 'distance'"),
        ("rules[0].maxDistanse", 3, "maxDistance"),
        ("rules[0].maxDistance", "wide", "must be a number"),
        ("rules[0].maxDistance", None, "is missing"),
        ("rules[0].measurements[0]", "avg(teams[*].players.attributes[elo])", "attribute 'elo'"),
        ("rules[0].measurements[0]", "avg(teams[pink].players.attributes[Skill])", "team 'pink'"),
        ("rules[0].measurements[0]", f"mean({everyone('Skill')})", "function 'mean'"),
        ("rules[0].measurements[0]", f"avg({everyone('mode')})", "not string"),
        ("rules[0].measurements[0]", "__import__('os').getcwd()", "cannot read"),
        ("rules[0].referenceValue", FAIR["measurements"][0], "several values"),
        ("rules[1].partyAggregation", "union", "Choose from: avg"),
        ("rules[2].statement", "or(Fair, Later)", "earlier rule 'Later'"),
        ("rules[2].statement", "or(Fair, Near", "lacks the ')'"),
        ("rules[2].statement", "not(Fair, Near)", "takes one"),
        ("expansions[0].target", "rules[Fare].maxDistance", "rule 'Fare'"),
        ("expansions[0].target", "rules[Near].maxCount", "property of a latency rule"),
        ("expansions[0].target", "rules[Either].statement", "no limit to expand"),
        ("expansions[0].steps[1].waitTimeSeconds", 5, "must rise"),
        ("expansions[0].steps[1].value", -1, "0 or more"),
        ("expansions[1].steps[0].value", 4, "from 4 to 3"),
    ],
)
def test_a_wrong_file_gets_its_path_and_the_cause(tmp_path, path, value, cause):
    wrong = place = copy.deepcopy(GOOD)
    *outer, last = (int(key) if key.isdigit() else key for key in re.findall(r"\w+", path))
    for key in outer:
        place = place[key]
    place[last] = value
    (tmp_path / "wrong.json").write_text(json.dumps(wrong))
    with pytest.raises(InputError, match=rf"wrong.json: {re.escape(path)}: .*{re.escape(cause)}"):
        RuleSet.load(tmp_path / "wrong.json")


def test_broken_json_gets_its_line(tmp_path):
    (tmp_path / "cut.json").write_text('/* two\nlines */ {\n"teams": [}')
    with pytest.raises(InputError, match="line 3, column 11"):
        RuleSet.load(tmp_path / "cut.json")


def test_a_missing_column_is_named():
    rule_set = RuleSet(GOOD)
    assert rule_set.notes(["skill", "ping_eu"]) == []
    assert "'Skill' is the players' rating" in rule_set.notes(["x", "ping_eu"])[0]
    with pytest.raises(InputError, match="ping_eu"):
        rule_set.notes(["skill"])
    with pytest.raises(InputError, match="a column 'Skill'"):
        rule_set.notes(["ping_eu"])


def test_schedules_are_read_changed_and_written():
    rule_set = RuleSet(GOOD | {"acceptanceRequired": True})
    text = "Fair.maxDistance:1/2@5/4@10+Near.maxLatency:70+red|blue.minPlayers:1@20"
    assert schedules_text(schedules_of(rule_set)) == text
    assert with_schedules(rule_set, parse_schedules(text)).document == GOOD
    changed = with_schedules(rule_set, parse_schedules("Fair.maxDistance:3+Near.maxLatency:9/70@8"))
    assert [rule.get("maxDistance") for rule in changed.document["rules"]] == [3, None, None]
    assert changed.document["expansions"][1:] == [
        {"target": "rules[Near].maxLatency", "steps": [{"waitTimeSeconds": 8, "value": 70}]}
    ]


@pytest.mark.skipif(not (SHARED / "data/rulesets").is_dir(), reason="needs the public rule sets")
def test_published_rule_sets_load():
    loaded = {path.stem: RuleSet.load(path) for path in (SHARED / "data/rulesets").glob("*.json")}
    assert loaded["two-teams"].team_sizes == [(4, 8), (4, 8)]
    assert [step.time for step in loaded["five-a-side"].steps] == [0, 20, 30, 40, 120]
