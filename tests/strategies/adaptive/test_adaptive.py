"""What `adaptive` promises, against theory, the optimum and strategies that are told more."""

import numpy as np
import pandas as pd
import pytest
from random_markets import SPACES, line, random_market
from tied_arrivals import TIES, tied_arrivals

import marketsim as ms
from marketsim._engine.simulation import Simulation

LINE = ms.Market(ms.spaces.Line())
LEAVING = {"penalty": 4, "patience": {"distribution": "uniform", "low": 1, "high": 9}}
RULES = [{}, LEAVING, {"two_sided": True}, {"two_sided": True, **LEAVING}, {"group_size": 4}]


def poisson(rng, rate, count):
    return rng.exponential(1 / rate, count).cumsum()


def cost(market, arrivals, strategy="adaptive"):
    return ms.simulate(market, arrivals, strategy).total_cost


@pytest.mark.parametrize(("name", "most"), [("ratings", 1.33), ("plane", 1.28), ("rides", 1.6)])
def test_it_comes_near_the_optimum(name, most):
    scenario = ms.Scenario.load(name).override({"requests": 6000})
    market, arrivals = scenario.market, scenario.arrivals(1000)
    assert cost(market, arrivals) <= most * ms.optimum(market, arrivals).lower


@pytest.mark.parametrize(("distance", "crosses"), [(1.0, True), (4.0, False)])
def test_on_two_points_it_finds_the_right_side_of_the_best_threshold(distance, crosses):
    """At rate 1/2 each, never crossing costs 1 a request, and always (1 + distance / 2) / 2."""
    rng = np.random.default_rng(0)
    arrivals = line(poisson(rng, 1, 6000), distance * rng.integers(2, size=6000))
    best = (1 + distance / 2) / 2 if crosses else 1
    assert cost(LINE, arrivals) / 6000 == pytest.approx(best, rel=0.05)


@pytest.mark.parametrize(("rate", "best"), [(2.0, 0.25), (0.1, 1.0)])
def test_on_one_point_it_gives_a_bot_only_where_that_is_cheaper(rate, best):
    """Always waiting costs half a gap a request; never waiting costs the penalty."""
    arrivals = line(poisson(np.random.default_rng(0), rate, 4000), 0)
    market = ms.Market(ms.spaces.Line(), penalty=1)
    assert cost(market, arrivals) / 4000 == pytest.approx(best, rel=0.06)


