"""nearest, widening, hemisphere, batch, waves and radius, against slow versions of their rules."""

from itertools import combinations

import numpy as np
import pytest
from random_markets import SPACES, distance_table, line, match_times, random_market

import marketsim as ms
from marketsim._strategies.parts import rounds

LINE = ms.Market(ms.spaces.Line())


def by_earliest_due_pair(market, arrivals, due):
    """Go through all pairs by when `due(distance, earlier, later)` says they fall due."""
    times, table = arrivals["time"].to_numpy(), distance_table(market, arrivals)
    rank = np.argsort(np.argsort(times, kind="stable"))
    pairs = []
    for u, v in combinations(range(len(times)), 2):
        earlier, later = sorted((u, v), key=rank.__getitem__)
        time = max(times[later], due(table[u, v], times[earlier], times[later]))
        is_there = time <= times[earlier] + (market.patience or np.inf)
        if is_there and (not market.two_sided or (u + v) % 2):
            pairs.append((time, table[u, v], rank[later], rank[earlier], (u, v)))
    matches, taken = {}, set()
    for time, *_, pair in sorted(pairs):
        if taken.isdisjoint(pair):
            taken.update(pair)
            matches[pair] = time
    return matches


RULES = {
    "nearest": lambda d, earlier, later: later,
    "widening:rate=2": lambda d, earlier, later: (d / 2 + earlier + later) / 2,
    "widening:rate=2,clock=min": lambda d, earlier, later: later + d / 2,
    "widening:rate=2,clock=max": lambda d, earlier, later: earlier + d / 2,
    "hemisphere:epsilon=4": lambda d, earlier, later: later + (d + later - earlier) / 4,
}


@pytest.mark.parametrize("rules", [{}, {"two_sided": True}, {"patience": 1, "penalty": 1}])
@pytest.mark.parametrize("kind", SPACES)
@pytest.mark.parametrize("strategy", RULES)
def test_pairs_are_matched_when_they_fall_due(strategy, kind, rules):
    market, arrivals = random_market(kind, 5, 100, rate=10, distance_cost=0.5, **rules)
    expected = by_earliest_due_pair(market, arrivals, RULES[strategy])
    assert match_times(ms.simulate(market, arrivals, strategy)) == pytest.approx(expected)


@pytest.mark.parametrize("two_sided", [False, True])
@pytest.mark.parametrize("strategy", list(RULES)[1:])
def test_among_pairs_due_together_the_closest_goes_first(strategy, two_sided):
    market, arrivals = random_market("line", 6, 100, ties=True, two_sided=two_sided)
    expected = by_earliest_due_pair(market, arrivals, RULES[strategy])
    assert match_times(ms.simulate(market, arrivals, strategy)) == expected


@pytest.mark.parametrize("clock", ["sum", "min", "max"])
@pytest.mark.parametrize("kind", ["line", "plane"])
def test_a_widening_lobby_forms_only_once_its_clock_covers_its_distance(kind, clock):
    market, arrivals = random_market(kind, 7, 200, group_size=4)
    result = ms.simulate(market, arrivals, ms.strategy("widening", rate=0.5, clock=clock))
    covered = 0.5 * result.requests.groupby("match")["wait"].agg(clock).to_numpy()
    assert (covered >= result.matches["distance"] - 1e-9).all()
    assert np.isclose(covered, result.matches["distance"]).mean() > 0.3


def best_round(table, members, seats, allowed):
    """(-groups, distance) of the cheapest largest matching, by brute force."""
    if len(members) < seats:
        return 0, 0.0
    first, *others = members
    options = [best_round(table, others, seats, allowed)]
    for partners in combinations(others, seats - 1):
        group = (first, *partners)
        distance = table[np.ix_(group, group)].max()
        if allowed(group, distance):
            count, total = best_round(table, [m for m in others if m not in group], seats, allowed)
            options.append((count - 1, total + distance))
    return min(options)


@pytest.mark.parametrize("limit", [None, 1.5])
@pytest.mark.parametrize(
    ("kind", "rules"),
    [("line", {}), ("plane", {}), ("plane", {"two_sided": True}), ("line", {"group_size": 3})],
)
@pytest.mark.parametrize("seed", range(4))
def test_a_batch_is_the_cheapest_largest_matching(seed, kind, rules, limit):
    market, arrivals = random_market(kind, seed, 9 + seed % 2, penalty=1, **rules)
    result = ms.simulate(market, arrivals, ms.strategy("batch", period=8, max_distance=limit))

    def allowed(group, distance):
        return distance <= (limit or np.inf) and (not market.two_sided or sum(group) % 2)

    table = distance_table(market, arrivals)
    count, total = best_round(table, list(arrivals.index), market.group_size, allowed)
    assert (len(result.matches), result.connection_cost) == (-count, pytest.approx(total))
    assert set(result.matches["time"]) <= {8}


