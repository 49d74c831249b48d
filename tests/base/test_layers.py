"""Opening GIS files: the formats, the choice of a layer, and fetching nothing."""

import gzip
import json
import re
import shutil
import subprocess
import sys
import zipfile
from contextlib import suppress

import geopandas
import pyogrio
import pytest
import shapely

from marketsim._base.errors import InputError
from marketsim._base.gis.layers import read_layer
from marketsim._readers.areas import read_boundary

BOX, OTHER = shapely.box(4, 52, 5, 53), shapely.box(6, 52, 7, 53)


def frame(*shapes):
    return geopandas.GeoDataFrame(geometry=list(shapes), crs=4326)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """An address on this machine, and its log. A thread would not do, as GDAL may hold the GIL."""
    log = tmp_path_factory.mktemp("server") / "log"
    command = [sys.executable, "-u", "-m", "http.server", "0", "--bind", "127.0.0.1"]
    with (
        log.open("a") as file,
        subprocess.Popen(command, cwd=log.parent, stdout=subprocess.PIPE, stderr=file) as process,
    ):
        yield re.search(r"http://[\d.:]+", process.stdout.readline().decode())[0], log
        process.terminate()


def vrt(address):
    return (
        f'<OGRVRTDataSource><OGRVRTLayer name="a"><SrcDataSource>{address}/a.geojson'
        "</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>"
    )


def linked_crs(address):
    crs = {"type": "link", "properties": {"href": f"{address}/crs"}}
    return json.dumps(json.loads(frame(BOX).to_json()) | {"crs": crs})


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("name", "content"),
    [
        *((f"a.{suffix}", vrt) for suffix in ("gpkg", "shp", "geojson", "kml", "vrt", "gdb")),
        ("a.geojson", linked_crs),
    ],
)
def test_a_file_makes_nothing_be_fetched(name, content, server, tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    address, log = server
    log.write_text("")
    (tmp_path / "in").mkdir()
    (file := tmp_path / "in" / name).write_text(content(address))
    for path in (file, file.parent, shutil.make_archive(tmp_path / "a", "zip", file.parent)):
        with pytest.raises(InputError, match="Cannot read"):
            read_layer(path, "Polygon")
    assert not log.read_text()
    with suppress(RuntimeError):
        pyogrio.read_dataframe(file)
    assert "GET" in log.read_text(), "GDAL alone does fetch it"


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("suffix", ["gpkg", "shp", "fgb", "geojson", "geojsonl", "kml", "gdb"])
def test_formats_open_and_stay_untouched(suffix, tmp_path):
    (folder := tmp_path / "in").mkdir()
    driver = {"kml": "KML", "gdb": "OpenFileGDB"}.get(suffix)
    frame(BOX).to_file(folder / f"a b.{suffix}", driver=driver)
    before = {file: file.stat().st_mtime_ns for file in folder.rglob("*")}
    assert read_boundary(folder / f"a b.{suffix}").area == pytest.approx(1)
    assert {file: file.stat().st_mtime_ns for file in folder.rglob("*")} == before
    if suffix != "geojsonl":
        assert read_boundary(shutil.make_archive(tmp_path / "a", "zip", folder)).area == 1


def test_a_small_file_that_unpacks_to_a_huge_list_is_refused(tmp_path):
    huge = b"[" + b"0," * 2_000_000 + b"0]"
    (tmp_path / "a.geojson").write_bytes(gzip.compress(huge))
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.geojson", huge)
    for name in ("a.geojson", "a.zip"):
        with pytest.raises(InputError, match="its size"):
            read_layer(tmp_path / name, "Polygon")


def test_a_layer_is_named_and_can_be_chosen(tmp_path):
    path = tmp_path / "city.gpkg"
    frame(BOX.centroid).to_file(path, layer="stops")
    frame(BOX).to_file(path, layer="centre")
    assert "Read the layer 'centre'" in read_layer(path, "Polygon").notes[0]
    frame(OTHER, shapely.MultiPolygon([BOX])).to_file(path, layer="mixed", promote_to_multi=False)
    with pytest.raises(InputError, match=r"2 layers of polygons: centre, mixed.*city.gpkg:centre"):
        read_boundary(path)
    assert read_boundary(f"{path}:mixed").area == 2
    with pytest.raises(InputError, match="Did you mean 'centre'"):
        read_boundary(f"{path}:center")


def test_features_that_gdal_passes_over_are_counted(tmp_path):
    document = json.loads(frame(BOX, OTHER, BOX).to_json())
    document["features"][1]["type"] = "Faeture"
    (tmp_path / "a.geojson").write_text(json.dumps(document), encoding="utf-16")
    layer = read_layer(tmp_path / "a.geojson", "Polygon")
    assert (len(layer.frame), layer.skipped) == (2, 1)
    assert "Skipped 1 of the 3" in layer.notes[0]
