import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import stats

import marketsim as ms
from marketsim._scenarios.named import scenario_files

UNIT = {"distribution": "uniform", "low": 0, "high": 1}


def stream(duration=1000, space=None, **keys):
    keys = {"rate": 10, "places": UNIT} | keys
    scenario = ms.Scenario({"duration": duration, "space": space or {}, "arrivals": {"a": keys}})
    return scenario.arrivals()


@pytest.mark.parametrize("name", ms.scenarios())
def test_a_copy_of_a_named_scenario_runs_anywhere_and_repeats(name, tmp_path):
    copy = tmp_path / "mine.toml"
    text = scenario_files()[name].read_text(encoding="utf-8")
    copy.write_bytes(text.replace("\n", "\r\n").encode("utf-8-sig"))
    keys = ms.Scenario.load(name).keys
    shorter = {"requests": 300} if "arrivals" in keys else {}
    first, second = (ms.run(source, seed=3, overrides=shorter) for source in (name, copy))
    assert keys["description"]
    assert len(first.matches)
    pd.testing.assert_frame_equal(first.requests, second.requests)


def test_seeds_differ_and_strategies_meet_the_same_arrivals():
    scenario = ms.Scenario.load("chess-blitz")
    times = [ms.run(scenario, name, seed=1).requests["time"] for name in ("nearest", "radius")]
    assert times[0].equals(times[1])
    assert times[0].equals(scenario.arrivals(1)["time"])
    assert not times[0].equals(scenario.arrivals(2)["time"])


def test_a_constant_rate_has_exponential_gaps():
    assert stats.kstest(np.diff(stream()["time"]), stats.expon(scale=0.1).cdf).pvalue > 0.01


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, [20, 0, 10, 10, 10, 10]),
        ({"repeat_every": 300}, [20, 0, 10, 20, 0, 10]),
        ({"interpolate": True}, [10, 5, 10, 10, 10, 10]),
        ({"interpolate": True, "repeat_every": 300}, [10, 5, 15, 10, 5, 15]),
    ],
)
def test_rates_that_vary_give_their_poisson_counts(keys, expected):
    times = stream(600, rate=[[0, 20], [100, 0], [200, 10]], **keys)["time"]
    counts, means = np.histogram(times, np.arange(7) * 100)[0], 100 * np.array(expected)
    assert counts.sum() == len(times)
    assert (np.abs(counts - means) <= 4 * np.sqrt(means)).all()


def test_within_a_rising_stretch_times_follow_the_ramp():
    times = stream(100, rate=[[0, 0], [100, 60]], interpolate=True)["time"]
    assert stats.kstest((times / 100) ** 2, "uniform").pvalue > 0.01


def test_a_burst_brings_its_count_at_its_places():
    far = {"distribution": "normal", "mean": 50, "sd": 1}
    table = stream(rate=1, bursts=[{"time": 30, "count": 40, "length": 2, "places": far}])
    assert list(table["time"][table["x"] > 9].between(30, 32)) == [True] * 40


def test_mixtures_and_independent_columns():
    parts = [UNIT | {"weight": 3}, {"distribution": "lognormal", "median": 99, "sigma": 0.1}]
    columns = {"x": {"distribution": "mixture", "parts": parts}, "y": UNIT | {"low": -1}}
    places = {"distribution": "independent", "columns": columns}
    table = stream(space={"kind": "euclidean"}, places=places)
    assert (table["x"][:5000] > 1).mean() == pytest.approx(0.25, abs=0.02)
    assert table["x"][table["x"] > 1].median() == pytest.approx(99, rel=0.02)
    assert table["y"].mean() == pytest.approx(0, abs=0.03)


def test_a_polygon_is_filled_evenly():
    places = {"distribution": "polygon", "corners": [[0, 0], [3, 0], [0, 3]]}
    table = stream(space={"kind": "euclidean"}, places=places)
    assert (table["x"] + table["y"] <= 3).all()
    assert list(table[["x", "y"]].mean()) == pytest.approx([1, 1], abs=0.03)


def test_a_hotspots_radius_is_in_metres():
    places = {"distribution": "hotspot", "centre": [24.9, 60.2], "radius": 500}
    table = stream(space={"kind": "geographic"}, places=places)
    space = ms.spaces.Geographic()
    spots = space.places(table[["lon", "lat"]].to_numpy())
    spread = np.sqrt(np.mean(space.distances(spots, spots.mean(axis=0)) ** 2) / 2)
    assert spread == pytest.approx(500, rel=0.02)


def test_manhattans_requests_are_on_the_island():
    scenario = ms.Scenario.load("manhattan-rush")
    table = scenario.arrivals()
    assert shapely.contains_xy(scenario.market.space.boundary, table["lon"], table["lat"]).all()


