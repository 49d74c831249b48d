"""Damaged files give a sound log or an InputError: never a crash, and never a lost row."""

import gzip
import io
import json
import random

import numpy as np
import pandas as pd
import pytest

from marketsim._base.errors import InputError
from marketsim._readers.areas import read_boundary
from marketsim._readers.log import read_log
from marketsim._readers.options import LogOptions

ROUNDS = 60
TOKENS = [
    *',;\t|"\n\r .:/-+[]{}#\\\0TZe',
    *["", "nan", "inf", "1e308", "-1e99", "9" * 30, "0", "null", "\ufeff", "−", "٣", "²", "é"],
    *["0001-01-01", "9999-12-31 23:59:59", "24:00", " PM", "+14:00", "31/12/99", "time", "1,234"],
    *["2022-11-06 01:30:00", "2022-03-13 02:30:00", "1700000000", "45000.123456", "\\ud800"],
]
OPTIONS = [
    *[{}] * 6,
    {"skip_bad_rows": True},
    {"skip_bad_rows": True, "keep_strays": True, "date_order": "dmy"},
    {"skip_bad_rows": True, "timezone": "America/New_York"},
    {"skip_bad_rows": True, "start": "00:10", "end": "9999"},
    {"start": "2022-11-06", "decimal": ","},
    {"time_unit": "excel"},
    {"time_unit": "h", "swap_lon_lat": True},
    {"crs": "EPSG:32618"},
]


def saved(write):
    file = io.BytesIO()
    write(file)
    return file.getvalue()


def samples():
    when = pd.Series(pd.date_range("2022-11-06", periods=12, freq="11min"))
    queue = pd.DataFrame({"time": np.arange(12) * 1.5, "elo": 1500, "mode": "a", "ping": 9.5})
    trips = pd.DataFrame({"time": when, "lon": -74.0, "lat": 40.7})
    trips = trips.assign(to_time=when + pd.Timedelta(minutes=5), to_lon=-73.9, to_lat=40.8)
    riders = trips[["time", "lon", "lat"]].assign(side=1, patience=30, party="p")
    game = '[UTCDate "2021.10.01"]\n[UTCTime "00:00:14"]\n[WhiteElo "1703"]\n[BlackElo "1698"]\n'
    events = pd.DataFrame(
        {"ts": when, "event": ["join", "join", "matched", "matched"] * 3, "elo": 9}
    )
    events = events.assign(player=["a", "b"] * 6, match_id=np.arange(12) // 4, team=1, wait="0:09")
    shapes = {"a": when, "b": trips["to_time"], "c": "LINESTRING (-74.001 40.7, -73.9 40.8)"}
    return {
        "events": events.to_csv(index=False).encode(),
        "games": queue[["time"]].assign(elo1=1500, elo2=900).to_csv().encode(),
        "no header": pd.DataFrame(shapes).to_csv(header=False).encode(),
        "queue": queue.to_csv(index=False).encode(),
        "german": riders.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y %H:%M").encode(),
        "trips": trips.to_csv(index=False).encode(),
        "unix": trips.assign(time=1.7e9 + queue["time"], to_time=1.7e9 + 20).to_csv().encode(),
        "pickups": trips.iloc[:, :3].to_csv(date_format="%b %d %Y %I:%M %p EST").encode(),
        "json lines": riders.to_json(orient="records", lines=True, date_format="iso").encode(),
        "json": queue.to_json(orient="records").encode(),
        "pgn": (game + '[TimeControl "60+0"]\n\n1. e4 1-0\n\n').encode() * 4,
        "gzip": gzip.compress(queue.to_csv().encode(), mtime=0),
        "parquet": saved(trips.assign(note="a").to_parquet),
        "xlsx": saved(queue.to_excel),
    }


def damaged(content, draw):
    content = bytearray(content)
    for _ in range(draw.choice([1, 1, 2, 5])):
        at, token, way = draw.randrange(len(content) + 1), draw.choice(TOKENS), draw.random()
        if way < 0.5:
            content[at : at + draw.choice([0, 1, 3, 19])] = token.encode()
        elif way < 0.65 and (old := content[at : at + draw.choice([1, 2, 10])]):
            content = content.replace(old, token.encode())
        elif way < 0.95:
            content[at : at + 1] = draw.randbytes(1)
        else:
            del content[at:]
    return bytes(content)


def check(log):
    """Every kept value is usable, and every row is kept or counted."""
    needed = log.arrivals.filter(["time", "x", "lon", "lat", "side"]).to_numpy(dtype=float)
    assert np.isfinite(needed).all()
    assert (log.arrivals["time"] >= 0).all()
    each = 2 if log.kind in ("trips", "games") else 1
    arrivals_in = {"rows": each, "games": each, "pickups": 1, "drop-offs": each - 1}
    aside = sum(n * arrivals_in[reason.split()[0]] for reason, n in log.set_aside.items())
    assert (log.arrivals["source_row"] > 0).sum() + aside == each * log.rows_read
    assert len(log.set_aside_lines()) == len(log.set_aside)


SAMPLES = samples()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SAMPLES)
def test_damaged_logs(name, tmp_path):
    draw, path, refused = random.Random(name), tmp_path / "log", 0
    path.write_bytes(SAMPLES[name])
    check(read_log(path))
    for _ in range(ROUNDS):
        path.write_bytes(damaged(SAMPLES[name], draw))
        try:
            check(read_log(path, LogOptions(**draw.choice(OPTIONS))))
        except InputError:
            refused += 1
    assert refused > 0


def test_damaged_boundaries(tmp_path):
    ring = [[-74.0, 40.5], [-73.5, 40.5], [-73.5, 41.0], [-74.0, 41.0], [-74.0, 40.5]]
    feature = {"type": "Feature", "geometry": {"type": "Polygon", "coordinates": [ring]}}
    content = json.dumps({"type": "FeatureCollection", "features": [feature]}).encode()
    draw, path, read = random.Random(0), tmp_path / "city.geojson", 0
    for _ in range(2 * ROUNDS):
        number = draw.choice([b"-73.5", b"41.0", b"-74.0"])
        odd = draw.choice([b"0", b"-74", b"40.5", b"1e308", b"NaN", b"null", b"[]", b"91"])
        moved = content.replace(number, odd, draw.choice([1, 2]))
        path.write_bytes(draw.choice([moved, damaged(content, draw)]))
        try:
            boundary = read_boundary(path)
        except InputError:
            continue
        assert boundary.is_valid and boundary.area > 0
        read += 1
    assert read > 0
