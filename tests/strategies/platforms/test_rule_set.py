"""The strategy that plays a rule set, against a literal reading of the rules and brute force."""

import random
from itertools import combinations

import pandas as pd
import pytest
from plain_rule_sets import (
    FAIR,
    RULES,
    at_age,
    counted,
    document,
    everyone,
    is_allowed,
    of,
    random_document,
    random_parties,
    seatings,
)

import marketsim as ms
from marketsim._model.rule_sets.holdups import describe
from marketsim._model.rule_sets.rule_set import RuleSet


def play(given, rows, strategy="rule-set", **keys):
    rule_set = RuleSet(given)
    shape = {"group_size": rule_set.max_players, "teams": len(rule_set.team_sizes)}
    market = ms.Market(ms.spaces.Line(), penalty=100, rule_set=rule_set, **shape, **keys)
    arrivals = pd.DataFrame(rows)
    return ms.simulate(market, arrivals.assign(x=arrivals["skill"]), strategy)


def players(*pairs, **columns):
    return pd.DataFrame(pairs, columns=["time", "skill"]).assign(**columns)


def matches(result):
    """Each match's time and rows."""
    by_match = result.requests.dropna(subset="match").groupby("match")
    return [(result.matches["time"][match], sorted(own.index)) for match, own in by_match]


def test_every_match_is_allowed_at_its_age_and_none_is_left_waiting():
    rng, made = random.Random(0), 0
    for _ in range(40):
        given, parties = random_document(rng), random_parties(rng, 6)
        room = max(team["maxPlayers"] for team in given["teams"])
        parties = [party[:room] for party in parties]
        times = sorted(rng.randrange(8) + 0.5 for _ in parties)
        rows = [r | {"time": times[n], "party": n} for n, own in enumerate(parties) for r in own]
        result = play(given, rows)
        ends = result.requests.groupby(pd.DataFrame(rows)["party"].to_numpy()).first()
        clock = min if given["algorithm"]["expansionAgeSelection"] == "oldest" else max

        def in_force(group, now, given=given, times=times, clock=clock):
            return at_age(given, now - clock(times[n] for n in group))

        for match, own in ends.groupby("match"):
            time, region = result.matches.loc[match, ["time", "region"]]
            members = [parties[n] for n in own.index]
            assert is_allowed(in_force(own.index, time), members, list(own["team"]), region)
            made += 1
        matched_at = ends["match"].map(result.matches["time"]).fillna(99)
        for now in (4, 8, 11, 20):
            left = [n for n in ends.index if times[n] < now < matched_at[n]]
            for group in (g for size in range(2, 6) for g in combinations(left, size)):
                assert not any(seatings(in_force(group, now), [parties[n] for n in group]))
    assert made > 30


STEPS = {"rules[Fair].maxDistance": {10: 5, 20: 50}}


@pytest.mark.parametrize(("age", "time"), [("newest", 17), ("oldest", 10)])
def test_limits_expand_with_the_age_that_the_rule_set_names(age, time):
    given = document({"Fair": FAIR}, steps=STEPS, algorithm={"expansionAgeSelection": age})
    assert matches(play(given, players((0, 0), (7, 10)))) == [(time, [0, 1])]


def test_a_match_fills_towards_its_maximum_and_settles_for_its_minimum():
    given = document({"Equal": RULES[10]}, [(2, 3), (2, 3)])
    found = matches(play(given, players(*[(0.5, 1)] * 11)))
    assert found == [(1, [0, 1, 2, 3, 4, 5]), (1, [6, 7, 8, 9])]


@pytest.mark.parametrize(
    ("kind", "attribute", "direction", "partner"),
    [
        ("distanceSort", "Skill", "ascending", 2),
        ("distanceSort", "Skill", "descending", 3),
        ("absoluteSort", "Skill", "ascending", 4),
        ("absoluteSort", "maps", "descending", 3),
    ],
)
def test_sort_rules_order_the_candidates(kind, attribute, direction, partner):
    sort = {"sortAttribute": attribute, "sortDirection": direction, "mapKey": "maxValue"}
    rows = players(*((0.5, skill) for skill in (5, 8, 6, 20, 1)))
    rows = rows.assign(maps_dust=[1, 9, 0, 0, 0], maps_snow=[2, 3, 4, 7, 5])
    assert matches(play(document({"S": {"type": kind, **sort}}), rows))[0][1] == [0, partner]


