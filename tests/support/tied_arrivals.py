"""Random arrivals and trees with the ties that real logs have."""

import numpy as np
import pandas as pd

import marketsim as ms

UNIX = 1_700_000_000
TIES = ("none", "times", "places", "both", "unix")


def tied_arrivals(market, count, seed, ties="none", gap=None):
    """`count` arrivals in order of time, as many on one side as on the other."""
    rng = np.random.default_rng([seed, count])
    space = market.space
    gap = gap or 10 ** rng.uniform(-1.3, 0.7)
    time = rng.exponential(gap, count).cumsum()
    if ties in ("times", "both", "unix"):
        time = time.round() + UNIX * (ties == "unix")
    if space.columns == ("point",):
        values = rng.integers(space.size, size=(count, 1))
    elif space.columns == ("lon", "lat"):
        values = rng.uniform((24.94, 60.17), (24.945, 60.172), (count, 2))
    else:
        values = rng.uniform(0, 4, (count, len(space.columns)))
    if ties in ("places", "both", "unix"):
        values = values[rng.integers(max(2, count // 3), size=count) % count]
    table = pd.DataFrame({"time": time, **dict(zip(space.columns, values.T, strict=True))})
    if market.two_sided:
        table["side"] = rng.permutation(np.resize([1, -1], count))
    return table


def random_tree(seed, size, lengths=None):
    """A tree whose edges have lengths from `lengths`, or else of many sizes."""
    rng = np.random.default_rng(seed)
    parent = [-1, *(rng.integers(vertex) for vertex in range(1, size))]
    weight = 10 ** rng.uniform(-1, 0.5, size) if lengths is None else rng.choice(lengths, size)
    return ms.spaces.Tree(parent, weight)


def height(parent):
    """The most vertices on the way from one to the root."""
    level, found = np.arange(len(parent)), 0
    while len(level):
        level, found = np.asarray(parent)[level], found + 1
        level = level[level >= 0]
    return found
