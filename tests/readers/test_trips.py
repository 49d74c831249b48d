"""Trip files, by coordinates or by zone, and files of pickups only."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import Transformer

from marketsim._base.errors import InputError
from marketsim._readers.areas import read_boundary
from marketsim._readers.log import read_log
from marketsim._readers.options import LogOptions

START = pd.Timestamp("2016-03-10 08:00")
UTM = "EPSG:32618"
LON, LAT = ["pickup_longitude", "dropoff_longitude"], ["pickup_latitude", "dropoff_latitude"]
WEST = shapely.box(-74.1, 40.6, -73.9505, 40.9)


def trips(count=100):
    """A trip a minute, each of 150 s, from a little further east each time."""
    pickup, east = START + pd.to_timedelta(np.arange(count), "min"), np.arange(count) / 10 / count
    columns = {"pickup_datetime": pickup, "dropoff_datetime": pickup + pd.Timedelta(seconds=150)}
    columns |= {LON[0]: -74 + east, LAT[0]: 40.7, LON[1]: -73.9994 + east, LAT[1]: 40.8}
    return pd.DataFrame(columns)


@pytest.fixture
def read(tmp_path):
    def read(frame, seed=0, **options):
        frame.to_csv(tmp_path / "trips.csv", index=False)
        return read_log(tmp_path / "trips.csv", LogOptions(**options), seed)

    return read


@pytest.fixture
def polygons(tmp_path):
    def write(shapes, name="areas.gpkg", crs=UTM, **columns):
        gpd.GeoDataFrame(columns, geometry=shapes, crs=4326).to_crs(crs).to_file(tmp_path / name)
        return tmp_path / name

    return write


def side(log, sign):
    return log.arrivals[log.arrivals["side"] == sign]


def ends_accounted_for(log):
    aside = (n * (2 if reason.startswith("rows") else 1) for reason, n in log.set_aside.items())
    return len(log.arrivals) + sum(aside)


def test_pickups_are_passengers_and_dropoffs_are_drivers(read):
    log = read(trips().sample(frac=1, random_state=0))
    assert (log.kind, log.origin, log.rows_read) == ("trips", START, 100)
    assert list(side(log, -1)["time"]) == list(range(0, 6000, 60))
    assert list(side(log, 1)["time"]) == list(range(150, 5940, 60))
    assert (set(side(log, -1)["lat"]), set(side(log, 1)["lat"])) == ({40.7}, {40.8})
    assert log.set_aside == {"drop-offs after the last pickup": 3}
    assert log.arrivals["time"].is_monotonic_increasing
    assert (len(log.trips), set(log.trips["duration"]), log.trips["to_lat"][0]) == (
        100,
        {150},
        40.8,
    )


def test_each_flaw_costs_only_the_end_that_it_touches(read):
    frame = trips()
    frame.loc[10, [LON[0], LAT[0]]] = 0
    frame.loc[11, [LON[1], LAT[1]]] = 0
    frame.loc[12, LAT[0]] = np.nan
    frame.loc[13, LON[1]] = -7.4
    frame.loc[14, "dropoff_datetime"] += pd.Timedelta(hours=23)
    frame.loc[15, "dropoff_datetime"] = START
    frame.loc[16, "dropoff_datetime"] = pd.NaT
    frame.loc[17, "pickup_datetime"] = pd.NaT
    frame.loc[18, ["pickup_datetime", "dropoff_datetime"]] -= pd.Timedelta(days=9)
    log = read(frame)
    assert {reason: row - 2 for reason, row in log.first_rows.items()} == {
        "pickups at 0,0": 10,
        "drop-offs at 0,0": 11,
        "pickups without valid coordinates": 12,
        "drop-offs over 100 km from the centre": 13,
        "drop-offs of trips over 3 hours": 14,
        "drop-offs no later than the pickup": 15,
        "drop-offs without a valid time": 16,
        "rows without a valid pickup_datetime": 17,
        "rows far in time from the rest": 18,
        "drop-offs after the last pickup": 97,
    }
    assert (ends_accounted_for(log), len(log.trips), log.origin) == (200, 92, START)
    assert len(read(frame, keep_strays=True).arrivals) == len(log.arrivals) + 7


def test_a_trip_begun_before_start_still_frees_its_driver(read):
    log = read(trips(), start="08:10", end="08:20")
    assert log.origin == START + pd.Timedelta(minutes=10)
    assert list(side(log, 1)["time"]) == list(range(30, 540, 60))
    assert (len(side(log, -1)), len(log.trips), ends_accounted_for(log)) == (10, 10, 200)


def test_a_duration_or_a_time_of_day_may_stand_for_the_dropoff_time(read):
    frame = trips(1000)  # Past midnight.
    expected = read(frame).arrivals
    by_duration = frame.drop(columns="dropoff_datetime").assign(duration_min=2.5)
    by_clock = frame.assign(dropoff_datetime=frame["dropoff_datetime"].dt.time)
    pd.testing.assert_frame_equal(read(by_duration).arrivals, expected)
    pd.testing.assert_frame_equal(read(by_clock).arrivals, expected)


def test_trips_without_durations_keep_their_destinations_and_their_passengers(read):
    log = read(trips(3).drop(columns="dropoff_datetime").assign(passenger_count=[1, 4, 2]))
    assert (log.kind, list(log.trips["to_lat"])) == ("pickups", [40.8] * 3)
    assert list(log.trips["passenger_count"]) == [1, 4, 2]
    assert log.trips["duration"].isna().all()


def test_a_trip_across_a_clock_change_keeps_its_true_length(read):
    frame = trips(2).assign(
        pickup_datetime=["2022-03-13 01:55", "2022-11-06 00:55"],
        dropoff_datetime=["2022-03-13 03:05", "2022-11-06 01:05"],
    )
    assert list(read(frame, timezone="America/New_York").trips["duration"]) == [600, 600]


def test_swapped_coordinates_need_the_flag(read):
    swapped = trips().rename(columns=dict(zip(LON + LAT, LAT + LON, strict=True)))
    with pytest.raises(InputError, match=r"row 2: .*--swap-lon-lat"):
        read(swapped)
    pd.testing.assert_frame_equal(read(swapped, swap_lon_lat=True).arrivals, read(trips()).arrivals)


def test_metres_labelled_as_degrees_need_the_flag(read):
    metres = trips()
    metres[LON], metres[LAT] = Transformer.from_crs(4326, UTM, always_xy=True).transform(
        metres[LON].to_numpy(), metres[LAT].to_numpy()
    )
    with pytest.raises(InputError, match=r"not degrees.*--crs"):
        read(metres)
    pd.testing.assert_frame_equal(read(metres, crs=UTM).arrivals, read(trips()).arrivals)
    with pytest.raises(InputError, match="Unknown --crs"):
        read(metres, crs="EPSG:0")
    metres[LON + LAT] = np.random.default_rng(0).uniform(0, 80, (100, 4))
    with pytest.raises(InputError, match="km from their centre"):
        read(metres)


def test_a_boundary_keeps_what_is_inside(read, polygons):
    log = read(trips(), boundary=polygons([WEST]))
    assert (len(side(log, -1)), len(log.trips), ends_accounted_for(log)) == (50, 49, 200)
    assert log.set_aside["pickups outside the boundary"] == 50
    assert log.boundary.symmetric_difference(WEST).area < 1e-9


def test_a_boundary_reveals_a_swap_that_stays_on_the_map(read, polygons):
    berlin = polygons([shapely.box(13, 52, 14, 53)], crs=4326)
    with pytest.raises(InputError, match="--swap-lon-lat"):
        read(pd.DataFrame({"time": [1], "lon": 52.5, "lat": 13.4}), boundary=berlin)


@pytest.mark.parametrize("name", ["city.geojson", "city.shp", "city.gpkg"])
def test_boundaries_are_mended_and_joined(polygons, name):
    bow_tie = shapely.Polygon([(-73, 40), (-72, 41), (-72, 40), (-73, 41)])
    boundary = read_boundary(polygons([WEST, bow_tie], name))
    assert boundary.is_valid
    assert boundary.area == pytest.approx(WEST.area + 0.5)


def test_bad_boundaries(polygons, tmp_path):
    unlabelled = polygons([WEST], "city.shp")
    unlabelled.with_suffix(".prj").unlink()
    damaged = polygons([WEST, WEST], "city.geojson")
    damaged.write_text(damaged.read_text().replace('"Feature"', '"Featur"', 1), "utf-16")
    (tmp_path / "notes.txt").write_text("hello")
    for path, message in (
        (unlabelled, r"\.prj"),
        (damaged, "only 1 of its 2 features"),
        (polygons([WEST, None], "holed.gpkg"), "feature 2"),
        (polygons([shapely.Point(-74, 40)]), "no polygons"),
        (tmp_path / "notes.txt", "as polygons"),
        (tmp_path / "none.gpkg", "No such file"),
    ):
        with pytest.raises(InputError, match=message):
            read_boundary(path)


def test_zone_trips_fall_evenly_within_their_zones(read, polygons):
    ring = shapely.box(-74, 40, -73.96, 40.04) - shapely.box(-73.99, 40.01, -73.97, 40.03)
    island, other = shapely.box(-73.9, 40, -73.88, 40.02), shapely.box(-73.8, 40, -73.7, 40.1)
    zones = polygons([ring, island, other], OBJECTID=[8, 9, 7], LocationID=[7, 7, 8])
    frame = trips(4000).drop(columns=LON + LAT).assign(PULocationID="007", DOLocationID=8.0)
    frame.loc[5, "PULocationID"] = "264"
    log = read(frame, zones=zones)
    pickups, dropoffs = (shapely.points(side(log, sign)[["lon", "lat"]]) for sign in (-1, 1))
    assert (ring | island).buffer(1e-6).contains(pickups).all()
    assert other.buffer(1e-6).contains(dropoffs).all()
    assert island.contains(pickups).mean() == pytest.approx(4 / 16, abs=0.025)
    assert log.set_aside["pickups in a zone that the zone file lacks"] == 1
    assert list(log.zones["zone"]) == ["7", "8"]
    assert (set(side(log, -1)["zone"]), set(side(log, 1)["zone"])) == ({"7"}, {"8"})
    assert (set(log.trips["zone"]), set(log.trips["to_zone"])) == ({"7"}, {"8"})
    assert log.arrivals.equals(read(frame, zones=zones).arrivals)
    assert not log.arrivals.equals(read(frame, seed=1, zones=zones).arrivals)


def test_zone_trips_need_the_zones_and_their_ids(read, polygons):
    frame, zones = pd.DataFrame({"time": [1], "zone": ["SoHo"]}), polygons([WEST], hood=["Soho"])
    with pytest.raises(InputError, match="--zones FILE"):
        read(frame)
    with pytest.raises(InputError, match="--zone-id, from: hood"):
        read(frame, zones=zones)
    assert len(read(frame, zones=zones, zone_id="hood").arrivals) == 2


@pytest.mark.parametrize("supply", [0.5, 1, 2.5])
def test_modelled_drivers_follow_the_pickups(read, supply):
    hours = np.random.default_rng(0).triangular(0, 6, 6, 2000)
    frame = pd.DataFrame({"time": hours * 3600, "lon": -74 + hours / 100, "lat": 40.7})
    log = read(frame, supply=supply)
    drivers, passengers = side(log, 1), side(log, -1)
    assert (log.kind, log.trips, len(drivers)) == ("pickups", None, 2000 * supply)
    by_hour = [np.histogram(each["time"], np.arange(7) * 3600)[0] for each in (drivers, passengers)]
    np.testing.assert_allclose(by_hour[0] / supply, by_hour[1], atol=20)
    assert drivers["time"].between(*passengers["time"].agg(["min", "max"])).all()
    # Were a driver put at the pickup whose time it takes, it would have a perfect match.
    assert abs(np.corrcoef(drivers["time"], drivers["lon"])[0, 1]) < 0.1
    assert any(f"modelled, not real: {supply:g} for each" in line for line in log.assumptions)


def test_an_absurd_supply_is_refused_before_it_is_drawn(read):
    with pytest.raises(InputError, match="above the limit"):
        read(pd.DataFrame({"time": [1], "lon": -74, "lat": 40.7}), supply=1e15)
