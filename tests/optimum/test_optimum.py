"""The hindsight optimum, against brute force, other solvers and the engine's own books."""

from functools import cache
from itertools import combinations, permutations, product

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint, linear_sum_assignment, milp

from marketsim import spaces
from marketsim._base.seeds import Seed
from marketsim._engine.simulation import Simulation
from marketsim._matching.pairs import cheapest_largest_matching
from marketsim._model.market import Market
from marketsim._model.requests import Requests
from marketsim._optimum.bracket import bracket
from marketsim._optimum.costs import positions
from marketsim._optimum.lobbies import solve as lobbies
from marketsim._optimum.lobbies import subsets
from marketsim._optimum.lobbies.pricing import Floors, least_excess
from marketsim._optimum.pairs import columns
from marketsim._optimum.pairs import solve as pairs
from marketsim._optimum.problem import Problem
from marketsim._optimum.solve import solve
from marketsim._strategies.lookup import fitting_names, make_strategy
from marketsim._strategies.strategy import Strategy

ONE_WAY = spaces.Finite([[0, 1, 2, 3], [3, 0, 1, 2], [2, 3, 0, 1], [1, 2, 3, 0]])
SPACES = [spaces.Line(), spaces.Euclidean(), ONE_WAY]
PATIENCES = [0, 2, {"distribution": "exponential", "mean": 3}]


def pick(rng, options):
    return options[rng.integers(len(options))]


def mean_distance(table):
    return table.mean()


def random_market(rng, size, two_sided=False, parties=False):
    rules = {"distance_cost": pick(rng, [0, 0.3, 1, 20])}
    if rng.random() < 0.6:
        rules["penalty"] = pick(rng, [0, 1, 4, 1000])
        rules["patience"] = pick(rng, [None, *PATIENCES])
    if two_sided and rng.random() < 0.4:
        rules["penalty"] = pick(rng, [{"driver": 2}, {"driver": 1, "passenger": 5}])
        rules["patience"] = pick(rng, [None, {"driver": 2}])
    if not two_sided:
        rules["group_metric"] = pick(rng, ["diameter", "diameter", "tour", mean_distance])
    if parties and size in (4, 6):
        rules["teams"] = pick(rng, [1, 2])
    return Market(pick(rng, SPACES), size, two_sided, **rules)


