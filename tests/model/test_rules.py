"""Hard rules and costs, against a plain checker and brute force."""

from itertools import combinations, product
from math import inf

import numpy as np
import pandas as pd
import pytest
from plain_rules import RULES, parties_of, plain_cost, players, ruled_market, team_gap
from random_markets import line

import marketsim as ms
from marketsim._base.seeds import Seed
from marketsim._model.requests import Requests
from marketsim._strategies.lookup import fitting_names
from marketsim._strategies.parts.searching.search import Search

LINE = ms.spaces.Line()
BY_COST = ["nearest", "batch", "widening", "adaptive", "window"]


def at_the_close(market, arrivals, action):
    class Idle(ms.Strategy):
        honours_parties = True

        def on_close(self):
            action(self)

    return ms.simulate(market, arrivals, Idle)


@pytest.mark.parametrize("name", RULES)
def test_every_group_costs_what_a_plain_checker_says_and_the_search_finds_the_best(name):
    market, allowed = ruled_market(name), []

    def check(strategy):
        waiting, costs = list(strategy.waiting.values()), {}
        for count in range(1, market.group_size + 1):
            for group in combinations(waiting, count):
                rows = [row for request in group for row in strategy.rows(request)]
                costs[group] = plain_cost(market, rows)
                assert strategy.cost(*group) == pytest.approx(costs[group])
        allowed.extend(cost < inf for cost in costs.values())
        search = Search(strategy._ledger.costs, waiting)
        for prices in np.zeros(len(waiting)), strategy.rng.uniform(0, 15, len(waiting)):
            paid = {r: r.size * price for r, price in zip(waiting, prices, strict=True)}
            nets = {group: cost - sum(map(paid.get, group)) for group, cost in costs.items()}
            for anchor in waiting:
                best = min(net for group, net in nets.items() if anchor in group)
                search.effort = 100_000
                found = search.cheapest(anchor, strategy.now, prices)
                assert (found.net if found else inf) == pytest.approx(best)
                assert (search.cheapest(anchor, strategy.now, prices, below=0) is None) == (
                    best > 0
                )

    for seed in range(3):
        at_the_close(market, players(seed, 8, market), check)
    assert any(allowed)
    assert not all(allowed)


@pytest.mark.parametrize("name", RULES)
@pytest.mark.parametrize("strategy", BY_COST)
def test_strategies_keep_every_rule_and_are_charged_the_plain_cost(name, strategy):
    market = ruled_market(name, patience=40)
    arrivals = players(7, 70, market)
    result = ms.simulate(market, arrivals, strategy)
    rows = result.requests.to_dict("records")
    assert len(result.matches) > 3
    for match in result.matches.itertuples():
        members = [rows[i] for i in match.members]
        assert match.connection_cost == pytest.approx(plain_cost(market, members))
        if market.teams > 1:
            teams = [parties_of([r for r in members if r["team"] == team]) for team in (0, 1)]
            assert team_gap(market, teams) == pytest.approx(match.team_gap)
        if market.roles:
            assert all(row["role_played"] in row["role"].split("|") for row in members)
            assert len({(row["team"], row["role_played"]) for row in members}) == 4
        if market.max_latency:
            pings = [row[f"ping_{match.region}"] for row in members]
            assert pings == [row["latency"] for row in members]
            assert max(pings) == match.latency <= market.max_latency
    assert result.requests["cost"].sum() == pytest.approx(result.total_cost)
    requests = Requests.from_table(market, arrivals, Seed())
    groups = np.full((len(result.matches), market.group_size), -1)
    for group, members in zip(groups, result.matches["members"], strict=True):
        group[: len(members)] = np.argsort(requests.row)[list(members)]
    assert requests.costs(groups) == pytest.approx(result.matches["connection_cost"])


