"""Players' identities and attributes, as a scenario draws them."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from pyproj import Geod

import marketsim as ms

PLACES = {"distribution": "normal", "mean": 1500, "sd": 300}
MODE = {"distribution": "category", "weights": {"ranked": 3, "casual": 1}}


def arrivals(market=None, requests=4000, **stream):
    players = {"rate": 1, "places": PLACES, **stream}
    keys = {"requests": requests, "market": market or {}, "arrivals": {"players": players}}
    return ms.Scenario(keys).arrivals()


def test_attributes_change_neither_the_arrivals_nor_each_other():
    party = {"market": {"group_size": 4}, "party_sizes": [1, 1], "party_spread": 9}
    plain, one = arrivals(**party), arrivals(**party, attributes={"mode": MODE})
    two = arrivals(**party, attributes={"level": PLACES, "mode": MODE, "game": "chess"})
    pd.testing.assert_frame_equal(one[plain.columns], plain)
    pd.testing.assert_frame_equal(two[one.columns], one)
    assert (one["mode"] == "ranked").mean() == pytest.approx(0.75, abs=0.02)
    assert two["level"].std() == pytest.approx(300, rel=0.05)
    assert abs(two["level"].corr(two["x"])) < 0.05
    assert one["player"].is_unique


def test_a_list_has_each_item_by_its_chance_given_that_it_is_not_empty():
    maps = {"distribution": "list", "chances": {"a": 0.2, "b": 0.5, "c": 0}}
    drawn = arrivals(attributes={"maps": maps})["maps"].value_counts(normalize=True)
    assert drawn.to_dict() == pytest.approx({"a": 1 / 6, "b": 4 / 6, "a|b": 1 / 6}, abs=0.02)


def test_every_party_agrees_on_its_mode_and_can_be_seated():
    table = ms.Scenario.load("role-queue").override({"duration": 200}).arrivals()
    seats = ["tank", "damage", "damage", "support", "support"]
    assert table["party"].nunique() > 100
    for _, party in table.groupby("party"):
        assert party["mode"].nunique() == 1
        assert any(
            all(seat in role.split("|") for seat, role in zip(order, party["role"], strict=True))
            for order in permutations(seats, len(party))
        )


def test_ping_is_the_last_mile_and_the_way_round_the_earth():
    paris, centres = [2.35, 48.86], {"eu": [8.7, 50.1], "au": [151.2, -33.9]}
    homes = {"paris": {"distribution": "hotspot", "centre": paris, "radius": 0}}
    ping = {"distribution": "ping", "data_centres": centres, "homes": homes, "last_mile": 10}
    (row,) = arrivals(requests=1, attributes={"ping": ping}).to_dict("records")
    assert row["home"] == "paris"
    for region, centre in centres.items():
        km = Geod(ellps="WGS84").inv(*paris, *centre)[2] / 1000
        assert row[f"ping_{region}"] == pytest.approx(10 + 0.015 * km, abs=0.5, rel=0.005)


def test_a_population_returns_with_what_it_had():
    attributes = {"mode": MODE, "blocks": {"distribution": "players", "mean": 2}}
    table = arrivals({"group_size": 4}, population=50, party_sizes=[1, 1], attributes=attributes)
    each = table.groupby("player")
    assert 50 < each.ngroups < 100
    assert (each[["x", "mode", "blocks"]].nunique() <= 1).all(axis=None)
    assert (table.groupby("party")["time"].nunique() == 1).all()
    blocks = each["blocks"].first().dropna().str.split("|").explode()
    assert len(blocks) == pytest.approx(2 * each.ngroups, rel=0.25)
    assert set(blocks) <= set(table["player"])
    assert not np.any(blocks == blocks.index)


@pytest.mark.parametrize(
    ("attributes", "message"),
    [
        ({"mode": {"distribution": "categry"}}, "Did you mean 'category'"),
        ({"mode": MODE | {"weight": 1}}, "attributes.mode key 'weight'. Did you mean 'weights'"),
        ({"mode": MODE | {"weights": {"a": 0}}}, "mode.weights needs at least one"),
        ({"role": {"distribution": "list", "chances": {}}}, "role needs at least one"),
        ({"role": {"distribution": "list", "chances": {"a": 2}}}, "role.chances.a is 2"),
        ({"level": {"distribution": "normal", "mean": 1}}, "level needs the key 'sd'"),
        ({"x": 5}, "already a column 'x'"),
        ({"t": {"distribution": "rows", "columns": {"a": [1], "b": []}}}, "of one length"),
    ],
)
def test_a_wrong_attribute_is_named(attributes, message):
    with pytest.raises(ms.InputError, match=message):
        arrivals(attributes=attributes)
