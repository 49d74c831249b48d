import numpy as np
import pandas as pd
import pytest
from random_markets import line, random_market

import marketsim as ms
from marketsim._strategies.lookup import fitting_names

LINE = ms.spaces.Line()


class Scripted(ms.Strategy):
    """Does what the test says on each event, and keeps a diary of the events."""

    def __init__(self, **actions):
        self.actions, self.events, self.seen = actions, [], []

    def act(self, event):
        self.events.append((event, self.now))
        self.actions.get(event, lambda _: None)(self)

    def on_arrival(self, request):
        self.seen.append(request)
        self.act(f"arrival{request.id}")

    def on_departure(self, request):
        self.act("departure")

    def on_timer(self):
        self.act("timer")

    def on_close(self):
        self.act("close")


def timer_at(time):
    return lambda strategy: setattr(strategy, "timer", time)


def matching(*ids):
    return lambda strategy: strategy.match(*(strategy.seen[i] for i in ids))


def test_costs_and_tables_of_a_worked_example():
    market = ms.Market(LINE, distance_cost=0.5, penalty=7, patience=10)
    arrivals = line([30, 0, 1, 2, 3], [9, 100, 110, 5, 7], name=list("abcde"))
    strategy = Scripted(
        arrival1=timer_at(4), timer=matching(0, 1), arrival3=lambda s: s.reject(s.seen[2])
    )
    result = ms.simulate(market, arrivals, strategy)
    table = result.requests
    assert list(table["outcome"]) == ["unmatched", "matched", "matched", "rejected", "abandoned"]
    assert list(table["end_time"]) == [30, 4, 4, 3, 13]
    assert list(table["wait"]) == [0, 4, 3, 1, 10]
    assert list(table["match"].fillna(-1)) == [-1, 0, 0, -1, -1]
    assert list(table["name"]) == list("abcde")
    assert result.matches.to_dict("records") == [
        {"time": 4, "members": (1, 2), "distance": 10, "waiting_cost": 7, "connection_cost": 5}
    ]
    costs = result.waiting_cost, result.connection_cost, result.penalty_cost, result.total_cost
    assert costs == (18, 5, 21, 44)
    assert table["cost"].sum() == 44
    assert result.summary(warm_up=1)["total_cost"] == 44 - 1
    assert list(result.queue_length()["waiting"]) == [1, 2, 3, 3, 1, 0, 0]


@pytest.mark.parametrize("origin", [0, 0.1, 1.7e9 + 0.1])
def test_at_one_instant_arrivals_go_before_timers_before_abandonments(origin):
    instant = origin + 0.7
    market = ms.Market(LINE, penalty=1, patience=0.7)
    strategy = Scripted(arrival0=timer_at(instant))
    ms.simulate(market, line([instant, origin, instant, origin + 0.9], [1, 2, 3, 4]), strategy)
    at_instant = [event for event, time in strategy.events if time == instant]
    assert at_instant == ["arrival1", "arrival2", "timer", "departure"]
    assert [request.place for request in strategy.seen] == [(2,), (1,), (3,), (4,)]


def test_after_the_close_the_run_lasts_as_long_as_a_timer():
    market = ms.Market(LINE, penalty=1, patience=5)
    result = ms.simulate(market, line([0, 3, 4], [0, 0, 0]), Scripted(close=timer_at(6)))
    assert list(result.requests["outcome"]) == ["abandoned", "unmatched", "unmatched"]
    assert list(result.requests["wait"]) == [5, 1, 0]


def test_a_timer_that_repeats_for_ever_ends_with_the_last_possible_match():
    class EverySecond(ms.Strategy):
        def on_start(self):
            self.timer = 1

        def on_timer(self):
            self.timer = self.now + 1
            if len(self.waiting) > 1:
                self.match(*list(self.waiting.values())[:2])

    result = ms.simulate(ms.Market(LINE), line([0.5] * 5, range(5)), EverySecond)
    assert list(result.matches["time"]) == [1, 2]


