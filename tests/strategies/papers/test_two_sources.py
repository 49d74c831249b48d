"""dm2 and memoryless."""

import numpy as np
import pandas as pd
import pytest
from random_markets import match_times
from scipy import stats
from tied_arrivals import tied_arrivals

import marketsim as ms

TWO_POINTS = ms.spaces.Finite([[0, 4], [4, 0]])
ONE_POINT = ms.spaces.Finite([[0]])


def at(times, points=0):
    return pd.DataFrame({"time": times, "point": points})


def stepped_dm2(arrivals, threshold):
    """Algorithm 1 on a clock that ticks once a second."""
    waiting, counter, matches = {}, 0, {}
    for now in range(int(arrivals["time"].max()) + threshold + 1):
        counter += len(waiting) == 2
        for row in np.flatnonzero(arrivals["time"] == now):
            point = arrivals["point"].iloc[row]
            if point in waiting:
                matches[waiting.pop(point), row] = now
            else:
                waiting[point] = row
        if len(waiting) == 2 and counter == threshold:
            matches[tuple(sorted(waiting.values()))] = now
            waiting, counter = {}, 0
    return matches


@pytest.mark.parametrize(("tau", "distance_cost"), [(1, 1), (0.5, 1), (1, 0.25), (2, 1)])
def test_dm2_is_the_papers_algorithm(tau, distance_cost):
    market = ms.Market(TWO_POINTS, distance_cost=distance_cost)
    for seed in range(4):
        arrivals = tied_arrivals(market, 80, seed, "times", gap=2)
        result = ms.simulate(market, arrivals, ms.strategy("dm2", tau=tau))
        assert match_times(result) == stepped_dm2(arrivals, int(4 * tau * distance_cost))


def test_a_match_within_a_point_does_not_reset_the_counter():
    result = ms.simulate(ms.Market(TWO_POINTS), at([0, 0, 3, 10], [0, 1, 0, 0]), "dm2")
    assert match_times(result) == {(0, 2): 3, (1, 3): 11}


def test_the_counter_stops_when_a_request_abandons():
    arrivals = at([0, 0, 10], [0, 1, 0]).assign(patience=[3, 99, 99])
    result = ms.simulate(ms.Market(TWO_POINTS, penalty=1), arrivals, "dm2")
    assert match_times(result) == {(1, 2): 11}


def test_a_bot_comes_when_lone_waits_add_up_to_twice_the_penalty():
    requests = ms.simulate(ms.Market(ONE_POINT, penalty=5), at([0, 7, 20, 30]), "dm2").requests
    assert requests["outcome"].tolist() == ["matched", "matched", "rejected", "rejected"]
    assert requests["end_time"].tolist() == [7, 7, 23, 40]


@pytest.mark.parametrize("rate", [0.5, 3])
def test_memoryless_waits_an_exponential_time(rate):
    lone_pairs = at(np.arange(2000) // 2 * 1000.0, [0, 1] * 1000)
    strategy = ms.strategy("memoryless", rate=rate)
    for market, arrivals in (
        (ms.Market(TWO_POINTS), lone_pairs),
        (ms.Market(ONE_POINT, penalty=2), lone_pairs[::2]),
    ):
        waits = ms.simulate(market, arrivals, strategy).requests.query("point == 0")["wait"]
        assert stats.kstest(waits, "expon", (0, 4 / rate)).pvalue > 0.001


def test_memoryless_has_the_cost_of_its_markov_chain():
    """With rate a at each point and q across, 0, 1 and 2 wait in the ratio a + q : 2a + q : a."""
    market, a, q = ms.Market(TWO_POINTS), 0.5, 1 / 4
    arrivals = tied_arrivals(market, 40_000, 0, gap=1 / (2 * a))
    none, one, two = np.array([a + q, 2 * a + q, a]) / (4 * a + 2 * q)
    assert 2 * a * none == pytest.approx(a * one + q * two)
    per_second = ms.simulate(market, arrivals, "memoryless").total_cost / arrivals["time"].max()
    assert per_second == pytest.approx(one + 2 * two + 4 * q * two, rel=0.025)


@pytest.mark.parametrize("strategy", ["dm2", "memoryless"])
@pytest.mark.parametrize(
    "market",
    [
        ms.Market(ONE_POINT),
        ms.Market(ms.spaces.Finite(1 - np.eye(3))),
        ms.Market(ms.spaces.Line(), penalty=1),
        ms.Market(TWO_POINTS, two_sided=True),
        ms.Market(TWO_POINTS, group_size=3),
    ],
)
def test_other_markets_are_refused(strategy, market):
    with pytest.raises(ms.InputError, match="does not fit"):
        ms.simulate(market, tied_arrivals(market, 6, 0), strategy)
