from typing import ClassVar

import numpy as np
import pytest
from scipy import stats
from studied import Bouncer, Forgetful, InOrder, LongWaits, Unlucky, log_like_uniform, uniform

import marketsim as ms
from marketsim._experiments.statistics.intervals import differences, estimate
from marketsim._reports.studies import summary as study_summary


def compare(*arguments, **options):
    return ms.compare(*arguments, **{"jobs": 1, "optimum": False} | options)


def test_the_first_replication_is_the_plain_run_and_the_ratio_is_to_its_optimum():
    scenario = uniform()
    study = compare(scenario, ["nearest", "widening"], 3, seed=7, optimum=True)
    first = study.runs.set_index(["strategy", "replication"]).loc["widening", 0]
    cost = ms.run(scenario, "widening", seed=7).total_cost
    assert first["total_cost"] == cost
    assert first["ratio"] == pytest.approx(
        cost / ms.optimum(scenario.market, scenario.arrivals(7)).lower
    )
    sums = study.runs.groupby("strategy")[["total_cost", "optimum_lower"]].sum()
    assert study.table["ratio"].to_dict() == pytest.approx(
        (sums.total_cost / sums.optimum_lower).to_dict()
    )
    assert study.table["total_cost"].is_monotonic_increasing
    best, floor = study.table.iloc[0], ms.online_bound(scenario, 3, seed=7).mean
    assert 1 < best["online_ratio"] == pytest.approx(best["total_cost"] / floor)
    assert f"can save more than {1 - floor / best['total_cost']:.1%} of" in study.verdict


def test_intervals_cover_a_known_mean():
    study = compare(uniform(20), InOrder, 120)
    costs, mean = study.runs["total_cost"].to_numpy(), 10 * (1 + 10 / 3)
    expected = stats.t.interval(0.95, 119, costs.mean(), stats.sem(costs))
    assert study.table[["ci_low", "ci_high"]].iloc[0].tolist() == pytest.approx(expected)
    assert expected[0] < mean < expected[1]
    # The same runs, drawn again into many small studies around their own mean.
    small = [estimate(own) for own in np.random.default_rng(0).choice(costs, (2000, 5))]
    assert 0.93 < np.mean([e.low <= costs.mean() <= e.high for e in small]) < 0.97


def test_among_equals_the_luckiest_is_rarely_said_to_beat_anyone():
    studies = np.random.default_rng(1).normal(100, 1, (400, 8, 10))
    false_claims = [
        any(gap.low > 0 for gap in differences([(own, min(costs, key=np.mean)) for own in costs]))
        for costs in studies
    ]
    assert 0.01 < np.mean(false_claims) < 0.06


def test_the_intervals_of_logs_cover_the_mean_of_the_market_behind_them():
    tables = [compare(log_like_uniform(200, seed), InOrder).table.iloc[0] for seed in range(40)]
    mean = 100 * (1 + 10 / 3)
    assert sum(row["ci_low"] < mean < row["ci_high"] for row in tables) >= 35
    assert np.mean([row["ci_high"] - row["ci_low"] for row in tables]) < 0.4 * mean


def test_replaying_a_log_again_adds_no_certainty():
    log = log_like_uniform(400)
    once, often = (compare(log, ["nearest", "widening"], count) for count in (None, 4))
    columns = ["total_cost", "ci_low", "ci_high", "difference_low"]
    np.testing.assert_allclose(once.table[columns], often.table[columns])
    assert once.table.loc["widening", "total_cost"] == ms.run(log, "widening").total_cost
    assert (once.table["ci_high"] > once.table["total_cost"]).all()
    assert "A log is one sample" in once._repr_html_()


def test_a_surplus_that_lasts_through_a_log_leaves_it_without_intervals():
    """Waits are a thirtieth of the log, but the side that is ahead stays so for most of it."""
    rules = {"market.patience": 60, "market.penalty": 20, "requests": 1000}
    rides = ms.Scenario.load("rides").override(rules)
    study = compare(
        ms.Scenario.from_table(rides.market, rides.arrivals(0)), ["nearest", "widening"]
    )
    assert study.table[["ci_low", "difference_low"]].isna().all(axis=None)
    assert study.verdict.startswith("Too close to call from this log, which gives no interval.")


def test_verdicts():
    clear = compare(uniform(distance_cost=4), ["nearest", "widening"], 8)
    assert clear.verdict.startswith("widening costs least")
    assert clear.table["standing"].tolist() == ["best", "worse"]
    close = compare(uniform(), ["widening", "widening:rate=1.01"], 8)
    assert close.verdict.startswith("Too close to call between")
    same = compare(uniform(), ["nearest", InOrder, "nearest"], 2)
    assert "nearest, InOrder and nearest (2) cost exactly the same" in same.verdict
    for thin in (
        compare(uniform(), ["nearest", "batch"], 1),
        compare(log_like_uniform(9), ["nearest", "batch"]),
    ):
        assert thin.verdict.startswith("Too close to call from")
        assert thin.table["ci_low"].isna().all()


