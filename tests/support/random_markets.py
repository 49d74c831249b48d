"""Small random markets, and ways to look at their results."""

import numpy as np
import pandas as pd

import marketsim as ms

SPACES = ("line", "plane", "tree", "grid")


def random_market(kind, seed, count, *, ties=False, rate=3.0, **rules):
    """A market on the named kind of space, and `count` arrivals in shuffled order."""
    rng = np.random.default_rng(seed)
    if kind == "line":
        space, places = ms.spaces.Line(), {"x": rng.normal(0, 4, count)}
    elif kind == "plane":
        space = ms.spaces.Euclidean()
        places = {"x": rng.uniform(0, 5, count), "y": rng.uniform(0, 5, count)}
    elif kind == "tree":
        parent = [-1, *(rng.integers(vertex) for vertex in range(1, 400))]
        space = ms.spaces.Tree(parent, rng.integers(1, 3, 400) if ties else rng.uniform(0, 1, 400))
        places = {"point": rng.permutation(400)[np.arange(count) % 400]}
    else:
        space = ms.spaces.Geographic(grid_angle=29, centre=(-74, 40.7))
        places = {"lon": rng.normal(-74, 4e-5, count), "lat": rng.normal(40.7, 4e-5, count)}
    arrivals = pd.DataFrame({"time": rng.uniform(0, count / rate, count), **places})
    if ties and kind != "grid":
        arrivals = arrivals.round()
    if rules.get("two_sided"):
        arrivals["side"] = np.resize([1, -1], count)
    return ms.Market(space, **rules), arrivals


def distance_table(market, arrivals):
    """The cost of the distance between every two rows."""
    places = market.space.places(market.space.read(arrivals))
    return market.distance_cost * market.space.distances(places[:, None], places)


def match_times(result):
    """Each group of input rows, and when it was matched."""
    return dict(zip(result.matches["members"], result.matches["time"], strict=True))


def line(times, ratings, **columns):
    return pd.DataFrame({"time": times, "x": ratings, **columns})
