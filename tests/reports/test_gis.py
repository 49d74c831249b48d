"""Matches as lines that a GIS opens."""

import json

import numpy as np
import pyogrio
import pytest
import shapely
from drawn_runs import CORNERS, block, play, ride_round_the_block

from marketsim._base.errors import InputError
from marketsim._reports.gis import matches_geodataframe, save_matches
from marketsim.spaces import Euclidean, Geographic, Line


def test_a_line_runs_from_driver_to_passenger_and_has_the_length_charged():
    columns = {"time": [0, 9], "side": [-1, 1], "lon": [987e3, 990e3], "lat": [210e3, 214e3]}
    frame = matches_geodataframe(play(Geographic(crs="EPSG:2263"), columns))
    assert frame.crs == "EPSG:4326"
    in_feet = frame.to_crs("EPSG:2263").get_coordinates().to_numpy()
    assert in_feet == pytest.approx(np.array([[990e3, 214e3], [987e3, 210e3]]))
    match = frame.iloc[0]
    assert (match["time"], match["driver_wait"], match["passenger_wait"]) == (9, 0, 9)
    assert match["distance"] == pytest.approx(5000 * 0.3048, rel=1e-3)


def test_on_streets_the_line_is_the_route():
    line = matches_geodataframe(ride_round_the_block()).geometry[0]
    assert line.equals(shapely.LineString(CORNERS[[1, 2, 3, 0]]))


def test_a_group_on_a_plane_has_spokes_and_no_crs(tmp_path):
    run = play(Euclidean(), {"time": [0, 1, 5], "x": [0, 3, 0], "y": [0, 0, 6]}, group_size=3)
    frame = pyogrio.read_dataframe(save_matches(run, tmp_path / "groups.gpkg"))
    assert frame.crs is None
    assert frame.geometry[0].wkt == "MULTILINESTRING ((0 0, 1 2), (3 0, 1 2), (0 6, 1 2))"
    assert frame.loc[0, ["members", "mean_wait", "max_wait"]].tolist() == ["0 1 2", 3, 5]
    with pytest.raises(InputError, match=r"\.gpkg"):
        save_matches(run, tmp_path / "groups.geojson")


@pytest.mark.parametrize("name", ["matches.geojson", "matches.GPKG"])
def test_gdal_reads_back_what_was_saved(name, tmp_path):
    run, path = ride_round_the_block(), tmp_path / name
    path.write_text("an older file")
    save_matches(run, path)
    frame = pyogrio.read_dataframe(path)
    assert frame.crs == "EPSG:4326"
    assert frame.loc[0, ["match", "members", "distance"]].tolist() == [0, "0 1", 90]
    assert frame.geometry[0].equals_exact(matches_geodataframe(run).geometry[0], 1e-9)
    assert block().credit in pyogrio.read_info(path)["layer_metadata"]["DESCRIPTION"]
    assert list(tmp_path.iterdir()) == [path]


def test_a_run_without_matches_gives_an_empty_layer(tmp_path):
    run = play(block(), {"time": [], "side": []})
    assert json.loads(save_matches(run, tmp_path / "a.geojson").read_bytes())["features"] == []
    about = pyogrio.read_info(save_matches(run, tmp_path / "a.gpkg"))
    assert (about["features"], about["geometry_type"]) == (0, "LineString")


def test_what_cannot_be_written_is_refused(tmp_path):
    with pytest.raises(InputError, match="no map"):
        matches_geodataframe(play(Line(), {"time": [0], "x": [0]}))
    with pytest.raises(InputError, match=r"\.geojson or \.gpkg"):
        save_matches(ride_round_the_block(), tmp_path / "matches.shp")


def test_geojson_follows_rfc_7946(tmp_path):
    columns = {"time": [0, 9], "side": [-1, 1], "lon": [179.99, -179.99], "lat": [-16.8, -16.8]}
    path = save_matches(play(Geographic(centre=(180, -16.8)), columns), tmp_path / "a.geojson")
    document = json.loads(path.read_text())
    assert "crs" not in document
    halves = shapely.geometry.shape(document["features"][0]["geometry"]).geoms
    assert [half.length for half in halves] == pytest.approx([0.01, 0.01])
