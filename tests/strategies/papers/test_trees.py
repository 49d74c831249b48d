"""tree-counters and tree-random against the paper's pseudocode."""

from collections import Counter
from functools import cache

import numpy as np
import pandas as pd
import pytest
from literal_trees import LiteralCounters, LiteralRandom, paths_of, paths_used_by, tentative_pairs
from random_markets import match_times
from scipy import stats
from tied_arrivals import random_tree, tied_arrivals

import marketsim as ms
from marketsim._strategies.papers.trees import grids
from marketsim._strategies.papers.trees.tree_random import TreeRandom

BOTH = ("tree-counters", "tree-random")
RULES = [
    pytest.param({"two_sided": two_sided} | leaving, id=f"{two_sided}-{bool(leaving)}")
    for two_sided in (False, True)
    for leaving in ({}, {"penalty": 3, "patience": {"distribution": "exponential", "mean": 3}})
]
FORK = ms.spaces.Tree([-1, 0, 0], [0, 1, 3])


def assert_same_matches(result, literal):
    assert match_times(result) == pytest.approx(match_times(literal), rel=1e-12)


@pytest.mark.parametrize("rules", RULES)
def test_counters_make_the_literal_matches_on_a_tree(rules):
    for seed in range(12):
        market = ms.Market(random_tree(seed, 4 + 3 * seed), **rules)
        arrivals = tied_arrivals(market, 50, seed, ("none", "places")[seed % 2])
        literal = LiteralCounters(cache(paths_of(market.space)))
        assert_same_matches(
            ms.simulate(market, arrivals, "tree-counters"), ms.simulate(market, arrivals, literal)
        )


@pytest.mark.parametrize("two_sided", [False, True])
@pytest.mark.parametrize("ties", ["both", "unix"])
def test_counters_break_ties_as_the_literal_version_does(two_sided, ties):
    # Whole multiples of this stay whole when small surpluses divide them, so ties are exact.
    unit = 2**6 * 3**4 * 5**2 * 7
    for seed in range(12):
        market = ms.Market(random_tree(seed, 12, [unit, 2 * unit]), two_sided=two_sided)
        arrivals = tied_arrivals(market, 24, seed, ties)
        arrivals["time"] += (unit - 1) * (arrivals["time"] - arrivals["time"].min())
        literal = LiteralCounters(cache(paths_of(market.space)))
        assert_same_matches(
            ms.simulate(market, arrivals, "tree-counters"), ms.simulate(market, arrivals, literal)
        )


@pytest.mark.parametrize("rules", RULES)
def test_counters_on_growing_grids_act_as_if_the_whole_tree_had_been_there(rules):
    for seed in range(8):
        market = ms.Market((ms.spaces.Line(), ms.spaces.Euclidean())[seed % 2], **rules)
        arrivals = tied_arrivals(market, 30, seed, gap=0.5)
        arrivals[list(market.space.columns)] *= np.geomspace(0.01, 3, 30)[:, None]
        fast = ms.strategy("tree-counters")
        result = ms.simulate(market, arrivals, fast, seed)
        literal = LiteralCounters(cache(paths_used_by(fast)))
        assert_same_matches(result, ms.simulate(market, arrivals, literal, seed))


def test_counters_find_the_closest_of_many_who_wait_for_the_scarce_side():
    """Here drivers stay long enough for what was found under a vertex to be used again."""
    for seed in range(8):
        market = ms.Market(random_tree(seed, 60), two_sided=True)
        arrivals = tied_arrivals(market, 60, seed, gap=0.4)
        is_passenger = arrivals.index % 3 == 2
        arrivals["side"] = np.where(is_passenger, -1, 1)
        arrivals.loc[is_passenger, "point"] = 0
        literal = LiteralCounters(cache(paths_of(market.space)))
        assert_same_matches(
            ms.simulate(market, arrivals, "tree-counters"), ms.simulate(market, arrivals, literal)
        )


def test_an_edge_is_bought_at_twice_its_length_and_faster_under_a_surplus():
    lone = pd.DataFrame({"time": 0.0, "point": [1, 2]})
    assert match_times(ms.simulate(ms.Market(FORK), lone, "tree-counters")) == {(0, 1): 6}
    crowd = pd.DataFrame({"time": 0.0, "point": [1, 1, 2, 2], "side": [1, 1, -1, -1]})
    result = ms.simulate(ms.Market(FORK, two_sided=True, distance_cost=10), crowd, "tree-counters")
    assert match_times(result) == {(0, 2): 30, (1, 3): 90}


