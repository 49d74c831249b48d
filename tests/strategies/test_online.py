"""No strategy sees the future: later arrivals change nothing that happened before them."""

from dataclasses import replace

import numpy as np
import pytest
from tied_arrivals import random_tree, tied_arrivals

import marketsim as ms
from marketsim._base.seeds import Seed
from marketsim._engine.simulation import Simulation
from marketsim._model.rule_sets.rule_set import RuleSet
from marketsim._strategies.catalogue import CATALOGUE
from marketsim._strategies.lookup import fitting_names, make_strategy

LEAVING = {"penalty": 3, "patience": {"distribution": "exponential", "mean": 6}}
CORNERS = [(24.94, 60.17), (24.945, 60.17), (24.945, 60.172), (24.94, 60.172)]
BLOCK = ms.spaces.Streets(CORNERS, [(0, 1), (1, 2), (2, 3), (3, 0)], [1, 2, 1, 3])
DUELS = RuleSet(
    {
        "ruleLanguageVersion": "1.0",
        "teams": [{"name": "player", "minPlayers": 1, "maxPlayers": 1, "quantity": 2}],
    }
)
MARKETS = {
    "ratings": ms.Market(ms.spaces.Line()),
    "plane, leaving": ms.Market(ms.spaces.Euclidean(), **LEAVING),
    "rides on a map": ms.Market(ms.spaces.Geographic(), 2, True, 0.02, **LEAVING),
    "rides on streets": ms.Market(BLOCK, two_sided=True),
    "tree": ms.Market(random_tree(0, 12), two_sided=True),
    "two points": ms.Market(ms.spaces.Finite([[0, 2], [2, 0]])),
    "bot": ms.Market(ms.spaces.Finite([[0]]), penalty=0.4),
    "lobbies": ms.Market(ms.spaces.Euclidean(), 3, group_metric="tour", **LEAVING),
    "parties": ms.Market(ms.spaces.Line(), 4, teams=2, penalty=30),
    "rule set": ms.Market(ms.spaces.Line(), teams=2, penalty=30, rule_set=DUELS),
}
CASES = [
    (name, strategy)
    for name, market in MARKETS.items()
    for strategy in fitting_names(market, has_parties=name == "parties")
]


def history(simulation, strategy, until):
    """Who had been matched, rejected or had left before `until`, when, and with whom."""
    run = simulation.play(make_strategy(strategy))
    ended = run.requests[
        (run.requests["end_time"] < until) & (run.requests["outcome"] != "unmatched")
    ]
    groups = run.matches.loc[run.matches["time"] < until, "members"]
    return list(ended[["end_time", "outcome"]].itertuples()), set(groups)


def changed_by_the_future(name, strategy, ties, has_forecast):
    """Cutting brings the close forward, so the past ends at the last arrival that is kept."""
    market = MARKETS[name]
    whole = tied_arrivals(market, 70, 0, ties, gap=0.7)
    whole.loc[45:, "time"] += 10 * np.arange(25)  # A lull, which a look ahead would notice.
    if name == "parties":
        whole["party"] = np.where(whole.index % 5 < 2, whole.index // 5, np.nan)
    forecast = tied_arrivals(market, 50, 1, gap=0.7) if has_forecast else None
    simulation = Simulation(market, whole, Seed(3), pilot=lambda: forecast)
    early = whole[whole["time"] < whole["time"].iloc[45]]
    past = history(simulation, strategy, early["time"].max())
    assert past[0]
    return history(replace(simulation, arrivals=early), strategy, early["time"].max()) != past


def test_every_strategy_that_plays_a_table_is_covered():
    assert {strategy for _, strategy in CASES} == set(CATALOGUE) - {"insertion"}


@pytest.mark.parametrize(("name", "strategy"), CASES)
def test_later_arrivals_change_no_earlier_outcome(name, strategy):
    # radius is told the rates, and a bare table has none but its own.
    assert not changed_by_the_future(name, strategy, "unix", has_forecast=True)
    assert not changed_by_the_future(name, strategy, "times", has_forecast=strategy == "radius")


def test_the_test_catches_a_strategy_that_reads_the_whole_table():
    assert changed_by_the_future("ratings", "radius", "times", has_forecast=False)
