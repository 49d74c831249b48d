"""Small runs and street networks for the tests of pictures and streets."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import marketsim as ms
from marketsim._engine.simulation import Simulation
from marketsim._model.market import Market
from marketsim._strategies.lookup import make_strategy
from marketsim.spaces import Streets

# A block in Helsinki, about 550 m square, driven one way round: 0, 1, 2, 3.
CORNERS = np.array([(24.94, 60.17), (24.95, 60.17), (24.95, 60.175), (24.94, 60.175)])


def axes():
    return Figure().add_subplot()


def part(ax, name):
    (artist,) = [child for child in ax.get_children() if child.get_gid() == name]
    return artist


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


def fleet_round_the_block():
    """That driver as a fleet's car 0, which picks up at 95 s and drops off at corner 1 at 105 s."""
    run = ride_round_the_block()
    run.requests = run.requests.assign(
        driver=pd.array([None, 0]),
        served_by=pd.array([0, None]),
        pickup_time=[95, np.nan],
        dropoff_time=[105, np.nan],
    )
    ends = pd.DataFrame(CORNERS[[1, 0, 0, 1]].reshape(2, 4))
    run.legs = ends.set_axis(["from_lon", "from_lat", "to_lon", "to_lat"], axis=1).assign(
        driver=0, kind=["pickup", "trip"], start_time=[5, 95], end_time=[95, 105], load=[0, 1]
    )
    return run


def small_fleet(seats=1):
    """Ten cars serve 100 passengers on the unit square."""
    changes = {"requests": 100, "fleet.size": 10, "fleet.seats": seats, "fleet.stop_time": 0.02}
    return ms.run("pooling", "insertion", overrides=changes | {"arrivals.passengers.rate": 20.0})
