"""Files saved in format 2. They are never regenerated: every release must open them."""

import json

import pandas as pd
import pytest
from locations import TESTS

import marketsim as ms

SAVED = TESTS / "format_2"


@pytest.mark.parametrize("name", sorted(file.parent.name for file in SAVED.glob("*/result.json")))
def test_a_result_has_its_figures_and_columns_and_its_scenario_has_its_rules(name):
    result, folder = ms.load(SAVED / name), SAVED / name
    recorded = json.loads((folder / "result.json").read_text(encoding="utf-8"))["summary"]
    recorded = {key: value for key, value in recorded.items() if value is not None}
    assert {key: result.summary()[key] for key in recorded} == pytest.approx(recorded)
    for table in ("requests", "matches"):
        assert set(pd.read_csv(folder / f"{table}.csv")) <= set(getattr(result, table))
    assert "<table>" in result._repr_html_()
    scenario = ms.Scenario.load(folder / "scenario.toml")
    assert scenario.market.hard_rules == result.market.hard_rules
    assert set(scenario.arrivals()) <= set(result.requests)


def test_markets_keep_their_rules():
    queue, fleet = (ms.load(SAVED / name).market for name in ("queue", "pooled_fleet"))
    assert (queue.roles, queue.same) == ({"tank": 1, "damage": 1}, ("mode",))
    assert (queue.max_latency, queue.blocked, queue.may_reject) == (120, "blocks", False)
    assert (fleet.seats, fleet.max_detour, fleet.cost_per_hour) == (4, 0.5, 20)


def test_a_study_has_its_tables():
    folder = SAVED / "study"
    study, recorded = ms.load(folder), pd.read_csv(folder / "table.csv")
    assert list(study.table.index) == list(recorded["strategy"])
    assert list(study.table["total_cost"]) == pytest.approx(list(recorded["total_cost"]))
    assert len(study.runs) == 4
    assert len(study.who_pays) == len(pd.read_csv(folder / "who_pays.csv"))
