"""The hindsight optimum, against brute force, other solvers and the engine's own books."""

import numpy as np
import pandas as pd
import pytest
from literal_optimum import (
    PATIENCES,
    SPACES,
    Hindsight,
    assert_exact,
    brute_force,
    checked_gap,
    integer_programme,
    legal_groups,
    literal_unserved,
    mean_distance,
    pick,
    random_arrivals,
    random_market,
    random_requests,
)
from scipy.optimize import linear_sum_assignment

from marketsim import spaces
from marketsim._base.seeds import Seed
from marketsim._engine.simulation import Simulation
from marketsim._matching.pairs import cheapest_largest_matching
from marketsim._model.market import Market
from marketsim._model.requests import Requests
from marketsim._optimum.costs import positions
from marketsim._optimum.lobbies import all_tours, exact
from marketsim._optimum.lobbies import solve as lobbies
from marketsim._optimum.lobbies.pricing import Floors, least_excess
from marketsim._optimum.pairs import columns
from marketsim._optimum.pairs import solve as pairs
from marketsim._optimum.solve import solve
from marketsim._strategies.lookup import fitting_names, make_strategy


@pytest.mark.parametrize("two_sided", [False, True])
def test_pairs_against_brute_force(two_sided):
    rng = np.random.default_rng(1)
    for trial in range(200):
        parties = not two_sided and trial % 4 == 0
        requests = random_requests(rng, trial % 11, 2, two_sided, parties)
        assert_exact(requests, brute_force(requests))


@pytest.mark.parametrize("parties", [False, True])
def test_lobbies_against_brute_force(monkeypatch, parties):
    rng = np.random.default_rng(2)
    for trial in range(60):
        monkeypatch.setattr(all_tours, "_PAYS_FROM", pick(rng, [0, np.inf]))
        requests = random_requests(rng, trial % 11, pick(rng, [3, 4, 4, 6]), parties=parties)
        assert_exact(requests, brute_force(requests))


def test_lobbies_against_an_integer_programme_over_all_of_them():
    rng = np.random.default_rng(3)
    for count, size, rules in [(17, 3, {}), (28, 3, {"penalty": 4, "patience": 2})]:
        market = Market(spaces.Euclidean(), size, **rules)
        requests = Requests.from_table(market, random_arrivals(rng, market, count), Seed())
        assert_exact(requests, integer_programme(requests))


@pytest.mark.parametrize(("size", "metric", "parties"), [(4, "tour", False), (6, "diameter", True)])
def test_sixty_in_lobbies_are_exact(size, metric, parties):
    rng = np.random.default_rng(16)
    market = Market(spaces.Euclidean(), size, group_metric=metric, teams=2)
    table = random_arrivals(rng, market, 60, parties)
    assert solve(Requests.from_table(market, table, Seed())).exact


@pytest.mark.parametrize(
    "limits",
    [
        [(lobbies, "MOST_REQUESTS", 0)],
        [(exact, "ALWAYS_EXACT", 0), (exact, "_STAGES", ((3, 2),))],
        [(exact, "ALWAYS_EXACT", 0), (exact, "_MOST_BEGUN", 200)],
    ],
)
def test_the_bracket_for_lobbies_holds_the_optimum(monkeypatch, limits):
    rng = np.random.default_rng(4)
    gaps = []
    for trial in range(24):
        size = pick(rng, [3, 4, 6, 7])
        requests = random_requests(rng, rng.integers(8, 17), size, parties=trial % 3 == 0)
        optimum = solve(requests).upper
        with monkeypatch.context() as patch:
            for limit in limits:
                patch.setattr(*limit)
            gaps.append(checked_gap(requests, lobbies.best_lobbies, optimum))
    assert any(gap > 0 for gap in gaps)


