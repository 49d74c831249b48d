"""However a table was saved, it gives the clean file's arrivals or a message that says why not."""

import bz2
import datetime as dt
import gzip
import json
import lzma
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest

from marketsim._base import limits, text
from marketsim._base.errors import InputError
from marketsim._base.text import read_text
from marketsim._readers.formats import delimited, json_records
from marketsim._readers.log import read_arrivals

CLEAN = "time,rating,player\n0.5,1500,José\n2,1620.25,NA\n7.125,980,007\n"
EXPECTED = {"time": [0.5, 2, 7.125], "x": [1500, 1620.25, 980], "player": ["José", "NA", "007"]}
RECORDS = [
    {"time": time, "rating": rating, "player": player}
    for time, rating, player in zip(*EXPECTED.values(), strict=True)
]
JSON_LINES = "".join(json.dumps(record) + "\n" for record in RECORDS)


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "log"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_arrivals(path, **options)

    return read


def values(arrivals):
    return arrivals.drop(columns="source_row").to_dict("list")


SAVED = {
    "clean": CLEAN,
    "no last line end": CLEAN.strip(),
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", "   "),
    "padded": CLEAN.replace(",", " , "),
    "decimal commas": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    "title": "Queue export, by time\n\nDate,2024-01-31\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,\n"),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "capitals": CLEAN.replace("time,rating,player", "TIME (s), Elo ,Player Name"),
    "thousands": CLEAN.replace("1500", '"1,500"').replace("1620.25", '"1,620.25"'),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zstandard": pa.compress(CLEAN.encode(), "zstd", asbytes=True),
    "json lines": JSON_LINES,
    "json lines, gzip": gzip.compress(JSON_LINES.replace("\n", "\n\n").encode("utf-16")),
    "json list": json.dumps(RECORDS, indent=2),
    "json wrapper": json.dumps({"version": 2, "count": 3, "rows": RECORDS}),
} | {code: CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")}


@pytest.mark.parametrize("form", SAVED)
def test_every_saved_form_gives_the_clean_result(read, form):
    arrivals = read(SAVED[form])
    assert values(arrivals) == EXPECTED
    assert arrivals.attrs["rows_read"] == 3


def test_zip_of_one_file(tmp_path):
    with zipfile.ZipFile(tmp_path / "log.zip", "w") as archive:
        archive.writestr("log.csv", CLEAN)
    assert values(read_arrivals(tmp_path / "log.zip")) == EXPECTED


def test_parquet_with_categories_and_nested_columns(tmp_path):
    frame = pd.DataFrame(RECORDS).astype({"player": "category"}).assign(tags=[[1], [2, 3], [4]])
    frame = frame.assign(ping=[{"eu": 9}] * 3, role=[["a", "b"]] * 3, raw=b"?", deep=[[[1]]] * 3)
    frame.to_parquet(tmp_path / "log.parquet")
    attributes = {"tags": ["1", "2|3", "4"], "ping_eu": [9] * 3, "role": ["a|b"] * 3}
    assert values(read_arrivals(tmp_path / "log.parquet")) == EXPECTED | attributes


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the export"])
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_workbook_with_a_cover_sheet_and_a_title(tmp_path):
    rows = [["Queue"], [], ["Time", "MMR", "Player"], *zip(*EXPECTED.values(), strict=True)]
    arrivals = read_arrivals(
        workbook(tmp_path / "log.xlsx", Data=rows, Teams=[["id", "team"], [1, "red"]])
    )
    assert values(arrivals) == EXPECTED
    assert list(arrivals["source_row"]) == [4, 5, 6]


def test_two_sheets_of_logs_need_a_choice(tmp_path):
    monday = [["time", "rating"], [dt.datetime(2024, 1, 1, 8), 1.234]]
    path = workbook(tmp_path / "log.xlsx", Monday=monday, Tuesday=[["time", "rating"], [1, 2]])
    with pytest.raises(InputError, match=r"Monday, Tuesday.*--sheet"):
        read_arrivals(path)
    arrivals = read_arrivals(path, sheet="monday")
    assert (arrivals["x"][0], arrivals.attrs["origin"]) == (1.234, "2024-01-01T08:00:00")


def test_json_keys_may_be_nested_or_first_appear_late(read):
    lines = ['{"time": 1, "player": {"rating": 1500}}\n'] * 10_001
    arrivals = read("".join(lines) + '{"time": 2, "player": {"rating": 900}, "party": "a"}')
    assert list(arrivals["x"][-2:]) == [1500, 900]
    assert list(arrivals["party"].dropna()) == ["a"]


@pytest.mark.parametrize(
    "odd_line",
    [
        "",
        "null",
        "{oops}",
        '{"time": 3, "rating": 1} {"time": 4, "rating": 2}',
        '{"time": 3, "rating": 1} null {"time": 4, "rating": 2}',
        '{"time": 3,\n"rating": 1}',
        '{"time": 3, "rating": 1, "rating": 2}',
        '{"time": "3", "rating": NaN}',
        '{"time": 3, "rating": 1e999}',
        '{"time": 3, "rating": 1, "party": "new"}',
        '{"time": 3, "rating": 1, "player": "\\udc00"}',
        '{"time": 3, "rating": 1, "player": {"name": "a"}, "ranked": null}',
    ],
)
def test_json_lines_read_alike_by_arrow_and_by_python(read, monkeypatch, odd_line):
    def outcome():
        try:
            arrivals = read(content)
        except InputError as error:
            return str(error)
        return arrivals.to_json(), arrivals.attrs

    lines = [
        json.dumps({"time": at, "rating": 900.5 + at, "player": f"é{at}", "ranked": at % 2 == 0})
        for at in range(200)
    ]
    content = "\n".join([*lines[:100], odd_line, *lines[100:]]) + "\n"
    by_python, tables, regular = outcome(), [], json_records._regular_block
    monkeypatch.setattr(json_records, "CHUNK", 500)
    monkeypatch.setattr(
        json_records, "_regular_block", lambda *block: tables.append(regular(*block)) or tables[-1]
    )
    assert outcome() == by_python
    assert sum(table is not None for table in tables) > 10


@pytest.mark.parametrize("comment", ["// exported on Monday", "# queue 7", "```jsonl"])
def test_a_comment_above_json_lines_is_counted(read, comment):
    with pytest.warns(UserWarning, match="1 rows? of comment"):
        assert values(read(f"{comment}\n{JSON_LINES}")) == EXPECTED


def test_a_code_page_is_detected_stated_and_can_be_named(read):
    log = "time,rating,player\n1,1500,Александр Иванов\n2,1600,Екатерина Смирнова\n"
    detected = read(log.encode("cp1251"))
    assert detected["player"][0] == "Александр Иванов"
    assert "--encoding" in detected.attrs["assumptions"][0]
    assert read(log.encode("koi8-r"), encoding="koi8-r")["player"][1] == "Екатерина Смирнова"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_read_text(tmp_path, encoding):
    (tmp_path / "a.toml").write_bytes("city = 'Zürich'\r\n".encode(encoding))
    assert read_text(tmp_path / "a.toml") == "city = 'Zürich'\n"


def test_source_rows_are_lines_of_the_file_whatever_the_blocks(read, monkeypatch):
    random, lines, expected = np.random.default_rng(0), ["Title", "time,rating,note"], []
    for time in range(400):
        player = random.choice(["a", '"b, c"', '"d\ne"', '5" f'], p=[0.91, 0.03, 0.03, 0.03])
        expected.append(len(lines) + 1)
        lines += f"{time},1500,{player}".split("\n") + [""] * (random.random() < 0.03)
    for block in (50, 333, 10**6):
        monkeypatch.setattr(delimited, "CHUNK", block)
        arrivals = read("\n".join(lines) + "\n")
        assert list(arrivals["source_row"]) == expected
        assert list(arrivals["time"]) == list(range(400))


def test_rows_that_hold_no_record_are_counted(read):
    with pytest.warns(UserWarning, match=r"1 row repeating the header \(row 5\)"):
        arrivals = read(CLEAN + CLEAN + "# exported at noon\n9,15")
    assert len(arrivals) == 6
    assert sum(arrivals.attrs["set_aside"].values()) == arrivals.attrs["rows_read"] - 6 == 3


@pytest.mark.parametrize(
    ("cells", "decimal", "ratings"),
    [
        ("1;1.500\n2;1.620", ",", [1500, 1620]),
        ("1;1.500\n2;1.620", ".", [1.5, 1.62]),
        ("1;1,500\n2;1,620", ".", [1500, 1620]),
    ],
)
def test_a_doubtful_mark_needs_the_flag(read, cells, decimal, ratings):
    with pytest.raises(InputError, match=r"row 2: rating is '1[.,]500'.*--decimal"):
        read(f"time;rating\n{cells}\n")
    assert list(read(f"time;rating\n{cells}\n", decimal=decimal)["x"]) == ratings


def test_another_column_settles_a_doubtful_mark(read):
    assert list(read("time;rating\n0,5;1.500\n2;1.620\n")["x"]) == [1500, 1620]
    assert list(read("time;rating\n0.5;1.500\n2;1.620\n")["x"]) == [1.5, 1.62]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("1,1500\n2,1600\n", "add a header"),
        ("when,rating\n1,1500\n", "'when', 'rating'.*--column time=NAME"),
        ("time,lon\n1,2\n", "--column lat=NAME"),
        ("time,rating,Rating\n1,2,3\n", "more than one column"),
        ("time,rating\n1,5,1500\n", "row 2: the row does not fit"),
        ('time,rating,player\n1,2,"a\n2,3,b\n3,4,c"\n', "row 2: a quotation mark"),
        ('time,rating,player\n1,2,"a\n2,3,b\n', "row 2: a quotation mark"),
        (JSON_LINES + "{oops}\n", "row 4"),
        ('ing": 900}\n' + JSON_LINES, "row 1: the row does not fit"),
        (gzip.compress(CLEAN.encode())[:-12], "cut short"),
        (b"PAR1" + bytes(30), "Parquet file is damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(30), "Save it as xlsx"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
    ],
)
def test_refusals_name_the_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_missing_file_or_a_folder(tmp_path):
    with pytest.raises(InputError, match="No such file"):
        read_arrivals(tmp_path / "none.csv")
    with pytest.raises(InputError, match="folder"):
        read_arrivals(tmp_path)


def test_limits_are_refused_before_the_table_is_read(read, monkeypatch, tmp_path):
    monkeypatch.setattr(limits, "MAX_REQUESTS", 2)
    monkeypatch.setattr(delimited, "_layout", None)
    pd.DataFrame(RECORDS).to_parquet(tmp_path / "log.parquet")
    for content in (CLEAN, SAVED["gzip"], JSON_LINES, (tmp_path / "log.parquet").read_bytes()):
        with pytest.raises(InputError, match="limit of 2"):
            read(content)


def test_an_endless_line_is_refused(read):
    with pytest.raises(InputError, match="line above the limit"):
        read(gzip.compress(b"time,rating\n" + b"9" * 3 * text.MAX_LINE_LENGTH))