@pytest.mark.parametrize(
    ("rules", "key"),
    [
        ({"max_gap": 10}, "max_gap"),
        ({"same": "mode"}, "same"),
        ({"roles": {"tank": 1, "damage": 1}}, "roles"),
        ({"max_latency": 50}, "max_latency"),
        ({"teams": 2, "max_team_gap": 10}, "max_team_gap"),
        ({"blocked": "avoid"}, "blocked"),
        ({"allowed": lambda rows: False}, "allowed"),
    ],
)
def test_the_engine_names_the_rule_that_a_strategy_breaks(rules, key):
    columns = {"mode": [1, 2], "role": "tank", "player": ["7", "8"], "avoid": [None, 7.0]}
    arrivals = line([0, 1], [1500, 1520], **columns, ping_eu=[20, 90], ping_us=[np.nan, 20])
    with pytest.raises(ms.InputError, match=f"market.{key} forbids"):
        market = ms.Market(LINE, penalty=1, **rules)
        at_the_close(market, arrivals, lambda s: s.match(*s.waiting.values()))


@pytest.mark.parametrize(
    ("strategy", "shape"), [("waves", {}), *product(BY_COST, [{}, {"group_size": 4, "teams": 2}])]
)
def test_opponents_do_not_meet_again_too_soon(strategy, shape):
    market = ms.Market(LINE, distance_cost=0.01, penalty=500, rematch_after=60, **shape)
    result = ms.simulate(market, players(3, 120, market, 0.2, names=9).assign(party=""), strategy)
    table, last_met, pauses = result.requests.to_dict("records"), {}, []
    for match in result.matches.itertuples():
        for a, b in combinations([table[i] for i in match.members], 2):
            pair = frozenset((a["player"], b["player"]))
            pauses.append(match.time - last_met.get(pair, -inf))
            if a.get("team", 0) != b.get("team", 1):
                last_met[pair] = match.time
    assert 60 - 1e-9 <= min(pauses) < 200


@pytest.mark.parametrize("strategy", ["nearest", "batch", "widening", "window"])
def test_a_rematch_is_made_as_soon_as_it_is_allowed(strategy):
    market = ms.Market(LINE, penalty=500, rematch_after=60)
    result = ms.simulate(market, line([5, 5, 20, 20], 1500, player=list("abab")), strategy)
    assert list(result.matches["time"]) == [5, 65]
    assert list(result.requests["rematch"]) == [False, False, True, True]


def test_a_new_ticket_replaces_one_that_waits_under_every_strategy():
    market = ms.Market(LINE, distance_cost=0.1)
    names = ["p1", "p2", "p3", "p1", "p4", "p5"]
    arrivals = line([0, 4, 9, 20, 30, 35], [2400, 1500, 1520, 2400, 1900, 1880], player=names)
    for strategy in fitting_names(market):
        assert (0, 3) not in list(ms.simulate(market, arrivals, strategy).matches["members"])
    result = ms.simulate(market, arrivals, "widening")
    assert result.requests.loc[0, ["outcome", "cost"]].tolist() == ["replaced", 20]
    assert "Tickets replaced by the same player's next while they waited: 1." in result.notes[0]


def test_those_whom_no_match_could_hold_are_named():
    market = ms.Market(LINE, penalty=9, max_gap=100, max_latency=50, roles={"tank": 1, "dps": 1})
    arrivals = line(
        range(6),
        [1500, 1510, 2900, 1500, 1500, 1505],
        player=["ok", "fine", "lone", "far", "cook", "spare"],
        role=["tank", "dps", "dps", "dps", "chef", "any"],
        ping_eu=[9, 9, 9, 99, 9, 9],
    )
    result = ms.simulate(market, arrivals, "nearest")
    assert result.details["unmatchable"] == 3
    assert "3 of the requests: lone, far, cook." in result.notes[-1]


@pytest.mark.parametrize("strategy", ["batch:max_distance=10", "waves", "window:cap=200"])
def test_a_strategys_cap_is_broken_at_the_close_only_in_the_open(strategy):
    arrivals = line([0, 1, 2, 3, 600, 601], [400, 2900, 1500, 1510, 1490, 1505])
    forced = ms.simulate(ms.Market(LINE, distance_cost=0.1), arrivals, strategy)
    assert forced.details["forced_matches"] == 1
    assert "forced at the close" in forced.notes[0]
    capped = ms.Market(LINE, distance_cost=0.1, max_gap=500, penalty=1e6)
    assert list(ms.simulate(capped, arrivals, strategy).matches["distance"]) == [10, 15]


