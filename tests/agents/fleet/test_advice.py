"""Whether a fleet's figures point the right way."""

import numpy as np
import pytest
from fleets import audit, passengers, small_fleet, trip_log

import marketsim as ms

AMPLE = {"arrivals.passengers.rate": 5, "requests": 300}


class Farthest(ms.Strategy):
    def on_arrival(self, request):
        if others := [r for r in self.waiting.values() if r.side != request.side]:
            self.match(request, max(others, key=lambda r: self.distance(request, r)))


def test_sending_the_farthest_car_costs_far_more():
    near, far = (ms.run("fleet", s, overrides=AMPLE) for s in ("nearest", Farthest))
    audit(far)
    assert far.total_cost > 2.5 * near.total_cost
    assert far.summary()["mean_wait"] == pytest.approx(far.details["mean_time_to_pickup"])


def own_rule(folder, name, goals):
    (folder / f"{name}.py").write_text(f"def rule(now, cars, pickups):\n    return {goals}\n")
    return {"fleet.reposition": f"{folder / name}.py:rule", "fleet.reposition_after": 2}


def test_useless_driving_costs_more_and_a_moving_car_takes_a_passenger(tmp_path):
    rule = own_rule(tmp_path, "mirror", "{car: (1 - x, 1 - y) for car, x, y in cars.itertuples()}")
    keys = AMPLE | {"fleet.size": 20}
    still, restless = (ms.run("fleet", "nearest", overrides=keys | o) for o in ({}, rule))
    audit(restless)
    assert restless.total_cost > 1.3 * still.total_cost
    legs = restless.legs.sort_values("driver", kind="stable")
    is_diverted = (legs["kind"] == "reposition") & (legs["kind"].shift(-1) == "pickup")
    assert (legs["end_time"] == legs["start_time"].shift(-1))[is_diverted].sum() > 10


@pytest.mark.parametrize("goals", ["[1, 2]", "{999: (0, 0)}", "dict.fromkeys(cars.index, 'x')"])
def test_a_faulty_rule_for_repositioning_is_named(goals, tmp_path):
    rule = own_rule(tmp_path, f"faulty{len(goals)}", goals)
    with pytest.raises(ms.InputError, match=r"fleet\.reposition, at time"):
        ms.run("fleet", "nearest", overrides=AMPLE | rule)


def test_repositioning_pays_where_trips_run_one_way():
    keys = AMPLE | {
        "fleet.size": 30,
        "arrivals.passengers.places": {"distribution": "uniform", "low": 0, "high": 0.2},
        "arrivals.passengers.destinations": {"distribution": "uniform", "low": 0.8, "high": 1},
    }
    still, moved = (
        ms.run("fleet", "nearest", overrides=keys | {"fleet.reposition_after": after})
        for after in (None, 0.2)
    )
    assert moved.total_cost < 0.9 * still.total_cost
    assert moved.details["mean_time_to_pickup"] < 0.4 * still.details["mean_time_to_pickup"]


@pytest.mark.parametrize("strategy", ["nearest", "batch:period=0.05", "widening", Farthest])
def test_a_promised_pickup_is_kept_under_any_strategy(strategy):
    result = ms.run(small_fleet("euclidean", seats=1, reposition_after=0.1, size=6), strategy)
    audit(result)
    assert 0 < result.details["served_share"] < 1
    assert any("would have been late" in note for note in result.notes) == (strategy is Farthest)


def test_cars_hours_and_the_warm_up(tmp_path):
    rows = [(0, 4, 52, 4.01, 52, 100), (50, 4.01, 52, 4, 52, 100), (1800, 4, 52, 4.01, 52, 100)]
    keys = {"fleet.size": 1, "fleet.cost_per_hour": 40, "market.distance_cost": 0}
    result = ms.run(trip_log(tmp_path, rows, keys), "nearest", seed=0)
    assert list(passengers(result)["pickup_time"]) == [0, 100, 1800]
    assert result.total_cost == result.requests["cost"].sum() == 50 + 20
    late = result.summary(warm_up=90)
    assert late["total_cost"] == pytest.approx(10 + 19)
    assert late["mean_time_to_pickup"] == 0
    assert late["utilisation"] == pytest.approx(110 / 1710)
    assert late["driven_distance"] == pytest.approx(0.7 * result.details["driven_distance"])


def test_empty_cars_drive_as_fast_as_the_logs_trips_in_each_hour(tmp_path):
    times = np.r_[np.linspace(0, 2000, 120), np.linspace(3600, 5000, 120)].round()
    rows = [(time, 4, 52, 4.01, 52, 100 if time < 3600 else 300) for time in times]
    result = ms.run(trip_log(tmp_path, rows, {"fleet.size": 60}), "nearest")
    legs = result.legs[(result.legs["kind"] == "pickup") & (result.legs["distance"] > 0)]
    expected = np.where(legs["start_time"] < 3600, 100, 300)
    assert set(expected) == {100, 300}
    assert (legs["end_time"] - legs["start_time"]).to_numpy() == pytest.approx(expected, rel=0.005)
    assert any("by the hour" in note and "median of 0%" in note for note in result.notes)


def test_trips_without_durations_go_at_the_fleets_speed(tmp_path):
    rows = [(0, 4, 52, 4.01, 52), (700, 4.01, 52, 4, 52)]
    scenario = trip_log(tmp_path, rows, {"fleet.size": 1}, "time,lon,lat,to_lon,to_lat")
    rides = passengers(ms.run(scenario))
    assert list(rides["dropoff_time"] - rides["pickup_time"]) == pytest.approx([137.4] * 2, abs=0.1)
