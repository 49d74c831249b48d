"""Small files that unpack to gigabytes are refused before they are unpacked."""

import gzip
import json

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from marketsim._base.errors import InputError
from marketsim._readers.formats import json_list, sizes
from marketsim._readers.log import read_log
from marketsim._readers.options import LogOptions


@pytest.mark.parametrize("item", ["{}", '{"time":0,"elo":1}'])
def test_a_json_list_that_packs_too_well(tmp_path, item):
    megabyte = gzip.compress(f"{item},".encode() * (10**6 // (len(item) + 1)))
    (tmp_path / "log").write_bytes(gzip.compress(b'[{"time":0,"elo":1},') + megabyte * 150)
    with pytest.raises(InputError, match="above the limit"):
        read_log(tmp_path / "log")


def test_a_json_list_is_read_in_pieces(tmp_path, monkeypatch):
    records = [{"time": at, "elo": 1000 + at, "note": ']}, "' * (at % 9)} for at in range(300)]
    document = {"bbox": [1, 2], "none": [], "rows": records, "more": {"a": [{}]}}
    monkeypatch.setattr(json_list, "MAX_LINE_LENGTH", 150)
    (tmp_path / "log").write_text(json.dumps(document, indent=1))
    assert list(read_log(tmp_path / "log").arrivals["x"]) == list(range(1000, 1300))
    for text, message in (
        (json.dumps([*records, {"note": "a" * 400}]), "above the limit of 150"),
        (json.dumps({"a": records, "b": records}), "second list"),
        (json.dumps([*records, 5]), "must hold records"),
        (json.dumps(records)[:-1], "is missing"),
    ):
        (tmp_path / "log").write_text(text)
        with pytest.raises(InputError, match=message):
            read_log(tmp_path / "log")


@pytest.mark.parametrize("label", ["player", "tags"])
def test_parquet_with_one_huge_string_in_every_row(tmp_path, label):
    rows = 5_000
    cells = pa.DictionaryArray.from_arrays(np.zeros(rows, np.int32), ["a" * 2_000_000])
    if label == "tags":
        cells = pa.ListArray.from_arrays(np.arange(rows + 1, dtype=np.int32), cells)
    table = pa.table({"time": np.arange(rows), "elo": np.ones(rows), label: cells})
    pq.write_table(
        table,
        tmp_path / "log",
        store_schema=False,
        dictionary_pagesize_limit=10**7,
        write_statistics=False,
    )
    with pytest.raises(InputError, match=r"unpack to more than the limit.*--ignore"):
        read_log(tmp_path / "log")
    assert len(read_log(tmp_path / "log", LogOptions(ignore=[label])).arrivals) == rows


def test_packed_text_with_long_cells(tmp_path, monkeypatch):
    monkeypatch.setattr(sizes, "SPARE_BYTES", 0)
    record = {"time": 1, "elo": 1, "note": "a" * 50_000}
    for text in (
        "time,elo,note\n" + f"1,1,{record['note']}\n" * 50,
        f"{json.dumps(record)}\n" * 50,
    ):
        (tmp_path / "log").write_bytes(gzip.compress(text.encode()))
        with pytest.raises(InputError, match="unpack to more than the limit"):
            read_log(tmp_path / "log")
