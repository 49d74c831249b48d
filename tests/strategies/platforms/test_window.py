"""`window`, and the choice of a car on one-way streets."""

from itertools import count

import pandas as pd
import pytest
from random_markets import line

import marketsim as ms

LINE = ms.Market(ms.spaces.Line(), penalty=1000)


@pytest.mark.parametrize("clock", ["min", "max", "sum"])
@pytest.mark.parametrize("growth", [{"step": 25}, {"factor": 2}])
@pytest.mark.parametrize("gap", [0, 50, 51, 100, 200, 399, 401])
def test_a_pair_is_matched_in_the_first_second_that_its_window_holds_it(clock, growth, gap):
    def width(now):
        steps = {"min": now - 4, "max": now, "sum": 2 * now - 4}[clock] // 10
        return min(400, 50 + 25 * steps if "step" in growth else 50 * 2**steps)

    strategy = ms.strategy("window", start=50, every=10, cap=400, clock=clock, **growth)
    result = ms.simulate(LINE, line([0, 4], [1500, 1500 + gap]), strategy)
    expected = [] if gap > 400 else [next(now for now in count(4) if width(now) >= gap)]
    assert list(result.matches["time"]) == expected


def test_a_lobby_waits_for_its_widest_gap_and_keeps_within_the_cap():
    market = ms.Market(ms.spaces.Line(), group_size=3, penalty=1000)
    result = ms.simulate(market, line([0, 1, 2, 3], [1000, 1500, 1550, 1720]), "window:cap=300")
    assert result.matches[["time", "members"]].to_numpy().tolist() == [[33, (1, 2, 3)]]


@pytest.mark.parametrize("strategy", ["nearest", "batch", "widening", "adaptive"])
def test_on_a_one_way_ring_the_car_just_behind_is_sent(strategy):
    ring = ms.spaces.Finite([[(goal - origin) % 10 for goal in range(10)] for origin in range(10)])
    arrivals = pd.DataFrame({"time": [0, 0, 5], "side": [1, 1, -1], "point": [4, 2, 3]})
    result = ms.simulate(ms.Market(ring, two_sided=True), arrivals, strategy)
    assert (result.matches["members"][0], result.connection_cost) == ((1, 2), 1)
