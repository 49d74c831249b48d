"""`marketsim stress` finds a fault that was planted, and saves an input that shows it."""

import json

import numpy as np
import pytest

import marketsim as ms
from marketsim._cli.stress_command import stress as stress_command
from marketsim._experiments.stress import stress as stress_module
from marketsim._experiments.stress.family import KINDS, case_of
from marketsim._experiments.stress.rivals import best_rival
from marketsim._experiments.stress.stress import scenario_keys


class Impatient(ms.Strategy):
    """Takes a long silence to mean that nobody else will come."""

    def on_start(self):
        self.latest = 0

    def on_arrival(self, request):
        silence, self.latest = self.now - self.latest, self.now
        if len(self.waiting) == 2:
            self.match(*self.waiting.values())
        elif silence > 20 and not self.market.must_match:
            self.reject(request)


def test_it_finds_the_market_and_a_small_input_that_replays(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(stress_module, "_FIRST_TRIES", 5)
    monkeypatch.setattr(stress_module, "_FURTHER_TRIES", 20)
    name, kinds = f"{__name__}:Impatient", ["two points", "waves at one point"]
    stress_command(name, kinds=kinds, requests=300, out=tmp_path, as_json=True)
    found = json.loads(capsys.readouterr().out)
    worse, other = found["markets"]
    assert (worse["kind"], worse["rival"]) == ("waves at one point", "nearest")
    assert worse["ratio"] > 5 > other["ratio"] >= 1
    assert found["worst"]["ratio"] > 20
    assert found["worst"]["requests"] < 24
    replayed = ms.run(tmp_path / "worst.toml", name)
    assert replayed.total_cost == found["worst"]["total_cost"]
    assert (tmp_path / "worst.png").stat().st_size > 10_000


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_market_is_seeded_and_can_be_saved_as_a_scenario(kind):
    market, arrivals, _ = case_of(kind, 3, 300)
    assert arrivals.equals(case_of(kind, 3, 300).arrivals)
    assert not arrivals.equals(case_of(kind, 4, 300).arrivals)
    few = arrivals.drop(columns="party", errors="ignore")[:8]
    scenario = ms.Scenario(scenario_keys(market, few))
    columns = ["time", *market.space.columns]
    np.testing.assert_array_equal(scenario.arrivals()[columns], few[columns])
    assert scenario.market.penalties == market.penalties


def test_the_rival_is_as_good_as_the_best_of_a_grid():
    case = case_of("hot spots", 0, 400)
    grid = [f"widening:rate={rate}" for rate in 2.0 ** np.arange(-2, 5)] + ["nearest"]
    name, cost = best_rival(case)
    assert cost == ms.simulate(*case[:2], name).total_cost
    assert cost <= 1.02 * min(ms.simulate(*case[:2], rival).total_cost for rival in grid)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"kinds": ["wave"]}, "waves"),
        ({"kinds": ["parties"]}, "fits none"),
        ({"requests": 5}, "300"),
    ],
)
def test_bad_arguments_are_named(tmp_path, arguments, message):
    with pytest.raises(ms.InputError, match=message):
        stress_command("dm2", out=tmp_path, **arguments)
