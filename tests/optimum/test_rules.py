"""The optimum under hard rules, further costs, short matches and replaced tickets."""

from dataclasses import replace
from functools import cache
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from literal_optimum import Hindsight, assert_exact, checked_gap, pick, random_arrivals

import marketsim as ms
from marketsim._engine.simulation import Simulation
from marketsim._model.parties import fill_lobby
from marketsim._optimum.lobbies import solve as lobbies
from marketsim._optimum.pairs import solve as pairs
from marketsim._optimum.solve import best_groups, solve


def has_even_sum(rows):
    return sum(row["point"] for row in rows) % 2 == 0


def ruled(rng, size, count, two_sided=False):
    """A simulation with a random few of the rules and costs."""
    teams = 1 if two_sided else pick(rng, [1, 2] if size % 2 == 0 else [1])
    options = [{"latency_cost": pick(rng, [0.1, 30])}]
    if teams == 2:
        options += [{"balance_cost": 2}]
    if not two_sided:
        options += [{"min_group_size": max(size - 2, teams), "empty_seat_cost": 1.5}]
    rules = {"teams": teams, "distance_cost": pick(rng, [0, 1, 5])}
    if rng.random() < 0.65:
        rules |= {"penalty": pick(rng, [2, 9, 100]), "patience": pick(rng, [None, 3])}
        options += [{"same": ["mode"]}, {"max_gap": 2}, {"max_latency": 6}, {"may_reject": False}]
        options += [{"allowed": has_even_sum}]
        options += [{"roles": {"a": 1, "b": size // teams - 1}}] * (size // teams > 1 > two_sided)
    for option in options:
        rules |= option if rng.random() < 0.35 else {}
    market = ms.Market(ms.spaces.Line(), size, two_sided, **rules)
    table = random_arrivals(rng, market, count, not two_sided and rng.random() < 0.4)
    table[["ping_east", "ping_west"]] = rng.integers(1, 9, (count, 2))
    table["mode"], table["role"] = (
        rng.choice(["x", "y"], count),
        rng.choice(["a", "b", "a|b"], count),
    )
    if rng.random() < 0.5:
        seat = table.groupby("party").cumcount() if "party" in table else 0
        table["player"] = [f"p{n}" for n in seat + size * rng.integers(count // 2 + 1, size=count)]
    return Simulation(market, table.drop(columns="y"))


def brute_force(simulation):
    """Groups cost what the market says. The unserved pay what the engine charges one who waits."""
    requests, market = simulation.requests(), simulation.market
    free = replace(market, penalty=0, may_reject=False) if market.must_match else market
    nobody = Hindsight(requests, pd.DataFrame({"members": []}))
    left_alone = replace(simulation, market=free).play(nobody).requests
    unserved = left_alone["cost"].to_numpy()[requests.row]
    stays = (left_alone["outcome"] == "unmatched").to_numpy()[requests.row]
    members = {p.id: list(range(p.id, p.id + p.size)) for p in requests.parties()}
    groups = {}
    for number in range(1, market.group_size + 1):
        for leaders in combinations(members, number):
            ids = [own for leader in leaders for own in members[leader]]
            if market.least_size <= len(ids) <= market.group_size and not requests.side[ids].sum():
                row = np.array([[-1] * (market.group_size - len(ids)) + ids])
                waits = (requests.time[ids[-1]] - requests.time[ids]).sum()
                groups[frozenset(leaders)] = waits + requests.costs(row)[0]

    def could_fill(left):
        left = [own for own in left if stays[own]]
        if market.two_sided:
            return len(set(requests.side[left])) == 2
        sizes = requests.party_size[left].tolist()
        return fill_lobby(sizes, market.group_size, market.teams) is not None

    @cache
    def best(left):
        costs = [cost + best(left - own) for own, cost in groups.items() if own <= left]
        if not (market.must_match and could_fill(left)):
            costs.append(sum(unserved[members[own]].sum() for own in left))
        return min(costs)

    return best(frozenset(members))


def assert_the_engine_agrees(simulation):
    best = solve(simulation.requests())
    run = simulation.play(Hindsight(simulation.requests(), best.matches))
    assert run.total_cost == pytest.approx(best.upper, rel=1e-9)
    pd.testing.assert_frame_equal(best.matches, run.matches[best.matches.columns])
    return best


@pytest.mark.parametrize(("size", "two_sided"), [(2, False), (2, True), (3, False), (4, False)])
def test_against_brute_force_and_the_engine(monkeypatch, size, two_sided):
    rng = np.random.default_rng(size + 10 * two_sided)
    for trial in range(45 if size == 2 else 18):
        simulation = ruled(rng, size, 1 + trial % 9, two_sided)
        optimum = brute_force(simulation)
        assert_exact(simulation.requests(), optimum)
        assert_the_engine_agrees(simulation)
        with monkeypatch.context() as patch:
            patch.setattr(lobbies, "MOST_REQUESTS", 0)
            patch.setattr(pairs, "WINDOW", 4)
            checked_gap(simulation.requests(), best_groups, optimum)


@pytest.mark.parametrize(("size", "two_sided"), [(2, False), (2, True), (4, False), (6, False)])
def test_longer_runs_are_legal_and_below_the_strategies(size, two_sided):
    rng = np.random.default_rng(20 + size)
    for _ in range(5 if size == 2 else 3):
        simulation = ruled(rng, size, 140, two_sided)
        best = assert_the_engine_agrees(simulation)
        assert best.exact or (size > 2 and best.notes)
        for name in ("nearest", "batch"):
            assert best.lower <= simulation.play(ms.strategy(name)).total_cost * (1 + 1e-9)


@pytest.mark.parametrize("size", [2, 4])
def test_rematches_are_left_out_of_the_lower_end_and_of_the_matches(size):
    table = pd.DataFrame({"time": np.arange(4 * size), "player": np.tile(np.arange(2 * size), 2)})
    table["x"] = table["player"] // size * 10.0
    market = ms.Market(ms.spaces.Line(), size, teams=2, penalty=100, rematch_after=50)
    best = assert_the_engine_agrees(Simulation(market, table))
    free = ms.optimum(replace(market, rematch_after=None), table).upper
    assert best.lower == pytest.approx(free) and best.upper > free + 1
    assert "rematch_after" in best.notes[0]
    assert size > 2 or len(best.matches) == 4
    assert ms.optimum(replace(market, rematch_after=1), table).exact


def test_the_lower_end_counts_the_lobbies_that_a_scarce_role_allows():
    table = pd.DataFrame({"time": np.arange(200) / 100, "x": 0, "role": "damage"})
    table.loc[::20, "role"] = "tank"
    market = ms.Market(ms.spaces.Line(), 4, penalty=50, roles={"tank": 1, "damage": 3})
    best = ms.optimum(market, table)
    assert 160 * 50 <= best.lower <= best.upper < 1.01 * 160 * 50