def test_winning_by_turning_everyone_away_shows():
    study = compare(uniform(penalty=0.1), ["nearest", Bouncer], 3)
    assert study.best == "Bouncer"
    assert "100.0% of requests unserved, turning 100.0% away" in study.verdict
    assert study_summary.blocks(study)[1][1][-2:] == ["100.0%", "100.0%"]
    assert "set market.may_reject=false" in study.verdict


def test_an_optimum_of_nothing_gives_no_infinite_ratio():
    study = compare(uniform(20, penalty=0), ["nearest", Bouncer], 2, optimum=True)
    assert study.table.loc["Bouncer", "ratio"] == 1
    assert np.isnan(study.table.loc["nearest", "ratio"])
    assert "inf" not in study._repr_html_()


def test_a_bracketed_optimum_shows_both_ratios(monkeypatch):
    """The solver is replaced: a real bracket on many requests takes seconds."""
    bracket = {"optimum_lower": 100.0, "optimum_upper": 125.0}
    monkeypatch.setattr("marketsim._experiments.yardsticks.bracket", lambda requests: bracket)
    study = compare(uniform(120, group_size=4), "nearest", 3, optimum=True)
    cost = study.runs["total_cost"][:2].mean()
    assert study.table["ratio"].item() == pytest.approx(cost / 100)
    assert f"{cost / 125:.2f} to {cost / 100:.2f} times" in study.verdict
    assert "Ratios rest on the 2 replications" in study._repr_html_()
    assert "The online bound is for matches of two" in study._repr_html_()
    bracket["optimum_upper"] = 101.9
    narrow = compare(uniform(120, group_size=4), "nearest", 2, optimum=True)
    assert f"or {cost / 100:.2f} times" in narrow.verdict


def test_a_warm_up_leaves_out_what_accrues_early_but_not_from_the_ratio():
    whole, late = (compare(uniform(), "widening", 1, warm_up=w, optimum=True) for w in (0, 30))
    run = ms.run(uniform(), "widening")
    requests, start = run.requests, run.requests["time"].min() + 30
    waiting = (requests["end_time"] - requests["time"].clip(lower=start)).clip(lower=0).sum()
    connection = run.matches.query("time >= @start")["distance"].sum()
    assert late.table["total_cost"].item() == pytest.approx(waiting + connection)
    assert late.who_pays["requests"].sum() == (requests["time"] >= start).sum()
    assert late.table["ratio"].item() == whole.table["ratio"].item()


class Backlog(ms.Strategy):
    """Always keeps ten waiting, and matches the oldest or the newest."""

    def __init__(self, newest):
        self.newest = newest

    def on_arrival(self, request):
        if len(waiting := list(self.waiting.values())) == 12:
            self.match(*(waiting[-2:] if self.newest else waiting[:2]))

    def on_close(self):
        while self.waiting:
            self.match(*list(self.waiting.values())[:2])


def test_a_warm_up_cannot_invent_a_winner():
    orders = {"first come": Backlog(False), "last come": Backlog(True)}
    study = compare(uniform(distance_cost=0), orders, 3, warm_up=25)
    assert "cost exactly the same" in study.verdict
    assert study.table["mean_wait"].max() > 5 * study.table["mean_wait"].min()


def test_a_limit_on_a_monitors_figure_names_the_cheapest_that_meets_it():
    strategies = ["widening", "nearest"]
    study = compare(
        uniform(distance_cost=4), strategies, 3, monitors=[LongWaits(6)], limit="long_waits<=1"
    )
    assert study.table["meets_limit"].to_dict() == {"widening": "no", "nearest": "yes"}
    assert "The cheapest that meets long_waits<=1 is nearest" in study.verdict


def test_tuning_first_takes_away_a_lead_that_came_from_bad_parameters(monkeypatch):
    monkeypatch.setattr("marketsim._experiments.tuning.trials._TRAINING_REQUESTS", 1)
    monkeypatch.setattr("marketsim._experiments.tuning.trials._FEWEST_RUNS", 1)

    class Waiting(InOrder):
        tunable: ClassVar = {"hold": [0, 100]}

        def __init__(self, hold=100):
            self.hold = hold

        def on_arrival(self, request):
            if len(self.waiting) > self.hold:
                super().on_arrival(request)

        on_close = Backlog.on_close

    plain, tuned = (compare(uniform(), [Waiting, InOrder], 2, tuned=t) for t in (False, True))
    assert plain.table.loc["Waiting", "standing"] != "best"
    assert "cost exactly the same" in tuned.verdict
    assert "Waiting:hold=0" in tuned.notes[-1]


