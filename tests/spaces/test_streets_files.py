"""Reading street networks: directions, speeds, junctions, formats and damage."""

import contextlib
import gzip
import json
import re

import geopandas
import networkx as nx
import numpy as np
import pytest
import shapely
from locations import PROJECT, SHARED
from pyproj import Geod

from marketsim._base.errors import InputError
from marketsim.spaces import Streets

DATA = SHARED / "data"
A, B, C, D = (4.0, 52.0), (4.01, 52.0), (4.01, 52.01), (4.0, 52.01)
MPH = 1.609344


def seconds(points, kmh=30):
    return Geod(ellps="WGS84").line_length(*zip(*points, strict=True)) / (kmh / 3.6)


def drive(streets, origin, destination):
    return streets.travel(*streets.places(np.array([origin, destination])))


def layer(lines, **columns):
    return geopandas.GeoDataFrame(columns, geometry=list(map(shapely.LineString, lines)), crs=4326)


@pytest.fixture
def read(tmp_path):
    def read_content(content, name="streets.geojson", **options):
        if isinstance(content, geopandas.GeoDataFrame):
            content.to_file(tmp_path / name)
        else:
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return Streets.from_file(tmp_path / name, **options)

    return read_content


def graphml(kind=nx.MultiDiGraph, nodes=(A, B, C), crs="epsg:4326", **first_edge):
    """A triangle, driven 0, 1, 2 if it is directed; and a node that nothing leads to."""
    graph = kind(crs=crs)
    for number, (x, y) in enumerate([*nodes, nodes[0]]):
        graph.add_node(number, x=str(x), y=str(y))
    graph.add_edge(0, 1, **first_edge)
    graph.add_edges_from([(1, 2), (2, 0)])
    return "\n".join(nx.generate_graphml(graph))


@pytest.mark.parametrize(
    ("stated", "options", "kmh"),
    [
        ("50", {}, 50),
        (50.0, {}, 50),
        ("25 mph", {}, 25 * MPH),
        ("25MPH", {}, 25 * MPH),
        ("25", {"speed_unit": "mph"}, 25 * MPH),
        ("50 km/h", {"speed_unit": "mph"}, 50),
        ("['25 mph', '35 mph']", {}, 30 * MPH),
        ("40;60", {}, 50),
        ("42,5", {}, 42.5),
        ("none", {}, 130),
        *((unusable, {}, 30) for unusable in ("FI:urban", "None", "0", "-5", "999", "", None)),
        (None, {"default_speed": "20 mph"}, 20 * MPH),
        (None, {"default_speed": 20, "speed_unit": "mph"}, 20 * MPH),
    ],
)
def test_speeds(read, stated, options, kmh):
    streets = read(layer([(A, B)], MaxSpeed=[stated]), **options)
    assert drive(streets, A, B) == pytest.approx(seconds([A, B], kmh))
    by_default = kmh == 30 or "default_speed" in options
    assert any("No usable speed: 1 of 1" in note for note in streets.notes) == by_default


@pytest.mark.parametrize(
    ("columns", "along", "against"),
    [
        ({"oneway": ["yes", "no"]}, True, False),
        ({"oneway": [True, False]}, True, False),
        ({"ONEWAY": [1, None]}, True, False),
        ({"oneway": ["-1", None]}, False, True),
        ({"oneway": ["F", "B"]}, True, False),
        ({"oneway": ["T", "B"]}, False, True),
        ({"junction": ["roundabout", None]}, True, False),
        ({"junction": ["circular", None]}, True, False),
        ({"oneway": ["[False, True]", "no"]}, True, False),
        ({"junction": ["roundabout", None], "oneway": ["no", None]}, True, True),
        ({"other_tags": ['"oneway"=>"yes"', None], "highway": ["primary"] * 2}, True, False),
        ({}, True, True),
    ],
)
def test_one_way_streets(read, columns, along, against):
    streets = read(layer([(A, B), (B, C, D, A)], **columns))
    direct, around = seconds([A, B]), seconds([B, C, D, A])
    assert drive(streets, A, B) == pytest.approx(direct if along else around)
    assert drive(streets, B, A) == pytest.approx(direct if against else around)
    if not along:
        assert streets.route(*streets.places(np.array([A, B]))).tolist() == [
            list(corner) for corner in (A, D, C, B)
        ]