def test_it_follows_rushes_and_lulls_better_than_any_fixed_setting():
    rng = np.random.default_rng(0)
    rates = np.where(np.arange(4500) // 150 % 3, 10, 0.1)
    arrivals = line(poisson(rng, rates, 4500), rng.normal(0, 20, 4500))
    rivals = [f"widening:rate={rate}" for rate in (0.5, 1, 2, 4)]
    rivals += [f"radius:scale={scale}" for scale in (0.4, 0.6, 0.85, 1.2)]
    assert cost(LINE, arrivals) < 0.95 * min(cost(LINE, arrivals, rival) for rival in rivals)


def test_it_follows_a_crowd_that_moves():
    rng = np.random.default_rng(0)
    centres = 1000 * (np.arange(6000) // 1000)
    arrivals = line(poisson(rng, 1, 6000), rng.normal(centres, 10))
    assert cost(LINE, arrivals) < 0.9 * cost(LINE, arrivals, "radius:scale=0.85")


@pytest.mark.parametrize("rules", [{}, {"two_sided": True}, {"group_size": 4}, {"penalty": 500}])
def test_nobody_waits_out_a_lull(rules):
    market = ms.Market(ms.spaces.Line(), **rules)
    rng = np.random.default_rng(0)
    times, ratings = [*poisson(rng, 50, 1000), 1e7], [*rng.normal(0, 3, 999), 300, 0]
    arrivals = line(times, ratings, side=np.resize([1, -1], 1001))
    waits = ms.simulate(market, arrivals.iloc[:, : 2 + market.two_sided], "adaptive").requests[
        "wait"
    ]
    assert waits.max() < 5 * 300


def test_the_first_two_do_not_wait_for_a_third():
    result = ms.simulate(LINE, line([0, 0, 1e6], [0, 10, 5]), "adaptive")
    assert 0 < result.matches["time"].item() < 30


def test_a_request_takes_a_far_partner_as_its_patience_ends():
    market = ms.Market(ms.spaces.Line(), penalty=100, patience=5)
    rng = np.random.default_rng(0)
    arrivals = line(poisson(rng, 20, 2000), rng.uniform(0, 1, 2000))
    arrivals.loc[[1000, 1001], "x"] = 50, -50
    assert set(ms.simulate(market, arrivals, "adaptive").requests["outcome"]) == {"matched"}


def test_it_turns_away_the_side_in_surplus_at_once():
    rng = np.random.default_rng(0)
    sides = rng.choice([1, 1, -1], 3000)
    arrivals = line(poisson(rng, 5, 3000), rng.uniform(0, 2, 3000), side=sides)
    market = ms.Market(ms.spaces.Line(), two_sided=True, penalty=10, patience=30)
    requests = ms.simulate(market, arrivals, "adaptive").requests
    unserved = requests[requests["outcome"] != "matched"]
    assert (unserved["side"] == -1).sum() <= 10
    assert unserved["wait"].median() < 1


def test_a_log_in_whole_minutes_does_as_well_as_a_round_each_minute():
    scenario = ms.Scenario.load("ratings")
    market, arrivals = scenario.market, scenario.arrivals(1000)
    arrivals["time"] = (arrivals["time"] / 60).round() * 60
    rivals = [f"batch:period=60,max_distance={limit}" for limit in (20, 60, 200)]
    assert cost(market, arrivals) < 1.02 * min(cost(market, arrivals, rival) for rival in rivals)


@pytest.mark.parametrize("rules", RULES)
@pytest.mark.parametrize("kind", SPACES)
def test_the_unit_and_origin_of_time_change_nothing(kind, rules):
    market, arrivals = random_market(kind, 0, 200, **rules)
    unit = 1 / 4096
    if "penalty" in rules:
        patience = {"distribution": "uniform", "low": unit, "high": 9 * unit}
        rules = rules | {"penalty": 4 * unit, "patience": patience}
    other = ms.Market(market.space, distance_cost=unit, **rules)
    moved = arrivals.assign(time=(arrivals["time"] + 500) * unit)
    first, second = ms.simulate(market, arrivals, "adaptive"), ms.simulate(other, moved, "adaptive")
    assert first.matches["members"].tolist() == second.matches["members"].tolist()
    assert second.total_cost == pytest.approx(first.total_cost * unit)


def test_it_never_asks_for_the_rates():
    scenario = ms.Scenario.load("chess-blitz")
    simulation = Simulation(scenario.market, scenario.arrivals(), pilot=pytest.fail)
    assert len(simulation.play(ms.strategy("adaptive")).matches)


@pytest.mark.parametrize("distance_cost", [0, 1e-9, 1, 1e9])
@pytest.mark.parametrize(
    "rules",
    [
        *RULES,
        {"penalty": 0},
        {"penalty": 1, "patience": 0},
        {"two_sided": True, "penalty": {"passenger": 2}, "patience": {"passenger": 1}},
        {"group_size": 3, "group_metric": "tour", **LEAVING},
        {"group_size": 3, "group_metric": np.sum},
    ],
)
def test_ties_tiny_inputs_and_extreme_costs_leave_nobody_stranded(rules, distance_cost):
    market = ms.Market(ms.spaces.Euclidean(), distance_cost=distance_cost, **rules)
    for count, ties in zip((1, 2, 3, 40, 41), TIES, strict=True):
        result = ms.simulate(market, tied_arrivals(market, count, 0, ties), "adaptive")
        assert np.isfinite(result.total_cost)
        assert not market.must_match or len(result.matches) == count // market.group_size


@pytest.mark.parametrize("rules", [{}, {"two_sided": True}, {"group_size": 5}])
def test_where_distance_is_free_it_never_holds_a_group_back(rules):
    market, arrivals = random_market("plane", 0, 300, distance_cost=0, **rules)
    assert cost(market, arrivals) == pytest.approx(cost(market, arrivals, "nearest"))


def test_parties_that_rarely_fit_are_seated_during_a_lull():
    sizes = [3, 3, 3, 3, 2, 2, 1]
    arrivals = pd.DataFrame(
        {"time": [0, 1, 2, 3, 4, 5, 1e6], "x": [0, 1, 2, 3, 90, 95, 0], "party": range(7)}
    )
    market = ms.Market(ms.spaces.Line(), group_size=10, teams=2)
    result = ms.simulate(market, arrivals.loc[arrivals.index.repeat(sizes)], "adaptive")
    assert result.matches["time"].item() < 200


@pytest.mark.parametrize("name", ["mahjong-lobby", "team-5v5"])
def test_its_lobbies_cost_less_than_widening_ones(name):
    rivals = [ms.run(name, f"widening:rate={rate}", 1000).total_cost for rate in (0.5, 1, 2)]
    assert ms.run(name, "adaptive", 1000).total_cost < min(rivals)
