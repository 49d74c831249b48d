import errno
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from locations import TESTS
from random_markets import SPACES, line, random_market

import marketsim as ms

LINE = ms.Market(ms.spaces.Line())


def small(gap):
    return ms.simulate(LINE, line([0, 0], [0, gap]), "nearest")


def assert_reopens(result, folder):
    result.save(folder, pictures=False)
    opened = ms.load(folder)
    for name in ("requests", "matches", "legs"):
        if getattr(result, name) is not None:
            pd.testing.assert_frame_equal(getattr(opened, name), getattr(result, name))
    assert opened.summary() == pytest.approx(result.summary(), nan_ok=True)
    for name in ("strategy", "seed", "notes", "scenario"):
        assert getattr(opened, name) == getattr(result, name)
    return opened


@pytest.mark.parametrize("count", [0, 9])
@pytest.mark.parametrize("kind", SPACES)
def test_a_result_reopens_whole_with_a_market_that_repeats_it(kind, count, tmp_path):
    rules = {"two_sided": True, "penalty": {1: 2, -1: 3}, "patience": {"driver": 1}}
    result = ms.simulate(*random_market(kind, 0, count, **rules), "widening")
    opened = assert_reopens(result, tmp_path / "result")
    assert ms.simulate(opened.market, opened.requests, "widening").total_cost == result.total_cost


@pytest.mark.parametrize("name", ["team-5v5", "manhattan-fleet", "helsinki-streets"])
def test_a_scenarios_result_reopens_whole(name, tmp_path):
    assert_reopens(ms.run(name, "nearest", 2, overrides={"duration": 200}), tmp_path)


def test_a_users_group_metric_is_named_but_not_saved(tmp_path):
    market, arrivals = random_market("line", 0, 9, group_size=3, group_metric=lambda d: d.sum())
    opened = assert_reopens(ms.simulate(market, arrivals, "nearest"), tmp_path)
    with pytest.raises(ms.InputError, match="was not saved"):
        ms.simulate(opened.market, arrivals, "nearest")


def test_a_users_rule_is_named_but_not_saved(tmp_path):
    market, arrivals = random_market("line", 0, 9, penalty=9, allowed=lambda rows: True)
    opened = assert_reopens(ms.simulate(market, arrivals, "nearest"), tmp_path)
    with pytest.raises(ms.InputError, match="was not saved"):
        ms.simulate(opened.market, arrivals, "nearest")


def test_users_text_stays_text(tmp_path):
    arrivals = line([0, 1], [-5, 5], name=["=1+1", "@x"], mixed=[1, "<b>"], **{"=head": 0})
    result = ms.simulate(LINE, arrivals, "nearest")
    result.notes.append("<script>")
    result.save(tmp_path, pictures=False)
    sheet = pd.read_csv(tmp_path / "requests.csv")
    assert list(sheet["name"]) == ["'=1+1", "'@x"]
    assert list(sheet["x"]) == [-5, 5]
    assert "'=head" in sheet
    assert list(ms.load(tmp_path).requests["name"]) == ["=1+1", "@x"]
    assert "<script>" not in result._repr_html_()


def test_any_column_of_a_users_can_be_saved(tmp_path):
    odd = {"band": pd.cut([1, 2], 2), "huge": [2**70, 1], "raw": [b"\xff", b""], "members": "ann"}
    odd |= {"sparse": pd.arrays.SparseArray([0.5, 1]), "kinds": pd.Categorical([1, "a"])}
    ms.simulate(LINE, line([0, 1], [0, 1], **odd), "nearest").save(tmp_path, pictures=False)
    assert list(ms.load(tmp_path).requests["huge"]) == [str(2**70), "1"]
    assert list(pd.read_csv(tmp_path / "requests.csv")["members"]) == ["ann", "ann"]


def test_saving_again_replaces_outputs_and_spares_other_files(tmp_path):
    ms.run("fleet", "nearest", overrides={"requests": 5}).save(tmp_path, pictures=False)
    (tmp_path / "notes.txt").write_text("mine")
    small(7).save(tmp_path, pictures=False)
    assert ms.load(tmp_path).total_cost == 7
    assert not (tmp_path / "legs.csv").exists()
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_a_users_file_is_never_overwritten(tmp_path):
    (tmp_path / "requests.csv").write_text("my log")
    with pytest.raises(ms.InputError, match="not an earlier output"):
        small(1).save(tmp_path, pictures=False)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["my log"]


