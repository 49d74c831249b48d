"""The cap on the local surplus, against a count made afterwards from the tables."""

import numpy as np
import pandas as pd
import pytest

import marketsim as ms

PLANE = ms.spaces.Euclidean()
LEAVING = {"two_sided": True, "penalty": 5, "patience": 5}


def two_drivers_to_a_passenger(count=500):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.uniform(0, 3, (count, 2)), columns=["x", "y"])
    return table.assign(
        time=rng.exponential(0.1, count).cumsum(), side=rng.choice([1, 1, -1], count)
    )


@pytest.mark.parametrize("radius", [0.8, None])
@pytest.mark.parametrize("name", ["nearest", "batch", "widening", "radius"])
def test_it_rejects_just_those_who_meet_a_full_surplus_and_that_pays(name, radius):
    market, arrivals = ms.Market(PLANE, **LEAVING), two_drivers_to_a_passenger()
    own = {"period": 0.3} if name == "batch" else {}
    strategy = ms.strategy(name, max_surplus=2, surplus_radius=radius, **own)
    result = ms.simulate(market, arrivals, strategy)
    time, end, side, x, y = result.requests[["time", "end_time", "side", "x", "y"]].to_numpy().T
    was_waiting = (time < time[:, None]) & (end >= time[:, None])
    is_near = np.hypot(x - x[:, None], y - y[:, None]) <= (radius or np.inf)
    expected = side * ((was_waiting & is_near) @ side) >= 2
    assert 100 < expected.sum() < 300
    assert (result.requests["outcome"] == "rejected").tolist() == expected.tolist()
    assert result.strategy.startswith(f"{name}:")
    assert result.total_cost < ms.simulate(market, arrivals, ms.strategy(name, **own)).total_cost


@pytest.mark.parametrize(
    "rules",
    [{"two_sided": True}, LEAVING | {"may_reject": False}, {"two_sided": True, "penalty": {-1: 5}}],
)
def test_it_rejects_nobody_who_may_not_be(rules):
    market, arrivals = ms.Market(PLANE, **rules), two_drivers_to_a_passenger(100)
    requests = ms.simulate(market, arrivals, "nearest:max_surplus=1").requests
    assert "rejected" not in set(requests.query("side == 1")["outcome"])


def test_a_cap_of_nought_is_refused():
    with pytest.raises(ms.InputError, match="max_surplus"):
        ms.strategy("batch", max_surplus=0)