@pytest.mark.parametrize("strategy", BY_COST)
def test_the_order_of_a_partys_rows_changes_nothing(strategy):
    market = ms.Market(LINE, group_size=4, teams=2, distance_cost=0.1)
    waits = [
        ms.simulate(market, line([0, 0, 1, 1], x, party=list("ppqq")), strategy).waiting_cost
        for x in ([2400, 800, 2390, 810], [2400, 800, 810, 2390])
    ]
    assert waits[0] == waits[1]


@pytest.mark.parametrize("others", [[2390, 2380, 810, 820], [2390, 2380, 810]])
def test_of_lobbies_with_one_spread_the_even_one_is_chosen(others):
    market = ms.Market(LINE, group_size=4, teams=2, distance_cost=0.1)
    arrivals = line(1, [2400, 800, *others], party=["p", "p", *[None] * len(others)])
    assert ms.simulate(market, arrivals, "batch").matches["win_chance"][0] < 0.51


def test_teams_go_by_the_rating_wherever_its_column_is():
    arrivals = pd.DataFrame({"time": 0, "skill": [1000, 1100, 1900, 2000], "ping": [1, 90, 2, 80]})
    for weights in {"ping": 5, "skill": 1}, {"skill": 1, "ping": 5}:
        market = ms.Market(ms.spaces.Euclidean(weights=weights), group_size=4, teams=2)
        assert list(ms.simulate(market, arrivals, "nearest").requests["team"]) == [0, 1, 1, 0]
    regions = ms.Market(ms.spaces.Finite([[0, 1], [1, 0]]), teams=2)
    result = ms.simulate(regions, pd.DataFrame({"time": 0, "point": [0, 1]}), "nearest")
    assert result.matches["win_chance"].isna().all()


def test_a_win_chance_needs_a_scale_unless_the_ratings_are_elos():
    arrivals = line([0, 1], [45, 5])
    unscaled = ms.simulate(ms.Market(LINE, teams=2), arrivals, "nearest")
    assert unscaled.matches["win_chance"].isna().all()
    assert "market.rating_scale" in unscaled.notes[0]
    scaled = ms.simulate(ms.Market(LINE, teams=2, rating_scale=20), arrivals, "nearest")
    assert list(scaled.requests["win_chance"]) == pytest.approx([100 / 101, 1 / 101])


def test_where_nobody_may_be_turned_away_nobody_is():
    market = ms.Market(LINE, distance_cost=0.1, patience=90, penalty=60, may_reject=False)
    arrivals = players(0, 60, market, rate=0.005)[["time", "x"]]
    for strategy in fitting_names(market):
        assert ms.simulate(market, arrivals, strategy).summary()["rejected"] == 0
    with pytest.raises(ms.InputError, match="may_reject is false"):
        at_the_close(market, arrivals, lambda s: s.reject(*s.waiting.values()))


def test_the_papers_strategies_refuse_hard_rules():
    with pytest.raises(ms.InputError, match=r"hard rules. These do: adaptive"):
        ms.simulate(ruled_market("duels"), line([], []), "greedy-dual")


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"max_gap": 5, "penalty": None}, "needs a penalty"),
        ({"roles": {"tank": 1, "damage": 2}}, "group_size must be 3"),
        ({"balance_cost": 1}, "set teams"),
        ({"min_group_size": 3}, "min_group_size"),
        ({"party_rating": "maximum"}, "Did you mean 'max'"),
        ({"same": ["region"]}, "market.same needs a column 'region'"),
        ({"max_latency": 50}, "row 1: ping_eu is slow"),
        ({"rematch_after": 5}, "needs a column 'player'"),
        ({"rating": "mu", "max_gap": 5}, "needs a column 'mu'"),
    ],
)
def test_a_bad_rule_names_its_key_or_row(rules, message):
    with pytest.raises(ms.InputError, match=message):
        market = ms.Market(LINE, **{"penalty": 1} | rules)
        ms.simulate(market, line([0, 1], [0, 0], ping_eu=[20, "slow"]), "nearest")
