import json
import subprocess
import sys
from dataclasses import fields

import pandas as pd
import pytest

import marketsim as ms
from marketsim._cli import main
from marketsim._cli.log_flags import LogFlags
from marketsim._readers.options import LogOptions

OWN_STRATEGY = """
import marketsim as ms

class InOrder(ms.Strategy):
    def __init__(self, delay=0.0):
        self.delay = delay

    def on_arrival(self, request):
        if len(self.waiting) == 2:
            self.match(*self.waiting.values())
"""
GAME = (
    '[Event "Rated game"]\n[White "a"]\n[Black "b"]\n[UTCDate "2021.10.01"]\n'
    '[UTCTime "00:00:1{}"]\n[WhiteElo "1500"]\n[BlackElo "{}"]\n[TimeControl "{}"]\n\n1. e4 1-0\n\n'
)


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs a command line in an empty folder; gives what it printed, or its error."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def run(line, status=0):
        monkeypatch.setattr(sys, "argv", ["marketsim", *line.split()])
        with pytest.raises(SystemExit) as stopped:
            main()
        printed = capsys.readouterr()
        assert stopped.value.code == status, printed.err
        if "--json" in line:
            return json.loads(printed.out)
        return printed.err if status == 2 else printed.out

    return run


def test_run_prints_and_saves_what_python_gives(command, tmp_path):
    flags = "--strategy batch:period=2 --seed 4 --set requests=200 --set market.distance_cost=0.3"
    figures = command(f"run ratings {flags} --json")
    overrides = {"requests": 200, "market.distance_cost": 0.3}
    expected = ms.run("ratings", "batch:period=2", 4, overrides=overrides)
    best = ms.optimum(expected.market, expected.requests)
    assert figures["total_cost"] == expected.total_cost == ms.load(figures["folder"]).total_cost
    assert figures["ratio"] == pytest.approx(expected.total_cost / best.lower)
    again = command(f"run {figures['folder']}/scenario.toml --strategy batch:period=2 --seed 4")
    assert f"{expected.total_cost:,.0f}" in again
    assert (tmp_path / again.split("Timeline: ")[1].strip()).is_file()


def test_a_shown_scenario_can_be_saved_and_run_with_a_map(command, tmp_path):
    (tmp_path / "mine.toml").write_text(command("show manhattan-fleet"), encoding="utf-8")
    printed = command("run mine.toml --set duration=200 --fleet 9 --gis geojson --out o")
    assert "no hindsight optimum" in printed
    assert "utilisation" in printed
    assert printed.split()[-1].replace("\\", "/") == "o/map.png"
    features = json.loads((tmp_path / "o/matches.geojson").read_text())["features"]
    assert len(features) == len(ms.load("o").matches) > 0


@pytest.mark.parametrize("name", ["in_order_a:InOrder:delay=2", "in_order_b.py:InOrder:delay=2"])
def test_a_users_own_strategy(command, tmp_path, name):
    (tmp_path / f"{name[:10]}.py").write_text(OWN_STRATEGY)
    figures = command(f"run ratings --set requests=50 --strategy {name} --no-optimum --json")
    assert figures["strategy"] == "InOrder:delay=2"
    nearest = ms.run("ratings", "nearest", overrides={"requests": 50})
    assert figures["total_cost"] == nearest.total_cost


@pytest.mark.parametrize("rows", ["", "0,1500\n", "0,1500\n2,1540\n3,900\n"])
def test_replay_of_a_tiny_queue_log(command, tmp_path, rows):
    (tmp_path / "queue.csv").write_text(f"Joined,Rating\n{rows}")
    line = "replay queue.csv --column time=Joined --strategy nearest"
    assert command(f"{line} --json")["total_cost"] == (6 if rows.count("\n") == 3 else 0)
    assert "one point is worth 0.1" in command(line)


def test_replay_of_a_pgn_runs_each_time_control_beside_the_real_gaps(command, tmp_path):
    games = [(1, 1520, "60+0"), (2, 1540, "60+0"), (3, 1600, "300+0")]
    (tmp_path / "games.pgn").write_text("".join(GAME.format(*game) for game in games))
    printed = command("replay games.pgn --out o")
    queues = pd.read_csv(tmp_path / "o/queues.csv", index_col="queue")
    assert queues["real_mean_gap"].to_dict() == {"60+0": 30, "300+0": 100}
    assert queues["mean_distance"]["300+0"] == 100
    assert "not when players joined" in printed
    assert (tmp_path / "o/gaps.png").is_file()


