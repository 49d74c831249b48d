"""Small runs and street networks for the tests of pictures and streets."""

import numpy as np
import pandas as pd

from marketsim._engine.simulation import Simulation
from marketsim._model.market import Market
from marketsim._strategies.lookup import make_strategy
from marketsim.spaces import Streets

# A block in Helsinki, about 550 m square, driven one way round: 0, 1, 2, 3.
CORNERS = np.array([(24.94, 60.17), (24.95, 60.17), (24.95, 60.175), (24.94, 60.175)])


def block():
    edges = [(0, 1), (1, 2), (2, 3), (3, 0)]
    return Streets(CORNERS, edges, [10, 20, 30, 40], credit="© The $5 and $10 atlas")


def play(space, columns, strategy="nearest", **rules):
    market = Market(space, two_sided="side" in columns, **rules)
    return Simulation(market, pd.DataFrame(columns)).play(make_strategy(strategy))


def ride_round_the_block():
    """A passenger at corner 0 waits 5 s for a driver at corner 1, who must go the long way."""
    lon, lat = CORNERS[:2].T
    return play(block(), {"time": [0, 5], "side": [-1, 1], "lon": lon, "lat": lat})
