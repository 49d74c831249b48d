"""Driving times and routes agree with NetworkX's Dijkstra, from a table and from hub labels."""

import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from drawn_runs import CORNERS, block, play, ride_round_the_block
from pyproj import Geod

from marketsim._base.errors import InputError
from marketsim.spaces import Streets
from marketsim.spaces._compiled import fill_distances
from marketsim.spaces._space import Form
from marketsim.spaces._streets import hubs as _streets_hubs
from marketsim.spaces._streets import network as _streets_network


@pytest.fixture(params=[Form.TABLE, Form.HUBS], ids=["table", "hubs"])
def form(request, monkeypatch):
    if request.param is Form.HUBS:
        monkeypatch.setattr(_streets_network, "MAX_TABLE_NODES", 0)
        monkeypatch.setattr(_streets_hubs, "_UNCUT_CELL", 5)
    return request.param


def town(seed):
    """A grid with missing and one-way streets, tunnels, loops, twin streets and many ties."""
    rng = np.random.default_rng(seed)
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(11, 11)).to_directed()
    edges = [edge for edge in grid.edges if rng.random() < 0.75]
    edges += [*rng.integers(121, size=(8, 2)).tolist(), *edges[:9], (60, 60)]
    graph = nx.MultiDiGraph()
    for a, b in edges:
        graph.add_edge(a, b, seconds=rng.integers(4) if seed % 2 else rng.uniform(1, 60))
    kept = sorted(max(nx.strongly_connected_components(graph), key=len))
    graph = nx.relabel_nodes(graph.subgraph(kept), {node: i for i, node in enumerate(kept)})
    rows = np.array(list(graph.edges(data="seconds")))
    return graph, Streets(np.column_stack(np.divmod(kept, 11)) / 1000, rows[:, :2], rows[:, 2])


def dijkstra_table(graph):
    times = dict(nx.all_pairs_dijkstra_path_length(graph, weight="seconds"))
    return np.array([[times[a][b] for b in range(len(graph))] for a in range(len(graph))])


@pytest.mark.parametrize("seed", range(6))
def test_every_time_is_dijkstras(form, seed):
    graph, streets = town(seed)
    expected, places = dijkstra_table(graph), np.arange(len(graph), dtype=float)[:, None]
    assert streets.compiled[0] == form
    np.testing.assert_allclose(streets.travel(places[:, None], places), expected, atol=1e-7)
    means = streets.distances(places[:, None], places)
    np.testing.assert_allclose(means, (expected + expected.T) / 2, atol=1e-7)
    row = np.empty(len(places))
    for node in range(0, len(places), 7):
        fill_distances(streets.compiled, places[node], places, len(places), row)
        assert row.tolist() == means[node].tolist() == means[:, node].tolist()
        assert row.tolist() == [streets.between((node,), other) for other in places]


@pytest.mark.parametrize("seed", range(2))
def test_a_route_follows_streets_and_takes_the_least_time(form, seed):
    graph, streets = town(seed)
    expected = dijkstra_table(graph)
    pairs = np.vstack([[3, 3], np.random.default_rng(0).integers(len(graph), size=(60, 2))])
    for (a, b), route in zip(pairs, streets.routes(pairs[:, :1], pairs[:, 1:]), strict=True):
        nodes = streets.places(route)[:, 0].astype(int).tolist()
        assert (nodes[0], nodes[-1]) == (a, b)
        assert nx.path_weight(graph, nodes, "seconds") == pytest.approx(expected[a, b], abs=1e-7)


def test_lengths_are_those_of_the_routes(form):
    graph, streets = town(1)
    pairs = np.random.default_rng(0).integers(len(graph), size=(60, 2)).repeat(2, axis=0)
    routes, earth = streets.routes(pairs[:, :1], pairs[:, 1:]), Geod(ellps="WGS84")
    expected = [earth.line_length(*route.T) for route in routes]
    assert streets.lengths(pairs[:, :1], pairs[:, 1:]) == pytest.approx(expected)


