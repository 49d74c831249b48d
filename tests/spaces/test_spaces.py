from itertools import permutations

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from pyproj import Geod
from random_markets import SPACES, random_market

import marketsim as ms
from marketsim.spaces._compiled import fill_distances


def match_distance(space, arrivals, **rules):
    market = ms.Market(space, group_size=len(arrivals), **rules)
    return ms.simulate(market, arrivals.assign(time=0), "nearest").matches["distance"].item()


def two_places(bearing, metres, start=(-73.98, 40.75)):
    lon, lat, _ = Geod(ellps="WGS84").fwd(*start, bearing, metres)
    return pd.DataFrame({"lon": [start[0], lon], "lat": [start[1], lat]})


@pytest.mark.parametrize("kind", SPACES)
def test_one_pair_arrays_and_compiled_code_agree(kind):
    market, arrivals = random_market(kind, 0, 30)
    space = market.space
    places = np.ascontiguousarray(space.places(space.read(arrivals)))
    compiled = np.empty(30)
    fill_distances(space.compiled, places[0], places, 30, compiled)
    one_by_one = [space.between(tuple(places[0]), tuple(place)) for place in places]
    assert space.distances(places[0], places) == pytest.approx(one_by_one)
    assert compiled == pytest.approx(one_by_one)


@pytest.mark.parametrize("name", ["x", "Rating", "ELO", "mmr"])
def test_a_line_reads_the_usual_names(name):
    assert match_distance(ms.spaces.Line(), pd.DataFrame({name: [1500, 1420]})) == 80


def test_weighted_attributes():
    space = ms.spaces.Euclidean(weights={"skill": 1, "ping": 4})
    assert match_distance(space, pd.DataFrame({"skill": [0, 30], "ping": [20, 10]})) == 50


def test_tree_distances_are_path_lengths():
    parent, weight = [3, 0, 0, -1, 3, 1], [1, 2, 3, 99, 4, 0.5]
    graph = nx.Graph([(v, p, {"weight": weight[v]}) for v, p in enumerate(parent) if p >= 0])
    expected = nx.floyd_warshall_numpy(graph, range(6))
    assert ms.spaces.Tree(parent, weight).matrix == pytest.approx(expected)


@pytest.mark.parametrize("start", [(-73.98, 40.75), (179.99, -17), (20, 78)])
@pytest.mark.parametrize("bearing", [0, 70, 200])
def test_straight_lines_are_geodesic_metres(start, bearing):
    distance = match_distance(ms.spaces.Geographic(), two_places(bearing, 20_000, start))
    assert distance == pytest.approx(20_000, rel=1e-5)


@pytest.mark.parametrize(("bearing", "detour"), [(29, 1), (119, 1), (74, 2**0.5)])
def test_a_street_grid_is_direct_only_along_its_streets(bearing, detour):
    space = ms.spaces.Geographic(grid_angle=29, centre=(-73.98, 40.75))
    assert match_distance(space, two_places(bearing, 3000)) == pytest.approx(3000 * detour, 1e-4)


def test_any_crs_gives_metres():
    degrees = two_places(45, 5000)
    points = gpd.points_from_xy(degrees["lon"], degrees["lat"], crs=4326).to_crs(2263)
    in_feet = pd.DataFrame({"x": points.x, "y": points.y})
    for space, arrivals in (
        (ms.spaces.Geographic(), gpd.GeoDataFrame(geometry=points)),
        (ms.spaces.Geographic(crs="EPSG:2263"), in_feet),
    ):
        assert match_distance(space, arrivals) == pytest.approx(5000, rel=1e-5)
    with pytest.raises(ms.InputError, match=r"row 0: lon .* give the space a crs"):
        match_distance(ms.spaces.Geographic(), in_feet.set_axis(["lon", "lat"], axis=1))


@pytest.mark.parametrize("size", [2, 3, 7])
def test_a_tour_is_the_shortest_closed_one(size):
    points = np.random.default_rng(size).uniform(size=(size, 2))
    tours = (points[[0, *order, 0]] for order in permutations(range(1, size)))
    shortest = min(np.hypot(*np.diff(tour, axis=0).T).sum() for tour in tours)
    arrivals = pd.DataFrame(points, columns=["x", "y"])
    found = match_distance(ms.spaces.Euclidean(), arrivals, group_metric="tour")
    assert found == pytest.approx(shortest)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ms.spaces.Finite([[0, 1]]), "square"),
        (lambda: ms.spaces.Finite([[0, np.inf], [1, 0]]), r"matrix\[0\]\[1\] is inf"),
        (lambda: ms.spaces.Finite([[0, 1, 5], [1, 0, 1], [5, 1, 0]]), "through point 1"),
        (lambda: ms.spaces.Finite(np.broadcast_to(0, (10**5, 10**5))), "1 to 10,000"),
        (lambda: ms.spaces.Tree([-1, 2, 1], [0, 1, 1]), "cycle"),
        (lambda: ms.spaces.Tree([-1, 0], [0, -1]), r"weight\[1\]"),
        (lambda: ms.spaces.Geographic(grid_angle=29), "centre"),
        (
            lambda: match_distance(ms.spaces.Tree([-1], [0]), pd.DataFrame({"point": [0, 1]})),
            "row 1",
        ),
    ],
)
def test_a_bad_space_is_refused(make, message):
    with pytest.raises(ms.InputError, match=message):
        make()
