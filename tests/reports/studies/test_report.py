import json
import re
import shlex
import shutil
import sys
from html import unescape

import pandas as pd
import pytest
from locations import TESTS
from matplotlib.figure import Figure
from studied import InOrder, Unlucky, log_like_uniform, uniform
from typer.testing import CliRunner

import marketsim as ms
from marketsim._cli.commands import app
from marketsim._reports.studies import pictures as study_pictures
from marketsim._reports.studies import repeat as study_repeat
from marketsim._reports.studies import summary as study_summary
from marketsim._saving import studies as study_saved
from marketsim._scenarios.named import data_path

NASTY = "=1+<script>$\\frac$"


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    strategies = {NASTY: "widening", "plain": InOrder, "broken": Unlucky(-1)}
    return ms.compare(uniform(), strategies, 3, jobs=1, out=folder), folder


@pytest.fixture
def no_pictures(monkeypatch):
    for name in ("charts", "who_pays", "examples", "explorer"):
        monkeypatch.setattr(study_pictures, name, lambda _: {})


def test_the_report_is_one_page_with_the_verdict_first(saved):
    study, folder = saved
    page = (folder / "report.html").read_text(encoding="utf-8")
    sections = re.findall(r' id="([\w-]+)"', page)
    assert sections == ["verdict", "table", "charts", "who-pays", "side-by-side", "repeat"]
    assert study.verdict in unescape(page)
    links = re.findall(r'(?:src|href)="(.{5})', page)
    assert len(links) > 6 and set(links) == {"data:", "explo"}
    assert (folder / "explorer.html").read_text(encoding="utf-8") == ms.load(folder).explorer
    assert "RuntimeError: bad luck" in page


def test_a_users_text_stays_text(saved):
    study, folder = saved
    for page in ((folder / "report.html").read_text(encoding="utf-8"), study._repr_html_()):
        assert "<script>" not in page
        assert NASTY in unescape(page)
    assert pd.read_csv(folder / "table.csv")["strategy"][0] == "'" + NASTY


def test_a_saved_study_loads_as_it_was(saved):
    study, folder = saved
    loaded = ms.load(folder)
    for name in ("table", "runs", "who_pays", "failures"):
        pd.testing.assert_frame_equal(getattr(loaded, name), getattr(study, name))
    assert study_summary.as_dict(loaded) == json.loads(
        json.dumps(study_summary.as_dict(study), allow_nan=False)
    )
    assert loaded.drawn == study.drawn != {}


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("study.json", b'"format_version": ', b'"format_version": 9', "Upgrade marketsim"),
        ("study.json", b'"compare"', b'"sweep"', "damaged"),
        ("study.json", b'"setup"', b"", "damaged"),
        ("runs.parquet", b"PAR1", b"", "damaged"),
    ],
)
def test_a_newer_or_damaged_study_is_refused(saved, tmp_path, name, old, new, message):
    file = shutil.copytree(saved[1], tmp_path / "copy") / name
    file.write_bytes(file.read_bytes().replace(old, new))
    with pytest.raises(ms.InputError, match=message):
        ms.load(file.parent)


def test_a_study_of_format_1_opens():
    folder = TESTS / "format_1" / "study_of_a_table"
    study = ms.load(folder)
    means = study.runs.groupby("strategy")["total_cost"].mean()
    assert study.table["total_cost"].to_dict() == pytest.approx(means.to_dict())
    assert (study.best, len(study.runs), study.market.distance_cost) == ("widening", 10, 4)
    assert study.verdict.startswith("widening costs least")


def test_a_full_disk_leaves_the_earlier_study_whole(saved, tmp_path, monkeypatch):
    def no_space(*_):
        raise OSError(28, "No space left on device")

    folder = shutil.copytree(saved[1], tmp_path / "copy")
    before = {file.name: file.read_bytes() for file in folder.iterdir()}
    monkeypatch.setattr(study_saved, "report", lambda _: "another report")
    monkeypatch.setattr(study_saved, "write_description", no_space)
    with pytest.raises(ms.InputError, match="No space left"):
        saved[0].save(folder)
    assert {file.name: file.read_bytes() for file in folder.iterdir()} == before


def test_the_charts_draw_the_tables_figures(saved):
    study = saved[0]
    table = study.table.dropna(subset="total_cost")
    bars = study.plot_costs(Figure().add_subplot()).patches
    ends = [bar.get_x() + bar.get_width() for bar in bars[-len(table) :]]
    assert ends == pytest.approx(table["total_cost"].tolist())
    points = study.plot_frontier(Figure().add_subplot()).collections[0].get_offsets()
    assert points.tolist() == table[["mean_wait", "mean_distance"]].to_numpy().tolist()