def test_demand_scales_passengers_and_leaves_drivers_as_they_were():
    usual = ms.Scenario.load("manhattan-rush")
    tables = [s.arrivals().set_index("side") for s in (usual, usual.override({"demand": 2}))]
    assert tables[0].loc[1].equals(tables[1].loc[1])
    assert len(tables[1].loc[-1]) / len(tables[0].loc[-1]) == pytest.approx(2, rel=0.1)


def test_paths_are_relative_to_the_file_and_a_saved_scenario_reopens(tmp_path):
    (tmp_path / "queue.csv").write_text("time,rating\n0,1500\n4,1530\n")
    (tmp_path / "mine.toml").write_text('[log]\npath = "queue.csv"\n[market]\npenalty = "none"')
    scenario = ms.Scenario.load(tmp_path / "mine.toml")
    assert ms.run(scenario, "nearest").total_cost == 4 + 3
    scenario.save(tmp_path / "elsewhere" / "again.toml")
    again = ms.Scenario.load(tmp_path / "elsewhere" / "again.toml")
    assert again.keys == {"format_version": 1, **scenario.keys}


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"durration": 5}, "Did you mean 'duration'"),
        ({"market.distance_cots": 5}, "Did you mean 'distance_cost'"),
        ({"arrivals.players.rtae": 5}, "arrivals.players: .*Did you mean 'rate'"),
        ({"arrivals.players.rate": -1}, "arrivals.players.rate is -1"),
        ({"arrivals.players.rate": [[0, float("nan")]]}, "arrivals.players.rate.0.1 is nan"),
        ({"arrivals.players.rate": [[5, 1]]}, "rise from 0"),
        ({"arrivals.players.rate": 1e9}, "above the limit"),
        ({"arrivals.players.places.sd": float("inf")}, "arrivals.players.places.sd is inf"),
        ({"arrivals.players.places.distribution": "nromal"}, "Did you mean 'normal'"),
        ({"arrivals.players.bursts.3.time": 1}, "position from 0 to 0"),
        ({"arrivals.players.side": "driver"}, "two-sided"),
        ({"market.penalty": -3}, "penalty must be"),
        ({"space.kind": "lime"}, "Did you mean 'line'"),
        ({"strategies.batch.perod": 1}, "Did you mean 'period'"),
        ({"arrivals.player.rate": 2}, "Did you mean 'players'"),
        ({"market.two_sided": "no"}, "true or false"),
        ({"duration": None}, "need a 'duration'"),
    ],
)
def test_a_bad_key_is_named(overrides, message):
    with pytest.raises(ms.InputError, match=message):
        ms.run("chess-blitz", overrides=overrides)


def test_an_unknown_scenario_gets_the_nearest_name():
    with pytest.raises(ms.InputError, match="Did you mean 'manhattan-rush'"):
        ms.run("manhatan-rush")


@pytest.mark.parametrize("name", ["chess-blitz", "manhattan-fleet", "team-5v5", "battle-royale"])
def test_any_value_in_any_key_runs_or_is_refused_cleanly(name):
    def dotted(value, prefix=""):
        items = value.items() if isinstance(value, dict) else enumerate(value)
        for key, item in items:
            yield f"{prefix}{key}"
            if isinstance(item, dict | list):
                yield from dotted(item, f"{prefix}{key}.")

    scenario = ms.Scenario.load(name).override({"requests": 20})
    junk = [None, -1, 0, 1e-300, 1e300, 10**30, True, "", "x", [], [[]], [1, 2], {}, {"a": {}}]
    rng, keys, refused = np.random.default_rng(0), list(dotted(scenario.keys)), 0
    for _ in range(120):
        try:
            ms.run(scenario, "nearest", overrides={rng.choice(keys): junk[rng.integers(len(junk))]})
        except ms.InputError:
            refused += 1
    assert 60 < refused < 120


def test_setting_one_sides_patience_keeps_the_others():
    market = ms.Scenario.load("rides").override({"market.patience.passenger": 9}).market
    assert market.patience == {"driver": 5, "passenger": 9}


def test_an_override_of_the_length_is_not_cut_short_by_the_files():
    assert ms.Scenario.load("ratings").override({"duration": 5000}).arrivals()["time"].max() > 4900
    assert len(ms.Scenario.load("chess-blitz").override({"requests": 5000}).arrivals()) == 5000


def test_the_order_of_a_spaces_columns_changes_nothing():
    columns = {
        "skill": {"distribution": "normal", "mean": 1500, "sd": 350},
        "ping": {"distribution": "lognormal", "median": 35, "sigma": 0.4},
    }
    players = {"rate": 1, "places": {"distribution": "independent", "columns": columns}}
    keys = {"requests": 40, "market": {"group_size": 4, "teams": 2}, "arrivals": {"a": players}}
    first, second = (
        ms.run(ms.Scenario(keys | {"space": {"kind": "euclidean", "weights": weights}}), "nearest")
        for weights in ({"ping": 5, "skill": 1}, {"skill": 1, "ping": 5})
    )
    assert first.summary() == pytest.approx(second.summary())
