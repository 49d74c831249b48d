"""`adaptive` under hard rules and further costs, on one-way streets, and in a lasting surplus."""

import numpy as np
import pandas as pd
import pytest

import marketsim as ms
from marketsim._strategies.adaptive.strategy import Adaptive

LINE = ms.spaces.Line()
LEAVING = {"distance_cost": 0.1, "penalty": 100, "patience": 200}


def players(count, seed=0, **columns):
    rng = np.random.default_rng(seed)
    table = {"time": rng.exponential(size=count).cumsum(), "rating": rng.normal(1500, 300, count)}
    return pd.DataFrame(table | {name: draw(rng, count) for name, draw in columns.items()})


def cost(market, arrivals, strategy="adaptive"):
    return ms.simulate(market, arrivals, strategy).total_cost


@pytest.mark.parametrize("seats", [2, 4])
def test_modes_that_must_not_mix_cost_what_they_do_as_markets_of_their_own(seats):
    arrivals = players(1500, mode=lambda rng, n: rng.choice(3, n, p=[0.7, 0.2, 0.1]))
    market = ms.Market(LINE, seats, **LEAVING)
    apart = sum(cost(market, own) for _, own in arrivals.groupby("mode"))
    together = cost(ms.Market(LINE, seats, same=["mode"], **LEAVING), arrivals)
    assert together == pytest.approx(apart, rel=0.06)


def test_a_cost_of_balance_between_two_counts_as_their_distance_would():
    arrivals = players(1000)
    by_balance = ms.Market(LINE, teams=2, distance_cost=0.05, balance_cost=0.25)
    by_distance = ms.Market(LINE, distance_cost=0.3)
    assert cost(by_balance, arrivals) == pytest.approx(cost(by_distance, arrivals), rel=0.04)


def test_a_ping_that_nobody_can_avoid_holds_nobody_up():
    arrivals = players(1000).assign(ping_east=80)
    pinged = ms.simulate(ms.Market(LINE, distance_cost=0.1, latency_cost=1), arrivals)
    plain = cost(ms.Market(LINE, distance_cost=0.1), arrivals)
    assert pinged.total_cost - 80 * len(pinged.matches) < 1.05 * plain


@pytest.mark.parametrize("seats", [2, 4])
def test_players_who_can_meet_nobody_spoil_no_price(seats):
    arrivals, strategy = players(600).assign(ping_east=20), Adaptive()
    arrivals.loc[50::7, "ping_east"] = 500
    rules = {"max_latency": 100, "latency_cost": 0.1, "may_reject": False}
    requests = ms.simulate(ms.Market(LINE, seats, **LEAVING, **rules), arrivals, strategy).requests
    assert np.isfinite(strategy._forecasts.prices.state.memory.facts).all()
    assert (requests.query("ping_east == 20")["outcome"] == "matched").mean() > 0.98


def test_a_match_starts_short_only_where_that_is_cheaper_than_waiting():
    def short_share(seat):
        market = ms.Market(LINE, 6, distance_cost=0.001, min_group_size=3, empty_seat_cost=seat)
        return (ms.simulate(market, players(300)).matches["members"].map(len) < 6).mean()

    assert short_share(0.05) > 0.9
    assert short_share(50) < 0.1


def test_opponents_meet_again_as_soon_as_they_may():
    arrivals = pd.DataFrame({"time": [0, 1, 2, 3, 500], "rating": 0, "player": list("ababc")})
    result = ms.simulate(ms.Market(LINE, rematch_after=100, penalty=1000), arrivals)
    assert result.matches["time"].tolist() == [1, 101]


def test_a_whole_party_that_breaks_a_rule_is_not_matched():
    arrivals = pd.DataFrame({"time": [0, 0, 1, 1], "rating": [0, 900, 5, 6], "party": list("aabb")})
    result = ms.simulate(ms.Market(LINE, max_gap=100, penalty=50), arrivals)
    assert result.matches["members"].tolist() == [(2, 3)]


@pytest.mark.parametrize("in_waves", [False, True])
@pytest.mark.parametrize("seats", [2, 4])
def test_it_breaks_no_rule_and_rejects_nobody_if_it_may_not(seats, in_waves):
    arrivals = players(
        300,
        mode=lambda rng, n: rng.integers(2, size=n),
        player=lambda rng, n: rng.integers(90, size=n),
    )
    arrivals["time"] = arrivals["time"].round() + in_waves * 500 * (arrivals.index // 20)
    rules = {"same": ["mode"], "max_gap": 250, "rematch_after": 900, "may_reject": False}
    result = ms.simulate(ms.Market(LINE, seats, distance_cost=0.1, penalty=60, **rules), arrivals)
    groups = result.requests.dropna(subset="match").groupby("match")
    assert len(groups) > 100 / seats
    assert (groups["mode"].nunique() == 1).all()
    assert (groups["rating"].max() - groups["rating"].min()).max() <= 250
    assert "rejected" not in set(result.requests["outcome"])


@pytest.mark.parametrize("driver_last", [False, True])
def test_on_a_one_way_ring_it_goes_by_the_drivers_way(driver_last):
    ring = ms.spaces.Finite((np.arange(20) - np.arange(20)[:, None]) % 20)
    sides, points = ([-1, -1, 1], [4, 7, 5]) if driver_last else ([1, 1, -1], [6, 3, 5])
    arrivals = pd.DataFrame({"time": [0, 0.1, 99], "side": sides, "point": points})
    matches = ms.simulate(ms.Market(ring, two_sided=True), arrivals).matches
    assert matches[["members", "distance"]].to_numpy().tolist() == [[(1, 2), 2]]


def surplus(count):
    rng = np.random.default_rng(0)
    table = {"time": rng.exponential(size=count).cumsum(), "x": rng.uniform(0, 10, count)}
    return pd.DataFrame(table | {"side": rng.choice([1, 1, -1], count)})


def test_a_lasting_surplus_is_kept_off_the_board_and_still_served():
    arrivals, strategy = surplus(3000), Adaptive()
    # Passengers then come for all the drivers.
    late = surplus(1500).assign(side=-1, time=lambda t: t["time"] + arrivals["time"].max())
    market, arrivals = ms.Market(LINE, two_sided=True), pd.concat([arrivals, late])
    result = ms.simulate(market, arrivals, strategy)
    assert len(strategy._forecasts.prices.board.places) <= 256
    assert result.total_cost < 1.01 * cost(market, arrivals, "nearest")
    assert result.requests.query("side == 1")["end_time"].max() < arrivals["time"].max()


@pytest.mark.parametrize("rules", [{}, {"two_sided": True}, {"group_size": 4, "max_gap": 5}])
def test_tickets_may_be_cancelled_at_any_point(rules):
    rng, tickets, ended = np.random.default_rng(0), [], []
    live = ms.Matchmaker(ms.Market(LINE, penalty=1e4, may_reject=False, **rules), "adaptive")
    for number, row in enumerate(surplus(900).round().itertuples()):
        time = row.time + 300 * (number // 30)
        side = {"side": row.side} if "two_sided" in rules else {}
        tickets.append(live.submit(time, x=row.x, **side))
        ended += live.advance(time) if number % 2 else []
        if rng.random() < 0.2:
            live.cancel(time, tickets[-int(rng.integers(1, 1 + len(tickets)) ** rng.random())])
    ended += live.close()
    assert sorted(ticket for end in ended for ticket in end.members) == tickets
    assert sum(end.outcome == "matched" for end in ended) > 100
