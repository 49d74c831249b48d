import pytest
from fleets import small_fleet
from scipy.optimize import linear_sum_assignment

import marketsim as ms


@pytest.mark.parametrize("kind", ["euclidean", "finite", "streets"])
@pytest.mark.parametrize("demand", [0.3, 10])
def test_it_is_the_trips_less_a_largest_matching_over_all_pairs(kind, demand):
    scenario = small_fleet(kind, speed=2.0).override({"requests": 300, "demand": demand})
    trips, space = scenario.arrivals(seed=3), scenario.market.space
    origins, goals = (
        space.places(trips[[prefix + name for name in space.columns]].to_numpy(dtype=float))
        for prefix in ("", "to_")
    )
    times = trips["time"].to_numpy()
    free = times + space.travel(origins, goals) / 2 + scenario.keys["fleet"]["stop_time"]
    follows = free[:, None] + space.travel(goals[:, None], origins) / 2 <= times
    matched = follows[linear_sum_assignment(follows, maximize=True)].sum()
    assert ms.minimum_fleet(scenario, seed=3) == len(trips) - matched


def test_it_needs_trips():
    assert ms.minimum_fleet(ms.Scenario.load("fleet").override({"requests": 0})) == 0
    with pytest.raises(ms.InputError, match="needs a log of trips"):
        ms.minimum_fleet("rides")
