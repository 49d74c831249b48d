"""A market with a penalty on n points, as one without on 2n."""

import numpy as np
import pandas as pd
import pytest
from tied_arrivals import TIES, random_tree, tied_arrivals

import marketsim as ms
from marketsim._strategies.catalogue import CATALOGUE
from marketsim._strategies.papers.doubling import Doubled

SPACES = [random_tree(0, 6), ms.spaces.Line(), ms.spaces.Euclidean()]


def doubled(market, arrivals):
    double = Doubled(market)
    places = market.space.places(market.space.read(arrivals)).tolist()
    both = [twin for place in places for twin in double.places(tuple(place))]
    table = pd.DataFrame(both, columns=double.market.space.columns)
    table["time"] = arrivals["time"].to_numpy().repeat(2)
    if market.two_sided:
        table["side"] = np.outer(arrivals["side"], [1, -1]).ravel()
    return double.market, table


def cases(space, two_sided):
    for seed, ties in enumerate(TIES):
        market = ms.Market(space, 2, two_sided, distance_cost=0.7, penalty=(0.3, 1, 4)[seed % 3])
        yield market, tied_arrivals(market, 17 + seed, seed, ties)


def test_n_points_become_2n_without_a_penalty():
    market = Doubled(ms.Market(ms.spaces.Finite([[0, 1], [1, 0]]), 2, False, 3, penalty=5)).market
    assert market.must_match
    assert market.space.matrix[0].tolist() == [0, 3, 10, 13]


@pytest.mark.parametrize("two_sided", [False, True])
@pytest.mark.parametrize("space", SPACES, ids=repr)
def test_the_optimum_doubles_and_the_cost_is_at_most_the_inner_one(space, two_sided):
    rejected = 0
    for market, arrivals in cases(space, two_sided):
        best, twice = ms.optimum(market, arrivals), ms.optimum(*doubled(market, arrivals))
        assert best.exact and twice.exact
        assert twice.upper == pytest.approx(2 * best.upper)
        for inner in ("greedy-dual", "nearest", "hemisphere"):
            result = ms.simulate(market, arrivals, f"penalty-reduction:inner={inner}")
            inner_cost = ms.simulate(*doubled(market, arrivals), inner).total_cost
            assert best.lower - 1e-6 <= result.total_cost <= inner_cost + 1e-6
            assert set(result.requests["outcome"]) <= {"matched", "rejected"}
            rejected += (result.requests["outcome"] == "rejected").sum()
    assert rejected


def test_dm2_on_the_doubled_point_is_dm2_with_a_bot():
    market = ms.Market(ms.spaces.Finite([[0]]), penalty=1.5)
    arrivals = tied_arrivals(market, 200, 0, gap=2)
    direct = ms.simulate(market, arrivals, "dm2").requests
    reduced = ms.simulate(market, arrivals, "penalty-reduction:inner=dm2").requests
    assert set(direct["outcome"]) == {"matched", "rejected"}
    pd.testing.assert_frame_equal(reduced, direct)


NEED_MORE = {"penalty-reduction", "waves", "window", "insertion", "rule-set"}


@pytest.mark.parametrize("inner", sorted(set(CATALOGUE) - NEED_MORE))
def test_every_strategy_for_pairs_can_be_wrapped_where_requests_abandon(inner):
    space = ms.spaces.Finite([[0]]) if inner in ("dm2", "memoryless") else ms.spaces.Line()
    market = ms.Market(space, penalty=1, patience={"distribution": "exponential", "mean": 2})
    arrivals = tied_arrivals(market, 61, 0, gap=1)
    result = ms.simulate(market, arrivals, ms.strategy("penalty-reduction", inner=inner))
    assert result.total_cost >= ms.optimum(market, arrivals).lower


@pytest.mark.parametrize("name", ["penalty-reduction", "dm2", "memoryless"])
def test_nobody_is_rejected_where_the_market_forbids_it(name):
    market = ms.Market(ms.spaces.Finite([[0]]), penalty=0.5, may_reject=False)
    outcomes = ms.simulate(market, tied_arrivals(market, 41, 0, gap=2), name).requests["outcome"]
    assert outcomes.value_counts().to_dict() == {"matched": 40, "unmatched": 1}


@pytest.mark.parametrize("name", [n for n, own in CATALOGUE.items() if "papers." in own.location])
def test_the_papers_strategies_refuse_hard_rules(name):
    market = ms.Market(ms.spaces.Finite([[0]]), penalty=1, same=["mode"])
    with pytest.raises(ms.InputError, match="rule"):
        ms.simulate(market, tied_arrivals(market, 4, 0).assign(mode="a"), name)


def test_the_inner_strategy_takes_parameters():
    market, lone = ms.Market(ms.spaces.Line(), penalty=6), pd.DataFrame({"time": [0], "x": [0]})
    result = ms.simulate(market, lone, "penalty-reduction:inner=widening:rate=2")
    assert (result.waiting_cost, result.penalty_cost) == (3, 6)


class Restless(ms.Strategy):
    """Never stops its timer, which a market without a penalty allows."""

    def on_start(self):
        self.timer = 1.0

    def on_timer(self):
        if len(self.waiting) > 1:
            self.match(*list(self.waiting.values())[:2])
        self.timer = self.now + 1


class Greedy(ms.Strategy):
    def on_arrival(self, request):
        self.match(request, request)


def test_a_users_strategy_is_stopped_at_the_end_and_held_to_the_rules():
    market = ms.Market(ms.spaces.Line(), penalty=6)
    arrivals = pd.DataFrame({"time": [0, 0], "x": [0, 1]})
    result = ms.simulate(market, arrivals, ms.strategy("penalty-reduction", inner=Restless))
    assert result.total_cost == 1 + 2 + 12
    with pytest.raises(ms.InputError, match="'Greedy' within 'penalty-reduction' matched"):
        ms.simulate(market, arrivals, ms.strategy("penalty-reduction", inner=Greedy))


@pytest.mark.parametrize(
    ("rules", "inner", "reason"),
    [
        ({}, "nearest", "needs a penalty"),
        ({"two_sided": True, "penalty": {"driver": 1, "passenger": 2}}, "nearest", "the same"),
        ({"group_size": 3, "penalty": 1}, "nearest", "only matches pairs"),
        ({"penalty": 1}, "dm2", "'dm2' does not fit the doubled market"),
        ({"penalty": 1}, "nearst", "Did you mean 'nearest'"),
    ],
)
def test_what_cannot_be_reduced_is_refused(rules, inner, reason):
    market = ms.Market(ms.spaces.Line(), **rules)
    with pytest.raises(ms.InputError, match=reason):
        ms.simulate(market, tied_arrivals(market, 6, 0), f"penalty-reduction:inner={inner}")
