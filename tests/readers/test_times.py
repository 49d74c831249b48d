"""Times in every usual spelling, clock changes, strays, and --start and --end."""

import datetime as dt
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from marketsim._base.errors import InputError
from marketsim._readers.log import read_log
from marketsim._readers.options import LogOptions

FIRST = dt.datetime(2024, 1, 31, 11, 59, 30)
OFFSETS = [0, 45, 3700, 43_275]
MOMENTS = [FIRST + dt.timedelta(seconds=offset) for offset in OFFSETS]
UNIX = [int(moment.replace(tzinfo=dt.UTC).timestamp()) for moment in MOMENTS]
HOUR, DAY = 3600, 86_400


@pytest.fixture
def read(tmp_path):
    def read(times, label="time", **options):
        path = tmp_path / "log.csv"
        path.write_text(f"{label},rating\n" + "".join(f'"{t}",1500\n' for t in times), "utf-8")
        return read_log(path, LogOptions(**options))

    return read


def seconds(log):
    return list(log.arrivals["time"])


def says(log, words):
    return any(words in sentence for sentence in log.assumptions)


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d %H:%M:%S",
        "%Y-%m-%dT%H:%M:%S.000Z",
        "%Y-%m-%d %H:%M:%S,000",
        "%Y-%m-%d %H:%M:%S UTC",
        "%Y-%m-%dT%H:%M:%S+05:30",
        "%Y-%m-%d %H:%M:%S -0500",
        "%Y-%m-%d %H:%M:%S CST",
        "%Y/%m/%d %H:%M:%S",
        "%m/%d/%Y %I:%M:%S %p",
        "%m/%d/%y, %I:%M:%S\u202f%p",
        "%d/%m/%Y %H:%M:%S",
        "%d.%m.%Y %H.%M.%S",
        "%d-%b-%Y %H:%M:%S",
        "%d/%b/%Y:%H:%M:%S +0000",
        "%B %d, %Y at %I:%M:%S %p",
        "%a, %d %b %Y %H:%M:%S GMT",
        "%a %b %d %H:%M:%S %Y",
        "%H:%M:%S %d/%m/%Y",
        "%Y%m%dT%H%M%SZ",
        "%Y%m%d%H%M%S",
    ],
)
def test_date_spellings(read, spelling):
    log = read([moment.strftime(spelling) for moment in MOMENTS])
    assert seconds(log) == OFFSETS
    assert log.origin.replace(tzinfo=None) == FIRST


@pytest.mark.parametrize("per_second", [1, 10**3, 10**6, 10**9])
def test_unix_times(read, per_second):
    log = read([time * per_second for time in UNIX])
    assert (seconds(log), log.origin) == (OFFSETS, FIRST.replace(tzinfo=dt.UTC))


def test_unix_times_in_mixed_units_or_rounded_by_a_spreadsheet_are_refused(read):
    with pytest.raises(InputError, match="row 2: time is '1700000000'"):
        read([1_700_000_000, 1_700_000_000_500, 1_700_000_001_000])
    with pytest.raises(InputError, match="lost their last digits"):
        read(["1.70671E+12", "1.70672E+12"])


def test_a_short_year_that_may_be_first_needs_the_flag(read):
    dates = ["24-01-05 08:00", "24-01-06 08:00"]
    with pytest.raises(InputError, match="--date-order ymd"):
        read(dates)
    assert seconds(read(dates, date_order="ymd")) == [0, DAY]


def test_milliseconds_are_exact(read):
    assert seconds(read([1_700_000_000_123, 1_700_000_000_224])) == [0, 0.101]


def test_plain_numbers_stay_and_take_their_unit_from_the_header_or_the_flag(read):
    log = read([5, 2.5, 900])
    assert (seconds(log), log.origin) == ([5, 2.5, 900], None)
    assert seconds(read([1500], label="time_ms")) == [1.5]
    assert seconds(read([2], time_unit="min")) == [120]


def test_spreadsheet_serial_days_need_the_flag(read):
    days = [time / DAY + 25_569 for time in UNIX]
    with pytest.raises(InputError, match="--time-unit excel"):
        read(days)
    log = read(days, time_unit="excel")
    assert (seconds(log), log.origin) == (OFFSETS, FIRST)


def test_times_of_day_run_on_past_midnight(read):
    assert seconds(read(["23:59:00", "0:01:00"])) == [DAY - 60, DAY + 60]


