from math import factorial

import numpy as np
import pandas as pd
import pytest

import marketsim as ms


def taxi_rank(cars, rate, **market):
    """One point, and trips of exponential length with mean 1: an M/M/c queue."""
    return ms.Scenario(
        {
            "requests": 20_000,
            "space": {"kind": "finite", "matrix": [[0]]},
            "market": market,
            "fleet": {"size": cars, "stop_time": {"distribution": "exponential", "mean": 1}},
            "arrivals": {"passengers": {"side": "passenger", "rate": rate}},
        }
    )


def erlang_b(cars, load):
    terms = [load**n / factorial(n) for n in range(cars + 1)]
    return terms[-1] / sum(terms)


def test_waits_and_utilisation_follow_erlang_c():
    cars, load = 5, 3.0
    blocked = erlang_b(cars, load)
    must_wait = cars * blocked / (cars - load * (1 - blocked))
    details = ms.run(taxi_rank(cars, load), "nearest").details
    assert details["mean_time_to_pickup"] == pytest.approx(must_wait / (cars - load), rel=0.12)
    assert details["utilisation"] == pytest.approx(load / cars, rel=0.02)
    assert details["served_share"] == 1


def test_without_patience_the_share_lost_follows_erlang_b():
    details = ms.run(taxi_rank(4, 4.0, patience=0, penalty=1), "nearest").details
    assert 1 - details["served_share"] == pytest.approx(erlang_b(4, 4.0), rel=0.03)


def test_one_car_drives_empty_the_mean_distance_between_two_points_of_a_square():
    overrides = {"fleet.size": 1, "arrivals.passengers.rate": 0.01, "fleet.speed": 2}
    details = ms.run("fleet", "nearest", overrides=overrides).details
    assert details["empty_distance"] / 3000 == pytest.approx(0.5214, rel=0.03)
    assert details["mean_time_to_pickup"] == pytest.approx(0.5214 / 2, rel=0.04)


@pytest.mark.parametrize("strategy", ["nearest", "batch", "greedy-dual"])
def test_drivers_keep_their_shifts_and_never_jump(strategy):
    shifts = [{"end": 20}, {"start": 10, "end": 45}]
    overrides = {"fleet.shifts": shifts, "fleet.reposition_after": 0.5, "market.patience": 1}
    result = ms.run("fleet", strategy, overrides=overrides | {"market.penalty": 3})
    assert set(result.legs["kind"]) == {"pickup", "trip", "reposition"}
    for driver, legs in result.legs.groupby("driver"):
        start, end = (0, 20) if driver < 50 else (10, 45)
        assert legs["start_time"][legs["kind"] != "trip"].between(start, end).all()
        assert (legs["start_time"].to_numpy()[1:] >= legs["end_time"].to_numpy()[:-1]).all()
        assert np.array_equal(legs[["from_x", "from_y"]][1:], legs[["to_x", "to_y"]][:-1])
    pickups = result.legs[result.legs["kind"] == "pickup"]
    assert pickups["distance"].sum() == pytest.approx(result.matches["distance"].sum())
    passengers = result.requests[result.requests["side"] == -1]
    assert len(passengers) == 3000
    assert result.penalty_cost == 3 * passengers["match"].isna().sum() > 0


@pytest.mark.parametrize("strategy", ["nearest", "batch", "widening"])
def test_a_small_fleet_works_off_its_backlog(strategy):
    result = ms.run("fleet", strategy, overrides={"fleet.size": 2, "requests": 100})
    assert result.details["served_share"] == 1


@pytest.mark.parametrize("overrides", [{"fleet.size": 0}, {"requests": 0}])
def test_no_cars_or_no_passengers_is_a_valid_run(overrides):
    result = ms.run("fleet", "nearest", overrides=overrides)
    assert result.matches.empty
    assert result.legs.empty


def test_without_a_penalty_stranding_passengers_is_an_error():
    with pytest.raises(ms.InputError, match=r"left \d+ passengers unserved"):
        ms.run("fleet", "batch:max_distance=0.01", overrides={"requests": 100, "fleet.size": 3})


def test_a_logs_fleet_costs_the_same_wherever_its_clock_begins(tmp_path):
    trips = ms.Scenario.load("manhattan-fleet").override({"requests": 50}).arrivals()
    costs = []
    for origin in (0, 28_800):
        table = trips.drop(columns="side").assign(time=trips["time"] + origin, duration=60)
        table.to_csv(tmp_path / "trips.csv", index=False)
        replay = ms.Scenario.from_log(tmp_path / "trips.csv", {"fleet.size": 9})
        costs.append(ms.run(replay, "nearest").total_cost)
    assert costs[0] == pytest.approx(costs[1])
    with pytest.raises(ms.InputError, match="Nothing in the log is near these streets"):
        replay.override({"space": ms.Scenario.load("helsinki-streets").keys["space"]})


class Counts(ms.Monitor):
    def on_start(self):
        self.counts = dict.fromkeys(["heard", "paired", "lost"], 0)

    def on_arrival(self, request):
        self.counts["heard"] += self.rows(request)[0]["side"] == request.side

    def on_match(self, requests):
        self.counts["paired"] += len(requests)

    def on_unserved(self, request, outcome):
        self.counts["lost"] += 1

    def figures(self):
        return self.counts


def test_a_monitor_hears_every_arrival_and_ending():
    overrides = {"requests": 300, "fleet.reposition_after": 0.05}
    result = ms.run("pooling", overrides=overrides, monitors=[Counts()])
    heard, paired, lost = (result.details[name] for name in ("heard", "paired", "lost"))
    assert heard == paired + lost == len(result.requests)
    assert paired == 2 * len(result.matches)


def test_a_fleets_market_is_a_plain_one_for_a_table_with_its_own_drivers():
    market = ms.Scenario.load("pooling").market
    table = pd.DataFrame({"time": [0, 1], "side": [1, -1], "x": [0, 0.6], "y": 0.0})
    assert ms.simulate(market, table).total_cost == ms.optimum(market, table).upper == 1.6
    assert ms.Matchmaker(market).submit(0, side=1, x=0, y=0) == 0


def test_a_queues_rule_is_refused():
    with pytest.raises(ms.InputError, match=r"market\.same is for queues"):
        ms.run("pooling", overrides={"market.same": ["mode"]})
