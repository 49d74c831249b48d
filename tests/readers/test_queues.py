"""Queue logs: one request a row."""

import numpy as np
import pytest

from marketsim._base.errors import InputError
from marketsim._readers.log import read_arrivals, read_log
from marketsim._readers.options import LogOptions


@pytest.fixture
def log(tmp_path):
    def write(text):
        path = tmp_path / "queue.csv"
        path.write_text(text)
        return path

    return write


def test_rows_keep_their_order_and_their_attributes(log):
    path = log("id,time,mmr,Ping,region,party,patience_ms\n7,5,1500,30,eu,a,500\n8,2,900,,us,,\n")
    arrivals = read_arrivals(path)
    assert list(arrivals) == [
        "time",
        "x",
        "patience",
        "id",
        "ping",
        "region",
        "party",
        "source_row",
    ]
    expected = [[5, 1500, 0.5, 30], [2, 900, np.nan, np.nan]]
    np.testing.assert_array_equal(arrivals[["time", "x", "patience", "ping"]], expected)
    assert list(arrivals["party"].fillna("alone")) == ["a", "alone"]
    assert any("Ping has no number" in line for line in arrivals.attrs["assumptions"])


def test_attributes_are_numbers_text_or_lists(log):
    rows = [
        '0,20,NA,duo,tank|healer,"[""a"", ""b""]",7,76561198000000001',
        "1,30,,duo,tank,[],7|9,76561198000000002",
        "2,40,EU,duo,tank,['c'],8,76561198000000003",
    ]
    arrivals = read_arrivals(log("\n".join(["time,skill,Region,mode,role,maps,no,steam", *rows])))
    assert arrivals.drop(columns=["time", "source_row"]).fillna("-").to_dict("list") == {
        "x": [20, 30, 40],
        "skill": [20, 30, 40],
        "region": ["NA", "-", "EU"],
        "queue": ["duo"] * 3,
        "mode": ["duo"] * 3,
        "role": ["tank|healer", "tank", "tank"],
        "maps": ["a|b", "-", "c"],
        "no": ["7", "7|9", "8"],
        "steam": [f"7656119800000000{last}" for last in "123"],
    }


def test_json_lists_and_maps_are_attributes(log):
    arrivals = read_arrivals(
        log('{"time": 0, "elo": 9, "role": ["a", "b"], "ping": {"eu": 20}}\n' * 2)
    )
    assert (arrivals["role"][0], arrivals["ping_eu"][0]) == ("a|b", 20)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("time,x,y\n1,2,3\n", {"x": [2], "y": [3]}),
        ("time,point\n1,4\n", {"point": [4]}),
        ("time,side,x\n1,Driver,0\n2,-1.0,0\n", {"side": [1, -1], "x": [0, 0]}),
        ("time,side,lon,lat\n1,-1,-74,40.7\n", {"side": [-1], "lon": [-74], "lat": [40.7]}),
    ],
)
def test_other_spaces(log, text, expected):
    result = read_log(log(text))
    assert result.kind == "queue"
    assert result.arrivals.drop(columns=["time", "source_row"]).to_dict("list") == expected


def test_a_choice_between_two_columns_is_stated(log):
    arrivals = read_arrivals(log("time,elo,rating\n1,1500,5\n"))
    assert "'rating' is used rather than 'elo' (--column)." in arrivals.attrs["assumptions"]


def test_columns_can_be_named_or_left_unused(log):
    path = log("Zeit,rating,Staerke,side\n1,5,1500,white\n")
    arrivals = read_arrivals(path, columns={"time": "zeit", "rating": "Staerke", "side": ""})
    assert (arrivals["time"][0], arrivals["x"][0], "side" in arrivals) == (1, 1500, False)


@pytest.mark.parametrize(
    "row", ["nan,1", "-1,1", "inf,1", ",1", "#DIV/0!,1", "2,NaN", "2,-inf", "2,", "2", "2,high"]
)
def test_a_bad_value_names_its_row_unless_skipped(log, row):
    path = log(f"time,rating\n1,1500\n\n{row}\n3,1600\n")
    with pytest.raises(InputError, match=r"queue.csv, row 4: .*--skip-bad-rows"):
        read_arrivals(path)
    with pytest.warns(UserWarning, match=r"1 row without a valid \w+ \(row 4\)"):
        assert list(read_arrivals(path, skip_bad_rows=True)["x"]) == [1500, 1600]


def test_a_column_without_one_good_value_is_not_skipped(log):
    with pytest.raises(InputError, match="wrong column"):
        read_arrivals(log("time,rating\n1,gold\n2,silver\n"), skip_bad_rows=True)


@pytest.mark.parametrize(
    ("header", "kind"),
    [
        ("time,rating", "queue"),
        ("time,side,lon,lat,mode,party\n", "queue"),
        ("time,lon,lat\n", "pickups"),
        ("time,lon,lat,to_time,to_lon,to_lat\n", "trips"),
    ],
)
def test_a_header_alone_is_an_empty_log(log, header, kind):
    result = read_log(log(header))
    assert (result.kind, len(result.arrivals), result.rows_read) == (kind, 0, 0)
    assert result.arrivals["time"].dtype == np.float64


def test_queues_come_busiest_first_and_account_for_each_other(log):
    path = log("time,elo,mode\n1,1,duo\n2,2,solo\n3,3,Solo\n4,4,solo\n")
    queues = read_log(path).queues()
    assert {name: list(queue.arrivals["x"]) for name, queue in queues.items()} == {
        "solo": [2, 3, 4],
        "duo": [1],
    }
    assert list(queues) == ["solo", "duo"]
    assert read_log(path, LogOptions(queue="DUO")).set_aside == {"rows in other queues": 3}
    with pytest.warns(UserWarning, match="2 queues.*queue='solo'"):
        read_arrivals(path)
    with pytest.raises(InputError, match="Did you mean 'solo'"):
        read_arrivals(path, queue="sollo")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dateorder": "dmy"}, "Did you mean 'date_order'"),
        ({"supply": -1}, "supply is -1"),
        ({"columns": {"ratng": "elo"}}, "Did you mean 'rating'"),
        ({"columns": {"time": "tim"}}, "Did you mean 'time'"),
        ({"encoding": "klingon"}, "Unknown --encoding"),
        ({"encoding": "hex"}, "Unknown --encoding"),
        ({"queue": "solo"}, "no queues"),
    ],
)
def test_bad_options(log, options, message):
    with pytest.raises(InputError, match=message):
        read_arrivals(log("time,elo\n1,2\n"), **options)
