"""The online bound, against markets whose best rule is known exactly, and against strategies."""

from functools import cache
from itertools import product

import numpy as np
import pytest

import marketsim as ms
from marketsim._api.bounds import online_bound
from marketsim._base.seeds import Seed
from marketsim._experiments.online_bound import sample
from marketsim._experiments.online_bound.law import Law
from marketsim._scenarios.plan import Plan

TRIANGLE = [[0, 3, 4], [3, 0, 6], [4, 6, 0]]


@pytest.fixture(autouse=True)
def small_samples(monkeypatch):
    monkeypatch.setattr(sample, "DRAWN", 4000)
    monkeypatch.setattr(sample, "CELLS", 100)


def on_points(matrix, streams, market, **keys):
    arrivals = {
        str(number): {"places": {"distribution": "points", "weights": weights}, **own}
        for number, (weights, own) in enumerate(streams)
    }
    space = {"kind": "finite", "matrix": matrix}
    return {"space": space, "market": market, "arrivals": arrivals, **keys}


def best_rule(matrix, kinds, penalty, requests, most_waiting):
    """The mean cost of the best rule, by dynamic programming over who waits.

    `kinds` are a point, a side and a rate. At steady rates nothing is gained between arrivals.
    """
    rate = sum(own for _, _, own in kinds)
    partners = [
        (a, b, matrix[kinds[a][0]][kinds[b][0]])
        for a, b in product(range(len(kinds)), repeat=2)
        if a <= b and kinds[a][1] == -kinds[b][1]
    ]

    def changed(waiting, *kinds_gone, step=-1):
        return tuple(n + step * kinds_gone.count(kind) for kind, n in enumerate(waiting))

    @cache
    def value(waiting, to_come):
        if min(waiting) < 0:
            return np.inf
        if not any(waiting) and not to_come:
            return 0.0
        options = [way + value(changed(waiting, a, b), to_come) for a, b, way in partners]
        if penalty is not None:
            options += [penalty + value(changed(waiting, a), to_come) for a in range(len(kinds))]
        if to_come and sum(waiting) <= most_waiting:
            after = (value(changed(waiting, a, step=1), to_come - 1) for a in range(len(kinds)))
            options.append((sum(waiting) + np.dot([k[2] for k in kinds], list(after))) / rate)
        return min(options)

    return [value((0,) * len(kinds), count) for count in range(requests + 1)][-1]


def assert_just_under(bound, best, share):
    error = (bound.ci_high - bound.mean) / 2
    assert share * best - 3 * error < bound.mean < best + 3 * error
    assert error < 0.03 * best


@pytest.mark.parametrize("penalty", [None, 2.5])
def test_one_side_against_the_best_rule(penalty):
    weights, market = [0.5, 0.3, 0.2], {} if penalty is None else {"penalty": penalty}
    keys = on_points(TRIANGLE, [(weights, {"rate": 1})], market, requests=200)
    best = best_rule(TRIANGLE, [(at, 0, own) for at, own in enumerate(weights)], penalty, 200, 3)
    assert_just_under(online_bound(ms.Scenario(keys), 30), best, 0.95)


def test_two_sides_against_the_best_rule():
    streams = [([2, 1], {"side": "driver", "rate": 3}), ([1, 1], {"side": "passenger", "rate": 3})]
    matrix, market = [[0, 1], [1, 0]], {"two_sided": True, "penalty": 2}
    kinds = [(0, 1, 2), (1, 1, 1), (0, -1, 1.5), (1, -1, 1.5)]
    bound = online_bound(ms.Scenario(on_points(matrix, streams, market, requests=100)), 30)
    assert_just_under(bound, best_rule(matrix, kinds, 2, 100, 4), 0.88)