@pytest.mark.parametrize("searches", [False, True])
def test_each_requests_floor_is_under_every_lobby_that_it_completes(searches):
    rng = np.random.default_rng(15)
    for _ in range(40):
        size, space = pick(rng, [3, 4, 5]), pick(rng, SPACES)
        market = Market(space, size, penalty=1, patience=pick(rng, [None, *PATIENCES]))
        requests = Requests.from_table(market, random_arrivals(rng, market, 11), Seed())
        price, least = rng.normal(2, 3, 11), np.full(11, np.inf)
        for group, cost in legal_groups(requests).items():
            least[max(group)] = min(least[max(group)], cost - price[list(group)].sum())
        rules = requests.time, requests.deadline, positions(requests), requests.place
        for pool in (size, 12):
            floors = Floors(*rules, space.compiled, 1.0, size, pool, searches)
            found = least_excess(floors, price, np.ones(11, bool), np.zeros(0))
            assert (found <= least + 1e-9).all()
        if searches or isinstance(space, spaces.Line):
            assert found == pytest.approx(least)


def test_one_side_against_the_complete_graph():
    rng = np.random.default_rng(5)
    for _ in range(12):
        market = Market(pick(rng, SPACES), distance_cost=pick(rng, [1, 30, 1000]))
        requests = Requests.from_table(market, random_arrivals(rng, market, 300), Seed())
        first, second = np.triu_indices(300, 1)
        cost = np.abs(requests.time[:, None] - requests.time)
        cost += market.distance_cost * market.space.distances(
            requests.place[:, None], requests.place
        )
        every = cheapest_largest_matching(300, first, second, cost[first, second])
        assert_exact(requests, cost[tuple(every.T)].sum())


def assignment_cost(requests):
    market, time = requests.market, requests.time
    drivers, passengers = np.flatnonzero(requests.side > 0)[:, None], requests.side < 0
    unserved = np.array([literal_unserved(requests, member) for member in range(len(time))])
    ways = market.space.travel(requests.place[drivers], requests.place[passengers])
    extra = np.abs(time[drivers] - time[passengers]) + market.distance_cost * ways
    extra -= unserved[drivers] + unserved[passengers]
    if not market.must_match:
        gone = np.minimum(requests.deadline[drivers], requests.deadline[passengers])
        extra = np.minimum(extra, 0) * (np.maximum(time[drivers], time[passengers]) <= gone)
    return unserved.sum() + extra[linear_sum_assignment(extra)].sum()


def test_two_sides_against_the_assignment_problem(monkeypatch):
    rng = np.random.default_rng(6)
    for _ in range(50):
        monkeypatch.setattr(columns, "_LEAST_SAMPLED", pick(rng, [50, np.inf]))
        requests = random_requests(rng, 500, two_sided=True)
        assert_exact(requests, assignment_cost(requests))


@pytest.mark.parametrize("side_nodes", [8, 65], ids=["table", "hub labels"])
def test_streets_are_charged_the_drivers_way(side_nodes):
    rng = np.random.default_rng(7)
    node = np.arange(side_nodes**2).reshape(side_nodes, side_nodes)
    lon_lat = np.column_stack(np.divmod(node.ravel(), side_nodes)) / 1000
    ends = [(node[:-1], node[1:]), (node[:, :-1], node[:, 1:])]
    edges = np.concatenate([np.column_stack([a.ravel(), b.ravel()]) for a, b in ends])
    seconds = np.concatenate([rng.uniform(1, 2, len(edges)), rng.uniform(5, 9, len(edges))])
    streets = spaces.Streets(lon_lat, np.concatenate([edges, edges[:, ::-1]]), seconds)
    table = pd.DataFrame(rng.choice(lon_lat, 300), columns=["lon", "lat"])
    table = table.assign(time=rng.uniform(0, 100, 300), side=rng.choice([1, -1], 300))
    requests = Requests.from_table(Market(streets, two_sided=True), table, Seed())
    assert_exact(requests, assignment_cost(requests))


