"""The same trips and games, in the layouts of public files and with the columns in any order."""

import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from marketsim._base.errors import InputError
from marketsim._base.notes import warnings_in
from marketsim._readers.log import read_log
from marketsim._readers.options import LogOptions

COUNT = 250
RANDOM = np.random.default_rng(0)
ASKED = pd.Series(
    pd.Timestamp("2024-03-14 08:00")
    + pd.to_timedelta(np.sort(RANDOM.integers(0, 7200, COUNT)), "s")
)
SECONDS = pd.Series(RANDOM.integers(180, 1800, COUNT))
WAIT = pd.to_timedelta(RANDOM.integers(60, 400, COUNT), "s")
ENDED = ASKED + pd.to_timedelta(SECONDS, "s")
LON, TO_LON = (pd.Series(RANDOM.normal(-87.65, 0.03, COUNT).round(5)) for _ in range(2))
LAT, TO_LAT = (pd.Series(RANDOM.normal(41.9, 0.03, COUNT).round(5)) for _ in range(2))
FARE, CAR = RANDOM.uniform(5, 45, COUNT).round(2), RANDOM.integers(1000, 1040, COUNT)
ENDS = {"pickup_lon": LON, "pickup_lat": LAT, "dropoff_lon": TO_LON, "dropoff_lat": TO_LAT}
WHITE, BLACK = RANDOM.integers(800, 2400, (2, COUNT))
NAMES = [[f"{side}{at}" for at in range(COUNT)] for side in "wb"]


def unix(moments):
    return (moments - pd.Timestamp(0)) // pd.Timedelta(seconds=1)


def spelled(pattern, *columns):
    return [pattern.format(*cells) for cells in zip(*columns, strict=True)]


@pytest.fixture
def read(tmp_path):
    def read(table, header=True, **options):
        frame = pd.DataFrame(table)
        if header:
            frame = frame.sample(frac=1, axis=1, random_state=1)
        frame.to_csv(tmp_path / "log.csv", index=False, header=header)
        return read_log(tmp_path / "log.csv", LogOptions(**options))

    return read


def check_trips(log, seconds=SECONDS):
    expected = np.column_stack([unix(ASKED) - unix(ASKED)[0], LON, LAT, TO_LON, TO_LAT, seconds])
    found = log.trips[["time", "lon", "lat", "to_lon", "to_lat", "duration"]]
    np.testing.assert_allclose(found, expected, atol=1e-7)
    assert len(warnings_in(log.assumptions)) == seconds.isna().all()


