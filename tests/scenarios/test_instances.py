"""The papers' hard instances as scenarios, and the adversary."""

import numpy as np
import pytest

import marketsim as ms
from marketsim._base.seeds import Seed
from marketsim._scenarios.lower_bound import phases
from marketsim._scenarios.plan import Plan


def hard(name, strategy=None, seed=0, **instance):
    overrides = {f"instance.{key}": value for key, value in instance.items()}
    return ms.run(f"hard-{name}", strategy, seed, overrides=overrides)


def ratio(result):
    best = ms.optimum(result.market, result.requests[["time", "point"]])
    assert best.exact
    return result.total_cost / best.upper


@pytest.mark.parametrize("name", ["greedy-dual", "greedy-dual-two-sided"])
def test_greedy_duals_instance(name):
    result = hard(name)
    assert (result.connection_cost, result.waiting_cost) == pytest.approx((80, 3.95))
    assert ms.optimum(result.market, result.requests).upper == pytest.approx(3.95)


def test_greedy_dual_ks_instance():
    result = hard("greedy-dual-k")
    assert (result.connection_cost, result.waiting_cost) == pytest.approx((36, 4 + 44 / 48))


@pytest.mark.parametrize("two_sided", [False, True])
@pytest.mark.parametrize(("doublings", "expected"), [(2, 6.375), (4, 11.648), (6, 19.888)])
def test_hemispheres_instance(doublings, expected, two_sided):
    result = hard("hemisphere", doublings=doublings, two_sided=two_sided)
    assert result.matches["members"].iloc[-1] == (0, 2 * 2**doublings - 1)
    assert result.total_cost / 2**doublings == pytest.approx(expected, abs=1e-3)


def test_the_instances_against_memoryless():
    slow, fast = hard("memoryless-slow", rounds=2), hard("memoryless-fast", rounds=2, epsilon=0.25)
    assert slow.requests["time"].tolist() == [0, 0, 100, 100]
    assert fast.requests["time"].tolist()[::2] == [0, 0.25, 100.25, 100.5]
    assert fast.requests["point"].tolist() == [0, 1] * 4
    assert (slow.strategy, fast.strategy) == ("memoryless:rate=0.5", "memoryless:rate=2")


def test_each_phase_of_the_lower_bound_keeps_every_lth_point():
    table = phases(4, coins=[1, 0], first_sides=[1, -1, -1])
    points = {time: (32 * own["x"]).tolist() for time, own in table.groupby("time")}
    assert points == {0: list(range(1, 33)), 1 / 16: list(range(2, 33, 4)), 5 / 16: [14, 30]}
    assert table["side"].tolist() == [1, -1] * 16 + [-1, 1] * 5


@pytest.mark.parametrize(("name", "outcomes"), [("lower-bound", 4), ("lower-bound-two-sided", 32)])
def test_the_lower_bound_tosses_every_coin(name, outcomes):
    source = Plan.load(f"hard-{name}", {"instance.thinning": 2}).source
    draws = {source.arrivals(Seed(seed)).to_numpy().tobytes() for seed in range(200)}
    assert len(draws) == outcomes


class AtTheClose(ms.Strategy):
    def on_close(self):
        waiting = list(self.waiting.values())
        for pair in zip(waiting[::2], waiting[1::2], strict=False):
            self.match(*pair)


class NeverAcross(AtTheClose):
    def on_arrival(self, request):
        same = [other for other in self.waiting.values() if other.place == request.place]
        if len(same) == 2:
            self.match(*same)


class Fickle(ms.Strategy):
    """Hasty three times, then patient."""

    def on_start(self):
        self.delays = iter(np.resize([0.2, 0.9, 0.6, 1.1], 1000))

    def on_arrival(self, request):
        if len(self.waiting) == 2:
            self.timer = self.now + next(self.delays)

    def on_timer(self):
        self.match(*self.waiting.values())


@pytest.mark.parametrize("rounds", [1, 4])
@pytest.mark.parametrize(
    "strategy", [AtTheClose, NeverAcross, Fickle, "nearest", "dm2:tau=0.99", "batch", "adaptive"]
)
def test_the_adversary_holds_any_strategy_to_almost_3(strategy, rounds):
    assert ratio(hard("adversary", strategy, rounds=rounds)) >= 2.9


@pytest.mark.parametrize("strategy", [AtTheClose, "nearest", "dm2:tau=0.7", "penalty-reduction"])
def test_so_it_does_on_one_point_with_a_penalty(strategy):
    assert ratio(hard("adversary", strategy, rounds=4, bot=True)) >= 2.9


def test_the_adversary_answers_each_hasty_match_and_no_patient_one():
    result = hard("adversary", Fickle, rounds=1)
    assert result.requests["time"][::2].tolist() == pytest.approx([0, 0.2, 1.1, 1.7], abs=1e-3)
    assert len(hard("adversary", "nearest", rounds=1, delta=0.25).requests) == 2 * 9
    assert ratio(hard("adversary")) == pytest.approx(3)


def test_the_adversary_keeps_time_by_the_markets_distance():
    overrides = {"market.distance_cost": 50, "instance.rounds": 1}
    assert len(ms.run("hard-adversary", "dm2:tau=0.9", overrides=overrides).requests) == 2 * 21


@pytest.mark.parametrize(
    ("name", "overrides", "message"),
    [
        ("hemisphere", {"instance.name": "hemisfere"}, "Did you mean 'hemisphere'"),
        ("hemisphere", {"instance.doubling": 3}, "Did you mean 'doublings'"),
        ("hemisphere", {"instance.doublings": 99}, "instance.doublings is 99"),
        ("greedy-dual", {"instance.pairs": 7}, "multiple of 2"),
        ("greedy-dual-k", {"instance.repeats": 4_000_000}, "above the limit"),
        ("lower-bound", {"instance.thinning": 24}, "instance.thinning is 24"),
        ("adversary", {"instance.delta": 0}, "instance.delta is 0"),
        ("adversary", {"market.penalty": 1, "market.patience": 1}, "without patience"),
        ("adversary", {"market.distance_cost": 0}, "some way apart"),
    ],
)
def test_bad_keys_are_named(name, overrides, message):
    with pytest.raises(ms.InputError, match=message):
        ms.run(f"hard-{name}", overrides=overrides)


def test_the_scenarios_with_ordinary_arrivals_face_the_choice_that_they_describe():
    regions, night = ms.run("two-sources"), ms.run("bot-backfill")
    assert 0.1 < (regions.matches["distance"] > 0).mean() < 0.9
    assert 0.1 < (night.requests["outcome"] == "rejected").mean() < 0.9