def test_columns_with_other_names_can_be_named(read):
    frame = layer([(A, B), (B, C, D, A)], Dir=["TF", "TW"], posted_mph=[10, 20])
    streets = read(frame, oneway_column="dir", speed_column="POSTED_MPH")
    assert drive(streets, A, B) == pytest.approx(seconds([A, D, C, B], 20 * MPH))
    with pytest.raises(InputError, match="Did you mean 'posted_mph'"):
        read(frame, speed_column="posted")


def test_lines_join_at_a_shared_point_but_not_on_a_bridge(read):
    middle = (4.005, 52.005)
    crossing = read(layer([(A, middle, C), (B, middle, D), (D, middle, B)]))
    assert len(crossing.node_lon_lat) == 5
    assert drive(crossing, A, B) == pytest.approx(seconds([A, middle, B]))
    bridge = read(layer([(A, C), (B, D), (C, B)]))
    assert drive(bridge, A, B) == pytest.approx(seconds([A, C, B]))


def test_a_street_drawn_for_each_direction_gains_no_nodes(read):
    assert len(read(layer([(A, B, B, C), (C, B, A)])).node_lon_lat) == 2


@pytest.mark.parametrize(
    ("tags", "reason"),
    [
        ({"highway": "service"}, None),
        ({"highway": "['living_street', 'residential']"}, None),
        ({"highway": ["footway", "steps"]}, "footway"),
        ({"highway": "['residential', 'steps']"}, "steps"),
        ({"highway": "track"}, "track"),
        ({"highway": "track", "motor_vehicle": "yes"}, None),
        ({"highway": "razed"}, "razed"),
        ({"railway": "rail"}, "railway"),
        ({"highway": "primary", "railway": "tram"}, None),
        ({"natural": "coastline"}, "natural"),
        ({"name": "a link drawn by hand"}, None),
        ({"highway": "primary", "access": "private"}, "access=private"),
        ({"highway": "primary", "access": "['yes', 'no']"}, "access=no"),
        ({"highway": "primary", "access": "no", "motorcar": "destination"}, None),
        ({"highway": "primary", "vehicle": "delivery; destination"}, None),
        ({"highway": "road", "vehicle": "agricultural;forestry"}, "vehicle=agricultural;forestry"),
    ],
)
def test_cars_drive_only_where_they_may(read, tags, reason):
    features = [
        {"type": "Feature", "properties": own, "geometry": {"type": "LineString", "coordinates": c}}
        for own, c in ((tags, (A, B)), ({"highway": "residential"}, (B, C, D, A)))
    ]
    streets = read(json.dumps({"type": "FeatureCollection", "features": features}))
    assert drive(streets, B, A) == pytest.approx(349.44 if reason else 82.41, abs=0.01)
    assert (f"not for cars (1 {reason})" in " ".join(streets.notes)) == bool(reason)


def test_a_column_of_highway_numbers_closes_nothing(read):
    assert len(read(layer([(A, B), (B, C)], highway=["A12", None])).node_lon_lat) == 3


def test_degrees_that_claim_to_be_metres_are_refused(read):
    mislabelled = layer([(A, B)]).set_crs(3857, allow_override=True)
    with pytest.raises(InputError, match=r"look like degrees.*crs="):
        read(mislabelled)
    assert drive(read(mislabelled, crs="EPSG:4326"), A, B) == pytest.approx(seconds([A, B]))


NODES = "node_index,pos_x,pos_y\n0,4.00,52.00\n1,4.01,52.00\n"
THERE, BACK = '"LINESTRING (4 52, 4.01 52)"', '"LINESTRING (4.01 52, 4 52)"'


@pytest.mark.parametrize(
    ("edges", "expected"),
    [
        ("from_node,to_node,distance,travel_time\n0,1,687,60\n1,0,687,75", 75),
        ("From;To;Length;Speed;Oneway\n0;1;750,5;36;no", 75.05),
        ("Roads of 2020\nsep,\n\nfrom,to,time\n0,1,60,\n1,0,75,", 75),
        ("u,v,oneway,time\n0,1,False,60\n1,0,False,75", 75),
        ("source\ttarget\tdirected\n0.0\t1.0\tfalse", 82.41),
        ("from,to,length\n0,1,0.687\n1,0,0.687", "0.001 times those on the map"),
        ("from,to,time\n0,1,1\n1,0,1.25", "Give them in seconds"),
        ("from,to\n0,1", "no two nodes.*Each row is one direction"),
        ("from,to\n0,7", "ends at node 7"),
        ("from,to", "holds no streets"),
        ("lon,lat\n4,52", "needs the columns from and to"),
    ],
)
def test_tables_of_edges_with_their_nodes_beside_them(read, tmp_path, edges, expected):
    (tmp_path / "town_nodes.csv").write_text(NODES, encoding="utf-16")
    if isinstance(expected, str):
        with pytest.raises(InputError, match=expected):
            read(edges, "town_edges.csv")
    else:
        assert drive(read(edges, "town_edges.csv"), B, A) == pytest.approx(expected, abs=0.01)


