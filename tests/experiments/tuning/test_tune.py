import math
from dataclasses import dataclass

import pytest
from studied import InOrder, Unlucky, log_like_uniform, uniform

import marketsim as ms
from marketsim._base.seeds import Seed
from marketsim._experiments.tuning.holding_out import split
from marketsim._experiments.tuning.ranges import search_space
from marketsim._experiments.tuning.search import Score, Search


def search(score, cost_scale, budget=80):
    """The best setting of batch's two parameters under a formula, in place of simulations."""
    tried = []

    def score_all(settings):
        tried.extend(settings)
        return [score(**setting) for setting in settings]

    axes, _ = search_space(ms.strategy("batch"), None, ms.Market(ms.spaces.Line()))
    Search(axes, cost_scale, budget, score_all).run()
    assert len(tried) <= budget
    return min(tried, key=lambda setting: score(**setting).rank())


@pytest.mark.parametrize("scale", [1e-5, 1, 1e6])
def test_the_search_finds_a_dip_in_a_plateau_at_any_scale(scale):
    def score(period, max_distance):
        reach = math.log((max_distance or math.inf) / (10 * scale))
        return Score(1 + 0.1 * math.log(period / scale) ** 2 + min(reach**2, 3), ())

    best = search(score, 30 * scale)
    assert score(**best).objective < 1.01


def test_the_search_can_leave_a_parameter_unset():
    best = search(
        lambda period, max_distance: Score(period + 4 / period + bool(max_distance), ()), 9
    )
    assert best == {"period": pytest.approx(2, rel=0.1), "max_distance": None}


def test_the_search_follows_the_edge_of_a_limit():
    def score(period, max_distance):
        reach = max_distance or 1e9
        return Score(1 / period + 4 / reach, ((period + reach) / 30 - 1,))

    best = search(score, 30)
    assert score(**best).excesses[0] <= 0
    assert score(**best).objective == pytest.approx(1 / 10 + 4 / 20, rel=0.02)


def test_the_result_is_on_replications_that_the_search_did_not_see():
    scenario = uniform(100, distance_cost=4)
    study = ms.tune(scenario, "widening:rate=400", 6, seed=3, jobs=1, trials=18, optimum=False)
    assert set(study.trials["clock"]) == {"sum", "min", "max"}
    assert 0.3 < study.parameters["rate"] < 20
    assert study.table["standing"].tolist() == ["best", "worse"]
    again = ms.compare(scenario, study.best, 6, seed=3, jobs=1, optimum=False)
    assert again.table["total_cost"].item() == study.table.loc["tuned", "total_cost"]


def test_no_run_of_the_search_is_one_that_is_reported():
    first_arrivals = {"search": set(), "report": set()}

    @dataclass
    class Spy(InOrder):
        purpose: str = "report"

        def on_arrival(self, request):
            if request.id == 0:
                first_arrivals[self.purpose].add(request.time)
            super().on_arrival(request)

    ms.tune(uniform(4), Spy, 15, jobs=1, ranges={"purpose": ["search"]}, optimum=False)
    # The tuned setting runs on both kinds; the untuned one only on those that are reported.
    assert len(first_arrivals["report"]) == 15
    assert len(first_arrivals["search"] - first_arrivals["report"]) == 12


def test_under_a_limit_the_matches_are_as_close_as_it_allows():
    """Batch's mean wait is about half its period, and longer periods give closer matches."""
    ranges = {"period": (1, 100)}
    study = ms.tune(
        log_like_uniform(1200), "batch", jobs=1, ranges=ranges, limit="mean_wait<=10", optimum=False
    )
    assert 14 < study.parameters["period"] < 20
    assert study.table.loc["tuned", "meets_limit"] == "yes"
    assert study.table.loc["tuned", "requests"] == 600
    assert study.trials["period"].between(1, 100).all()
    assert "On the second half of the log, which tuning did not see, it meets" in study.verdict


def test_a_setting_that_lets_the_queue_grow_is_given_up():
    ranges = {"max_distance": [4, 3, 2, 1, 1e-6, 5]}
    study = ms.tune(log_like_uniform(200), "batch", jobs=1, ranges=ranges, optimum=False)
    assert study.trials["total_cost"].isna().tolist() == [False] * 4 + [True, False]


def test_a_log_is_split_into_parts_that_share_no_request_and_keep_its_pace():
    plan = log_like_uniform(5000)._plan
    parts = [part.source.arrivals(Seed()) for part in split(plan)[:2]]
    assert sorted([*parts[0]["x"], *parts[1]["x"]]) == sorted(plan.source.arrivals(Seed())["x"])
    for part in parts:
        assert part["time"].is_monotonic_increasing
        assert part["time"].diff().mean() == pytest.approx(1, rel=0.06)


def test_whole_numbers_stay_whole_and_failing_settings_are_passed_over():
    @dataclass
    class Fussy(InOrder):
        size: int = 2
        tunable = {"size": (1, 8)}

        def on_start(self):
            assert type(self.size) is int and self.size == 4

    study = ms.tune(log_like_uniform(40), Fussy, jobs=1, optimum=False)
    assert study.parameters == {"size": 4}
    assert study.table["standing"].tolist() == ["best", "failed"]
    assert "untuned (1)" in study.verdict


@pytest.mark.parametrize(
    ("strategy", "options", "message"),
    [
        (InOrder, {}, "no parameters"),
        (Unlucky, {}, "Give a range"),
        (Unlucky, {"ranges": {"beyond": [-2, -1]}}, "bad luck"),
        ("batch", {"ranges": {"perod": (1, 2)}}, "Did you mean 'period'"),
        ("batch", {"ranges": {"period": (2, 1)}}, "from low to high"),
        ("batch", {"ranges": {"period": (-2, -1)}}, "period must be"),
        ("batch", {"ranges": {"period": 3}}, "list of choices"),
        ("batch", {"objective": "speed"}, "Unknown objective"),
        ("widening", {"trials": 2}, "too few"),
    ],
)
def test_bad_tunings_are_refused(strategy, options, message):
    with pytest.raises(ms.InputError, match=message):
        ms.tune(log_like_uniform(40), strategy, jobs=1, **options)


def test_a_limit_on_quality_is_met_at_the_least_cost_and_not_by_waiting_for_ever():
    options = {"ranges": {"period": (1, 100)}, "trials": 8, "jobs": 1, "optimum": False}
    study = ms.tune(log_like_uniform(400), "batch", limit="mean_distance<=1000", **options)
    assert study.trials.query("chosen")["total_cost"].item() == study.trials["total_cost"].min()
    assert study.parameters["period"] < 20
