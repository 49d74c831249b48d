"""The blossom solver, against brute force, NetworkX, rustworkx and its own duals."""

from functools import cache

import networkx as nx
import numpy as np
import pytest
import rustworkx

from marketsim._matching.graphs import solve_graph
from marketsim._matching.pairs import cheapest_largest_matching, cheapest_matching


def random_graph(rng, most):
    """Sparse to complete, with costs of both signs that are often tied."""
    count = int(rng.integers(1, most + 1))
    first, second = np.triu_indices(count, 1)
    kept = rng.permutation(len(first))[: round(len(first) * rng.choice([0.1, 0.3, 1]))]
    spread = rng.choice([1, 4, 10_000])
    cost = rng.integers(-spread, spread, len(kept)) + spread * rng.choice([-2, 0, 2])
    return count, second[kept], first[kept], cost


def size_and_cost(pairs, first, second, cost):
    assert len(set(np.ravel(pairs))) == 2 * len(pairs)
    costs = {frozenset(edge): value for *edge, value in zip(first, second, cost, strict=True)}
    return len(pairs), sum(costs[frozenset(pair)] for pair in pairs)


def cheapest_of_each_size(count, first, second, cost):
    edges = [(1 << a | 1 << b, c) for a, b, c in zip(first, second, cost, strict=True)]

    @cache
    def best(free):
        if not free:
            return {0: 0}
        lowest = free & -free
        found = dict(best(free ^ lowest))
        for ends, value in edges:
            if ends & lowest and ends & free == ends:
                for size, rest in best(free ^ ends).items():
                    found[size + 1] = min(found.get(size + 1, np.inf), rest + value)
        return found

    return best((1 << count) - 1)


def test_small_graphs_against_brute_force():
    rng = np.random.default_rng(1)
    for _ in range(400):
        count, *edges = random_graph(rng, 10)
        best = cheapest_of_each_size(count, *edges)
        assert size_and_cost(cheapest_largest_matching(count, *edges), *edges) == max(best.items())
        assert size_and_cost(cheapest_matching(count, *edges), *edges)[1] == min(best.values())


@pytest.mark.parametrize("scale", [1, 0.1, 1e-30, 1e30])
def test_larger_graphs_against_rustworkx(scale):
    rng = np.random.default_rng(2)
    for _ in range(60):
        count, first, second, cost = random_graph(rng, 90)
        graph = rustworkx.PyGraph()
        graph.add_nodes_from(range(count))
        gain = 100_000 - cost
        graph.add_edges_from(list(zip(first.tolist(), second.tolist(), gain.tolist(), strict=True)))
        theirs = list(rustworkx.max_weight_matching(graph, True, weight_fn=int))
        ours = cheapest_largest_matching(count, first, second, cost * scale)
        edges = first, second, cost
        assert size_and_cost(ours, *edges) == size_and_cost(theirs, *edges)


def test_matchings_of_any_size_against_networkx():
    rng = np.random.default_rng(3)
    for _ in range(40):
        count, first, second, cost = random_graph(rng, 30)
        graph = nx.Graph()
        graph.add_weighted_edges_from(zip(first, second, (-cost).tolist(), strict=True))
        theirs = list(nx.max_weight_matching(graph))
        ours = cheapest_matching(count, first, second, cost / 7)
        edges = first, second, cost
        assert size_and_cost(ours, *edges)[1] == size_and_cost(theirs, *edges)[1]


def test_the_duals_prove_the_matching_from_any_start():
    rng = np.random.default_rng(4)
    blossoms = 0
    for _ in range(60):
        count = int(rng.integers(2, 150))
        points = rng.random((count, 2))
        table = np.linalg.norm(points[:, None] - points, axis=-1)
        first, second = (ends.copy() for ends in np.triu_indices(count, 1))
        cap = rng.random(count) * rng.choice([0.2, 100])
        start = rng.normal(size=count), np.arange(count) ^ 1, rng.permutation(count)
        found = solve_graph(first, second, table[first, second], cap, *start)

        offset = found.rank[:, None] - found.first_rank
        inside = (offset >= 0) & (offset < found.size)
        slack = table - found.price[:, None] - found.price + 2 * (inside * found.moat) @ inside.T
        assert slack[first, second].min() > -1e-9
        assert (found.price <= cap + 1e-9).all()
        assert (found.size % 2 == 1).all()
        paid = np.where(found.mate < 0, cap, table[np.arange(count), found.mate] / 2)
        assert found.price.sum() - (found.size - 1) @ found.moat == pytest.approx(paid.sum())
        blossoms += len(found.size)
    assert blossoms > 500


def test_a_long_path_gives_up_its_free_edges_for_one_more_pair():
    first = np.arange(199)
    pairs = cheapest_largest_matching(200, first, first + 1, (first % 2 == 0) * 1e6)
    assert pairs.tolist() == np.arange(200).reshape(-1, 2).tolist()


@pytest.mark.parametrize("match", [cheapest_matching, cheapest_largest_matching])
def test_no_edges_no_pairs(match):
    assert match(0, [], [], []).shape == match(3, [], [], []).shape == (0, 2)
