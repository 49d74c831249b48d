"""Small files that are easy to misread, each with the values that it stands for."""

from pathlib import Path

import geopandas as gpd
import pytest
import shapely

from marketsim._base.errors import InputError
from marketsim._readers.log import read_log
from marketsim._readers.options import LogOptions

FILES = Path(__file__).parents[1] / "cases" / "files"


def read(name, **options):
    return read_log(FILES / name, LogOptions(**options))


def times(log, side):
    return list(log.arrivals["time"][log.arrivals["side"] == side])


@pytest.mark.parametrize(
    ("name", "passengers", "drivers"),
    [
        (
            "trips_rounded_to_15min_lose_short_dropoffs",
            [0, 0, 900, 900, 1800, 2700],
            [300, 780, 1140, 1860, 2160],
        ),
        ("trips_request_and_pickup_time", [0, 120, 1200], [660, 720]),
        ("trips_drop_prefix_called_pickups_only", [0, 600, 1200], [300, 900]),
        ("trips_duration_hms_no_drivers", [0, 600, 1800], [300, 990]),
        ("trips_no_header", [0, 300, 1000], [600, 900]),
        ("trips_wkt_points", [0, 600], [300]),
        ("names_begintrip", [0, 600], [540]),
        ("names_pickup_dropoff_bare", [0, 600], [300]),
    ],
)
def test_trips(name, passengers, drivers):
    log = read(f"{name}.csv")
    assert (log.kind, times(log, -1), times(log, 1)) == ("trips", passengers, drivers)


@pytest.mark.parametrize(
    ("name", "passengers", "first_place"),
    [
        ("pickups_gis_xy_read_as_ratings.csv", [0, 30, 70, 120], [-87.631, 41.881]),
        ("pickups_points.geojson", [0, 10], [4.1, 52.1]),
        ("names_order_datetime.csv", [64_805, 64_845], [-0.971, 51.451]),
    ],
)
def test_pickups(name, passengers, first_place):
    log = read(name)
    assert (log.kind, times(log, -1)) == ("pickups", passengers)
    assert list(log.arrivals.query("side == -1")[["lon", "lat"]].iloc[0]) == first_place


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("queue_unknown_date_column_days_merged", [0, 86_405, 172_802, 259_209]),
        ("queue_wait_column_taken_as_arrival", [0, 10, 60, 180]),
        ("queue_join_and_leave_events_all_arrivals", [0, 4, 15]),
        ("queue_dotnet_ticks", [0, 10, 70, 130]),
        ("queue_weekday_column_blames_time", [72_000, 72_005]),
    ],
)
def test_queues(name, expected):
    assert list(read(f"{name}.csv").arrivals["time"]) == expected


def test_party_0_is_no_party():
    assert list(read("queue_party_zero_means_solo.csv").arrivals["party"].dropna()) == ["77", "77"]


@pytest.mark.parametrize(
    ("name", "players", "set_aside"),
    [
        ("chesscom_tournament_tag_kept.pgn", "b2 w2", 1),
        ("chesscom_daily_games_kept.pgn", "b3 w3", 2),
        ("chesscom_download_no_utctime.pgn", "b1 b2 w1 w2", 0),
        ("games_two_ratings_per_row.csv", "p1 p2 p3 p4 p5 p6", 0),
    ],
)
def test_games(name, players, set_aside):
    log = read(name)
    assert (log.kind, sorted(log.arrivals["player"])) == ("games", players.split())
    assert sum(log.set_aside.values()) == set_aside
    assert any("EndTime" in line for line in log.assumptions) == ("no_utctime" in name)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("gps_pings_read_as_pickups.csv", "one car's positions"),
        ("git_lfs_pointer.csv", "Git LFS pointer"),
        ("times_excel_minutes_seconds_only.csv", "only the minutes and seconds"),
    ],
)
def test_refusals(name, cause):
    with pytest.raises(InputError, match=cause):
        read(name)


def test_a_boundary_s_layer_is_named_and_can_be_chosen(tmp_path):
    path = tmp_path / "two.gpkg"
    for layer, east in (("district", 4.1), ("city", 4.2)):
        gpd.GeoDataFrame(geometry=[shapely.box(4, 52, east, 52.2)], crs=4326).to_file(
            path, layer=layer
        )
    with pytest.raises(InputError, match="district, city"):
        read("boundary_pickups.csv", boundary=path)
    log = read("boundary_pickups.csv", boundary=f"{path}:district")
    assert times(log, -1) == [0, 20]
    assert any("layer 'district'" in line for line in log.assumptions)
