"""Public files, against counts taken from them with pandas alone."""

import datetime as dt

import pandas as pd
import pytest
from locations import SHARED

from marketsim._readers.log import read_log
from marketsim._readers.options import LogOptions

DATA = SHARED / "data"
ZONES = LogOptions(zones=DATA / "taxi_zones")
pytestmark = pytest.mark.skipif(not DATA.is_dir(), reason="the public data files are absent")


def test_yellow_taxis():
    log = read_log(DATA / "nyc_yellow_2016-03.csv")
    raw = pd.read_csv(DATA / "nyc_yellow_2016-03.csv").iloc[:-1]
    good = raw[(raw["tpep_pickup_datetime"] > "2016-03-10") & (raw["pickup_longitude"] != 0)]
    passengers = log.arrivals[log.arrivals["side"] == -1].sort_values("source_row")
    assert list(passengers["source_row"]) == list(good.index + 2)
    since = pd.to_datetime(good["tpep_pickup_datetime"]) - log.origin
    assert list(passengers["time"]) == list(since.dt.total_seconds())
    assert log.set_aside["rows far in time from the rest"] == 173
    aside = sum(n * (1 + reason.startswith("rows")) for reason, n in log.set_aside.items())
    assert len(log.arrivals) + aside == 2 * log.rows_read == 2 * 15_242


def test_uber_pickups_are_four_days_of_september():
    log = read_log(DATA / "nyc_uber_2014-09.csv")
    assert (log.kind, log.origin, log.set_aside) == ("pickups", dt.datetime(2014, 9, 1, 0, 1), {})
    assert (len(log.arrivals), log.arrivals["time"].max() // 86_400) == (2 * 4_390, 3)


def test_zone_trips_lose_their_strays():
    log = read_log(DATA / "nyc_yellow_2019-01_zones.csv", ZONES)
    assert log.arrivals["time"].max() < 4 * 3600
    assert log.set_aside["rows far in time from the rest"] < 5_882 - 5_789


def test_a_month_is_kept_whole_and_its_clock_change_is_found():
    log = read_log(DATA / "nyc_green_2022-03_zones.parquet", ZONES)
    raw = pd.read_parquet(DATA / "nyc_green_2022-03_zones.parquet")
    assert log.set_aside["rows far in time from the rest"] == 17
    start, end = (raw.iloc[:, at].dt.tz_localize("America/New_York") for at in (1, 2))
    true_lengths = (end - start).dt.total_seconds()
    assert list(log.trips["duration"]) == list(true_lengths[log.trips["source_row"] - 1])


def test_lichess():
    log = read_log(DATA / "lichess_2021-10.pgn")
    assert (log.rows_read, list(log.set_aside.values()), len(log.real_gaps)) == (999, [181], 818)
    every_game = read_log(DATA / "lichess_2021-10.pgn", LogOptions(keep_tournaments=True))
    assert len(every_game.queues()) == 36