class Audited(TreeRandom):
    """After every event, holds its pairs and its clocks to those worked out from scratch."""

    audits = 0

    def _set_timer(self):
        super()._set_timer()
        vertices = set()
        for vertex in self._vertex_of.values():
            while vertex:
                vertices.add(vertex)
                vertex = vertex.parent
        held = {}
        for vertex in vertices:
            first, second = vertex.rows
            rows = (first, second) if self.market.two_sided else (first[::2], first[1::2])
            own = {tuple(sorted((a[1], b[1]))): a[0] + b[0] for a, b in zip(*rows, strict=False)}
            assert bool(own) == (vertex.due < np.inf)
            assert self._wound.get(vertex, []) == self._rates(vertex)
            held |= own
        assert held == tentative_pairs(self.waiting.values(), paths_used_by(self))
        self.audits += len(held)

    def on_start(self):
        self._wound = {}
        super().on_start()

    def _wind(self, vertex):
        super()._wind(vertex)
        self._wound[vertex] = self._rates(vertex)


@pytest.mark.parametrize("rules", RULES)
def test_random_keeps_the_literal_tentative_pairs(rules):
    for seed, space in enumerate(
        [random_tree(1, 30), random_tree(2, 30, [1, 2]), ms.spaces.Line()]
    ):
        market, audited = ms.Market(space, **rules), Audited()
        ms.simulate(market, tied_arrivals(market, 120, seed, gap=0.05), audited, seed)
        assert audited.audits > 200


@pytest.mark.parametrize("two_sided", [False, True])
def test_random_has_the_literal_distribution(two_sided):
    """Simulations far apart in one run are independent draws."""
    tree, simulations = ms.spaces.Tree([-1, 0, 0, 0, 0, 1], [0, 0.2, 0.3, 1, 2, 0.5]), 1500
    one = pd.DataFrame({"time": [0, 0, 0, 0, 0.6, 1], "point": [1, 2, 3, 4, 5, 0]})
    one["side"] = [1, -1, 1, -1, -1, 1]
    arrivals = pd.concat([one] * simulations, ignore_index=True)
    arrivals["time"] += 1000 * (arrivals.index // 6)
    orders, costs = [], []
    for strategy in ("tree-random", LiteralRandom(cache(paths_of(tree)))):
        result = ms.simulate(ms.Market(tree, two_sided=two_sided), arrivals, strategy)
        members = np.array(result.matches["members"].tolist()).reshape(simulations, 6) % 6
        orders.append(Counter(map(tuple, members[:, :4].tolist())))
        costs.append(result.requests["cost"].to_numpy().reshape(simulations, 6).sum(axis=1))
    counts = pd.DataFrame(orders).fillna(0)
    common = counts.loc[:, counts.sum() >= 20]
    assert common.shape[1] >= 6
    assert stats.chi2_contingency(common).pvalue > 0.001
    assert stats.ks_2samp(*costs).pvalue > 0.001


def test_a_lone_pair_waits_an_exponential_time_with_its_distance_for_a_mean():
    arrivals = pd.DataFrame({"time": np.arange(2000) // 2 * 1000.0, "point": [1, 2] * 1000})
    waits = ms.simulate(ms.Market(FORK, distance_cost=2), arrivals, "tree-random").requests["wait"]
    assert stats.kstest(waits[::2], "expon", (0, 8)).pvalue > 0.001


@pytest.mark.parametrize("strategy", BOTH)
def test_points_no_distance_apart_match_at_once(strategy):
    arrivals = pd.DataFrame({"time": [0, 1], "point": [1, 3]})
    for market in (
        ms.Market(ms.spaces.Tree([-1, 0, 1, 2], [0, 5, 0, 0])),
        ms.Market(random_tree(0, 4), distance_cost=0),
        ms.Market(ms.spaces.Finite(np.zeros((4, 4)))),
    ):
        assert ms.simulate(market, arrivals, strategy).total_cost == 1


@pytest.mark.parametrize("strategy", BOTH)
def test_forgetting_blank_cells_changes_nothing(strategy, monkeypatch):
    market = ms.Market(ms.spaces.Euclidean(), two_sided=True, penalty=2, patience=4)
    arrivals, runs = tied_arrivals(market, 1500, 0, gap=0.1), []
    for fewest in (10**9, 4):
        monkeypatch.setattr(grids, "_FEWEST_CELLS_TO_SWEEP", fewest)
        used = ms.strategy(strategy)
        matches = match_times(ms.simulate(market, arrivals, used))
        runs.append((matches, len(used._locate.__self__._levels[0])))
    assert runs[1][0] == runs[0][0]
    assert runs[1][1] < runs[0][1] / 2


@pytest.mark.parametrize("strategy", BOTH)
def test_grids_cope_with_any_extent(strategy):
    arrivals = pd.DataFrame({"time": 0, "x": [1e-300, -1e99, 3.0, 1e99, 1e99, -1e99]})
    result = ms.simulate(ms.Market(ms.spaces.Line()), arrivals, strategy)
    assert set(result.matches["members"]) == {(0, 2), (1, 5), (3, 4)}


@pytest.mark.parametrize("strategy", BOTH)
@pytest.mark.parametrize("setting", ["sites=0", "sites=2.5", "cell=0", "cell=1e-300", "cell=wide"])
def test_bad_parameters_are_named(strategy, setting):
    with pytest.raises(ms.InputError, match=setting.partition("=")[0]):
        ms.strategy(f"{strategy}:{setting}")
