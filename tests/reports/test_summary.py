"""What a run's summary says."""

import pandas as pd
import pytest
from random_markets import line

import marketsim as ms
from marketsim._reports import summary


def rows(result):
    return {row[0]: row[1:] for block in summary.blocks(result) for row in block}


@pytest.mark.parametrize(
    ("upper", "ratio"),
    [(100, "1.50"), (101, "at most 1.50"), (120, "1.25 to 1.50"), (200, "1.00 to 1.50")],
)
def test_a_wide_bracket_gives_a_range(upper, ratio):
    best = ms.Optimum(100, upper, upper == 100, pd.DataFrame())
    assert f"this is {ratio} times that" in summary.optimum_sentence(150, best)


def test_ping_replaced_tickets_and_the_unmatchable_are_shown():
    market = ms.Market(ms.spaces.Line(), max_latency=50, penalty=100)
    arrivals = line([0, 1, 2, 3], [0] * 4, player=list("aabc"), ping_eu=[10, 10, 40, 90])
    shown = rows(ms.simulate(market, arrivals, "nearest"))
    assert shown["worst ping (ms)"] == ["40.0"] * 3
    assert dict(zip(shown["Outcome"], shown["requests"], strict=True))["Replaced"] == "1"
    assert shown["unmatchable"] == ["1"]


@pytest.mark.parametrize("may_reject", [True, False])
def test_may_reject_is_offered_when_many_are_turned_away(may_reject):
    market = ms.Market(ms.spaces.Line(), penalty=1, may_reject=may_reject)
    result = ms.simulate(market, line(range(0, 900, 30), range(0, 9000, 300)), "adaptive")
    assert ("may_reject=false" in " ".join(summary.remarks(result))) == may_reject


def test_a_fleets_costs_add_up_and_its_passengers_wait_until_pickup():
    result = ms.run("fleet", "nearest", overrides={"requests": 50, "fleet.cost_per_hour": 900})
    shown, requests = rows(result), result.requests
    parts = [float(shown[name][0]) for name in ("waiting", "connection", "penalty", "shift")]
    assert sum(parts) == pytest.approx(result.total_cost, rel=0.01)
    to_pickup = (requests["pickup_time"] - requests["time"]).mean()
    assert float(shown["wait until pickup (s)"][0]) == pytest.approx(to_pickup, rel=0.01)
