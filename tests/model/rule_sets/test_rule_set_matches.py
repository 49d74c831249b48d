"""Which matches a rule set allows, against a literal reading and brute force."""

import random
from itertools import combinations, product

import pytest
from plain_rule_sets import (
    FAIR,
    REGIONS,
    RULES,
    SIZES,
    at_age,
    counted,
    document,
    of,
    random_document,
    random_parties,
    rule,
    seatings,
)

from marketsim._model.rule_sets.rule_set import RuleSet
from marketsim._model.seating import Seating


def check_against_brute_force(given, rng):
    """Whether there was an allowed match to find."""
    rule_set = RuleSet(given)
    count = rng.randint(len(given["teams"]), min(5, rule_set.max_players))
    parties = random_parties(rng, count)
    ages = {0} | {step["waitTimeSeconds"] for e in given["expansions"] for step in e["steps"]}
    allowed = {found for age in ages for found in seatings(at_age(given, age), parties)}
    tickets = [rule_set.ticket(party) for party in parties]
    every = product(product(range(len(given["teams"])), repeat=count), REGIONS)
    assert {own for own in every if rule_set.allows(tickets, Seating(*own))} == allowed
    seating = rule_set.seat(parties)
    assert seating in allowed if allowed else seating is None
    for size in range(1, count + 1) if allowed else ():
        assert all(map(rule_set.may_join, combinations(tickets, size)))
    return bool(allowed)


def test_every_kind_of_rule_agrees_with_brute_force():
    rng = random.Random(0)
    for own in RULES:
        found = [check_against_brute_force(document({"A": own}, s), rng) for s in SIZES[:4] * 4]
        assert any(found), own


def test_compounds_expansions_and_aggregations_agree_with_brute_force():
    rng = random.Random(1)
    found = [check_against_brute_force(random_document(rng), rng) for _ in range(250)]
    assert 50 < sum(found) < 200


def players(*skills, **columns):
    return [[{"skill": skill, **columns}] for skill in skills]


def test_the_one_fair_split_of_sixteen_is_found_and_an_impossible_one_refused():
    rule_set = RuleSet(document({"Fair": FAIR | {"maxDistance": 0}}, [(8, 8), (8, 8)]))
    rng = random.Random(2)
    first, second = ([2 * rng.randrange(10**6) for _ in range(count)] for count in (8, 7))
    skills = [*first, *second, sum(first) - sum(second)]
    teams = rule_set.seat(players(*skills)).teams
    assert set(teams[:8]).isdisjoint(teams[8:])
    assert rule_set.seat(players(10**8, *skills[1:])) is None


def test_the_usual_fairness_rule_allows_twice_its_distance_between_teams():
    rule_set = RuleSet(document({"Fair": FAIR | {"maxDistance": 10}}))
    assert rule_set.seat(players(100, 120))
    assert not rule_set.seat(players(100, 120.1))


def test_teams_are_evened_and_the_nearest_region_is_taken():
    rule_set = RuleSet(document({}, [(2, 2), (2, 2)]))
    seating = rule_set.seat(players(9, 1, 8, 2, ping_eu=50, ping_us=20))
    assert seating in [Seating((0, 0, 1, 1), "us"), Seating((1, 1, 0, 0), "us")]


@pytest.mark.parametrize(
    ("own", "rows"),
    [
        (counted("contains", of("roles"), "medic", maxCount=1), [{"roles": "medic"}] * 3),
        (counted("contains", of("roles"), "medic", minCount=1), [{"roles": "tank"}] * 5),
        (rule("comparison", of("mode"), operation="="), [{"mode": mode} for mode in "abc"]),
        (RULES[1], [{"skill": 1}, {"skill": 9}]),
        (RULES[2], [{"skill": 0}, {"skill": 9}]),
        (FAIR, [{"skill": float("nan")}]),
        (RULES[-3], [{"ping_eu": 50, "ping_us": 90}, {"ping_eu": 90, "ping_us": 50}]),
    ],
)
def test_a_hopeless_beginning_is_seen_at_once(own, rows):
    rule_set = RuleSet(document({"A": own}, [(3, 3), (3, 3)]))
    assert not rule_set.may_join([[row] for row in rows])
    assert len(rows) == 1 or rule_set.may_join([[row] for row in rows[:-1]])


def test_squads_of_a_large_match_keep_parties_whole():
    given = document({}, algorithm={"strategy": "balanced", "balancedAttribute": "Skill"})
    given["teams"] = [{"name": "squad", "minPlayers": 3, "maxPlayers": 4, "quantity": 25}]
    sizes = [3] * 10 + [2] * 20 + [1] * 25
    seating = RuleSet(given).seat([[{"skill": i}] * size for i, size in enumerate(sizes)])
    seats = [sum(s for s, t in zip(sizes, seating.teams, strict=True) if t == n) for n in range(25)]
    assert set(seats) == {3, 4}
