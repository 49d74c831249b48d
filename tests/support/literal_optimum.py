"""Small random markets, and their optimum by brute force, by an integer programme and replayed."""

from functools import cache
from itertools import combinations, permutations, product

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint, milp

from marketsim import spaces
from marketsim._base.seeds import Seed
from marketsim._model.market import Market
from marketsim._model.requests import Requests
from marketsim._optimum.problem import Problem
from marketsim._optimum.solve import solve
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
        to_next_ticket = np.append(requests.time, np.inf)[requests.replaced_by] - requests.time
        is_in_time = requests.time + to_next_ticket <= requests.deadline
        self.stays = is_in_time & (to_next_ticket < requests.penalties())
        position = np.argsort(requests.row)
        self.groups = [set(position[list(members)]) for members in matches["members"]]
        self.group_of = {member: group for group in self.groups for member in group}

    def on_arrival(self, request):
        group = self.group_of.get(request.id)
        if group is None:
            has_penalty = self.market.penalties[request.side] is not None
            if has_penalty and self.market.may_reject and not self.stays[request.id]:
                self.reject(request)
        elif request.id + request.size > max(group):
            self.match(*(self.waiting[member] for member in group if member in self.waiting))


def assert_exact(requests, expected):
    best = solve(requests)
    assert best.exact
    assert best.lower == best.upper == pytest.approx(expected, rel=1e-9, abs=1e-9)


def checked_gap(requests, solver, optimum):
    """The solver's own bound is checked, as `solve` would cut one too high to the upper end."""
    problem = Problem.of(requests)
    bounds = solver(problem)
    upper = problem.total(bounds.groups)
    assert bounds.lower <= optimum * (1 + 1e-9) + 1e-9
    assert optimum <= upper * (1 + 1e-9) + 1e-9
    return max(upper * (1 - 1e-9) - bounds.lower, 0)
