"""What a reading doubts, and what it must not."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.datetime import MAC_EPOCH

from marketsim._base.errors import InputError
from marketsim._base.notes import warnings_in
from marketsim._readers.log import read_arrivals, read_log
from marketsim._readers.options import LogOptions

COUNT = 40
SECONDS = np.arange(COUNT) * 45
WHEN = pd.Series(pd.Timestamp("2024-03-14 08:00") + pd.to_timedelta(SECONDS, "s"))
RATINGS = np.random.default_rng(0).integers(900, 2000, COUNT)
SHUFFLED = np.random.default_rng(1).permutation(COUNT)
LONG_AGO = WHEN - pd.to_timedelta(SHUFFLED * 50 + 9, "D")
QUEUE = {"time": WHEN, "rating": RATINGS}
PICKUPS = {"time": WHEN, "lon": -74 + SHUFFLED / 777, "lat": 40.7 + RATINGS / 77_777}


@pytest.fixture
def write(tmp_path):
    def write(table):
        pd.DataFrame(table).to_csv(tmp_path / "log.csv", index=False)
        return tmp_path / "log.csv"

    return write


@pytest.mark.parametrize(
    ("table", "doubt"),
    [
        (QUEUE | {"side": "driver"}, "no passengers.*--column side="),
        (PICKUPS | {"to_lon": -74, "to_lat": 40.8, "duration": 7200}, "no drivers.*--keep-strays"),
        (PICKUPS | {"lon": PICKUPS["lon"].tolist()[:30] + [None] * 10}, "25% of the log.*row 32"),
        (QUEUE | {"time": WHEN.dt.date}, "whole hours or days.*--column time="),
        (QUEUE | {"time": SECONDS / 10, "player": SHUFFLED % 3}, "events or repeats"),
        (QUEUE | {"rating": RATINGS * (SHUFFLED > 4)}, "5 ratings are 0 or -1"),
        ({"queue_time": SHUFFLED, "rating": RATINGS}, "may be waits"),
        (QUEUE | {"time": SECONDS // 100, "party": SHUFFLED % 2 + 1}, "size of a party"),
        ({"time": WHEN, "x": PICKUPS["lon"], "y": PICKUPS["lat"]}, "--crs EPSG:4326"),
    ],
)
def test_a_doubt_comes_first_and_is_a_warning_in_python(write, table, doubt):
    with pytest.warns(UserWarning) as caught:
        notes = read_arrivals(write(table)).attrs["assumptions"]
    assert warnings_in(notes) == notes[:1]
    assert pd.Series([notes[0], str(caught[0].message)]).str.contains(doubt).all()


@pytest.mark.parametrize(
    "extra",
    [
        {"account_created": LONG_AGO, "birth_date": LONG_AGO.dt.date},
        {"local_time": WHEN - pd.Timedelta(hours=1), "received_at": WHEN + pd.Timedelta(seconds=1)},
        {"account_id": 1_700_000_000 + SHUFFLED, "load_time": SHUFFLED},
        {"rating_before": 1, "rating_after": 2, "opponent_rating": 3},
        {"event": np.where(SHUFFLED % 2, "halloween", "normal"), "player": SHUFFLED},
        {"status": np.where(SHUFFLED % 9, "matched", "queued")},
        {"server_lat": 50.1109, "server_lon": 8.6821, "home": "(50.11, 8.68)"},
        {"queue_id": SHUFFLED, "game_id": 7, "team": "a"},
    ],
)
def test_columns_that_change_nothing_are_kept_without_a_doubt(write, extra):
    log = read_log(write(extra | QUEUE))
    assert (list(log.arrivals["time"]), list(log.arrivals["x"])) == (list(SECONDS), list(RATINGS))
    assert set(extra) <= set(log.arrivals) and "queue" not in log.arrivals
    assert warnings_in(log.assumptions) == []


def test_every_column_is_accounted_for(write):
    path = write(PICKUPS | {"fare": 9})
    assert read_arrivals(path).attrs["columns"] == {
        "time": "time",
        "lon": "lon",
        "lat": "lat",
        "fare": "ignored",
    }
    path = write({"at": WHEN, "MMR": RATINGS, "ping": 9, "note": "a"})
    assert read_arrivals(path, ignore="note").attrs["assumptions"][:3] == [
        "Columns: time is 'at', rating is 'MMR' (--column).",
        "Kept as attributes: ping.",
        "Not used: note.",
    ]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"time": WHEN.dt.time, "weekday": ["Mon", "Tue"] * 20}, "several such days"),
        ({"time": WHEN.dt.time, "day": SHUFFLED % 3 + 1}, "several such days"),
        ({"time": WHEN.dt.time, "seen": LONG_AGO.dt.date}, "--column date=seen"),
        ({"date": WHEN.dt.date, "hour": 8, "minute": SHUFFLED}, "only dates.*--ignore hour"),
        ({"time": WHEN.dt.time, "match_date": 45_365 + SHUFFLED % 3}, "several such days"),
        ({"queue_time": SHUFFLED, "created_at": 45_365.3 + SECONDS / 86_400}, "--time-unit excel"),
        ({"a": WHEN, "b": LONG_AGO}, "any of 'a'.*--column time=NAME"),
        ({"time": SECONDS * 10**9 + 10**13}, "too large for seconds.*--time-unit"),
    ],
)
def test_times_in_doubt_stop_the_reading(write, table, message):
    with pytest.raises(InputError, match=message):
        read_log(write(table | {"elo": RATINGS}))


def test_a_time_of_day_of_any_name_joins_its_date(write):
    log = read_log(write({"date": WHEN.dt.date, "hora": WHEN.dt.time, "elo": RATINGS}))
    assert list(log.arrivals["time"]) == list(SECONDS)


@pytest.mark.parametrize("as_unix", [False, True])
def test_a_time_of_day_takes_its_days_from_a_moment(write, as_unix):
    offsets = SECONDS + SHUFFLED % 3 * 86_400
    moments = pd.Series(WHEN[0] + pd.to_timedelta(offsets, "s"))
    logged = offsets + WHEN[0].timestamp() if as_unix else moments
    log = read_log(write({"time": moments.dt.time, "logged": logged, "elo": RATINGS}))
    assert list(log.arrivals["time"]) == list(offsets - offsets.min())


def test_parties_that_count_from_0_keep_party_0(write):
    table = {"time": SECONDS // 90, "rating": RATINGS, "party": SECONDS // 90}
    assert read_log(write(table)).arrivals["party"].notna().all()


def test_a_workbook_may_count_days_from_1904(tmp_path):
    book = openpyxl.Workbook()
    book.epoch = MAC_EPOCH
    for row in (["time", "elo"], [(WHEN[0] - MAC_EPOCH) / pd.Timedelta(days=1), 1500]):
        book.active.append(row)
    book.save(tmp_path / "log.xlsx")
    assert read_log(tmp_path / "log.xlsx", LogOptions(time_unit="excel")).origin == WHEN[0]
