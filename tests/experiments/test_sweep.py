import numpy as np
import pytest
from studied import uniform

import marketsim as ms
from marketsim._experiments.sizing import next_size


def test_a_scenario_key_takes_each_value_on_the_same_seed():
    study = ms.sweep(
        uniform(), "market.distance_cost", np.array([2, 0.5]), ["nearest", "batch"], 2, jobs=1
    )
    first = study.runs.query("replication == 0").set_index(["strategy", "value"])["total_cost"]
    assert list(study.table.index) == [(s, v) for s in ("nearest", "batch") for v in (0.5, 2)]
    for (name, value), cost in first.items():
        assert cost == ms.run(uniform(distance_cost=value), name).total_cost
    assert study.best is None


def test_a_strategys_parameter_trades_waiting_for_distance():
    study = ms.sweep(uniform(200), "widening.rate", [0.05, 1, 20], replications=8, jobs=1)
    assert study.table["mean_wait"].is_monotonic_decreasing
    assert study.table["mean_distance"].is_monotonic_increasing
    assert (study.best, study.parameters) == ("widening", {"widening.rate": 1})
    assert study.verdict.startswith("widening:rate=1 costs least")


def test_values_need_not_be_numbers():
    study = ms.sweep(uniform(), "max_distance", [None, 2.0], "batch", 1, jobs=1)
    assert study.table.loc[("batch", "none"), "total_cost"] == ms.run(uniform(), "batch").total_cost


def test_the_fleet_that_is_needed_is_the_one_that_erlangs_loss_formula_gives():
    """On one point a car is busy for its stop only, and who finds no car leaves: M/D/c/c."""
    scenario = ms.Scenario(
        {
            "requests": 600,
            "space": {"kind": "line"},
            "market": {"patience": 0, "penalty": 1},
            "fleet": {"size": 1, "stop_time": 3.0},
            "arrivals": {
                "riders": {
                    "side": "passenger",
                    "rate": 1.0,
                    "places": {"distribution": "normal", "mean": 0, "sd": 1e-9},
                }
            },
        }
    )
    lost = [1.0]
    for cars in range(1, 8):
        lost.append(3 * lost[-1] / (cars + 3 * lost[-1]))
    assert lost[4] > 0.15 > lost[5]
    study = ms.sweep(
        scenario, "fleet.size", range(3, 8), "nearest", 4, jobs=1, limit="served_share>=85%"
    )
    assert study.table["served_share"].tolist() == pytest.approx(1 - np.array(lost[3:]), abs=0.03)
    assert study.parameters == {"fleet.size": 5}
    assert study.verdict.startswith("fleet.size = 5 is the smallest value tried")
    assert study.table["ratio"].isna().all()
    assert "no hindsight optimum applies" in study._repr_html_()


def test_the_size_is_found_by_what_happens_after_the_warm_up():
    """A quiet hour, then a load of 12 cars: Erlang B loses 11.7% with 14 and 8.6% with 15."""
    riders = {"side": "passenger", "rate": [[0, 0.1], [3600, 0.2]], "trip_time": 60}
    riders["places"] = {"distribution": "normal", "mean": 0, "sd": 0}
    keys = {
        "duration": 7200,
        "space": {"kind": "line"},
        "market": {"two_sided": True, "patience": 0, "penalty": 900},
        "fleet": {"size": 14},
        "arrivals": {"riders": riders},
    }
    scenario, options = ms.Scenario(keys), {"limit": "served_share>=0.9", "warm_up": 3600}
    study = ms.sweep(scenario, "fleet.size", None, "nearest", 5, jobs=1, **options)
    assert study.parameters == {"fleet.size": 15}
    assert "14 misses" in study.verdict
    starts = scenario.arrivals()["time"].to_numpy()
    most_at_once = max(((starts <= time) & (time < starts + 60)).sum() for time in starts)
    assert set(study.table["minimum_fleet"]) == {most_at_once}
    assert f"{most_at_once} cars could serve them all" in study.verdict
    with pytest.raises(ms.InputError, match="give a limit"):
        ms.sweep(scenario, "fleet.size")


class Farthest(ms.Strategy):
    def on_arrival(self, request):
        others = [other for other in self.waiting.values() if other.side != request.side]
        if others:
            self.match(request, max(others, key=lambda other: self.distance(request, other)))


def ample():
    riders = {"side": "passenger", "rate": 5.0}
    riders["places"] = {"distribution": "uniform", "low": 0, "high": 1}
    keys = {"requests": 150, "space": {"kind": "euclidean"}, "arrivals": {"riders": riders}}
    return ms.Scenario(keys | {"market": {"two_sided": True}, "fleet": {"size": 100, "speed": 1.0}})


