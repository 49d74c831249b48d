from itertools import permutations

import numpy as np
import pytest
from literal_greedy_dual import literal_greedy_dual
from random_markets import SPACES, distance_table, line, match_times, random_market

import marketsim as ms
from marketsim._strategies.papers.moats import closest, sets


@pytest.fixture(autouse=True)
def shortcuts_start_early(monkeypatch):
    """So that small instances go through the trees, the thinning, the archive and the pool."""
    monkeypatch.setattr(sets, "FIRST_CAPACITY", 4)
    monkeypatch.setattr(sets, "TIDY_EVERY", 1)
    monkeypatch.setattr(closest, "FASTER_WITH_ARRAYS", 3)


def literal(market, arrivals, stretch=1, **options):
    times = arrivals["time"].to_numpy()
    return literal_greedy_dual(
        times,
        stretch * distance_table(market, arrivals),
        market.group_size,
        arrivals["side"].to_numpy() if market.two_sided else None,
        times + market.patience if market.patience else None,
        **options,
    )


@pytest.mark.parametrize("rate", [0.1, 3, 50])
@pytest.mark.parametrize("patience", [None, 1.5])
@pytest.mark.parametrize("two_sided", [False, True])
@pytest.mark.parametrize("kind", SPACES)
def test_same_matches_as_the_literal_algorithm(kind, two_sided, patience, rate):
    rules = {"two_sided": two_sided, "patience": patience, "penalty": patience}
    market, arrivals = random_market(kind, 1, 120, rate=rate, distance_cost=0.7, **rules)
    expected, _ = literal(market, arrivals)
    assert match_times(ms.simulate(market, arrivals, "greedy-dual")) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(6))
def test_a_long_wait_reaches_back_through_the_archive(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    times = np.repeat(np.arange(60) * 3.0, 2) + rng.uniform(0, 0.2, 120)
    ratings = np.repeat(rng.uniform(0, 30, 60), 2) + rng.uniform(0, 0.2, 120)
    times[[70, 119]], ratings[[70, 119]] = (130, 400), (60, -20)
    market, arrivals = ms.Market(ms.spaces.Line()), line(times, ratings)
    restored, restore = [], sets.ActiveSets._restore_latest
    monkeypatch.setattr(
        sets.ActiveSets, "_restore_latest", lambda self: restored.append(restore(self))
    )
    found = match_times(ms.simulate(market, arrivals, "greedy-dual"))
    assert len(restored) > 10
    assert found == pytest.approx(literal(market, arrivals)[0])


@pytest.mark.parametrize("two_sided", [False, True])
@pytest.mark.parametrize("kind", ["line", "tree"])
@pytest.mark.parametrize("origin", [0, 1.7e9])
def test_with_ties_matches_come_at_the_literal_times(kind, two_sided, origin):
    market, arrivals = random_market(kind, 2, 100, ties=True, two_sided=two_sided)
    expected, _ = literal(market, arrivals)
    result = ms.simulate(market, arrivals.assign(time=arrivals["time"] + origin), "greedy-dual")
    assert list(result.matches["time"] - origin) == sorted(expected.values())


@pytest.mark.parametrize("group_size", [2, 3, 5])
@pytest.mark.parametrize("kind", ["line", "plane"])
@pytest.mark.parametrize("metric", ["diameter", "tour", "own"])
def test_lobbies_are_those_of_the_literal_algorithm(metric, kind, group_size):
    def half_of_all_distances(table):
        return table.sum() / 2

    rules = {"group_metric": half_of_all_distances if metric == "own" else metric}
    market, arrivals = random_market(kind, 3, 60, group_size=group_size, **rules)
    table = distance_table(market, arrivals)
    stretch, cost = {
        "diameter": (2, None),
        "tour": (
            4,
            lambda g: min(table[(g[0], *p), (*p, g[0])].sum() for p in permutations(g[1:])),
        ),
        "own": (2 * (group_size - 1), lambda group: table[np.ix_(group, group)].sum()),
    }[metric]
    expected, _ = literal(market, arrivals, stretch, group_cost=cost)
    result = ms.simulate(market, arrivals, "greedy-dual-k")
    assert list(result.matches["time"]) == pytest.approx(sorted(expected.values()))
    if kind == "line" or metric != "diameter":  # In a plane, two lobbies can share a diameter.
        assert match_times(result).keys() == expected.keys()


@pytest.mark.parametrize("group_size", [2, 4])
@pytest.mark.parametrize("ties", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_the_dual_is_feasible_and_is_the_one_reported(seed, ties, group_size):
    market, arrivals = random_market("line", seed, 16, ties=ties, group_size=group_size)
    name, stretch = ("greedy-dual", 1) if group_size == 2 else ("greedy-dual-k", 2)
    _, duals = literal(market, arrivals, stretch)
    times = arrivals["time"].to_numpy()
    load, value = np.zeros((16, 16)), 0
    for members, growth in duals:
        inside, surplus = np.isin(np.arange(16), members), len(members) % group_size
        load += growth * (inside[:, None] != inside)
        value += growth * surplus * (1 if group_size == 2 else (4 - surplus) / 16)
    edges = stretch * distance_table(market, arrivals) + np.abs(times[:, None] - times)
    assert (load <= edges + 1e-9).all()
    assert ms.simulate(market, arrivals, name).details["dual_value"] == pytest.approx(value)
    assert value <= ms.optimum(market, arrivals).lower + 1e-9


@pytest.mark.parametrize("two_sided", [False, True])
def test_the_dual_value_equals_the_waiting_cost(two_sided):
    result = ms.simulate(*random_market("plane", 4, 2000, two_sided=two_sided), "greedy-dual")
    assert result.details["dual_value"] == pytest.approx(result.waiting_cost)


def test_no_dual_value_when_it_would_bound_nothing():
    assert ms.simulate(*random_market("line", 0, 11), "greedy-dual").details == {}


def test_too_many_sets_are_refused(monkeypatch):
    monkeypatch.setattr(sets, "MOST_SETS", 16)
    with pytest.raises(ms.InputError, match="at most 16 sets"):
        ms.simulate(ms.Market(ms.spaces.Line()), line([0] * 20, range(20)), "greedy-dual")