def random_arrivals(rng, market, count, parties=False):
    """Unsorted; half of the tables are full of ties, and some have Unix times."""
    table = pd.DataFrame(rng.random((count, 3)) * [count / 2, 4, 4], columns=["time", "x", "y"])
    if rng.random() < 0.5:
        table = table // 2
    table["time"] += pick(rng, [0, 1.7e9])
    table["point"] = rng.integers(4, size=count)
    table["side"] = rng.choice([1, -1], count)
    if parties:
        sizes = rng.integers(1, market.group_size // market.teams + 1, count)
        table["party"] = np.repeat(np.arange(count), sizes)[:count]
        table["time"] = table.groupby("party")["time"].transform("first")
    return table


def random_requests(rng, count, size=2, two_sided=False, parties=False):
    market = random_market(rng, size, two_sided, parties)
    return Requests.from_table(market, random_arrivals(rng, market, count, parties), Seed())


def literal_cost(requests, group):
    """The cost of one match from the model's definition, or None if it is not allowed."""
    market, group = requests.market, list(group)
    time, sizes = requests.time[group], requests.party_size[group]
    if time.max() > requests.deadline[group].min() or requests.side[group].sum():
        return None
    if requests.has_parties:
        whole = [at + seat for at in group for seat in range(requests.party_size[at])]
        seatings = product(range(market.teams), repeat=len(sizes[sizes > 0]))
        totals = (np.bincount(seats, sizes[sizes > 0], market.teams) for seats in seatings)
        if whole != group or not any(np.ptp(total) == 0 for total in totals):
            return None
    place = requests.place[group]
    table = market.space.distances(place[:, None], place)
    if market.two_sided:
        distance = market.space.travel(*place[np.argsort(-requests.side[group])])
    elif market.group_metric == "tour":
        orders = [(0, *rest, 0) for rest in permutations(range(1, len(group)))]
        distance = min(table[order[:-1], order[1:]].sum() for order in orders)
    else:
        distance = table.max() if market.group_metric == "diameter" else market.group_metric(table)
    return (time.max() - time).sum() + market.distance_cost * distance


def literal_unserved(requests, member):
    penalty = requests.market.penalties[requests.side[member]]
    return requests.time[-1] - requests.time[member] if penalty is None else penalty


def legal_groups(requests):
    every = combinations(range(len(requests)), requests.market.group_size)
    costs = {frozenset(group): literal_cost(requests, group) for group in every}
    return {group: cost for group, cost in costs.items() if cost is not None}


def brute_force(requests):
    groups = legal_groups(requests)

    @cache
    def best(left):
        possible = [group for group in groups if group <= left]
        costs = [groups[group] + best(left - group) for group in possible]
        if not (possible and requests.market.must_match):
            costs.append(sum(literal_unserved(requests, member) for member in left))
        return min(costs)

    return best(frozenset(range(len(requests))))


def integer_programme(requests):
    groups, count, size = legal_groups(requests), len(requests), requests.market.group_size
    cover = np.array([[member in group for group in groups] for member in range(count)])
    singles = np.append(np.zeros(len(groups)), np.ones(count))
    rules = [LinearConstraint(np.hstack([cover, np.eye(count)]), 1, 1)]
    if requests.market.must_match:
        rules.append(LinearConstraint(singles, 0, size - 1))
    costs = [*groups.values(), *(literal_unserved(requests, member) for member in range(count))]
    return milp(costs, constraints=rules, integrality=1, options={"mip_rel_gap": 0}).fun


class Hindsight(Strategy):
    """Plays given matches through the engine, which checks and charges them."""

    honours_parties = True

    def __init__(self, requests, matches):
        position = np.argsort(requests.row)
        self.groups = [set(position[list(members)]) for members in matches["members"]]
        self.group_of = {member: group for group in self.groups for member in group}

    def on_arrival(self, request):
        group = self.group_of.get(request.id)
        if group is None and self.market.penalties[request.side] is not None:
            self.reject(request)
        elif group is not None and request.id + request.size > max(group):
            self.match(*(self.waiting[member] for member in group if member in self.waiting))


def assert_exact(requests, expected):
    best = solve(requests)
    assert best.exact
    assert best.lower == best.upper == pytest.approx(expected, rel=1e-9, abs=1e-9)


def checked_gap(requests, bounds, optimum):
    """The solver's own bound is checked, as `bracket` would cut one too high to the upper end."""
    best = bracket(requests, bounds)
    assert bounds.lower <= optimum * (1 + 1e-9) + 1e-12
    assert optimum <= best.upper * (1 + 1e-9)
    return best.upper - best.lower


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
    for trial in range(90):
        monkeypatch.setattr(subsets, "_SHARED_TOURS_PAY", pick(rng, [0, np.inf]))
        requests = random_requests(rng, trial % 11, pick(rng, [3, 4, 4, 6]), parties=parties)
        assert_exact(requests, brute_force(requests))


def test_24_in_lobbies_against_an_integer_programme():
    rng = np.random.default_rng(3)
    for count in (24, 17, 19):
        requests = random_requests(rng, count, 3)
        assert_exact(requests, integer_programme(requests))


def test_the_bracket_for_lobbies_holds_the_optimum_and_pruning_keeps_it(monkeypatch):
    rng = np.random.default_rng(4)
    gaps = []
    for trial in range(60):
        size = pick(rng, [3, 4, 6, 7])
        requests = random_requests(rng, rng.integers(8, 17), size, parties=trial % 3 == 0)
        optimum = solve(requests).upper
        with monkeypatch.context() as patch:
            patch.setattr(lobbies, "_MOST_UNPRUNED", 0)
            patch.setattr(subsets, "_FEW_LOBBIES", pick(rng, [50, np.inf]))
            assert_exact(requests, optimum)
            patch.setattr(lobbies, "MOST_REQUESTS", 0)
            gaps.append(checked_gap(requests, lobbies.best_lobbies(requests), optimum))
    assert sum(gap > 0 for gap in gaps) > 10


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
            gaps.append(checked_gap(requests, pairs.best_pairs(Problem.of(requests)), optimum))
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
    for count in (9, 14, 41, 45, 130, 131) * 2:
        market = random_market(rng, size, two_sided, parties)
        simulation = Simulation(market, random_arrivals(rng, market, count, parties))
        best = solve(simulation.requests())
        run = simulation.play(Hindsight(simulation.requests(), best.matches))
        assert run.total_cost == pytest.approx(best.upper, rel=1e-12)
        pd.testing.assert_frame_equal(best.matches, run.matches[best.matches.columns])


@pytest.mark.parametrize(("size", "two_sided", "parties"), KINDS)
def test_no_strategy_costs_less_than_the_lower_end(size, two_sided, parties):
    rng = np.random.default_rng(10)
    for count in (7, 12, 61, 80):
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
    table = random_arrivals(rng, market, 40, parties=True)
    notes = " ".join(solve(Requests.from_table(market, table, Seed())).notes)
    assert "parties" in notes and "group_metric" in notes


def test_lobbies_without_distance_are_first_come_first_served():
    times = np.sort(np.random.default_rng(14).uniform(0, 100, 103))
    market = Market(spaces.Line(), 5, distance_cost=0)
    starts = np.append(np.repeat(times[4::5], 5), [times[-1]] * 3)
    table = pd.DataFrame({"time": times, "x": times % 1})
    assert_exact(Requests.from_table(market, table, Seed()), (starts - times).sum())