TRIPS = {
    "bike share": {
        "tripduration": SECONDS,
        "starttime": ASKED,
        "stoptime": ENDED,
        "start station id": CAR,
        "start station latitude": LAT,
        "start station longitude": LON,
        "bikeid": CAR,
        "end station latitude": TO_LAT,
        "end station longitude": TO_LON,
        "birth year": 1980,
    },
    "ride hailing": {
        "request_datetime": ASKED,
        "on_scene_datetime": ASKED + WAIT / 2,
        "trip_time": SECONDS,
        "pickup_datetime": ASKED + WAIT,
        "dropoff_datetime": ENDED + WAIT,
        **ENDS,
    },
    "an app's export": {
        "booked_on": ASKED,
        "driver_reached_on": ASKED + WAIT / 2,
        "started_on": ASKED + WAIT,
        "completed_on": ENDED + WAIT,
        "start_location_long": LON,
        "start_location_lat": LAT,
        "end_location_long": TO_LON,
        "end_location_lat": TO_LAT,
        "driver_rating": 5,
        "signed_up": ASKED - pd.to_timedelta(CAR, "D"),
        "status": "completed",
    },
    "departures and arrivals": {
        "departure_time": ASKED,
        "arrival_time": ENDED,
        "O_lng": LON,
        "O_lat": LAT,
        "D_lng": TO_LON,
        "D_lat": TO_LAT,
    },
    "numbered ends": {
        "t1": unix(ASKED),
        "t2": unix(ENDED),
        "lon1": LON,
        "lat1": LAT,
        "lon2": TO_LON,
        "lat2": TO_LAT,
    },
    "dates apart": {
        "trip_day": ASKED.dt.date,
        "pickup_hour": ASKED.dt.time,
        "drop_hour": ENDED.dt.time,
        **ENDS,
    },
    "units in cells": {
        "Start date": ASKED,
        "Duration": spelled("0h {}min. {}sec.", SECONDS // 60, SECONDS % 60),
        **ENDS,
    },
    "a date beside the times": {
        "Date": ASKED.dt.date,
        "began": ASKED,
        "done_dropoff": ENDED,
        **ENDS,
    },
    "seconds": {"time": unix(ASKED) - unix(ASKED)[0], "end": unix(ENDED) - unix(ASKED)[0], **ENDS},
    "a copy of the time": {"key": ASKED, "time": ASKED, "travel time": SECONDS, **ENDS},
    "minutes": {"time": ASKED, "ride_duration_minutes": SECONDS / 60, **ENDS},
    "bare pairs": {
        "time": ASKED,
        "duration": SECONDS,
        "from": spelled("({}, {})", LAT, LON),
        "to": spelled("({}, {})", TO_LAT, TO_LON),
    },
    "lines": {
        "time": ASKED,
        "duration": SECONDS,
        "WKT": spelled("LINESTRING Z ({} {} 5, -87 41 5, {} {} 5)", LON, LAT, TO_LON, TO_LAT),
    },
    "a rating of the ride": {
        "time": ASKED,
        "finished": ENDED,
        "rating": 5,
        "src_lng": LON,
        "src_lat": LAT,
        "dst_lng": TO_LON,
        "dst_lat": TO_LAT,
    },
}


@pytest.mark.parametrize("layout", TRIPS)
def test_trips(read, layout):
    log = read(TRIPS[layout])
    if layout == "dates apart":  # One day's times count from its midnight.
        log.trips["time"] -= log.trips["time"].min()
    check_trips(log)
    assert set(log.columns) == set(TRIPS[layout])


def test_times_rounded_to_a_quarter_of_an_hour_give_way_to_durations(read):
    columns = {
        "Trip Start Timestamp": ASKED.dt.round("15min"),
        "Trip End Timestamp": ENDED.dt.round("15min"),
    }
    columns = {label: times.dt.strftime("%m/%d/%Y %I:%M:%S %p") for label, times in columns.items()}
    columns |= ENDS | {"Pickup Centroid Location": spelled("POINT ({} {})", LON, LAT)}
    assert list(read(columns | {"Trip Seconds": SECONDS}).trips["duration"]) == list(SECONDS)
    in_minutes = read(columns | {"duration": SECONDS // 60})
    assert set(in_minutes.trips["duration"]) == {900, 1800}
    assert "--column duration=NAME" in " ".join(warnings_in(in_minutes.assumptions))


def test_a_missing_request_time_is_the_pickup_s(read):
    log = read(TRIPS["ride hailing"] | {"request_datetime": ASKED.mask(ASKED.index == 7)})
    trips = log.trips.set_index("source_row").sort_index()
    waits = WAIT.total_seconds().to_numpy() * (np.arange(COUNT) != 7)
    assert list(trips["played_time"] - trips["time"]) == list(waits)


def test_paths_give_both_ends(read):
    paths = spelled("[[{},{}],[-87.1,41.1],[{},{}]]", LON, LAT, TO_LON, TO_LAT)
    columns = {
        "TRIP_ID": unix(ASKED) * 10**9 + CAR,
        "TAXI_ID": CAR,
        "TIMESTAMP": unix(ASKED),
        "POLYLINE": paths,
    }
    check_trips(read(columns), seconds=SECONDS * np.nan)


def test_no_header(read):
    columns = dict(enumerate([CAR, ASKED, ENDED, LAT, LON, TO_LAT, TO_LON, FARE]))
    check_trips(read(columns, header=False))
    europe = {0: ASKED, 1: LAT, 2: LON + 100}
    with pytest.raises(InputError, match=r"no header.*'2' \('41\.\d+'\).*--column lon=NUMBER"):
        read(europe, header=False)
    log = read(europe, header=False, columns={"lon": 3, "lat": 2})
    assert list(log.arrivals.query("side == -1")["lat"]) == list(LAT)


def test_no_header_under_a_title(tmp_path):
    rows = "".join(spelled("{},{},{}\n", ASKED, LON, LAT)).replace(",-", ",−")
    (tmp_path / "log.csv").write_text(f"Pickups\nExported,today\n\n{rows}", "utf-8")
    assert list(read_log(tmp_path / "log.csv").arrivals.query("side == -1")["lon"]) == list(LON)


@pytest.mark.parametrize("name", ["a.gpkg", "a.shp", "a.geojson", "a.parquet"])
def test_gis_layers(tmp_path, name):
    fields = {"start": ASKED.astype(str), "duration": SECONDS, "to_lon": TO_LON, "to_lat": TO_LAT}
    layer = gpd.GeoDataFrame(fields, geometry=shapely.points(LON, LAT), crs=4326)
    if name == "a.parquet":
        layer.to_parquet(tmp_path / name)
    else:
        layer.to_crs(4326 if name == "a.geojson" else 3435).to_file(tmp_path / name)
    check_trips(read_log(tmp_path / name))


def test_one_of_several_layers_of_points(tmp_path):
    path = tmp_path / "a.gpkg"
    for layer, count in (("monday", 2), ("tuesday", 3)):
        places = shapely.points(LON[:count], LAT[:count])
        gpd.GeoDataFrame({"time": ASKED[:count]}, geometry=places, crs=4326).to_file(
            path, layer=layer
        )
    with pytest.raises(InputError, match="monday, tuesday"):
        read_log(path)
    assert read_log(f"{path}:tuesday").rows_read == 3


@pytest.mark.parametrize(
    ("extra", "flag", "settled"),
    [
        ({"zeit_b": ENDED, **ENDS}, "--column to_time=zeit_b", {"to_time": "zeit_b"}),
        (
            {"lon": LON, "lat": LAT, "duration": SECONDS, "zx": TO_LON, "zy": TO_LAT},
            "--column to_lon=zx --column to_lat=zy",
            {"to_lon": "zx", "to_lat": "zy"},
        ),
        (
            {"time": ASKED + WAIT, "anruf": ASKED, "duration": SECONDS, **ENDS},
            "--column time=anruf",
            {"time": "anruf"},
        ),
    ],
)
def test_a_column_that_may_change_the_meaning_stops_the_reading(read, extra, flag, settled):
    columns = {"time": ASKED} | extra
    with pytest.raises(InputError, match=f"{flag}, or pass it over with --ignore") as caught:
        read(columns)
    check_trips(read(columns, columns=settled))
    passed_over = str(caught.value).rstrip(".").split()[-1]
    assert read(columns, ignore=[passed_over]).columns[passed_over] == "ignored"


def test_a_duration_in_minutes_without_its_unit_is_doubted(read):
    columns = {"time": ASKED, "duration": SECONDS / 60, **ENDS}
    assert "--duration-unit min" in read(columns).assumptions[0]
    check_trips(read(columns, duration_unit="min"))


@pytest.mark.parametrize("words", [("who", "Driver", "Passenger"), ("event", "dropoff", "pickup")])
def test_drivers_and_passengers_in_a_column_of_any_name(read, words):
    log = read({"time": ASKED, "lon": LON, "lat": LAT, words[0]: np.where(CAR % 2, *words[1:])})
    assert list(log.arrivals["side"]) == list(np.where(CAR % 2, 1, -1))


def test_one_side_may_fill_the_first_rows(read):
    table = {"time": ASKED, "lon": LON, "lat": LAT, "who": "rider"}
    assert read(table).kind == "pickups"
    log = read(table | {"who": ["rider"] * 240 + ["driver"] * 10})
    assert list(log.arrivals["side"]) == [-1] * 240 + [1] * 10


def walks(cars, interval):
    steps = np.random.default_rng(1).normal(2e-3, 2e-3, (2, COUNT // cars, cars))
    lon, lat = (steps.cumsum(axis=1) + np.arange(cars) / 20).reshape(2, -1).round(5)
    times = 1_700_000_000 + np.arange(COUNT) // cars * interval
    return {"taxi_id": np.arange(COUNT) % cars, "time": times, "lon": 116 + lon, "lat": 39 + lat}


@pytest.mark.parametrize(
    ("cars", "interval", "header"), [(1, 600, False), (25, 15, True), (5, 300, True)]
)
def test_positions_along_the_way_are_not_pickups(read, cars, interval, header):
    with pytest.raises(InputError, match=r"positions along the way.*--column vehicle="):
        read(walks(cars, interval), header)
    assert read(walks(cars, interval), header, columns={"vehicle": ""}).kind == "pickups"


def test_a_track_without_an_id_is_doubted_and_a_driver_s_pickups_are_not(read):
    assert "positions along the way" in read(walks(1, 60), ignore=["taxi_id"]).assumptions[0]
    for cars in (CAR, CAR % 2, "base"):
        log = read({"time": ASKED, "lon": LON, "lat": LAT, "driver_id": cars})
        assert warnings_in(log.assumptions) == []


def test_a_driver_s_pickups_on_a_coarse_clock_are_no_track(read):
    table = {
        "time": ASKED.dt.floor("15min"),
        "lon": LON,
        "lat": LAT,
        "taxi_id": np.arange(COUNT) % 31,
    }
    assert read(table).kind == "pickups"


GAMES = {
    "chess": {
        "created_at": unix(ASKED) * 1000,
        "last_move_at": unix(ENDED) * 1000,
        "winner": "white",
        "white_id": NAMES[0],
        "white_rating": WHITE,
        "black_id": NAMES[1],
        "black_rating": BLACK,
    },
    "tags as columns": {
        "Event": "Blitz",
        "UTCDate": ASKED.dt.strftime("%Y.%m.%d"),
        "UTCTime": ASKED.dt.time,
        "White": NAMES[0],
        "Black": NAMES[1],
        "WhiteElo": WHITE,
        "BlackElo": BLACK,
        "WhiteRatingDiff": 5,
        "BlackRatingDiff": -5,
        "TimeControl": "300+0",
    },
    "winners": {
        "battleTime": ASKED,
        "winner.tag": NAMES[0],
        "winner.startingTrophies": WHITE,
        "loser.tag": NAMES[1],
        "loser.startingTrophies": BLACK,
    },
    "numbered": {
        "played": ASKED,
        "player1": NAMES[0],
        "player2": NAMES[1],
        "p1_mmr": WHITE,
        "p2_mmr": BLACK,
        "p1_mmr_after": 1,
        "p2_mmr_after": 2,
    },
}


@pytest.mark.parametrize("layout", GAMES)
def test_games(read, layout):
    arrivals = read(GAMES[layout], join_window=0).arrivals.set_index("player")
    for names, ratings in zip(NAMES, (WHITE, BLACK), strict=True):
        assert list(arrivals["x"][names]) == list(ratings)
        assert list(arrivals["played_time"][names]) == list(unix(ASKED) - unix(ASKED)[0])
    white, black = (arrivals.loc[names].reset_index() for names in NAMES)
    assert white["played_match"].equals(black["played_match"]) and white["played_match"].is_unique
    assert (white["played_team"] != black["played_team"]).all()


def test_seats_of_any_name_can_be_given_and_one_seat_alone_is_doubted(read):
    log = read({"time": ASKED, "us": WHITE, "them": BLACK}, columns={"ratings": "us,them"})
    assert sorted(log.arrivals["x"]) == sorted([*WHITE, *BLACK])
    half = read(GAMES["chess"], columns={"rating": "white_rating"})
    assert "black_rating are left out" in half.assumptions[0]


def test_games_as_nested_json(tmp_path):
    sides = {"white": {"rating": 1500, "username": "a"}, "black": {"rating": 1400, "username": "b"}}
    games = [{"end_time": 1_700_000_000 + at, "time_control": "180", **sides} for at in range(3)]
    games[1]["tournament"], games[2]["time_control"] = "https://example.org/1", "1/86400"
    (tmp_path / "a.json").write_text(json.dumps({"games": games}))
    log = read_log(tmp_path / "a.json")
    assert dict(log.arrivals[["player", "x"]].to_numpy()) == {"a": 1500, "b": 1400}