@pytest.mark.parametrize(
    ("actions", "message"),
    [
        ({"arrival1": matching(0, 0)}, r"request 0 \(row 3\) twice"),
        ({"arrival1": matching(0, 1), "arrival2": matching(1, 2)}, "already matched"),
        ({"arrival3": matching(0, 3)}, "has left"),
        ({"arrival2": matching(0, 2)}, "two of one side"),
        ({"arrival2": matching(0, 1, 2)}, "a group of 3"),
        ({"arrival1": lambda s: s.match(0, 1)}, "must be a Request"),
        ({"arrival1": lambda s: s.match(s.seen[0]._replace(id=2), s.seen[1])}, "never arrived"),
        ({"arrival1": timer_at(0.5)}, "in the past"),
        ({"arrival1": timer_at(float("nan"))}, "not a time"),
        ({"arrival1": timer_at("soon")}, "not a time"),
        ({"arrival1": timer_at(1), "timer": timer_at(1)}, "never advances"),
    ],
)
def test_an_illegal_answer_stops_the_run_and_is_named(actions, message):
    market = ms.Market(LINE, two_sided=True, penalty=1, patience=5)
    arrivals = line([9, 2, 1, 0], [0, 0, 0, 0], side=[-1, 1, -1, 1])
    with pytest.raises(ms.InputError, match=f"strategy 'Scripted' .*{message}"):
        ms.simulate(market, arrivals, Scripted(**actions))


def test_a_timer_that_creeps_is_stopped(monkeypatch):
    monkeypatch.setattr("marketsim._engine.matcher._MOST_IDLE_TIMERS", 100)
    creep = Scripted(arrival0=timer_at(0), timer=lambda s: setattr(s, "timer", s.now + 1e-9))
    with pytest.raises(ms.InputError, match="never advances"):
        ms.simulate(ms.Market(LINE), line([0, 1], [0, 0]), creep)


def test_a_timer_that_ticks_on_after_the_close_is_ended_and_the_cure_named(monkeypatch):
    monkeypatch.setattr("marketsim._engine.matcher._MOST_IDLE_TIMERS_AFTER_THE_CLOSE", 100)
    tick = Scripted(arrival0=timer_at(5), timer=lambda s: setattr(s, "timer", s.now + 5))
    with pytest.raises(ms.InputError, match=r"set market\.penalty"):
        ms.simulate(ms.Market(LINE), line([0, 1], [0, 9]), tick)
    result = ms.simulate(ms.Market(LINE, penalty=3), line([0, 1], [0, 9]), tick)
    assert (result.total_cost, "did nothing" in result.notes[0]) == (7, True)


def test_without_a_penalty_nobody_may_be_rejected_or_stranded():
    market, arrivals = ms.Market(LINE), line([0, 1], [0, 0])
    with pytest.raises(ms.InputError, match="no penalty"):
        ms.simulate(market, arrivals, Scripted(arrival0=lambda s: s.reject(s.seen[0])))
    with pytest.raises(ms.InputError, match="left 2 requests unmatched"):
        ms.simulate(market, arrivals, Scripted())


def test_a_users_own_exception_keeps_its_traceback():
    with pytest.raises(ZeroDivisionError) as caught:
        ms.simulate(ms.Market(LINE), line([0], [0]), Scripted(arrival0=lambda _: 1 / 0))
    assert caught.traceback[-1].name == "<lambda>"


@pytest.mark.parametrize("count", [0, 1, 2, 7])
@pytest.mark.parametrize("rules", [{}, {"two_sided": True}, {"group_size": 3}])
def test_tiny_runs_give_valid_results(count, rules):
    market, arrivals = random_market("line", 0, count, **rules)
    for name in fitting_names(market):
        result = ms.simulate(market, arrivals, name)
        assert len(result.requests) == count
        assert len(result.matches) == count // market.group_size
        assert result.summary()["total_cost"] == pytest.approx(result.requests["cost"].sum())


