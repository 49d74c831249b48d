"""Each paper's guarantee, on random instances with ties, against the exact optimum."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from tied_arrivals import TIES, height, random_tree, tied_arrivals

import marketsim as ms
from marketsim._experiments.theorems.hemisphere import ratio_bound

SPACES = (ms.spaces.Line(), ms.spaces.Euclidean(), random_tree(0, 8))
# Times as large as Unix timestamps lie 2e-7 apart.
ROUNDING = 1e-5

every_tie = pytest.mark.parametrize("ties", TIES)
both_variants = pytest.mark.parametrize("two_sided", [False, True])


def optimum(market, arrivals):
    best = ms.optimum(market, arrivals)
    assert best.exact
    return best.upper


def assert_within(bound, strategy, market, arrivals):
    best, cost = optimum(market, arrivals), ms.simulate(market, arrivals, strategy).total_cost
    assert best - ROUNDING <= cost <= bound * best + ROUNDING


def least_mix(market, arrivals, per_connection, per_wait):
    """The least that any solution pays with these weights on its two costs."""
    return per_wait * optimum(replace(market, distance_cost=per_connection / per_wait), arrivals)


def mean_at_least(strategy, market, arrivals, draws=300):
    """The mean cost less four standard errors, from copies of the instance far apart in one run."""
    copies = pd.concat([arrivals] * draws, ignore_index=True)
    copies["time"] += 10_000 * (copies.index // len(arrivals))
    costs = ms.simulate(market, copies, strategy).requests["cost"].to_numpy().reshape(draws, -1)
    return costs.sum(axis=1).mean() - 4 * costs.sum(axis=1).std(ddof=1) / np.sqrt(draws)


@every_tie
@both_variants
def test_greedy_dual_is_within_2m_plus_1(ties, two_sided):
    for seed, pairs in enumerate([1, 2, 2, 3, 5, 15]):
        market = ms.Market(SPACES[seed % 3], two_sided=two_sided)
        arrivals = tied_arrivals(market, 2 * pairs, seed, ties)
        assert_within(2 * pairs + 1, "greedy-dual", market, arrivals)


def diameter_plus_tour(table):
    """A sum of two of the paper's H-metrics is one too, with γ = 1."""
    tours = ([0, *rest] for rest in permutations(range(1, len(table))))
    return table.max() + min(table[tour, tour[1:] + tour[:1]].sum() for tour in tours)


@every_tie
@pytest.mark.parametrize("k", [2, 3, 4])
def test_greedy_dual_k_is_within_its_bounds(ties, k):
    m = k * (1 + TIES.index(ties) % 3)
    metrics = zip(
        (*SPACES, SPACES[1]), ("diameter", "tour", "diameter", diameter_plus_tour), strict=True
    )
    for seed, (space, metric) in enumerate(metrics):
        bound = 4 * m + k**2 if space.kind == "line" else 4 * m * k + k**2
        market = ms.Market(space, k, group_metric=metric)
        assert_within(bound, "greedy-dual-k", market, tied_arrivals(market, m, seed, ties))


@every_tie
@both_variants
def test_hemisphere_pays_a_fixed_multiple_for_each_pair_and_keeps_its_bound(ties, two_sided):
    for seed, epsilon in enumerate([0.1, 0.5, 1]):
        market = ms.Market(SPACES[seed], two_sided=two_sided, distance_cost=1.5)
        arrivals = tied_arrivals(market, 4 * 2**seed, seed, ties)
        strategy = ms.strategy("hemisphere", epsilon=epsilon)
        matches = ms.simulate(market, arrivals, strategy).matches
        times = arrivals["time"].to_numpy()[np.array(matches["members"].tolist())]
        apart = 1.5 * matches["distance"].to_numpy() + np.ptp(times, axis=1)
        paid = (matches["waiting_cost"] + matches["connection_cost"]).to_numpy()
        assert paid == pytest.approx((1 + 2 / epsilon) * apart, abs=ROUNDING)
        assert_within(ratio_bound(len(arrivals), epsilon), strategy, market, arrivals)


TWO_SOURCES = {
    "two points": ms.Market(ms.spaces.Finite([[0, 1], [1, 0]])),
    "a bot": ms.Market(ms.spaces.Finite([[0]]), penalty=0.5),
}


@every_tie
@pytest.mark.parametrize("market", TWO_SOURCES.values(), ids=TWO_SOURCES)
def test_dm2_is_within_3(ties, market):
    for seed in range(8):
        assert_within(3, "dm2", market, tied_arrivals(market, 2 + 2 * seed, seed, ties, gap=0.8))


@every_tie
@pytest.mark.parametrize("market", TWO_SOURCES.values(), ids=TWO_SOURCES)
def test_memoryless_is_within_3_in_expectation(ties, market):
    for seed in range(3):
        arrivals = tied_arrivals(market, 2 + 4 * seed, seed, ties)
        assert mean_at_least("memoryless", market, arrivals) <= 3 * optimum(market, arrivals)


def trees(two_sided):
    for seed, size in enumerate([2, 3, 5, 12]):
        market = ms.Market(random_tree(seed, size, [0, 1, 2] * seed or None), two_sided=two_sided)
        yield seed, market, height(market.space.parent)


@every_tie
@both_variants
def test_tree_counters_is_within_10_and_10h(ties, two_sided):
    for seed, market, h in trees(two_sided):
        for count in (4, 30):
            arrivals = tied_arrivals(market, count, seed, ties)
            cost = ms.simulate(market, arrivals, "tree-counters").total_cost
            assert cost <= least_mix(market, arrivals, 10, 10 * h) + ROUNDING


@every_tie
@both_variants
def test_tree_random_is_within_3_and_6h_plus_1_in_expectation(ties, two_sided):
    for seed, market, h in trees(two_sided):
        arrivals = tied_arrivals(market, 8, seed, ties)
        bound = least_mix(market, arrivals, 3, 6 * h + 1)
        assert mean_at_least("tree-random", market, arrivals, draws=100) <= bound + ROUNDING