def test_a_full_disk_leaves_the_earlier_result_whole(tmp_path, monkeypatch):
    def no_space(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    small(1).save(tmp_path, pictures=False)
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    monkeypatch.setattr(pd.DataFrame, "to_csv", no_space)
    with pytest.raises(ms.InputError, match="No space left"):
        small(2).save(tmp_path, pictures=False)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


def test_a_save_that_dies_at_any_step_opens_whole_and_untouched(tmp_path, monkeypatch):
    def everything(folder):
        return {file: file.is_file() and file.read_bytes() for file in folder.rglob("*")}

    def after_a_snapshot(real):
        def step(*paths):
            snapshots.append(shutil.copytree(out, tmp_path / str(len(snapshots))))
            return real(*paths)

        return step

    out, snapshots = tmp_path / "out", []
    small(1).save(out, pictures=False)
    with monkeypatch.context() as patch:
        for name in ("rename", "replace", "rmdir"):
            patch.setattr(Path, name, after_a_snapshot(getattr(Path, name)))
        small(2).save(out, pictures=False)
    assert len(snapshots) > 6
    for step, folder in enumerate(snapshots):
        before = everything(folder)
        assert ms.load(folder).total_cost == (2 if step else 1)
        assert everything(folder) == before
        small(3).save(folder, pictures=False)
        assert ms.load(folder).total_cost == 3


def test_loading_ignores_a_link_to_another_result(tmp_path):
    for name, gap in (("a", 1), ("b", 2)):
        small(gap).save(tmp_path / name, pictures=False)
    (tmp_path / "a/.marketsim-finished").symlink_to(tmp_path / "b")
    assert [ms.load(tmp_path / name).total_cost for name in "ab"] == [1, 2]


@pytest.mark.parametrize(
    ("file", "damage", "message"),
    [
        ("result.json", lambda data: data.replace(b'_version": 2', b'_version": 3'), "Upgrade"),
        ("result.json", lambda data: data[:99], "damaged"),
        ("result.json", lambda data: b"[]", "damaged"),
        ("result.json", lambda data: data.replace(b'"line"', b'"cube"'), "damaged"),
        ("requests.parquet", lambda data: data[:50] + b"?" + data[51:], "requests.parquet"),
    ],
)
def test_a_newer_or_damaged_result_gets_a_clear_error(tmp_path, file, damage, message):
    small(1).save(tmp_path, pictures=False)
    (tmp_path / file).write_bytes(damage((tmp_path / file).read_bytes()))
    with pytest.raises(ms.InputError, match=message):
        ms.load(tmp_path)


def test_any_value_in_a_results_description_opens_or_is_refused(tmp_path):
    ms.run("rides", "nearest", overrides={"requests": 9}).save(tmp_path, pictures=False)
    text, refused = (tmp_path / "result.json").read_text(), 0
    for section in (None, "market"):
        for key in json.loads(text)[section] if section else json.loads(text):
            for junk in (None, -1, "x", [1], {"a": "b"}):
                description = json.loads(text)
                (description[section] if section else description)[key] = junk
                (tmp_path / "result.json").write_text(json.dumps(description))
                try:
                    assert "Result" in repr(opened := ms.load(tmp_path))
                    assert "<table>" in opened._repr_html_()
                except ms.InputError:
                    refused += 1
    assert refused > 50


def test_a_newer_scenario_is_refused(tmp_path):
    (tmp_path / "s.toml").write_text("format_version = 3\nnew_key = 1")
    with pytest.raises(ms.InputError, match="Upgrade"):
        ms.Scenario.load(tmp_path / "s.toml")


class TestFormat1:
    """Files saved by release 1.0. They are never regenerated: every release must open them."""

    @pytest.fixture
    def saved(self, tmp_path):
        return shutil.copytree(TESTS / "format_1", tmp_path / "saved")

    def test_result(self, saved):
        result = ms.load(saved / "result")
        recorded = json.loads((saved / "result/result.json").read_text(encoding="utf-8"))
        assert {key: result.summary()[key] for key in recorded["summary"]} == pytest.approx(
            recorded["summary"]
        )
        assert result.total_cost == pytest.approx(
            pd.read_csv(saved / "result/requests.csv")["cost"].sum()
        )
        assert (
            len(result.to_geodataframe())
            == len(result.matches)
            == (result.legs["kind"] == "trip").sum()
        )

    def test_study(self, saved):
        study, recorded = ms.load(saved / "study"), pd.read_csv(saved / "study/table.csv")
        assert list(study.table.index) == list(recorded["strategy"])
        assert list(study.table["ratio"]) == pytest.approx(list(recorded["ratio"]))
        assert len(study.runs) == 6
        assert study.save(saved / "again").is_file()

    def test_scenario(self, saved):
        result = ms.run(saved / "result/scenario.toml", "nearest")
        assert result.details["fleet_size"] == 5
        assert result.market.penalties == {1: None, -1: 1800}
        assert ms.run(saved / "study/scenario.toml", "nearest").market.distance_cost == 0.1
