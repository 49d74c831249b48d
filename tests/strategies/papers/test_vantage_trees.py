"""The trees behind greedy-dual's front, against measuring every row."""

from itertools import pairwise

import numpy as np
import pytest
from random_markets import SPACES, distance_table, random_market

from marketsim._strategies.papers.moats import balls

COUNT, EDGES = 600, np.array([0, 500, 590, 600])


def forest(kind, ties, scale):
    market, arrivals = random_market(kind, 3, COUNT, ties=ties, distance_cost=scale)
    places = np.array(market.space.places(market.space.read(arrivals)), dtype=float, order="C")
    rows = np.zeros(COUNT, balls.ROW)
    rows["point"] = np.arange(COUNT)
    rows["lag"] = np.random.default_rng(0).uniform(-1, 2, COUNT).round(0 if ties else 9)
    pending = np.zeros(balls.MOST_PENDING, balls.PENDING)
    trees = balls.Forest(market.space.compiled, scale, rows, places.copy(), EDGES, pending)
    return trees, places, distance_table(market, arrivals) + rows["lag"]


@pytest.mark.parametrize("scale", [0.0, 0.7, 50.0])
@pytest.mark.parametrize("ties", [False, True])
@pytest.mark.parametrize("kind", SPACES)
def test_a_search_finds_the_least_distance_plus_lag(kind, ties, scale):
    trees, places, slack = forest(kind, ties, scale)
    balls.plant(trees, 0)
    balls.plant(trees, 1)
    best = [balls.search(trees, EDGES[:-1], (places, at), np.inf) for at in range(COUNT)]
    found = trees.rows["point"][best]
    assert slack[np.arange(COUNT), found] == pytest.approx(slack[:, :590].min(axis=1))


@pytest.mark.parametrize("ties", [False, True])
@pytest.mark.parametrize("kind", SPACES)
def test_thinning_keeps_just_enough_to_answer_from_everywhere(kind, ties):
    trees, _, slack = forest(kind, ties, 1.0)
    balls.strike_beaten(trees)
    rows = trees.rows
    for start, stop in pairwise(EDGES):
        kept = rows["point"][start:stop][rows["lag"][start:stop] < np.inf]
        assert slack[:, kept].min(axis=1) == pytest.approx(slack[:, start:stop].min(axis=1))
        among_kept = slack[np.ix_(kept, kept)]
        assert (among_kept <= among_kept.diagonal()[:, None] - 1e-9).sum() == 0
        assert not ties or (among_kept <= among_kept.diagonal()[:, None]).sum() == len(kept)