def test_a_table_of_nodes_can_be_named_and_lengths_are_the_tables(read, tmp_path):
    (tmp_path / "corners.csv").write_text(NODES)
    edges = "from,to,length\n0,1,700\n1,0,900"
    with pytest.raises(InputError, match="nodes=FILE"):
        read(edges, "roads.csv")
    streets = read(edges, "roads.csv", nodes=tmp_path / "corners.csv")
    assert streets.lengths(np.array([[0], [1]]), np.array([[1], [0]])).tolist() == [700, 900]


@pytest.mark.parametrize(
    "links",
    [
        f"from_node_id,to_node_id,directed,geometry,free_speed\n1,2,1,{THERE},9\n2,1,1,{BACK},60",
        f"WKT,maxspeed\n{THERE},60\nLINESTRING (oops,5",
    ],
)
def test_links_as_wkt(read, links):
    assert drive(read(links, "a.csv"), B, A) == pytest.approx(seconds([A, B], 60))


def test_openstreetmaps_xml_in_any_order_and_cut_by_its_edge(read):
    def way(tags, *nodes):
        tags = "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())
        return "<way>" + "".join(f'<nd ref="{node}"/>' for node in nodes) + f"{tags}</way>"

    ways = way({"highway": "primary", "oneway": "yes"}, 0, 1, 99, 3) + way({"building": "a"}, 1, 0)
    ways += way({"highway": "residential", "maxspeed": "50"}, 1, 2, 3, 0)
    nodes = "".join(
        f'<node id="{n}" lon="{x}" lat="{y}"/>' for n, (x, y) in enumerate([A, B, C, D])
    )
    streets = read(gzip.compress(f"<osm>{ways}{nodes}</osm>".encode()), "a.osm.xml.gz")
    assert drive(streets, A, B) == pytest.approx(seconds([A, B]))
    assert drive(streets, B, A) == pytest.approx(seconds([B, C, D, A], 50))
    assert "1 ways have nodes that the file lacks" in " ".join(streets.notes)
    assert "OpenStreetMap" in streets.credit


def test_what_is_left_out_is_counted(read):
    lines = [(A, B), (B, C), (C, D), (A, C)]
    frame = layer(lines, oneway=[0, 0, 1, 0], highway=["primary"] * 3 + ["footway"])
    frame.loc[4, "geometry"] = shapely.Point(A)
    streets = read(frame.set_crs(4326, allow_override=True))
    notes = " ".join(streets.notes)
    assert "3 of 4 nodes. Cut 1 nodes and 0.7 of 2.5 km" in notes
    assert "1 of 5 features, which are not readable lines" in notes
    assert "1 of 4 lines, which are not for cars" in notes
    assert "OpenStreetMap" in streets.credit
    assert read(frame, credit="The council").credit == "The council"


@pytest.mark.parametrize("name", ["a.gpkg", "a.shp", "a.fgb", "a.parquet"])
def test_formats_with_projected_three_dimensional_multilines(name, tmp_path):
    lines = shapely.force_3d(shapely.MultiLineString([(A, B), (B, C)]), 5)
    frame = geopandas.GeoDataFrame({"maxspeed": [50]}, geometry=[lines], crs=4326).to_crs(28992)
    (frame.to_parquet if name.endswith("parquet") else frame.to_file)(tmp_path / name)
    streets = Streets.from_file(tmp_path / name)
    assert drive(streets, A, C) == pytest.approx(seconds([A, B, C], 50), rel=1e-5)


def test_metres_without_a_crs_need_one(tmp_path):
    layer([(A, B)]).to_crs(28992).to_file(tmp_path / "a.shp")
    (tmp_path / "a.prj").unlink()
    with pytest.raises(InputError, match="crs="):
        Streets.from_file(tmp_path / "a.shp")
    assert Streets.from_file(tmp_path / "a.shp", crs="EPSG:28992").within_reach([A]).all()


