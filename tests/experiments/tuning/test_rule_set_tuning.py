"""Tuning a rule set's steps, and the file that comes of it."""

import json
import random

import numpy as np
import pandas as pd
import pytest
from plain_rule_sets import FAIR, RULES, document

import marketsim as ms
from marketsim._experiments.tuning.rule_sets import StepSpace
from marketsim._model.rule_sets.rule_set import KEYS, RuleSet
from marketsim._model.rule_sets.schedules import parse_schedules, with_schedules

GIVEN = document(
    {"Fair": FAIR, "Near": RULES[-3] | {"maxLatency": 50}, "Role": RULES[21]},
    steps={"rules[Fair].maxDistance": {10: 2, 30: 400}, "rules[Near].maxLatency": {12: 200}},
    acceptanceRequired=False,
)


@pytest.fixture
def scenario(tmp_path):
    rng = np.random.default_rng(0)
    columns = {
        "time": np.arange(80) * 2,
        "skill": rng.normal(1500, 100, 80).round(),
        "roles": "tank",
    }
    pings = {"ping_eu": rng.choice([20, 150], 80)}
    pings["ping_us"] = 170 - pings["ping_eu"]
    pd.DataFrame(columns | pings).to_csv(tmp_path / "log.csv", index=False)
    (tmp_path / "rules.json").write_text(json.dumps(GIVEN))
    (tmp_path / "queue.toml").write_text(
        'rule_set = "rules.json"\nmarket.penalty = 9\n[log]\npath = "log.csv"'
    )
    return ms.Scenario.load(tmp_path / "queue.toml")


def test_the_tuned_rule_set_costs_less_keeps_the_ping_and_plays_from_its_file(scenario, tmp_path):
    study = ms.tune(scenario, jobs=1, trials=20, optimum=False)
    costs = study.table["total_cost"]
    assert costs["tuned"] < 0.8 * costs["untuned"]
    is_slower = study.trials["mean_latency"] > 1.05 * study.trials["mean_latency"][0]
    assert study.trials["objective"][is_slower].min() < study.trials["objective"][~is_slower].min()
    assert not study.trials["chosen"][is_slower].any()
    assert "The cost ignores mean_latency" in study.verdict
    (tmp_path / "tuned.json").write_text(json.dumps(study.tuning["rule_set"]))
    from_file = ms.run(scenario, overrides={"rule_set": str(tmp_path / "tuned.json")})
    assert from_file.total_cost == ms.run(scenario, study.best).total_cost


def test_every_setting_is_a_staircase_within_the_hard_rules_and_the_timeout(scenario):
    rule_set, market = RuleSet(GIVEN), scenario.override({"market.patience": 100}).market
    space, rng = StepSpace(rule_set, market, None), random.Random(0)
    axes, start = space.axes(cost_scale=1000)

    def written(setting):
        return with_schedules(
            rule_set, parse_schedules(space.parameters(setting)["steps"])
        ).document

    assert written(start) == {key: GIVEN[key] for key in KEYS if key in GIVEN}
    for _ in range(50):
        tuned = written({axis.name: axis.value(rng.uniform(-4, 7)) for axis in axes})
        rules = {f"rules[{r['name']}].{key}": r[key] for r in tuned["rules"] for key in r}
        for given in GIVEN["expansions"]:
            own = [
                e["steps"] for e in tuned.get("expansions", []) if e["target"] == given["target"]
            ]
            steps = own[0] if own else []
            times = [0, *(step["waitTimeSeconds"] for step in steps)]
            values = [rules[given["target"]], *(step["value"] for step in steps)]
            assert times == sorted(set(map(int, times))) and times[-1] <= 100
            assert values == sorted(set(values)) and values[-1] == given["steps"][-1]["value"]


def test_a_range_names_the_limit_to_search(scenario):
    ranges = {"Fair.maxDistance": (20, 30), "period": [1, 2]}
    study = ms.tune(scenario, jobs=1, trials=4, ranges=ranges, optimum=False)
    assert study.trials["Fair.maxDistance[0]"].between(20, 30).all()
    assert "did not search Near.maxLatency." in study.verdict
    assert set(study.trials["period"]) == {1, 2}
    assert study.tuning["rule_set"]["expansions"][1] == GIVEN["expansions"][1]
    with pytest.raises(ms.InputError, match=r"Did you mean 'Fair\.maxDistance'"):
        ms.tune(scenario, jobs=1, ranges={"Fair.maxDist": (1, 2)})