def test_sorted_batches_keep_like_players_together():
    rows = players(*((0.5, skill) for skill in [1, 100] * 4), (9, 0))
    algorithm = {"batchingPreference": "sorted", "sortByAttributes": ["Skill"]}
    result = play(document({}, algorithm=algorithm), rows, "rule-set:batch_size=4")
    assert result.matches["distance"].tolist() == [0] * 4


def test_the_balanced_algorithm_evens_teams_and_prefers_the_fastest_region():
    rows = players(*((0.5, skill) for skill in (1, 50, 9, 2, 8)), ping_eu=30)
    rows["ping_us"] = [60, 10, 60, 60, 60]
    algorithm = {"strategy": "balanced", "balancedAttribute": "Skill"}
    algorithm["batchingPreference"] = "fastestRegion"
    result = play(document({}, [(2, 2), (2, 2)], algorithm=algorithm), rows)
    assert matches(result) == [(1, [0, 2, 3, 4])]
    assert result.matches["team_gap"].item() == 0


def test_other_steps_are_played_within_the_markets_hard_rules():
    given = document({"Fair": FAIR}, steps=STEPS)
    rows = players((0.5, 0), (0.5, 101), (0.5, 100))
    assert matches(play(given, rows, "rule-set:steps=Fair.maxDistance:0/999@3")) == [(4, [0, 2])]
    assert matches(play(given, rows, "rule-set:steps=Fair.maxDistance:50", max_gap=9))[0][1] == [
        1,
        2,
    ]
    with pytest.raises(ms.InputError, match=r"Did you mean 'Fair\.maxDistance'"):
        play(given, rows, "rule-set:steps=Fare.maxDistance:5")


def test_the_rule_that_held_players_up_is_named():
    """In turn: 20 s alone; then 10 s held by ratings, or 30 s by ping, with two waiting."""
    rules = {"Fair": FAIR, "Near": RULES[-3]}
    rules["Role"] = counted("intersection", everyone("roles"), minCount=1)
    steps = {"rules[Fair].maxDistance": {10: 50}, "rules[Near].maxLatency": {30: 200}}
    rows = players((0, 0), (20, 9), (100, 0), (120, 0), roles="tank", ping_eu=[9, 9, 9, 150])
    details = play(document(rules, steps=steps), rows).details
    shares = [details[f"held_by_{name}"] for name in rules]
    assert shares == pytest.approx([20 / 120, 60 / 120, 0])
    assert describe(details).startswith("Near held players up most: for 50%")


def test_a_scarce_role_is_found_behind_a_long_queue_and_the_markets_other_rules_hold():
    given = document({"Tank": counted("contains", of("roles"), "tank", minCount=1)}, [(3, 3)] * 2)
    rows = players(*((0.5, 1) for _ in range(150)), (5, 1), (6, 1), (7, 1), roles="scout")
    rows.loc[150:, "roles"] = "tank"
    rows["platform"] = rows.index % 2
    assert matches(play(given, rows)) == [(6, [0, 1, 2, 3, 150, 151])]
    assert matches(play(given, rows, same=["platform"])) == [(7, [0, 2, 4, 6, 150, 152])]


def test_opponents_meet_again_as_soon_as_the_market_lets_them():
    rows = players((0.5, 1), (0.5, 1), (2, 1), (2, 1), player=list("abab"))
    assert matches(play(document({}), rows, rematch_after=30)) == [(1, [0, 1]), (31, [2, 3])]


def test_players_whom_nobody_suits_do_not_crowd_the_batches():
    rows = players(*((0.5, 1) for _ in range(200)), (5, 1), (7, 1), (500, 1), ping_eu=999)
    rows.loc[200:201, "ping_eu"] = 10
    assert matches(play(document({"Near": RULES[-3]}), rows, "rule-set:batch_size=4")) == [
        (7, [200, 201])
    ]