def test_the_layer_of_lines_is_found_or_asked_for(tmp_path):
    path, roads = tmp_path / "city.gpkg", layer([(A, B)])
    roads.boundary.to_file(path, layer="stops")
    roads.to_file(path, layer="roads")
    assert len(Streets.from_file(path).node_lon_lat) == 2
    layer([(A, B), (B, C)]).to_file(path, layer="rails")
    with pytest.raises(InputError, match="2 layers of lines"):
        Streets.from_file(path)
    assert len(Streets.from_file(path, layer="rails").node_lon_lat) == 3
    with pytest.raises(InputError, match="Did you mean 'roads'"):
        Streets.from_file(path, layer="road")


@pytest.mark.parametrize(
    ("first_edge", "expected"),
    [
        ({}, seconds([A, B])),
        ({"length": "1000", "maxspeed": "36"}, 100),
        ({"length": 1000.0, "maxspeed": "36", "speed_kph": 72.0}, 50),
        ({"length": "1000", "maxspeed": "36", "travel_time": "7.5"}, 7.5),
        ({"length": "nan", "geometry": shapely.LineString([A, D, B]).wkt}, seconds([A, D, B])),
        ({"geometry": "LINESTRING (oops"}, seconds([A, B])),
    ],
)
def test_graphml_times(read, first_edge, expected):
    streets = read(graphml(**first_edge), "a.graphml")
    assert drive(streets, A, B) == pytest.approx(expected)
    assert drive(streets, B, A) == pytest.approx(seconds([B, C, A]))
    assert "3 of 4 nodes" in streets.notes[0]


def test_undirected_graphml_keeps_its_one_way_streets(read):
    geometry = shapely.LineString([B, D, C, A]).wkt
    tags = {"oneway": "True", "from": "1", "to": "0", "length": "1", "geometry": geometry}
    streets = read(graphml(nx.MultiGraph, **tags), "a.graphml")
    assert drive(streets, A, B) == pytest.approx(seconds([A, C, B]))
    assert streets.route((1,), (0,)).tolist() == [list(corner) for corner in (B, D, C, A)]


@pytest.mark.parametrize("crs", ["EPSG:28992", "{'init': 'epsg:28992'}", "+init=epsg:28992"])
def test_projected_and_compressed_graphml(read, crs):
    nodes = layer([(A, B, C)]).to_crs(28992).get_coordinates().to_numpy()
    streets = read(gzip.compress(graphml(nodes=nodes, crs=crs).encode()), "a.graphml.gz")
    assert streets.node_lon_lat == pytest.approx(np.array([A, B, C]))