def test_studies_print_what_python_gives(command):
    scenario = ms.Scenario.load("ratings").override({"requests": 200})
    common = "ratings --set requests=200 --replications 3 --jobs 1 --no-optimum --json"
    options = {"replications": 3, "jobs": 1, "optimum": False}
    for line, study in {
        "compare {} --strategy nearest --strategy batch": ms.compare(
            scenario, ["nearest", "batch"], **options
        ),
        "sweep {} --strategy batch --vary period=1,8": ms.sweep(
            scenario, "period", [1, 8], ["batch"], **options
        ),
        "tune {} --strategy batch --range period=1:30 --trials 6": ms.tune(
            scenario, "batch", ranges={"period": (1, 30)}, trials=6, **options
        ),
    }.items():
        printed = command(line.format(common))
        assert [row["total_cost"] for row in printed["table"]] == list(study.table["total_cost"])


def test_several_strategies_in_a_run_are_compared(command):
    printed = command("run ratings --set requests=99 --strategy nearest --strategy batch --out o")
    assert printed.endswith("report.html\n")
    assert set(ms.load("o").table.index) == {"nearest", "batch"}


def test_fit_writes_a_scenario(command, tmp_path):
    ms.Scenario.load("ratings").arrivals().to_csv(tmp_path / "queue.csv", index=False)
    path = command("fit queue.csv").split()[-1]
    assert len(ms.Scenario.load(path).arrivals()) == pytest.approx(3000, rel=0.1)


def test_list_describes_everything(command):
    listed = command("list --json")
    assert list(listed["scenarios"]) == ms.scenarios()
    assert listed["strategies"]["hemisphere"]["parameters"] == {"epsilon": 1}
    assert "Guarantee: 2m + 1" in command("list")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run chess-blits", "Did you mean 'chess-blitz'"),
        ("run chess-blitz --strategy nerest", "Did you mean 'nearest'"),
        ("run chess-blitz --set duration", "key=value"),
        ("run chess-blitz --seed -1", "seed must be"),
        ("run chess-blitz --start 5", "--start is for logs"),
        ("run chess-blitz --gis gpkg", "on a map"),
        ("run mahjong-lobby --strategy greedy-dual", "These do"),
        ("run missing.toml", "Cannot read missing.toml"),
        ("replay missing.csv", "missing.csv"),
        ("replay chess-blitz", "marketsim run"),
        ("sweep ratings --vary period", "such as"),
    ],
)
def test_bad_input_is_a_message_and_status_2(command, tmp_path, line, message):
    assert message in command(line, status=2)
    assert not any(tmp_path.iterdir())


def test_every_log_option_has_a_flag():
    assert {field.name for field in fields(LogFlags)} == set(LogOptions.model_fields)


def test_import_and_help_load_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "marketsim", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "pandas", "matplotlib", "shapely", "scipy", "numba", "pydantic"}


def test_a_clash_in_out_is_found_before_the_run(command, tmp_path, monkeypatch):
    monkeypatch.delattr("marketsim._scenarios.plan.Plan.play")
    (tmp_path / "requests.csv").write_text("my log")
    assert "requests.csv is not an earlier output" in command("run ratings --out .", status=2)
    assert "is not a folder" in command("run ratings --out requests.csv/run", status=2)


def test_fit_overwrites_only_what_it_wrote(command, tmp_path):
    (tmp_path / "log.csv").write_text("time,rating\n0,1500\n9,1600\n")
    for _ in range(2):
        command("fit log.csv --out a.toml")
    edited = (tmp_path / "a.toml").read_text().replace("demand = 1.0", "demand = 2.0")
    (tmp_path / "a.toml").write_text(edited)
    assert "edited by hand" in command("fit log.csv --out a.toml", status=2)
    assert (tmp_path / "a.toml").read_text() == edited


def test_a_rule_set_replaces_a_scenarios_teams_and_is_saved_with_the_result(command, tmp_path):
    teams = [{"name": name, "minPlayers": 2, "maxPlayers": 2} for name in "ab"]
    document = {"ruleLanguageVersion": "1.0", "teams": teams}
    (tmp_path / "rules.json").write_text(json.dumps(document))
    changes = "--set requests=9 --set market.penalty=99 --no-optimum --json"
    cost = command(f"run battle-royale --rule-set rules.json {changes} --out a")["total_cost"]
    (tmp_path / "rules.json").unlink()
    assert ms.load("a").market.rule_set.document == document
    assert ms.run("a/scenario.toml").total_cost == cost


def test_a_files_text_gives_no_orders_to_the_terminal(command, tmp_path):
    (tmp_path / "a.toml").write_text('"\\u001b]0;title\\u0007\\u009b2J" = 1')
    assert "'?]0;title??2J'" in command("run a.toml", status=2)
