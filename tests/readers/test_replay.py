"""A log as a scenario: the market that it is assumed to have, and the columns that rules name."""

import pytest

from marketsim._base.notes import warnings_in
from marketsim._base.seeds import Seed
from marketsim._scenarios.plan import Plan

REGIONS = """time,rating,region,ping,mode
0,1500,eu,20,ranked
1,1505,asia,220,ranked
2,1700,eu,25,casual
3,1705,asia,230,ranked
"""


@pytest.fixture
def replay(tmp_path):
    def replay(text, **overrides):
        (tmp_path / "log.csv").write_text(text)
        keys = {name.replace("__", "."): value for name, value in overrides.items()}
        return Plan.from_log(tmp_path / "log.csv", {}, keys)

    return replay


def test_a_space_may_use_the_file_s_own_names(replay):
    plan = replay(REGIONS, space={"kind": "euclidean", "weights": {"rating": 1, "ping": 5}})
    places = plan.simulation(Seed()).requests().place
    assert places.tolist() == [[1500, 100], [1505, 1100], [1705, 1150]]
    assert list(plan.source.table["region"]) == ["eu", "asia", "asia"]


def test_a_rule_on_the_mode_keeps_the_log_whole_and_a_penalty_is_assumed(replay):
    plan = replay(REGIONS, market__same=["mode"])
    assert (len(plan.source.table), plan.market.penalty) == (4, 600)
    assert any("600 s of waiting" in note for note in plan.notes)
    priced = replay(REGIONS, market__same=["region"], market__penalty=50)
    assert (len(priced.source.table), priced.market.penalty) == (3, 50)
    assert not any("market.penalty" in note for note in priced.notes)
    assert replay(REGIONS).market.penalty is None


def rule_set(attribute):
    teams = [{"name": name, "minPlayers": 1, "maxPlayers": 1} for name in ("a", "b")]
    rule = {"name": "fair", "type": "distance", "maxDistance": 50}
    rule["measurements"] = [f"avg(teams[*].players.attributes[{attribute}])"]
    rule["referenceValue"] = f"avg(flatten(teams[*].players.attributes[{attribute}]))"
    attributes = [{"name": attribute, "type": "number"}, {"name": "Mode", "type": "string"}]
    keys = {"playerAttributes": attributes, "teams": teams, "rules": [rule]}
    return {"ruleLanguageVersion": "1.0", **keys}


@pytest.mark.parametrize(
    "text", ["time,Score,mode\n0,7,a\n1,9,b\n", "time,elo,score,mode\n0,1,7,a\n1,1,9,b\n"]
)
def test_a_rule_set_names_the_rating_and_the_attributes(replay, text):
    plan = replay(text, rule_set=rule_set("score"))
    found = plan.source.table[["x", "score", "mode"]].to_numpy().tolist()
    assert (found, plan.market.penalty) == ([[7, 7, "a"], [9, 9, "b"]], 600)


def test_the_size_of_real_matches_is_taken_from_games_and_mentioned_for_a_queue(replay):
    games = replay("time,red1_mmr,red2_mmr,blue1_mmr,blue2_mmr\n20,1,2,3,4\n")
    assert (games.market.group_size, games.market.teams) == (4, 2)
    text = "time,elo,match_id,match_time\n" + "".join(f"{at},1,m,9\n" for at in range(4))
    assert "market.group_size=4" in warnings_in(replay(text).notes)[0]
    assert warnings_in(replay(text, market__group_size=4).notes) == []


def test_many_trips_off_the_streets_are_said_first(replay, tmp_path):
    line = '{"type": "LineString", "coordinates": [[4, 52], [4.01, 52]]}'
    (tmp_path / "a.geojson").write_text(
        f'{{"type": "Feature", "properties": {{}}, "geometry": {line}}}'
    )
    rows = "".join(f"{at},4,52,{lon},52,60\n" for at, lon in enumerate([4.01, 4.2, 4.01, 4.01]))
    streets = {"kind": "streets", "file": tmp_path / "a.geojson"}
    plan = replay(f"time,lon,lat,to_lon,to_lat,duration\n{rows}", space=streets, fleet__size=1)
    assert warnings_in(plan.notes)[0].startswith("Warning: 1 of the 4 trips (25%) lie off")
    assert not any("no drivers" in note for note in plan.notes)
