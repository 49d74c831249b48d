import numpy as np
import pandas as pd
import pytest
from scipy import stats

import marketsim as ms


def fitted(table, tmp_path, overrides=None):
    table.to_csv(tmp_path / "log.csv", index=False)
    ms.Scenario.from_log(tmp_path / "log.csv", overrides).fit().save(tmp_path / "fitted.toml")
    (tmp_path / "log.csv").unlink()
    return ms.Scenario.load(tmp_path / "fitted.toml")


def test_a_fit_has_the_logs_rates_and_places_on_each_side(tmp_path):
    log = ms.Scenario.load("manhattan-rush").override({"demand": 3}).arrivals()
    scenario = fitted(log, tmp_path)
    drawn = scenario.arrivals(seed=1)
    for side in (1, -1):
        real, made = log[log["side"] == side], drawn[drawn["side"] == side]
        assert len(made) == pytest.approx(len(real), rel=0.07)
        for column in ("time", "lon", "lat"):
            assert stats.ks_2samp(real[column], made[column]).statistic < 0.05
    doubled = scenario.override({"demand": 2}).arrivals()
    assert (doubled["side"] == -1).sum() == pytest.approx(2 * (log["side"] == -1).sum(), rel=0.05)


def test_a_week_is_folded_onto_one_day_with_its_quiet_hours(tmp_path):
    rng = np.random.default_rng(0)
    hours = 24 * rng.integers(7, size=7000) + rng.uniform(18, 22, 7000)
    joined = pd.Timestamp("2024-05-06") + pd.to_timedelta(hours, unit="h")
    drawn = fitted(pd.DataFrame({"time": joined, "rating": 1500}), tmp_path).arrivals()
    assert (drawn["time"] / 3600).between(18, 22).all()
    assert len(drawn) == pytest.approx(1000, rel=0.1)


def test_parties_are_carried_over(tmp_path):
    log = ms.Scenario.load("team-5v5").arrivals()
    drawn = fitted(log, tmp_path, {"market.group_size": 10, "market.teams": 2}).arrivals()
    assert drawn["party"].notna().mean() == pytest.approx(log["party"].notna().mean(), abs=0.06)


def test_attributes_are_carried_over_with_what_they_have_in_common(tmp_path):
    log = ms.Scenario.load("global-shooter").override({"duration": 600}).arrivals()
    log["tier"] = np.where(log["x"] > 1700, "gold", "silver")
    log["token"] = [f"secret{row}" for row in log.index]
    scenario = fitted(log, tmp_path, {"market.group_size": 8})
    drawn = scenario.arrivals(seed=1)
    assert "secret" not in (tmp_path / "fitted.toml").read_text()
    assert "token column is not carried over" in scenario.keys["description"]
    assert drawn["player"].is_unique
    assert ((drawn["x"] > 1700) == (drawn["tier"] == "gold")).mean() > 0.9
    assert (drawn.groupby("party")["home"].nunique() == 1).all()
    real, made = (table.groupby("home")["ping_frankfurt"].mean() for table in (log, drawn))
    assert list(made) == pytest.approx(list(real), rel=0.15)


def test_a_fit_for_rematches_finds_how_many_players_there_are(tmp_path):
    rng = np.random.default_rng(0)
    log = pd.DataFrame({"time": range(900), "rating": 1, "player": rng.integers(600, size=900)})
    keys = fitted(log, tmp_path, {"market.rematch_after": 60, "market.penalty": 9}).keys
    assert keys["arrivals"]["players"]["population"] == pytest.approx(600, rel=0.1)


def test_a_fitted_fleet_is_as_busy_as_on_the_log(tmp_path):
    log = ms.Scenario.load("manhattan-fleet").arrivals().drop(columns="side")
    log["duration"] = np.random.default_rng(0).integers(60, 400, len(log))
    log.to_csv(tmp_path / "trips.csv", index=False)
    replay = ms.Scenario.from_log(tmp_path / "trips.csv", {"fleet.size": 500})
    real, made = (ms.run(s, "nearest").details["utilisation"] for s in (replay, replay.fit()))
    assert made == pytest.approx(real, rel=0.08)


def test_a_fleets_speeds_follow_the_fold_onto_one_day(tmp_path):
    trips = pd.DataFrame({"time": pd.date_range("2024-05-06 18:00", periods=80, freq="h")})
    trips = trips.assign(lon=4.0, lat=52.0, to_lon=4.01, to_lat=52.0)
    by_night = [[3600 * hour, 9 if hour % 24 == 0 else 3] for hour in range(0, 96, 12)]
    keys = fitted(trips, tmp_path, {"fleet.size": 1, "fleet.speed": by_night}).keys
    assert keys["fleet"]["speed"] == [[0, 9], [6 * 3600, 3], [18 * 3600, 9]]


def test_only_a_log_with_some_length_can_be_fitted(tmp_path):
    with pytest.raises(ms.InputError, match="Only a log"):
        ms.Scenario.load("ratings").fit()
    with pytest.raises(ms.InputError, match="two different times"):
        fitted(pd.DataFrame({"time": [1, 1], "rating": 1500}), tmp_path)
