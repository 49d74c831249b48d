import random
from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np
import pandas as pd
import pytest
from fleets import audit, passengers, small_fleet, trip_log

import marketsim as ms
from marketsim._base.seeds import Seed
from marketsim._scenarios.plan import Plan

SPACES = ["euclidean", "line", "finite", "grid", "streets"]


class BruteForce(ms.Dispatcher):
    """Every order of stops that keeps the old ones', timed without the engine's help."""

    def __init__(self, stop_time, seats):
        self.stop_time, self.seats = stop_time, seats

    def offer(self, pickup, dropoff, car):
        old, offers = car.stops, []
        for i, j in combinations_with_replacement(range(len(old) + 1), 2):
            stops = [*old[:i], pickup, *old[i:j], dropoff, *old[j:]]
            offers.append((self.driving(car, stops) - self.driving(car, old), stops))
        return min(offers, key=lambda offer: offer[0])

    def driving(self, car, stops):
        place, time, load, total = car.place, car.time, car.load, 0.0
        for stop in stops:
            distance = self.market.space.way(place, stop.place)
            place, time, load = stop.place, time + distance, load + stop.seats
            if time > stop.latest + 1e-9 or load > self.seats:
                return np.inf
            time, total = time + self.stop_time * (stop.seats < 0), total + distance
        return total


@pytest.mark.parametrize(("kind", "seats"), [("euclidean", 1), ("euclidean", 3), ("streets", 3)])
def test_insertion_is_brute_force_over_the_orders_of_stops(kind, seats):
    scenario = small_fleet(kind, seats=seats)
    brute = BruteForce(scenario.keys["fleet"]["stop_time"], seats)
    ours, literal = (passengers(ms.run(scenario, s)) for s in ("insertion", brute))
    assert 10 < ours["served_by"].count() < len(ours)
    assert ours["served_by"].equals(literal["served_by"])
    assert np.allclose(ours["dropoff_time"], literal["dropoff_time"], equal_nan=True)


@pytest.mark.parametrize(
    ("cars", "seats", "served", "driven"),
    [(30, 4, 0.796, 0.702), (45, 4, 0.985, 0.709), (45, 8, 0.988, 0.686), (45, 1, 0.684, 1.262)],
)
def test_insertion_gives_ridepys_figures(cars, seats, served, driven):
    plan, runs = Plan.load("pooling", {"fleet.size": cars, "fleet.seats": seats}), []
    for seed in range(3):
        simulation = replace(plan.simulation(Seed(seed)), arrivals=ridepys_requests(seed))
        runs.append(simulation.play(plan.strategy("insertion")).details)
    assert np.mean([run["served_share"] for run in runs]) == pytest.approx(served, abs=0.006)
    saved = np.mean([run["driving_saved_share"] for run in runs])
    assert 1 - saved == pytest.approx(driven, abs=0.006)


def ridepys_requests(seed):
    """From the generators that RidePy uses. Other draws move a mean of three by about a point."""
    times, rng = np.random.RandomState(seed).exponential(0.01, 5000).cumsum(), random.Random(seed)
    ends = np.reshape([rng.random() for _ in range(4 * len(times))], (-1, 4))
    return pd.DataFrame(ends, columns=["x", "y", "to_x", "to_y"]).assign(time=times, side=-1)


def test_the_default_pools_more_riders_with_less_driving_and_no_bias():
    details = ms.run("pooling", seed=7).details
    assert details["served_share"] > 0.84
    assert details["driven_distance"] < 0.67 * details["direct_distance"]
    assert details["served_length_ratio"] == pytest.approx(1, abs=0.015)


@pytest.mark.parametrize("kind", SPACES)
def test_the_default_keeps_every_promise_as_speeds_change_and_cars_reposition(kind):
    scale = small_fleet(kind).keys["fleet"]["max_pickup_wait"]
    speed = [[0, 1.5], [6 * scale, 0.7], [12 * scale, 1.2]]
    for seats, size in ((3, 5), (1, 12)):
        fleet = {"seats": seats, "size": size, "speed": speed, "reposition_after": scale / 4}
        result = ms.run(small_fleet(kind, **fleet))
        audit(result)
        assert (result.details["shared_share"] > 0) == (seats > 1)


@pytest.mark.parametrize("size", [8, 34, 80])
def test_the_default_beats_nearest_and_batch_from_too_few_cars_to_too_many(size):
    keys = {"fleet.size": size, "requests": 600, "market.patience": 0.5, "market.penalty": 3}
    rivals = ["nearest", "batch:period=0.02,max_distance=0.4"]
    default, *others = (
        ms.run("fleet", s, overrides=keys).total_cost for s in ["adaptive", *rivals]
    )
    assert default < min(others)


