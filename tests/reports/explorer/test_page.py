"""What goes into the explorer's page, and what is left out of a long run's."""

import gzip
import json
import re
from base64 import b64decode

import numpy as np
import pytest
from drawn_runs import play, small_fleet

from marketsim._base.errors import InputError
from marketsim._reports.drawing import cars
from marketsim._reports.explorer import page
from marketsim._reports.explorer.selection import select
from marketsim.spaces import Geographic, Line


def lobbies(count):
    rng = np.random.default_rng(0)
    columns = {"time": np.arange(count), "x": rng.normal(1500, 300, count)}
    return play(Line(), columns, group_size=4)


def packed(text):
    return re.search(r'octet-stream">([^<]*)', text)[1]


def content(text):
    return json.loads(gzip.decompress(b64decode(packed(text))))


def test_a_page_that_is_too_large_is_thinned_in_whole_matches_and_says_so(monkeypatch):
    run = lobbies(4000)
    whole = page.explorer_page({"nearest": run}, "")
    assert len(content(whole)["runs"][0]["requests"]["row"]) == 4000
    assert "Thinned" not in whole
    monkeypatch.setattr(page, "_MOST_DATA_BYTES", len(packed(whole)) // 2)
    thinned = page.explorer_page({"nearest": run}, "")
    requests = content(thinned)["runs"][0]["requests"]
    assert len(packed(thinned)) <= len(packed(whole)) // 2
    assert set(np.bincount(requests["match"])) == {4}
    assert f"Thinned to a random {len(requests['row']):,} of 4,000 requests" in thinned


def test_the_limit_on_the_data_leaves_the_page_under_10_mb():
    text = page.explorer_page(
        {"nobody": play(Geographic(), {"time": [], "lon": [], "lat": []})}, ""
    )
    assert len(text.encode()) + page._MOST_DATA_BYTES < 10e6


def test_a_stretch_holds_every_match_of_those_who_wait_in_it():
    chosen = select(lobbies(100), 10.5, 20.5, most=1000)
    assert (chosen.requests.index.tolist(), chosen.remark) == (list(range(8, 24)), "")


def test_a_fleet_is_thinned_by_whole_cars():
    run = small_fleet()
    chosen = select(run, 0, np.inf, most=30)
    fleet = chosen.movements["driver"].unique()
    served = run.requests[(run.requests["side"] < 0) & np.isin(cars.serving(run), fleet)]
    assert 1 < len(fleet) < run.legs["driver"].nunique()
    assert chosen.requests.dropna(subset="match").index.equals(served.index)
    assert f"their {len(fleet)} of" in chosen.remark
    one_car = select(run, 0, np.inf, most=2)
    assert len(one_car.requests) <= 3
    assert "first part" in one_car.remark


def test_a_wrong_name_or_stretch_is_refused_and_writes_nothing(tmp_path):
    with pytest.raises(InputError, match=r"\.html"):
        page.save_explorer(lobbies(4), tmp_path / "run.png")
    with pytest.raises(InputError, match="after start"):
        page.save_explorer(lobbies(4), tmp_path / "run.html", start=9)
    assert not list(tmp_path.iterdir())