def test_the_terminals_tables_fit_80_columns():
    strategies = ["penalty-reduction", "batch", "nearest"]
    study = ms.compare(uniform(penalty=2e4, distance_cost=1e4), strategies, 3, jobs=1)
    for block in study_summary.blocks(study):
        assert sum(max(map(len, column)) + 3 for column in zip(*block, strict=True)) - 3 <= 80


RIDES = {"overrides": {"requests": 300}, "replications": 2, "seed": 4, "jobs": 1}


@pytest.mark.parametrize(
    "make",
    [
        lambda: ms.sweep(
            "rides", "market.penalty", [1, 5], "nearest", warm_up=1, limit="p95_wait<=9", **RIDES
        ),
        lambda: ms.sweep(
            "manhattan-rush",
            {"demand": [1, 2], "rate": [1, 5]},
            strategies="widening",
            by=[data_path("marketsim:manhattan-neighbourhoods.geojson"), "hour"],
            **RIDES | {"replications": 1, "overrides": {"requests": 40}},
        ),
        lambda: ms.tune(
            "ratings", ms.strategy("batch", period=2), ranges={"max_distance": [None, 9]}, **RIDES
        ),
    ],
)
@pytest.mark.usefixtures("no_pictures")
def test_the_reports_code_repeats_the_study(make, tmp_path, monkeypatch):
    study = make()
    monkeypatch.chdir(study.save(tmp_path).parent)
    code = re.findall(
        r"<pre>(import .*?)</pre>", (tmp_path / "report.html").read_text("utf-8"), re.S
    )
    namespace = {}
    exec(unescape(code[0]), namespace)
    pd.testing.assert_frame_equal(namespace["study"].table, ms.load(tmp_path).table)
    pd.testing.assert_frame_equal(namespace["study"].who_pays, study.who_pays)
    assert namespace["study"].verdict == ms.load(tmp_path).verdict == study.verdict


RULE = """
from dataclasses import dataclass
import marketsim as ms
from repeated_helper import PAIR

@dataclass
class Mine(ms.Strategy):
    fails: bool = False

    def on_arrival(self, request):
        assert not self.fails
        if len(self.waiting) == PAIR:
            self.match(*self.waiting.values())
"""


@pytest.mark.usefixtures("no_pictures")
def test_the_command_repeats_a_users_file_from_its_copy_and_shows_no_folder(tmp_path, monkeypatch):
    home, folder = tmp_path / "my files", tmp_path / "study"
    home.mkdir()
    (home / "repeated_rule.py").write_text(RULE)
    (home / "repeated_helper.py").write_text("PAIR = 2")
    (home / "log.csv").write_text("time,rating\n0,1500\n2,1540\n3,900\n7,1000\n")
    monkeypatch.setattr(sys, "path", list(sys.path))
    strategies = [f"{home}/repeated_rule.py:Mine{more}" for more in ("", ":fails=true")]
    scenario = ms.Scenario.from_log(home / "log.csv")
    study = ms.compare(scenario, strategies, jobs=1, optimum=False, limit="p95_wait<=9", out=folder)
    page = unescape((folder / "report.html").read_text("utf-8"))
    assert "AssertionError" in page
    for text in (page, (folder / "scenario.toml").read_text()):
        assert tmp_path.name not in text
    assert "my files" not in page

    for name in ("repeated_rule", "repeated_helper"):
        (home / f"{name}.py").unlink()
        del sys.modules[name]
    monkeypatch.chdir(folder)
    _, *words = shlex.split(re.search(r"<pre>(marketsim .*?)</pre>", page)[1])
    result = CliRunner().invoke(app, [*words, "--json", "--jobs", "1"])
    assert json.loads(result.stdout)["table"][0]["total_cost"] == study.table["total_cost"].iloc[0]


@pytest.mark.parametrize(
    ("word", "unix", "windows"),
    [
        ("p95_wait[role=tank]<=30", '"p95_wait[role=tank]<=30"', '"p95_wait[role=tank]<=30"'),
        ('say="$5"', """\'say="$5"\'""", '''"say=""$5"""'''),
    ],
)
def test_words_are_quoted_as_each_shell_needs(word, unix, windows):
    assert [study_repeat._quoted(word, own) for own in (False, True)] == [unix, windows]
    assert shlex.split(unix) == [word]


def test_the_command_names_what_the_scenario_would_otherwise_change():
    scenario = uniform().override({"strategies.batch.max_distance": 3})
    study = ms.compare(scenario, [ms.strategy("batch"), "batch"], 1, jobs=1, optimum=False)
    assert study_repeat.command(study) == (
        "marketsim compare scenario.toml --strategy batch:max_distance=none --strategy batch "
        "--replications 1 --seed 0 --no-optimum"
    )
    assert study_repeat.command(ms.compare(log_like_uniform(9), "nearest", jobs=1)) is None
