"""The random trees: they never shorten a distance, are low, and stretch little on average."""

from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest
from literal_trees import paths_used_by
from tied_arrivals import height, tied_arrivals

import marketsim as ms
from marketsim._strategies.papers.trees.embedding import random_tree
from marketsim._strategies.papers.trees.grids import Grids
from marketsim._strategies.papers.trees.vertex import Vertex


def metric(kind, size):
    rng, steps = np.random.default_rng(size), np.arange(size)
    if kind == "uniform":
        return 1 - np.eye(size)
    if kind == "cycle":
        apart = np.abs(steps[:, None] - steps).astype(float)
        return np.minimum(apart, size - apart)
    points = {
        "plane": rng.random((size, 2)),
        "ten dimensions": rng.normal(size=(size, 10)),
        "doubling gaps": 2.0 ** (steps[:, None] - size / 2),
        "repeated points": rng.integers(4, size=(size, 2)).astype(float),
    }[kind]
    return np.linalg.norm(points[:, None] - points, axis=-1)


KINDS = ("plane", "ten dimensions", "doubling gaps", "repeated points", "uniform", "cycle")


def tree_distances(table, seed):
    return ms.spaces.Tree(*random_tree(table, np.random.default_rng(seed))).matrix


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("size", [1, 2, 3, 150])
def test_no_distance_shrinks_and_the_tree_is_low(kind, size):
    table = metric(kind, size)
    for seed in range(3):
        parent, way = random_tree(table, np.random.default_rng(seed))
        assert (ms.spaces.Tree(parent, way).matrix >= table * (1 - 1e-12)).all()
        assert height(parent) <= np.log2(size) + 1


@pytest.mark.parametrize("kind", KINDS)
def test_every_pair_is_stretched_little_on_average(kind):
    """A single tree stretches some edge of a cycle by about its whole length."""
    table = metric(kind, 96)
    mean = np.mean([tree_distances(table, seed) for seed in range(40)], axis=0)
    stretch = mean[table > 0] / table[table > 0]
    assert stretch.max() < 2.5 * np.log2(96)
    assert stretch.mean() < 3.5
    assert not mean[table == 0].any()


def test_two_thousand_sites():
    table = metric("plane", 2000)
    parent, way = random_tree(table, np.random.default_rng(0))
    assert (ms.spaces.Tree(parent, way).matrix >= table * (1 - 1e-12)).all()
    assert height(parent) <= 11


def tree_distance(strategy, a, b):
    up, down = (set(paths_used_by(strategy)(tuple(place))) for place in (a, b))
    return sum(length for _, length in up ^ down)


@pytest.mark.parametrize(
    "space",
    [ms.spaces.Line(), ms.spaces.Euclidean(3), ms.spaces.Geographic(grid_angle=9, centre=(25, 60))],
    ids=repr,
)
def test_grids_shorten_by_no_more_than_a_cell_and_stretch_little(space):
    market = ms.Market(space, distance_cost=0.5)
    arrivals = tied_arrivals(market, 12, 0)
    places = space.places(space.read(arrivals))
    first, second = np.triu_indices(12, 1)
    true = 0.5 * space.distances(places[first], places[second])
    cell, on_trees = true.min() / 10, []
    for seed in range(30):
        strategy = ms.strategy("tree-random", cell=cell)
        ms.simulate(market, arrivals, strategy, seed)
        pairs = zip(places[first], places[second], strict=True)
        on_trees.append([tree_distance(strategy, a, b) for a, b in pairs])
    assert (np.array(on_trees) >= true - 2 * cell).all()
    assert np.mean(on_trees / true) < 12


def test_grids_never_grow_far_beyond_the_arrivals():
    """With shifts that are wholly random, a few seeds would put these hundreds apart."""
    market, pair = ms.Market(ms.spaces.Line()), [(0.0,), (1.0,)]
    for seed in range(300):
        numbers = map(Vertex, count())
        grids = Grids(market, 0.05, np.random.default_rng(seed), numbers.__next__, lambda _: None)
        ends = {place: grids.locate(place) for place in pair}
        assert tree_distance(SimpleNamespace(_locate=ends.get), *pair) < 15


def test_a_scenario_takes_its_sites_from_a_forecast_and_not_from_its_own_arrivals():
    """The seed fixes the tree, and none of its edges joins two of the run's own places."""
    probes, trees = np.random.default_rng(0).uniform(0, 3, (300, 2)), []
    for seed in (1, 1, 2):
        strategy = ms.strategy("tree-counters", sites=20)
        result = ms.run("plane", strategy, seed, overrides={"requests": 100})
        trees.append([paths_used_by(strategy)(tuple(probe)) for probe in probes])
    assert trees[0] == trees[1] != trees[2]
    assert 15 <= len({path[0] for path in trees[0]}) <= 20
    own = result.requests[["x", "y"]].to_numpy()
    own_distances = np.linalg.norm(own[:, None] - own, axis=-1)
    lengths = {length for path in trees[2] for _, length in path[:-1]}
    assert not any(
        np.isclose(own_distances, length, rtol=1e-12, atol=0).any() for length in lengths
    )


@pytest.mark.parametrize("sites", [5, 1000])
def test_street_nodes_are_the_sites_and_are_thinned_if_too_many(sites):
    ring = [(node, (node + 1) % 30) for node in range(30)]
    lon_lat = [(25 + 1e-3 * node, 60) for node in range(30)]
    streets = ms.spaces.Streets(lon_lat, ring + [edge[::-1] for edge in ring], [10] * 60)
    strategy = ms.strategy("tree-counters", sites=sites)
    ms.simulate(ms.Market(streets), tied_arrivals(ms.Market(streets), 0, 0), strategy)
    assert len({paths_used_by(strategy)((node,))[0] for node in range(30)}) == min(sites, 30)
    if sites >= 30:
        for node in range(1, 30):
            assert tree_distance(strategy, [0], [node]) >= streets.between((0,), (node,))