def test_a_rate_that_varies_and_patience_against_the_best_rule():
    """On one point the only choice is whether a lone request waits on. Time goes in steps."""
    rate = {"rate": [[0, 1.5], [150, 0.05], [250, 1]], "interpolate": True}
    market = {"penalty": 2, "patience": {"distribution": "exponential", "mean": 20}}
    step, empty, alone = 0.02, 0.0, 2.0
    for chance in step * np.interp(np.arange(250, 0, -step), *zip(*rate["rate"], strict=True)):
        waits = step + alone + chance * (empty - alone) + step / 20 * (2 + empty - alone)
        empty += chance * (alone - empty)
        alone = min(waits, 2 + empty)
    bound = online_bound(ms.Scenario(on_points([[0]], [([1], rate)], market, duration=250)), 40)
    assert_just_under(bound, empty, 0.93)


@pytest.mark.parametrize(
    "bursts", [[], [{"time": 1, "length": 1, "count": 2}], [{"time": 3, "length": 4, "count": 1}]]
)
def test_a_bet_is_fair_to_a_rule_that_is_told_of_the_close(bursts):
    stream = {"rate": [[0, 1.0], [2, 0.2], [4, 0.8]], "interpolate": True, "bursts": bursts}
    plan = Plan(on_points([[0]], [([1], stream)], {}, duration=4))
    law, won = Law(plan.source, plan.market), []
    for replication in range(200):
        requests = plan.simulation(Seed(0, replication)).requests()
        if len(requests):
            won.append(law.weights(requests)[1:].sum() - law.gaps(requests.time).expected.sum())
    assert abs(np.mean(won)) < 3 * np.std(won) / np.sqrt(len(won)) < 0.25


def test_a_thinned_sample_has_the_mean_of_the_places(monkeypatch):
    monkeypatch.setattr(sample, "CELLS", 4)
    places, rng = np.random.default_rng(0).lognormal(0, 1, (300, 1)), np.random.default_rng(1)
    thinned = [sample._thinned(ms.spaces.Line(), places, rng) for _ in range(300)]
    means = [share @ place[:, 0] for place, share in thinned]
    assert np.mean(means) == pytest.approx(places.mean(), rel=0.02)


@pytest.mark.parametrize(
    ("scenario", "overrides", "least"),
    [
        ("ratings", {"requests": 400}, 1.15),
        ("rides", {"requests": 280}, 1.15),
        ("chess-blitz", {"duration": 2500, "demand": 0.12}, 1.1),
    ],
)
def test_it_lies_between_hindsight_and_every_strategy(scenario, overrides, least):
    names = ["adaptive", "widening", "batch", "radius"]
    table = ms.compare(scenario, names, 3, overrides=overrides, jobs=1).table
    plan = Plan.load(scenario, overrides)
    optima = [ms.optimum(plan.market, plan.source.arrivals(Seed(0, n))).lower for n in range(3)]
    bound = online_bound(scenario, 3, overrides=overrides)
    assert least * np.mean(optima) < bound.mean < table["total_cost"].min()


def test_where_it_does_not_apply_it_says_why(tmp_path):
    (tmp_path / "log.csv").write_text("time,rating\n0,1500\n1,1600\n5,1550\n9,1400\n")
    log = ms.Scenario.from_log(tmp_path / "log.csv")
    for scenario, cause in [(log, "fit"), ("fleet", "strategy"), ("hard-hemisphere", "random")]:
        with pytest.raises(ms.InputError, match=cause):
            online_bound(scenario)
    assert online_bound(log.fit(), 4).mean > 0
    with pytest.raises(ms.InputError, match="replications"):
        online_bound("ratings", 1)


@pytest.mark.parametrize(
    "overrides",
    [
        {"duration": 1e-6},
        {"duration": 3, "supply": 0},
        {"duration": 3, "market.penalty": 0},
        {"duration": 3, "market.distance_cost": 0},
        {"duration": 3, "market.patience": 0},
    ],
)
def test_markets_with_nothing_to_choose_or_to_bet_on(overrides):
    plan = Plan.load("rides", overrides)
    runs = [plan.play(plan.strategy("adaptive"), Seed(0, n)).total_cost for n in range(3)]
    assert -1e-9 <= online_bound("rides", 3, overrides=overrides).mean <= 1.03 * np.mean(runs)