def test_batches_come_at_multiples_of_the_period_and_the_last_takes_everyone():
    arrivals = line([0, 1, 3, 4, 4.5, 101], [0, 1, 0, 1, 0, 50])
    result = ms.simulate(LINE, arrivals, "batch:period=2,max_distance=5")
    assert match_times(result) == {(0, 1): 2, (2, 3): 4, (4, 5): 102}


@pytest.mark.parametrize("rules", [{}, {"two_sided": True}, {"group_size": 3}])
def test_a_round_too_large_for_one_table_still_matches_everyone(rules, monkeypatch):
    monkeypatch.setattr(rounds, "LARGEST_EXACT_ROUND", 8)
    market, arrivals = random_market("plane", 0, 60, **rules)
    arrivals["x"] += 100 * (arrivals.index % 2)
    assert ms.simulate(market, arrivals, "batch:period=99").requests["match"].notna().all()


@pytest.mark.parametrize(
    ("ratings", "missed"),
    [
        ((900, 1030), 0),
        ((900, 1031), 1),
        ((1200, 1300), 0),
        ((1200, 1325), 3),
        ((2100, 2240), 0),
        ((1200, 1700), 34),
    ],
)
def test_waves_allow_a_gap_by_rating_and_by_waves_missed(ratings, missed):
    market = ms.Market(ms.spaces.Line(), distance_cost=0.1, penalty=1)
    result = ms.simulate(market, line([1, 2], ratings), "waves")
    assert match_times(result) == {(0, 1): 12 * (missed + 1)}


def test_waves_count_the_newer_members_misses_and_cap_the_bonus():
    market = ms.Market(ms.spaces.Line(), penalty=1)
    assert match_times(ms.simulate(market, line([1, 999], [1200, 1320]), "waves")) == {(0, 1): 1032}
    assert ms.simulate(market, line([1, 2], [1200, 1701]), "waves").matches.empty


def test_a_full_pool_starts_a_wave_at_once():
    result = ms.simulate(LINE, line(np.arange(40) / 10, 1500), "waves")
    assert list(result.matches["time"]) == [3.9] * 20


@pytest.mark.parametrize("scale", [1, 0.5])
def test_radius_matches_within_the_sum_of_the_radii_that_theory_gives(scale):
    # With a density of 1/50 a second and unit, u * (2u / 50) = 1 makes the radius 5.
    places = {"distribution": "uniform", "low": 0, "high": 100}
    keys = {"requests": 10_000, "arrivals": {"players": {"rate": 2, "places": places}}}
    result = ms.run(ms.Scenario(keys), ms.strategy("radius", scale=scale))
    ends = result.requests.groupby("match")["x"].agg(["min", "max"])[:-20]
    widths = (ends["max"] - ends["min"])[(ends["min"] > 10) & (ends["max"] < 90)]
    assert widths.quantile(0.999) == pytest.approx(10 * scale, rel=0.05)
    assert not result.notes


def test_radius_says_when_it_was_told_the_rates_of_the_table_itself():
    assert "would not know" in ms.simulate(*random_market("line", 0, 10), "radius").notes[0]


@pytest.mark.parametrize(
    ("strategy", "message"),
    [
        ("gready-dual", "Did you mean 'greedy-dual'"),
        ("batch:peroid=2", "Did you mean 'period'"),
        ("batch:period=-2", "period must be"),
        ("batch:2", "key=value"),
        ("widening:clock=summ", "Did you mean 'sum'"),
        ("hemisphere", "only matches pairs. These do: .*greedy-dual-k"),
        ("no_such_module:Mine", "Cannot import"),
    ],
)
def test_a_wrong_strategy_gets_advice(strategy, message):
    with pytest.raises(ms.InputError, match=message):
        ms.simulate(*random_market("line", 0, 4, group_size=4), strategy)


@pytest.mark.parametrize("strategy", ["batch:period=0.4", "batch:period=0.3,max_distance=0.1"])
def test_leaving_out_the_far_ones_of_a_surplus_changes_no_match(strategy, monkeypatch):
    keys = {"requests": 1100, "supply": 4, "market.patience": 15}
    monkeypatch.setattr("marketsim._strategies.platforms.batch._CROWD", 50)
    monkeypatch.setattr("marketsim._strategies.parts.surplus._FEWEST_IN_A_TREE", 20)
    pruned = ms.run("rides", strategy, overrides=keys)
    monkeypatch.setattr("marketsim._strategies.platforms.batch._CROWD", 10**9)
    whole = ms.run("rides", strategy, overrides=keys)
    assert set(pruned.matches["members"]) == set(whole.matches["members"])
    assert whole.queue_length()["waiting"].max() > 300