def test_a_fleets_passengers_wait_until_pickup_and_a_far_car_costs_far_more():
    study = ms.compare(ample(), ["nearest", Farthest], 1, jobs=1)
    assert study.table.loc["Farthest", "total_cost"] > 2 * study.table.loc["nearest", "total_cost"]
    riders = ms.run(ample(), Farthest).requests.query("side == -1")
    groups = study.who_pays.query("strategy == 'Farthest'")
    assert set(groups["side"]) == {"passenger"}
    to_pickup = riders["pickup_time"] - riders["time"]
    assert groups["requests"] @ groups["mean_wait"] == pytest.approx(to_pickup.sum())
    assert groups["max_wait"].max() == pytest.approx(to_pickup.max())


def test_seats_save_cars_and_the_sweep_says_how_many():
    options = {"replications": 1, "jobs": 1, "overrides": {"requests": 150}}
    grid = {"fleet.seats": [1, 4], "fleet.size": [25, 45, 90]}
    study = ms.sweep("pooling", grid, strategies="insertion", limit="served_share>=0.97", **options)
    passing = study.table.query("served_share >= 0.97").reset_index()
    alone, pooled = passing.groupby("fleet.seats")["fleet.size"].min()
    assert study.parameters == {"fleet.seats": 4, "fleet.size": pooled}
    assert pooled < alone
    assert f"{alone} with fleet.seats = 1; {pooled} with fleet.seats = 4" in study.verdict
    assert "Driving saved" in study._repr_html_()


def test_several_parameters_make_a_grid():
    grid = {"rate": [64, 1], "clock": ["min", "sum"], "requests": [20, 40]}
    study = ms.sweep(uniform(), grid, strategies="widening", replications=1, jobs=1)
    assert len(study.table) == 8
    for (_, rate, clock, requests), cost in study.table["total_cost"].items():
        assert cost == ms.run(uniform(requests), f"widening:rate={rate},clock={clock}").total_cost
    assert "from 20 to 40, requests takes total_cost" in study.verdict


def test_a_limited_sweep_also_names_the_cheapest_value_that_passes():
    matrix = [[0, 40, 75], [40, 0, 45], [75, 45, 0]]
    places = {"distribution": "points", "weights": [0.7, 0.1, 0.2]}
    regions = {
        "duration": 7200,
        "space": {"kind": "finite", "matrix": matrix},
        "market": {"group_size": 4, "distance_cost": 2, "patience": 600, "penalty": 300},
        "arrivals": {"players": {"rate": 0.04, "places": places}},
    }
    values, limit = [50, 100, 200], "p95_distance<=64"
    study = ms.sweep(ms.Scenario(regions), "max_distance", values, "batch", 2, jobs=1, limit=limit)
    assert study.parameters == {"max_distance": 50}
    assert "The cheapest that meets it is max_distance = 100" in study.verdict


@pytest.mark.parametrize("first", [1, 7, 300, 9000])
@pytest.mark.parametrize("needed", [1, 2, 15, 2200])
def test_the_search_for_a_size_ends_within_a_percent_of_it(first, needed):
    passes, size = {}, first
    while size:
        passes[size] = size >= needed
        size = next_size(passes, most=10_000)
    assert needed <= min(size for size, passed in passes.items() if passed) <= 1.011 * needed
    assert len(passes) < 22
    assert next_size({first: False, 10_000: False}, most=10_000) is None


def test_a_limit_that_is_met_narrowly_or_never_is_said_to_be():
    def sweep(limit):
        return ms.sweep(uniform(), "period", [2, 8], "batch", 3, jobs=1, limit=limit)

    never = sweep("mean_wait<=0.1")
    assert never.parameters == {}
    assert "batch at 2 comes nearest" in never.verdict
    narrowly = sweep(f"mean_wait<={never.table['mean_wait'].min() * 1.001}")
    assert narrowly.table["meets_limit"].tolist() == ["barely", "no"]
    assert "too narrowly to be sure" in narrowly.verdict


@pytest.mark.parametrize(
    ("parameter", "values", "options", "message"),
    [
        ("perod", [1], {}, "Did you mean 'period'"),
        ("period", None, {}, "Only fleet.size can be searched"),
        ({"period": [1]}, ["batch"], {}, "holds its own values"),
        ({"period": range(40), "demand": range(40)}, None, {}, "combinations"),
        ("period", [], {}, "from 1 to"),
        ("period", "1,2", {}, "a list such as"),
        ("period", [1, 1.0], {}, "given twice"),
        ("period", [-1], {}, "period must be"),
        ("period", [1], {"strategies": ["batch", "nearest"]}, "'nearest' has no parameter"),
        ("market.penalty", [-1], {}, "With market.penalty = -1"),
        ("demand", [1], {"limit": "p95_wiat<=3"}, "Did you mean 'p95_wait'"),
        ("demand", [1], {"limit": "short waits"}, "not a limit"),
        ("demand", [1], {"limit": "served_share>=95"}, "from 0 to 1"),
    ],
)
def test_bad_sweeps_are_refused(parameter, values, options, message):
    with pytest.raises(ms.InputError, match=message):
        ms.sweep(uniform(), parameter, values, jobs=1, **options)
