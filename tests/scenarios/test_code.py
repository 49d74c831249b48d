"""A scenario file runs code only for the strategy in use, and only once the user knows."""

import io
import sys

import pytest

import marketsim as ms

CODE = """
import marketsim as ms

class Idle(ms.Strategy):
    def on_arrival(self, request):
        pass

def stay(now, idle, pickups):
    return {}
"""
KEYS = """
requests = 4
market.penalty = 5
arrivals.a = { rate = 1, places = { distribution = "normal", mean = 0, sd = 1 } }
"""
AS_DEFAULT = 'strategy = "received.py:Idle"'
AS_PARAMETER = 'strategies.penalty-reduction.inner = "received.py:Idle"'
NESTED = 'strategy = "penalty-reduction:inner=received.py:Idle"'


@pytest.fixture
def scenario(tmp_path, monkeypatch):
    def load(line):
        (tmp_path / "s.toml").write_text(KEYS + line)
        return ms.Scenario.load("s.toml")

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "received.py").write_text(CODE)
    yield load
    sys.modules.pop("received", None)


@pytest.mark.parametrize("line", [AS_DEFAULT, AS_PARAMETER, '[strategies."received.py:Idle"]'])
def test_loading_and_other_strategies_run_no_code(scenario, line):
    ms.run(scenario(line).override({"requests": 2}), "nearest")
    assert "received" not in sys.modules


@pytest.mark.parametrize(
    ("line", "given", "told"),
    [
        (AS_DEFAULT, None, 1),
        (NESTED, None, 1),
        (AS_PARAMETER, "penalty-reduction", 1),
        (AS_DEFAULT, "received.py:Idle", 0),
    ],
)
def test_code_is_announced_once_unless_the_user_named_it(scenario, capsys, line, given, told):
    loaded = scenario(line)
    for _ in range(2):
        ms.run(loaded, given, overrides={"requests": 2})
    assert "received" in sys.modules
    assert capsys.readouterr().err.count("s.toml names the Python code received.py:Idle") == told


def test_a_fleets_rule_lies_beside_its_file_and_runs_only_once_announced(
    scenario, tmp_path, monkeypatch, capsys
):
    fleet = 'fleet = { size = 1, reposition_after = 0.01, reposition = "received.py:stay" }'
    (tmp_path / "s.toml").write_text(KEYS.replace("rate", 'side = "passenger", rate') + fleet)
    monkeypatch.chdir(tmp_path.parent)
    loaded = ms.Scenario.load(tmp_path / "s.toml")
    loaded.arrivals()
    assert "received" not in sys.modules
    ms.run(loaded, "nearest")
    assert "received" in sys.modules
    assert "received.py:stay, which is about to run" in capsys.readouterr().err


@pytest.mark.parametrize("study", [ms.run, lambda s: ms.sweep(s, "demand", [1], jobs=1)])
def test_a_terminal_is_asked_first(scenario, monkeypatch, study):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(sys, "stderr", Terminal())
    monkeypatch.setattr(sys, "stdin", Terminal("\nyes\n"))
    with pytest.raises(ms.InputError, match="Did not run"):
        study(scenario(AS_DEFAULT))
    assert "received" not in sys.modules
    assert ms.run(scenario(AS_DEFAULT)).strategy == "Idle"


@pytest.mark.parametrize(
    "line",
    ["a" + ".a" * 2000 + " = 1", "[" + '"a" . ' * 50_000 + "a]", "a = " + "[" * 99 + "]" * 99],
    ids=len,
)
def test_keys_nested_without_end_are_refused(scenario, line):
    with pytest.raises(ms.InputError, match="more than 40"):
        scenario(line)