def test_a_route_takes_the_bends_of_the_quicker_of_twin_streets():
    bends = [(0, 9), (0, 1), (1, 1)]
    edges, seconds = [(0, 1), (0, 1), (1, 0)], [9, 2, 5]
    streets = Streets([(0, 0), (1, 0)], edges, seconds, bend_lon_lat=bends, bend_counts=[1, 2, 0])
    assert streets.route((0,), (1,)).tolist() == [[0, 0], [0, 1], [1, 1], [1, 0]]
    assert [len(line) for line in streets.lines()] == [3, 4, 2]


def test_the_driver_is_charged_one_way_and_strategies_see_the_mean(form):
    assert ride_round_the_block().connection_cost == 20 + 30 + 40
    assert block().between((0,), (1,)) == (10 + 90) / 2


@pytest.mark.parametrize("strategy", ["nearest", "hemisphere"])
def test_a_run_is_the_same_from_hub_labels_as_from_a_table(strategy, monkeypatch):
    rng = np.random.default_rng(0)
    lon, lat = rng.uniform(0, 0.01, (2, 200))
    columns = {"time": rng.uniform(0, 200, 200), "side": [1, -1] * 100, "lon": lon, "lat": lat}
    by_table = play(town(0)[1], columns, strategy)
    monkeypatch.setattr(_streets_network, "MAX_TABLE_NODES", 0)
    pd.testing.assert_frame_equal(play(town(0)[1], columns, strategy).matches, by_table.matches)


def test_a_point_too_far_from_the_streets_is_refused_by_row():
    # At this latitude 0.001 degrees north are 111 m, and east 55 m.
    points = CORNERS[0] + np.array([(0, -0.002), (-0.004, 0), (0, -0.0023), (np.nan, 0), (0, 99)])
    assert block().within_reach(points).tolist() == [True, True, False, False, False]
    with pytest.raises(InputError, match=r"row 2: .* is 256 m .* max_snap is 250 m"):
        block().read(pd.DataFrame(points[:3], columns=["lon", "lat"]))


def test_arguments_rebuild_the_space_without_finding_its_times(monkeypatch):
    streets = town(2)[1]
    places = np.arange(20.0)[:, None]
    expected = streets.travel(places, places[::-1])
    with monkeypatch.context() as patch:
        patch.delattr(_streets_network.Network, "_table")
        rebuilt = Streets(**streets.arguments())
    assert rebuilt.travel(places, places[::-1]).tolist() == expected.tolist()


def test_a_worker_is_sent_no_times_and_finds_them_once():
    streets = town(2)[1]
    table, _ = streets.compiled, streets.places(streets.node_lon_lat)
    sent = pickle.dumps(streets)
    assert len(sent) < table.nbytes / 4
    first, second = pickle.loads(sent), pickle.loads(sent)
    assert first.compiled is second.compiled
    assert first.compiled.tolist() == table.tolist()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"edges": [(0, 1), (1, 2), (2, 3), (3, 1)]}, "no way from node 0 to node 1 and back"),
        ({"edges": [(0, 1), (1, 2), (2, 3), (3, 4)]}, r"edges\[3\]"),
        ({"edges": [0, 1, 2, 3]}, "pairs of numbers"),
        ({"edges": [], "seconds": []}, "no way"),
        ({"seconds": [1, np.inf, 1, 1]}, r"seconds\[1\]"),
        ({"seconds": [1, 1, -1, 1]}, r"seconds\[2\]"),
        ({"seconds": [1]}, "1 entries for 4 edges"),
        ({"node_lon_lat": CORNERS * 1000}, "in degrees"),
        ({"node_lon_lat": "here"}, "pairs of numbers"),
        ({"bend_counts": [1, 0, 0, 0]}, "bend_counts"),
        ({"max_snap": np.nan}, "max_snap"),
    ],
)
def test_bad_arrays_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        Streets(**block().arguments() | change)


def test_labels_too_large_for_memory_are_refused_before_they_are_made(monkeypatch):
    monkeypatch.setattr(_streets_network, "MAX_TABLE_NODES", 0)
    monkeypatch.setattr(_streets_hubs, "MAX_LABEL_BYTES", 1000)
    with pytest.raises(InputError, match="above the limit"):
        town(0)[1].between((0,), (1,))