def test_a_date_column_joins_a_time_column(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text("date,time,elo\n" + "".join(f"{m:%d/%m/%Y,%H:%M:%S},1\n" for m in MOMENTS))
    assert seconds(read_log(path)) == OFFSETS
    path.write_text("date,time,elo\n2024-01-01,50,1\n2024-01-02,40,1\n")
    with pytest.raises(InputError, match="several days"):
        read_log(path)


def test_day_or_month_first_needs_the_flag(read):
    dates = ["01/02/2024 08:00", "01/03/2024 08:00"]
    with pytest.raises(InputError, match=r"row 2: time is '01/02/2024 08:00'.*--date-order"):
        read(dates)
    assert seconds(read(dates, date_order="mdy")) == [0, DAY]
    assert seconds(read(dates, date_order="dmy")) == [0, 29 * DAY]
    with pytest.raises(InputError, match="other dates have the month first"):
        read(["13/01/2024 08:00", "01/14/2024 08:00"])


def test_a_log_that_runs_through_midnight_shows_its_order(read):
    for next_day in ("01/03/2024", "02/02/2024"):
        log = read(["01/02/2024 23:59", f"{next_day} 00:01"])
        assert seconds(log) == [0, 120]
        assert says(log, "--date-order")


def test_one_doubtful_day_is_guessed_only_while_the_date_cannot_matter(read):
    dates = ["10/03/2024 08:00", "10/03/2024 09:00"]
    assert says(read(dates), "a guess")
    with pytest.raises(InputError, match="--date-order"):
        read(dates, start="2024-03-10 08:30")


@pytest.mark.parametrize("cell", ["2024-02-30 08:00", "2024-01-31 25:00", "Jan 31 08:00", "soon"])
def test_an_impossible_date_names_its_row(read, cell):
    with pytest.raises(InputError, match=f"row 6: time is '{cell}'"):
        read([*MOMENTS, cell])


def test_times_with_and_without_a_zone_need_the_flag(read):
    times = ["2024-01-31 08:00:00Z", "2024-01-31 10:00:00"]
    with pytest.raises(InputError, match=r"row 3.*--timezone"):
        read(times)
    assert seconds(read(times, timezone="Europe/Paris")) == [0, HOUR]


CHANGES = [
    ("America/Chicago", "2022-03-13 08:00"),
    ("America/Chicago", "2022-11-06 07:00"),
    ("Europe/Paris", "2024-03-31 01:00"),
    ("Europe/Paris", "2024-10-27 01:00"),
    ("Australia/Sydney", "2024-10-05 16:00"),
]


def around(zone, change, step):
    """Evenly spaced instants from 3 hours before a clock change to 3 hours after."""
    first = dt.datetime.fromisoformat(change + "Z") - dt.timedelta(hours=3)
    steps = list(range(0, 6 * HOUR, step))
    return steps, [(first + dt.timedelta(seconds=s)).astimezone(ZoneInfo(zone)) for s in steps]


@pytest.mark.parametrize(("zone", "change"), CHANGES)
def test_a_clock_change_is_corrected(read, zone, change):
    steps, moments = around(zone, change, 300)
    wall = [moment.replace(tzinfo=None) for moment in moments]
    assert seconds(read(moments)) == steps
    assert seconds(read(wall, timezone=zone)) == steps
    assert seconds(read(wall)) == steps
    assert says(read(wall), "corrected for daylight saving")
    assert seconds(read(wall, timezone="UTC")) != steps


def test_a_clock_change_that_cannot_be_seen_is_mentioned(read):
    assert says(read(["2022-03-12 22:00", "2022-03-13 08:00"]), "give --timezone")
    assert not says(read(["2022-06-12 22:00", "2022-06-13 08:00"]), "daylight")


def test_a_repeated_hour_that_cannot_be_told_apart_is_counted(read):
    wall = sorted(m.replace(tzinfo=None) for m in around(*CHANGES[1], 300)[1])
    log = read(wall, timezone="America/Chicago")
    assert log.set_aside == {"rows in an hour that a clock change skips or repeats": 24}
    assert says(read(wall), "give --timezone")


def test_parquet_timestamps_keep_their_zone(tmp_path):
    steps, moments = around(*CHANGES[1], 300)
    pd.DataFrame({"time": moments, "elo": 1}).to_parquet(tmp_path / "log.parquet")
    log = read_log(tmp_path / "log.parquet")
    assert (seconds(log), log.origin.isoformat()) == (steps, moments[0].isoformat())


def office_hours(days, rows_a_day=50):
    random = np.random.default_rng(0)
    times = [UNIX[0] + day * DAY + random.integers(0, 8 * HOUR, rows_a_day) for day in days]
    return list(np.concatenate(times))


@pytest.mark.parametrize(
    "days",
    [range(30), [0, 7], [0, *range(3, 8), *range(10, 15), 17], [*range(20), 23]],
    ids=["quiet nights", "two days a week apart", "weekends", "outage"],
)
def test_a_log_with_pauses_is_kept_whole(read, days):
    log = read(office_hours(days))
    assert (len(log.arrivals), log.set_aside) == (50 * len(days), {})


def test_strays_are_set_aside_and_leave_the_rest_unchanged(read):
    times = office_hours([0, 1])
    with_strays = [UNIX[0] - 900 * DAY, UNIX[0] - 9 * DAY, *times, UNIX[0] + 5 * DAY]
    log = read(with_strays)
    assert seconds(log) == seconds(read(times))
    assert log.set_aside == {"rows far in time from the rest": 3}
    assert len(read(with_strays, keep_strays=True).arrivals) == 103


@pytest.mark.parametrize(
    ("start", "end"),
    [
        ("2024-01-31 12:00:15", "2024-02-01T00:00:45"),
        ("12:00", "0:00"),
        (dt.datetime(2024, 1, 31, 12), dt.date(2024, 2, 1)),
        (45, 3701),
        (UNIX[1], UNIX[3]),
    ],
)
def test_start_is_included_and_end_is_not(read, start, end):
    log = read(MOMENTS, start=start, end=end)
    assert (seconds(log), log.origin) == ([0, 3655], MOMENTS[1])
    assert log.set_aside == {"rows outside --start and --end": 2}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": "2025-01-01"}, "runs from 2024-01-31 11:59:30 to 2024-02-01 00:00:45"),
        ({"end": "noon"}, "--end is 'noon'"),
        ({"start": "2024-01-31 12:00Z"}, "--timezone"),
        ({"timezone": "Mars/Olympus"}, "Unknown --timezone"),
    ],
)
def test_bad_bounds(read, options, message):
    with pytest.raises(InputError, match=message):
        read(MOMENTS, **options)
