"""Charges, and floors under them, that the optimum's solvers share."""

import math

import numpy as np

from marketsim._base.arrays import Floats
from marketsim._model.group_metrics import two_place_distance
from marketsim._model.requests import Requests
from marketsim.spaces._space import Form


def rounded_down(terms: Floats) -> float:
    """The value of a dual, less what rounding may have added where its terms cancel."""
    return math.fsum(terms.tolist()) - 1e-15 * float(np.abs(terms).sum())


def least_cost_per_diameter(requests: Requests) -> float:
    """A tour is at least twice the diameter. Of a user's own metric nothing is known."""
    market = requests.market
    if callable(market.group_metric):
        return 0.0
    return market.distance_cost * two_place_distance(market.group_metric, market.group_size)


def positions(requests: Requests) -> Floats:
    """Places on a line where no two requests are farther apart than they are charged for."""
    space, place = requests.market.space, requests.place
    if space.compiled[0] in (Form.STRAIGHT, Form.GRID):
        centred = place - place.mean(axis=0)
        widest_axis = np.linalg.eigh(centred.T @ centred)[1][:, -1]
        return np.asarray(centred @ widest_axis)
    if requests.market.two_sided:
        return np.zeros(len(place))  # One way may be much shorter than the mean of both.
    outlier = place[space.distances(place, place[0]).argmax()]
    return space.distances(place, outlier)
