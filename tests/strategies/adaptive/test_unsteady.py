"""`adaptive` where arrivals come in waves, drift, or are far from everybody."""

import numpy as np
import pandas as pd
import pytest
from random_markets import line

import marketsim as ms
from marketsim._experiments.stress.family import case_of
from marketsim._strategies.adaptive.drift import lasting_arrivals
from marketsim._strategies.adaptive.waves import find_waves

LINE = ms.spaces.Line()


def wave_times(size, length, period, number):
    starts = period * np.arange(number)[:, None]
    return np.sort((starts + np.random.default_rng(0).uniform(0, length, (number, size))).ravel())


def ratings(times):
    return line(times, np.random.default_rng(1).normal(1500, 300, len(times)))


def over(market, arrivals, *rivals):
    own, *theirs = (ms.simulate(market, arrivals, s).total_cost for s in ("adaptive", *rivals))
    return own / min(theirs)


def test_two_who_come_together_in_a_quiet_queue_always_meet():
    arrivals = line((100 * np.arange(50)[:, None] + [0, 1]).ravel(), 0)
    assert ms.simulate(ms.Market(LINE, penalty=20), arrivals).total_cost == 50


def test_in_waves_it_beats_a_round_after_each_and_tuned_widening():
    market, arrivals = ms.Market(LINE, distance_cost=0.1), ratings(wave_times(40, 20, 600, 25))
    assert over(market, arrivals, "batch:period=20", "widening:rate=3") < 0.95


def test_nobody_is_turned_away_from_waves_that_fill_their_lobbies():
    market = ms.Market(LINE, 4, distance_cost=0.01, penalty=30, patience=60)
    arrivals = ratings(wave_times(12, 6, 900, 60))
    assert set(ms.simulate(market, arrivals).requests["outcome"]) == {"matched"}
    assert over(market, arrivals, "nearest") < 1.1


@pytest.mark.parametrize("seats", [2, 4])
def test_hundreds_at_one_instant_and_place_are_matched_at_once(seats):
    arrivals = line(np.repeat([0, 10, 20], 200), 0)
    assert ms.simulate(ms.Market(LINE, seats), arrivals).total_cost == 0


def test_lobbies_of_one_instant_are_nearly_as_tight_as_a_round_makes_them():
    market, arrivals = ms.Market(LINE, 4, distance_cost=0.1), ratings(wave_times(12, 0, 300, 40))
    assert over(market, arrivals, "batch:period=300", "batch:period=0.01") < 1.1


def test_the_odd_one_of_a_wave_is_turned_away_if_the_next_is_too_far_off():
    result = ms.simulate(ms.Market(LINE, penalty=20), line(wave_times(5, 2, 500, 40), 0))
    rejected = result.requests.query("outcome == 'rejected'")
    assert len(rejected) >= 38
    assert rejected["wait"].median() < 5


def test_those_left_by_a_wave_wait_for_the_next_if_that_is_cheaper():
    market, arrivals = ms.Market(LINE, distance_cost=10), ratings(wave_times(20, 2, 50, 50))
    assert over(market, arrivals, "batch:period=2") < 0.5


@pytest.mark.parametrize(
    ("kind", "rival"),
    [
        ("trains", "batch:max_distance=220,period=2.3"),
        ("drift", "widening:rate=3"),
        ("hot spots", "widening:rate=3,clock=max"),
        ("lobbies in many dimensions", "radius:scale=0.77"),
        ("lobbies at far points", "nearest"),
    ],
)
def test_it_stays_near_the_best_tuned_rule(kind, rival):
    assert over(*case_of(kind, 0, 3000)[:2], rival) < 1.1


def test_it_waits_for_its_own_point_where_crossing_is_dear():
    """Never crossing costs half of the 20 seconds between arrivals at a point."""
    rng = np.random.default_rng(0)
    market = ms.Market(ms.spaces.Finite(1 - np.eye(20)), distance_cost=30)
    times, points = rng.exponential(size=5000).cumsum(), rng.integers(20, size=5000)
    assert ms.simulate(market, pd.DataFrame({"time": times, "point": points})).total_cost < 55_000


def test_waves_are_measured_and_steady_arrivals_are_not_taken_for_them():
    waves = find_waves({0: wave_times(30, 15, 400, 40)})
    assert waves.in_wave[0].gap == pytest.approx(15 / 31, rel=0.05)
    assert waves.in_lull[0] == pytest.approx((400 / 30, 400 * 29 / 30, 400), rel=0.01)
    assert waves.pause(30) < waves.in_wave[0].gap < waves.pause(29) / 5
    rng = np.random.default_rng(0)
    assert not any(find_waves({0: rng.exponential(size=100).cumsum()}) for _ in range(200))


def test_one_side_may_come_in_waves_and_the_other_not():
    drivers = np.random.default_rng(0).exponential(10, 800).cumsum()
    assert set(find_waves({1: drivers, -1: wave_times(20, 10, 200, 40)}).in_wave) == {-1}


def test_drift_is_measured_and_parties_are_not_taken_for_it():
    rng, times = np.random.default_rng(0), np.arange(2000.0)
    crowds = rng.normal(np.repeat(rng.uniform(0, 1000, 20), 100))[:, None]
    assert 16 <= lasting_arrivals(LINE, times, crowds) <= 64
    places = rng.normal(size=(2000, 1))
    assert lasting_arrivals(LINE, times.repeat(3), places.repeat(3, axis=0)) == np.inf