@pytest.mark.parametrize("strategy", ["adaptive", "insertion"])
@pytest.mark.parametrize("seats", [1, 2])
def test_without_promises_or_a_penalty_everyone_is_served(strategy, seats):
    overrides = {"fleet.size": 2, "fleet.seats": seats, "requests": 60}
    result = ms.run("fleet", strategy, overrides=overrides)
    assert result.details["served_share"] == 1
    audit(result)


@pytest.mark.parametrize("strategy", ["adaptive", "insertion"])
def test_a_car_that_is_about_to_come_free_can_be_chosen(strategy, tmp_path):
    rows = [(0, 4, 52, 4.001, 52, 60), (0, 4.1, 52, 4.1, 52, 10), (50, 4.001, 52, 4, 52, 60)]
    scenario = trip_log(tmp_path, rows, {"fleet.size": 2, "fleet.speed": 5})
    assert passengers(ms.run(scenario, strategy, seed=1))["pickup_time"].iloc[2] < 75
    assert ms.run(scenario, "nearest", seed=1).summary()["p95_passenger_wait"] > 1000


def test_parties_take_their_seats_and_one_too_large_is_counted(tmp_path):
    rows = [(t, 4, 52, 4.01, 52, 100, n) for t, n in ((0, 3), (0, 2), (0, 1), (1, 5))]
    columns = "time,lon,lat,to_lon,to_lat,duration,passenger_count"
    keys = {"fleet.size": 1, "fleet.seats": 4, "fleet.max_pickup_wait": 50}
    result = ms.run(trip_log(tmp_path, rows, keys, columns), "insertion")
    assert list(passengers(result)["outcome"]) == ["matched", "rejected", "matched", "rejected"]
    assert list(passengers(result)["shared"].dropna()) == [True, True]
    assert result.details["mean_load"] == 4
    assert result.details["driving_saved_share"] == pytest.approx(0.5)
    assert any("1 parties (25.0%) are larger" in note for note in result.notes)


@pytest.mark.parametrize(
    ("stops", "fault"),
    [
        (lambda pickup, dropoff, old: [*old, pickup, dropoff], "would be late"),
        (lambda pickup, dropoff, old: [dropoff, pickup, *old], "not aboard"),
        (lambda pickup, dropoff, old: [pickup, *old], "once each"),
        (lambda pickup, dropoff, old: [pickup, pickup, dropoff, *old], "once each"),
        (lambda pickup, dropoff, old: [pickup, dropoff._replace(id=10**9)], "list of those"),
    ],
)
def test_the_engine_refuses_a_dispatchers_bad_stops(stops, fault):
    @ms.Dispatcher.of
    def careless(pickup, dropoff, car):
        return 0, stops(pickup, dropoff, car.stops)

    with pytest.raises(ms.InputError, match=fault):
        ms.run(small_fleet("euclidean", max_pickup_wait=2), careless)


def test_the_engine_refuses_more_riders_than_seats():
    @ms.Dispatcher.of
    def cram(pickup, dropoff, car):
        stops = [pickup, *car.stops, dropoff]
        assert (car.route(stops) is None) == (car.load + sum(s.seats > 0 for s in stops) > 2)
        return 0, stops

    with pytest.raises(ms.InputError, match="more seats than it has"):
        ms.run("fleet", cram, overrides={"fleet.size": 1, "fleet.seats": 2})


@pytest.mark.parametrize(
    ("scenario", "strategy", "overrides", "message"),
    [
        ("pooling", "nearest", {}, "cannot pool riders.*These do: adaptive, insertion"),
        ("rides", "insertion", {}, "needs a fleet"),
        ("pooling", None, {"fleet.max_detour": -1}, "max_detour"),
        ("pooling", None, {"fleet.seats": 0}, "seats"),
        ("pooling", None, {"fleet.max_pickup_wait": None}, "max_detour needs"),
        ("pooling", None, {"fleet.speed": [[5, 1], [5, 2]]}, "must rise"),
        ("pooling", None, {"fleet.speed": [[0, 0]]}, "fleet.speed"),
        ("pooling", None, {"fleet.reposition": "a.py:b"}, "needs fleet.reposition_after"),
    ],
)
def test_impossible_settings_are_refused(scenario, strategy, overrides, message):
    with pytest.raises(ms.InputError, match=message):
        ms.run(scenario, strategy, overrides=overrides)
