import numpy as np
import pandas as pd
import pytest

import marketsim as ms


def as_played(table, strategies="nearest", **rules):
    scenario = ms.Scenario.from_table(ms.Market(ms.spaces.Line(), **rules), pd.DataFrame(table))
    return ms.compare(scenario, strategies, jobs=1, optimum=False)


def test_a_log_of_a_strategys_own_run_costs_what_the_strategy_does():
    rng = np.random.default_rng(1)
    table = pd.DataFrame({"time": rng.uniform(0, 600, 120), "x": rng.normal(1500, 300, 120)})
    table["player"], table["ping_a"] = rng.integers(0, 40, 120), rng.uniform(10, 90, 120)
    rules = {"group_size": 4, "teams": 2, "distance_cost": 0.1, "patience": 20, "penalty": 70}
    rules |= {"balance_cost": 0.3, "latency_cost": 0.2}
    run = ms.simulate(ms.Market(ms.spaces.Line(), **rules), table, "nearest").requests
    assert {"matched", "abandoned", "replaced"} <= set(run["outcome"])
    record = {
        "played_match": run["match"],
        "played_time": run["end_time"],
        "played_team": run["team"],
    }
    study = as_played(table.assign(**record), **rules)
    figures = ["total_cost", "penalty_cost", "p95_wait", "mean_win_chance", "mean_latency"]
    real, simulated = (study.table.loc[row, figures].tolist() for row in ("as played", "nearest"))
    assert real == pytest.approx(simulated)


def test_real_matches_outlast_patience_and_break_rules_but_pay_the_markets_prices():
    log = {
        "time": [0, 1, 2, 3, 4, 5],
        "x": [0, 100, 10, 20, 7, 9],
        "played_match": ["a", "a", "b", "b", None, None],
        "played_time": [50, 50, 4, 4, 6, None],
    }
    study = as_played(log, distance_cost=2, patience=8, penalty=30, max_gap=50)
    waits = 50 + 49 + 2 + 1 + 2 + 8
    assert study.table.loc["as played", "total_cost"] == waits + 2 * (100 + 10) + 2 * 30
    assert (study.best, study.table.loc["as played", "standing"]) == ("nearest", "as played")
    assert "As really played, the log cost 392" in study.verdict
    assert "break a hard rule" in " ".join(study.notes)


def test_the_real_teams_are_charged_and_not_the_most_even_ones():
    log = {"time": [0] * 4, "x": [1000, 1100, 1900, 2000], "played_match": "m", "played_time": 0}
    rules = {"group_size": 4, "teams": 2, "distance_cost": 0, "balance_cost": 1}
    table = as_played(log | {"played_team": list("aabb")}, **rules).table
    assert table["total_cost"].to_dict() == {"nearest": 0, "as played": 900}
    assert table.loc["as played", "mean_win_chance"] == pytest.approx(1 / (1 + 10 ** (-900 / 400)))


def test_a_match_that_lost_a_member_pays_the_mean_and_the_cheaper_log_is_never_best():
    log = {"time": [0] * 7, "x": [0, 90, 1, 91, 2, 92, 50], "played_time": 1}
    log["played_match"] = list("ababccd")
    study = as_played(log, penalty=1000)
    assert study.table.loc["as played", "total_cost"] == pytest.approx(7 + 92 * 7 / 6)
    assert study.best == "nearest"
    assert "less than nearest" in study.verdict


def test_matches_of_another_size_are_left_out_with_the_cause():
    log = {"time": range(8), "x": range(8), "played_match": list("aaaabbbb"), "played_time": 9}
    study = as_played(log)
    assert list(study.table.index) == ["nearest"]
    assert "most have 4 players, and market.group_size is 2" in study.notes[-1]