ENTITIES = "".join(f'<!ENTITY e{i + 1} "{f"&e{i};" * 10}">' for i in range(9))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "as GraphML"),
        (graphml()[:-40], "as GraphML: .*line"),
        (f'<!DOCTYPE g [<!ENTITY e0 "ha">{ENTITIES}]><graphml>&e9;</graphml>', "DOCTYPE"),
        ("<graphml><graph/></graphml>", "holds no streets"),
        ("<graphml>" + "<graph><node>" * 99, "nested more than"),
        (gzip.compress(b'<graphml a="' + b"a" * 3_000_000), "unpacks to more"),
        (graphml(highway="['footway', 'residential']"), r"not for cars \(1 footway"),
        (graphml().replace(">4.01<", "><", 1), "node 1 needs numbers for x and y"),
        (graphml().replace('"x"', '"east"'), "node 0 needs numbers"),
        (graphml().replace('target="2"', 'target="7"'), "edge number 2 ends at node 7"),
        (graphml().replace('node id="3"', 'node id="0"'), "node number 4 needs an id"),
        (graphml().replace('target="0"', 'target="3"'), "no two nodes with a way there and back"),
        (graphml(crs="mars"), "reference system mars"),
        (graphml(nodes=[(5e5, 4e6)] * 3), "not longitude and latitude"),
        (graphml(length="1e300"), "a day"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_bad_graphml_is_refused_by_name(read, content, message):
    with pytest.raises(InputError, match=f"bad.graphml.*{message}"):
        read(content, "bad.graphml")


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("not a map", {}, "Cannot read"),
        (layer([]), {}, "holds no streets"),
        (layer([(A, A)]), {}, "none of its lines has a length"),
        (layer([(A, B)], highway=["steps"]), {}, "not for cars"),
        (layer([(A, B), (B, C)], oneway=["T", "F"]), {}, "street 0: oneway is 't'"),
        (layer([(A, B)]), {"default_speed": 0}, "default_speed"),
        (layer([(A, B)]), {"speed_unit": "kmh"}, "Did you mean 'km/h'"),
    ],
)
def test_bad_layers_and_options_are_refused(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", ["a.graphml", "a.geojson"])
def test_damage_gives_a_message_or_finite_times(read, name):
    whole = layer([(A, B), (B, C, A)], oneway=["yes", "no"], maxspeed=["9 mph", "30"]).to_json()
    if name == "a.graphml":
        whole = graphml(length="9", maxspeed="9 mph", geometry=shapely.LineString([A, D, B]).wkt)
    words, rng, readable = re.split(r"([\w.]+)", whole), np.random.default_rng(0), 0
    for _ in range(80):
        damaged = list(words)
        odd = ["", "NaN", "-1", "1e999", "1e99", "null", "node", "[]", *words[1::2]]
        damaged[rng.integers(len(words))] = odd[rng.integers(len(odd) if rng.random() < 0.5 else 8)]
        with contextlib.suppress(InputError):
            assert np.isfinite(read("".join(damaged), name).compiled).all()
            readable += 1
    assert 0 < readable < 80


def test_the_shipped_helsinki_streets():
    streets = Streets.from_file(PROJECT / "scenarios" / "data" / "helsinki-streets.gpkg")
    assert len(streets.node_lon_lat) > 500
    assert "OpenStreetMap" in streets.credit
    station, market_square = (24.9414, 60.1705), (24.9525, 60.1675)
    assert streets.within_reach([station, market_square]).all()
    assert 60 < drive(streets, station, market_square) < 300


@pytest.mark.skipif(not DATA.is_dir(), reason="needs the real street files")
@pytest.mark.parametrize(("name", "size"), [("lowermanhattan", 2110), ("Nootdorp", 533)])
def test_real_graphml_agrees_with_networkx(name, size):
    def edge_seconds(edge):
        stated = re.findall(r"(\d+)( mph)?", edge.get("maxspeed", "30"))
        kmh = np.mean([int(number) * (MPH if unit else 1) for number, unit in stated])
        return float(edge["length"]) / kmh * 3.6

    streets = Streets.from_file(DATA / f"{name}.graphml")
    graph = nx.read_graphml(DATA / f"{name}.graphml", force_multigraph=True)
    for *key, edge in list(graph.edges(keys=True, data=True)):
        edge["seconds"] = edge_seconds(edge)
        if edge.get("access") == "no":
            graph.remove_edge(*key)
    nodes = sorted(max(nx.strongly_connected_components(graph), key=len))
    places = streets.places(np.array([[float(graph.nodes[n][c]) for c in "xy"] for n in nodes]))
    assert len(streets.node_lon_lat) == len(nodes) == size
    for origin in range(0, size, 200):
        times = nx.single_source_dijkstra_path_length(graph, nodes[origin], weight="seconds")
        expected = [times[node] for node in nodes]
        np.testing.assert_allclose(streets.travel(places[origin], places), expected, atol=1e-6)


@pytest.mark.skipif(not DATA.is_dir(), reason="needs the real street files")
def test_a_real_layer_has_the_junctions_and_directions_that_osmnx_recorded():
    streets = Streets.from_file(DATA / "piedmont.gpkg", default_speed="25 mph")
    points = geopandas.read_file(DATA / "piedmont.gpkg", layer="nodes").set_index("osmid").geometry
    graph = nx.MultiDiGraph()
    for _, row in geopandas.read_file(DATA / "piedmont.gpkg", layer="edges").iterrows():
        time = row["length"] / (float(row["maxspeed"][:2] or 25) * MPH) * 3.6
        ways = [(row["from"], row["to"]), (row["to"], row["from"])]
        graph.add_edges_from(ways[: 1 if row["oneway"] else 2], seconds=time)
    nodes = sorted(max(nx.strongly_connected_components(graph), key=len))
    places = streets.places(points[nodes].get_coordinates().to_numpy())
    for origin in range(0, len(nodes), 40):
        times = nx.single_source_dijkstra_path_length(graph, nodes[origin], weight="seconds")
        # OSMnx measures on a sphere.
        expected = pytest.approx([times[node] for node in nodes], rel=0.003)
        assert streets.travel(places[origin], places) == expected