def test_patience_and_penalty_by_side_and_drawn():
    market = ms.Market(
        LINE,
        two_sided=True,
        penalty={"driver": 2, -1: 5},
        patience={"driver": 3, "passenger": {"distribution": "exponential", "mean": 10}},
    )
    arrivals = line([0] * 4000 + [1000], 0, side=["Driver", "passenger"] * 2000 + ["driver"])
    table = ms.simulate(market, arrivals, Scripted(), seed=1).requests[:-1]
    drivers, passengers = table[table["side"] == 1], table[table["side"] == -1]
    assert set(drivers["cost"]) == {3 + 2}
    assert set(passengers["penalty"]) == {5}
    assert passengers["wait"].mean() == pytest.approx(10, rel=0.1)
    assert passengers["wait"].median() == pytest.approx(10 * np.log(2), rel=0.1)
    pd.testing.assert_frame_equal(table, ms.simulate(market, arrivals, Scripted(), 1).requests[:-1])
    assert not table.equals(ms.simulate(market, arrivals, Scripted(), seed=2).requests[:-1])


@pytest.mark.parametrize("seats", [2, 5])
def test_filling_lobbies_at_once_waits_as_queueing_theory_says(seats):
    market, arrivals = random_market("line", 0, 20_000, rate=4, group_size=seats)
    mean_wait = ms.simulate(market, arrivals, "nearest").summary()["mean_wait"]
    assert mean_wait == pytest.approx((seats - 1) / (2 * 4), rel=0.03)


def test_the_unavoidable_wait_is_all_that_matching_at_once_waits():
    figures = ms.simulate(*random_market("plane", 0, 500, two_sided=True), "nearest").summary()
    assert figures["unavoidable_wait"] == pytest.approx(figures["waiting_cost"])


def test_the_drivers_way_is_charged():
    market = ms.Market(ms.spaces.Finite([[0, 1], [3, 0]]), two_sided=True)
    for sides, way in ([1, -1], 1), ([-1, 1], 3):
        arrivals = pd.DataFrame({"time": 0, "point": [0, 1], "side": sides})
        result = ms.simulate(market, arrivals, "widening")
        assert (result.connection_cost, result.matches["time"][0]) == (way, way / 2)


@pytest.mark.parametrize(
    ("column", "value"),
    [("time", np.nan), ("time", -1), ("time", np.inf), ("x", np.nan), ("side", 0), ("x", "high")],
)
def test_a_bad_value_names_its_row(column, value):
    arrivals = line([0, 1, 2], [0, 0, 0], side=[1, -1, 1]).astype(object)
    arrivals.loc[2, column] = value
    with pytest.raises(ms.InputError, match=f"row 2: {column} is {value}"):
        ms.simulate(ms.Market(LINE, two_sided=True), arrivals, "nearest")


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"distance_cost": -1}, "distance_cost"),
        ({"penalty": float("nan")}, "penalty"),
        ({"patience": 5}, "needs a penalty"),
        ({"group_size": 10**6}, "limit"),
        ({"group_size": 3, "two_sided": True}, "one driver"),
        ({"group_metric": "diametre"}, "Did you mean 'diameter'"),
        ({"group_metric": lambda table: table.max() ** 2}, "in proportion"),
        ({"group_size": 9, "teams": 2}, "equal teams"),
        ({"two_sided": True, "penalty": {"drivers": 1}}, "Did you mean 'driver'"),
    ],
)
def test_a_bad_market_names_its_key(rules, message):
    with pytest.raises(ms.InputError, match=message):
        ms.Market(LINE, **rules)


def test_times_and_patience_may_be_dates_and_lengths_of_time():
    times = pd.to_datetime(["2024-01-01 08:00", "2024-01-01 09:00"])
    arrivals = line(times, [1, 2], patience=pd.to_timedelta([30, 30], unit="s"), wait=[7, 8])
    table = ms.simulate(ms.Market(LINE, penalty=1), arrivals, "nearest").requests
    assert list(table["end_time"]) == [30, 3600]
    assert list(table["input_wait"]) == [7, 8]
