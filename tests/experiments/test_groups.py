import datetime as dt
import json

import numpy as np
import pandas as pd
import pytest
import shapely
from studied import InOrder, uniform

import marketsim as ms
from marketsim._experiments.groups.columns import Column
from marketsim._reports.studies.who_pays import group_blocks, worst_off_block


def compare(*arguments, **options):
    return ms.compare(*arguments, **{"jobs": 1, "optimum": False} | options)


@pytest.fixture(scope="module")
def queue():
    """Two against two for three hours, with duos, returning players, pings and impatience."""
    rng, count = np.random.default_rng(0), 400
    table = pd.DataFrame(
        {"time": rng.uniform(0, 3 * 3600, count), "x": rng.normal(1500, 300, count)}
    )
    table["Platform"] = rng.choice(["pc", "console", None], count)
    table["games"], table["player"] = rng.geometric(0.05, count), np.arange(count) % 200
    table[["ping_east", "ping_west"]] = rng.uniform(10, 100, (count, 2))
    table.loc[:79, "party"] = np.arange(80) // 2
    table.loc[:79, "time"] = np.repeat(table["time"][:40].to_numpy(), 2)
    rules = {"teams": 2, "patience": 100, "penalty": 100, "latency_cost": 0.1}
    scenario = ms.Scenario.from_table(ms.Market(ms.spaces.Line(), 4, **rules), table)
    run = ms.run(scenario, "nearest")
    return scenario, run.requests.assign(region=run.requests["match"].map(run.matches["region"]))


def figures(own):
    return {
        "requests": len(own),
        "mean_wait": own["wait"].mean(),
        "p95_wait": own["wait"].quantile(0.95),
        "max_wait": own["wait"].max(),
        "unserved_share": own["outcome"].eq("abandoned").mean()
        + own["outcome"].eq("unmatched").mean(),
        "mean_latency": own["latency"].mean(),
        "mean_win_chance": own["win_chance"].mean(),
        "rematch_share": own["rematch"].mean(),
    }


def test_each_grouping_agrees_with_the_requests(queue):
    scenario, requests = queue
    by = ["platform", "party_size", "hour", "games:10", "rating:95%", "region"]
    table = compare(scenario, "nearest", by=by).who_pays.set_index(["by", "group"])
    top = table.loc["rating"].index[-1]
    expected = {
        ("platform", "pc"): requests["Platform"] == "pc",
        ("platform", "not given"): requests["Platform"].isna(),
        ("party_size", "2"): requests["party"].notna(),
        ("hour", "1"): requests["time"].between(3600, 7200),
        ("games", "under 10"): requests["games"] < 10,
        ("rating", top): requests["x"] >= float(top.split()[0]),
        ("region", "west"): requests["region"].eq("west").fillna(False),
    }
    for key, is_in in expected.items():
        right = figures(requests[is_in])
        assert table.loc[key, list(right)].tolist() == pytest.approx(list(right.values()))
    assert table.loc[("rating", top), "requests"] == pytest.approx(20, abs=1)
    assert set(table.groupby("by")["requests"].sum()) == {400}


def test_a_limit_bears_on_one_group_or_on_the_worst(queue):
    scenario, requests = queue
    waits = requests.groupby(requests["time"] // 3600)["wait"].mean()
    limits = [
        f"mean_wait[hour]<={waits.max() + 1}",
        "served_share[party_size=2]>=1%, mean_latency[games<10]<=500",
    ]
    study = compare(scenario, "nearest", limit=limits)
    row = study.table.iloc[0]
    assert row["mean_wait[hour]"] == pytest.approx(waits.max())
    assert f"mean_wait[hour={waits.idxmax():g}] is" in study.verdict
    duos, new = requests[requests["party"].notna()], requests[requests["games"] < 10]
    assert row["served_share[party_size=2]"] == pytest.approx(1 - figures(duos)["unserved_share"])
    assert row["mean_latency[games<10]"] == pytest.approx(new["latency"].mean())
    tighter = compare(scenario, "nearest", limit=f"mean_wait[hour]<={waits.max() - 0.01}")
    assert [row["meets_limit"], tighter.table["meets_limit"].item()] == ["yes", "no"]


def test_hours_go_by_the_logs_clock():
    hour = Column("hour", origin=dt.datetime(2024, 3, 1, 23, 30))
    assert list(hour.groups(pd.DataFrame({"time": [0.0, 1799, 1800]}))) == ["23", "23", "0"]


def test_the_top_band_shows_the_tail():
    places = {"distribution": "normal", "mean": 18.964, "sd": 8.484}
    keys = {"duration": 14400, "arrivals": {"players": {"rate": 0.05, "places": places}}}
    top = compare(ms.Scenario(keys), InOrder, 1).who_pays["group"].iloc[-1]
    assert float(top.removesuffix(" and up")) > 18.964 + 2 * 8.484


def test_who_pays_by_the_users_polygons(tmp_path):
    boxes = {"West <End>": (2.0, 48.0, 2.1, 48.1), "East": (2.1, 48.0, 2.2, 48.1)}
    features = [
        {
            "type": "Feature",
            "properties": {"id": number, "city": "Paris", "quarter": name},
            "geometry": shapely.box(*box).__geo_interface__,
        }
        for number, (name, box) in enumerate(boxes.items())
    ]
    file = tmp_path / "zones.geojson"
    file.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    # The third is 20 m beyond the edge, and the fourth far away.
    table = pd.DataFrame({"time": [0, 5, 6, 9], "lon": [2.05, 2.15, 2.2003, 3], "lat": 48.05})
    scenario = ms.Scenario.from_table(ms.Market(ms.spaces.Geographic()), table)
    study = compare(scenario, InOrder, by=file)
    waits = study.who_pays.set_index("group")["mean_wait"].to_dict()
    assert waits == {"East": 1.5, "West <End>": 5, "elsewhere": 0}
    assert study.zones["East"].bounds == boxes["East"]
    assert worst_off_block(study)[1][1] == "West <End>"
    assert [row[0] for row in group_blocks(study)["By area"]] == ["Area", *waits]
    assert compare(scenario, InOrder, by=f"{file}=city").who_pays["requests"].tolist() == [3, 1]


@pytest.mark.parametrize(("lon", "place"), [(-73.9855, "Midtown-Times Square"), (-74.04, "around")])
def test_manhattan_has_names_and_its_neighbour_a_grid(lon, place):
    table = pd.DataFrame({"time": [0, 5], "lon": lon, "lat": 40.758})
    scenario = ms.Scenario.from_table(ms.Market(ms.spaces.Geographic()), table)
    assert compare(scenario, InOrder).who_pays["group"].item().startswith(place)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "ratng"}, "Unknown column to group by"),
        ({"by": "rating:high"}, "not an edge"),
        ({"by": "rating:120%"}, "not an edge"),
        ({"by": ["place", "rating:3"]}, "Two of the groupings"),
        ({"by": {"rating": [1]}}, "a text or a list"),
        ({"by": "zones.shp"}, "longitude and latitude"),
        ({"limit": "p95_wiat[hour]<=3"}, "Did you mean 'p95_wait'"),
        ({"limit": "p95_wait[rating=gold]<=3"}, "Unknown rating"),
        ({"limit": "mean_latency[hour]<=3"}, "figure in this market"),
    ],
)
def test_bad_groupings_are_refused(options, message):
    with pytest.raises(ms.InputError, match=message):
        compare(uniform(), InOrder, 1, **options)