def test_who_pays_by_band_agrees_with_the_requests():
    overrides = {"duration": 600}
    study = compare("chess-blitz", "widening", 1, overrides=overrides)
    requests = ms.run("chess-blitz", "widening", overrides=overrides).requests
    band = study.who_pays.iloc[2]
    own = requests[requests["x"].between(*map(float, band["group"].split(" to ")))]
    assert band[["requests", "mean_wait", "p95_wait"]].tolist() == pytest.approx(
        [len(own), own["wait"].mean(), own["wait"].quantile(0.95)]
    )
    unserved = study.who_pays["requests"] @ study.who_pays["unserved_share"]
    assert unserved == pytest.approx(requests["match"].isna().sum())


def test_who_pays_by_area_and_side_agrees_with_the_requests():
    study = compare("rides", "nearest", 1)
    requests = ms.run("rides", "nearest").requests
    area = study.who_pays.query("side == 'passenger' and west < 1.2 < east and south < 1.7 < north")
    west, east, south, north, wait = area.iloc[0][["west", "east", "south", "north", "mean_wait"]]
    own = requests.query(f"side == -1 and {west} <= x < {east} and {south} <= y < {north}")
    assert wait == pytest.approx(own["wait"].mean())


def test_a_strategy_that_fails_keeps_its_other_runs_but_cannot_win():
    study = compare(uniform(20), ["batch:period=50", Unlucky], 6)
    failed = set(study.failures["replication"])
    kept = set(study.runs.query("strategy == 'Unlucky'")["replication"])
    assert failed and kept and failed | kept == set(range(6))
    assert study.failures["error"].iloc[0] == "RuntimeError: bad luck"
    assert study.table["standing"].to_dict() == {"batch:period=50": "best", "Unlucky": "failed"}
    assert f"Unlucky ({len(failed)})" in study.verdict
    with pytest.raises(ms.InputError, match="bad luck"):
        compare(uniform(), Unlucky(beyond=-1), 2)


def test_a_note_that_each_replication_gives_with_its_own_count_is_given_once():
    parties = uniform(group_size=4).override({"arrivals.all.party_sizes": [0.5, 0.5]})
    (note,) = (note for note in compare(parties, "nearest", 4).notes if "parties" in note)
    assert note.startswith(ms.run(parties, "nearest").notes[0])


def test_each_run_gets_a_fresh_copy():
    mine = Forgetful()
    study = compare(uniform(), {"mine": mine}, 3)
    assert study.table.loc["mine", "replications"] == 3
    assert mine.seen == []


def test_with_no_strategies_named_all_that_fit_run():
    study = compare(uniform(24, group_size=4), replications=1)
    assert {"nearest", "batch", "widening"} <= set(study.table.index)
    assert "hemisphere" not in study.table.index
    assert study.failures.empty


def test_an_adversary_has_an_optimum_for_each_strategy():
    scenario = ms.Scenario({"instance": {"name": "adversary"}})
    study = compare(scenario, ["nearest", "widening"], 1, optimum=True)
    for name, lower in study.table["optimum_lower"].items():
        assert lower == ms.optimum(scenario.market, ms.run(scenario, name).requests).lower
    assert "only ratios to the optimum compare" in study.verdict


def test_against_an_adversary_the_order_goes_by_ratio():
    scenario = ms.Scenario({"instance": {"name": "adversary"}})
    table = compare(scenario, ["nearest", "widening", "dm2", "batch"], 1).table
    assert table["ratio"].is_monotonic_increasing
    assert not table["total_cost"].is_monotonic_increasing
    assert table["standing"].iloc[0] == "best"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"replications": 0}, "replications must be"),
        ({"jobs": 0}, "jobs must be"),
        ({"time_limit": 0}, "time_limit must be"),
        ({"time_limit": 1, "scheduler": "tcp://127.0.0.1:1"}, "needs local workers"),
        ({"monitors": [InOrder]}, "is not an ms.Monitor"),
        ({"warm_up": 1e6}, "leaves nothing to measure"),
        ({"strategies": []}, "at least one strategy"),
        ({"strategies": "neerest"}, "Did you mean 'nearest'"),
        ({"strategies": "hemisphere", "overrides": {"market.group_size": 3}}, "does not fit"),
    ],
)
def test_bad_requests_are_refused_before_any_run(options, message):
    with pytest.raises(ms.InputError, match=message):
        compare(uniform(), **options)