@pytest.mark.parametrize("limit", [(pairs, "WINDOW", 60), (columns, "_MOST_ROUNDS", 1)])
def test_windows_and_an_early_stop_still_bracket_the_optimum(monkeypatch, limit):
    rng = np.random.default_rng(8)
    gaps = []
    for trial in range(60):
        requests = random_requests(rng, rng.integers(61, 300), two_sided=trial % 2 == 0)
        optimum = solve(requests).upper
        with monkeypatch.context() as patch:
            patch.setattr(*limit)
            gaps.append(checked_gap(requests, pairs.best_pairs, optimum))
    assert sum(gap > 0 for gap in gaps) > 5


@pytest.mark.parametrize(
    "rules", [{}, {"two_sided": True}, {"two_sided": True, "patience": 5, "penalty": 5}]
)
def test_windows_lose_little(monkeypatch, rules):
    rng = np.random.default_rng(13)
    table = pd.DataFrame(rng.random((4001, 3)) * [200, 3, 3], columns=["time", "x", "y"])
    table["side"] = rng.choice([1, -1], len(table))
    monkeypatch.setattr(pairs, "WINDOW", 1500)
    best = solve(Requests.from_table(Market(spaces.Euclidean(), **rules), table, Seed()))
    assert best.lower < best.upper < 1.1 * best.lower
    assert "windows" in best.notes[0]


KINDS = [(2, False, False), (2, True, False), (2, False, True), (4, False, False), (6, False, True)]


@pytest.mark.parametrize(("size", "two_sided", "parties"), KINDS)
def test_the_engine_charges_the_upper_end_for_its_matches(monkeypatch, size, two_sided, parties):
    rng = np.random.default_rng(9)
    monkeypatch.setattr(pairs, "WINDOW", 60)
    for count in (9, 14, 25, 70, 130, 131):
        market = random_market(rng, size, two_sided, parties)
        simulation = Simulation(market, random_arrivals(rng, market, count, parties))
        best = solve(simulation.requests())
        run = simulation.play(Hindsight(simulation.requests(), best.matches))
        assert run.total_cost == pytest.approx(best.upper, rel=1e-12)
        pd.testing.assert_frame_equal(best.matches, run.matches[best.matches.columns])


@pytest.mark.parametrize(("size", "two_sided", "parties"), KINDS)
def test_no_strategy_costs_less_than_the_lower_end(size, two_sided, parties):
    rng = np.random.default_rng(10)
    for count in (7, 12, 65, 80):
        market = random_market(rng, size, two_sided, parties)
        simulation = Simulation(market, random_arrivals(rng, market, count, parties))
        lower = solve(simulation.requests()).lower
        for name in fitting_names(market, simulation.requests().has_parties):
            assert simulation.play(make_strategy(name)).total_cost >= lower * (1 - 1e-9), name


def test_a_long_queue_for_lobbies_is_bracketed_closely_and_repeatably():
    rng = np.random.default_rng(11)
    table = pd.DataFrame({"time": rng.uniform(0, 150, 300), "x": rng.normal(1500, 300, 300)})
    requests = Requests.from_table(Market(spaces.Line(), 4, distance_cost=0.1), table, Seed())
    best, again = solve(requests), solve(requests)
    assert best.lower < best.upper < 1.1 * best.lower
    assert (best.lower, best.upper) == (again.lower, again.upper)
    assert not best.exact and " to " in repr(best) and "bracket" in best.notes[0]


def test_notes_say_what_the_lower_end_leaves_out():
    rng = np.random.default_rng(12)
    market = Market(spaces.Euclidean(), 4, group_metric=mean_distance)
    table = random_arrivals(rng, market, 70, parties=True)
    notes = " ".join(solve(Requests.from_table(market, table, Seed())).notes)
    assert "parties" in notes and "group_metric" in notes


def test_lobbies_without_distance_are_first_come_first_served():
    times = np.sort(np.random.default_rng(14).uniform(0, 100, 103))
    market = Market(spaces.Line(), 5, distance_cost=0)
    starts = np.append(np.repeat(times[4::5], 5), [times[-1]] * 3)
    table = pd.DataFrame({"time": times, "x": times % 1})
    assert_exact(Requests.from_table(market, table, Seed()), (starts - times).sum())
