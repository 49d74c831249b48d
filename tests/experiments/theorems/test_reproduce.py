"""The check of the papers' theorems: it passes, it can fail, and what it saves."""

import json
from dataclasses import replace

import pandas as pd
import pytest

import marketsim as ms
from marketsim._experiments.theorems import counters, trials
from marketsim._experiments.theorems import greedy_dual as dual
from marketsim._experiments.theorems import hemisphere as reproduce_hemisphere
from marketsim._experiments.theorems import trees as reproduce_trees
from marketsim._experiments.theorems import two_sources as reproduce_two_sources
from marketsim._experiments.theorems.claims import Check
from marketsim._experiments.theorems.reproduce import reproduce
from marketsim._reports import theorem_plot
from marketsim._reports import theorems as report
from marketsim._strategies.catalogue import CATALOGUE
from marketsim._strategies.papers import doubling
from marketsim._strategies.papers.dm2 import DM2
from marketsim._strategies.papers.hemisphere import Hemisphere
from marketsim._strategies.papers.memoryless import Memoryless
from marketsim._strategies.papers.trees import tree_counters
from marketsim._strategies.papers.trees.tree_random import TreeRandom


@pytest.fixture(scope="module")
def theorems():
    return reproduce()


def failed(theorems):
    return [theorem.name for theorem in theorems if not theorem.agrees]


def test_all_five_papers_agree_with_the_runs(theorems):
    assert len({theorem.paper for theorem in theorems}) == 5
    assert all(theorem.checks for theorem in theorems)
    assert not failed(theorems)
    assert report.sections(theorems)[-1].startswith(f"All {len(theorems)} claims agree")


CLAIMS_ON = {
    "greedy-dual": dual._tight_pairs,
    "greedy-dual-k": dual._tight_lobbies,
    "hemisphere": reproduce_hemisphere._cost_of_a_pair,
    "dm2": lambda: reproduce_two_sources.upper_bounds()[0],
    "memoryless": lambda: reproduce_two_sources.memoryless()[0],
    "tree-random": lambda: reproduce_trees.upper_bounds()[1],
    "tree-counters": lambda: counters.lemmas()[0],
    "penalty-reduction": lambda: reproduce_two_sources.upper_bounds()[2],
}


@pytest.mark.parametrize("name", [n for n, own in CATALOGUE.items() if "papers." in own.location])
def test_no_papers_strategy_can_be_swapped_for_another(monkeypatch, name):
    def swapped(strategy):
        return right("nearest" if str(strategy).partition(":")[0] == name else strategy)

    right = trials.make_strategy
    monkeypatch.setattr(trials, "make_strategy", swapped)
    monkeypatch.setattr(reproduce_two_sources, "_RATES", (0.5,))
    monkeypatch.setattr(reproduce_trees, "_HEIGHTS", (3,))
    assert not CLAIMS_ON[name]().agrees


@pytest.mark.parametrize(("price", "lemma"), [(1.9, "Lemma 17"), (2.1, "Lemma 18")])
def test_a_tree_counters_with_another_price_for_an_edge_disagrees(monkeypatch, price, lemma):
    monkeypatch.setattr(tree_counters, "PRICE_PER_LENGTH", price)
    assert lemma in failed(counters.lemmas())


def test_a_reduction_whose_copies_are_one_penalty_apart_disagrees(monkeypatch):
    right = doubling._TwoTables
    monkeypatch.setattr(doubling, "_TwoTables", lambda *own: right(*own[:2], own[2] / 2))
    assert failed(reproduce_two_sources.upper_bounds()) == ["Theorem 1, by the reduction"]


def test_a_greedy_dual_k_with_the_distances_of_pairs_disagrees(monkeypatch):
    greedy_dual_k = type(ms.strategy("greedy-dual-k"))
    monkeypatch.setattr(greedy_dual_k, "_length_per_distance", lambda self: 1.0)
    assert not dual._tight_lobbies().agrees


def test_a_dm2_that_resets_its_counter_too_often_disagrees(monkeypatch):
    monkeypatch.setattr(DM2, "_pause", lambda self: setattr(self, "timer", None))
    assert failed(reproduce_two_sources.upper_bounds()) == [
        "Theorem 1",
        "Theorem 1, with a penalty",
        "Theorem 1, by the reduction",
    ]


def test_a_memoryless_that_is_a_tenth_too_slow_disagrees(monkeypatch):
    right = Memoryless._wait_before_crossing
    monkeypatch.setattr(
        Memoryless, "_wait_before_crossing", lambda self, span: right(self, 1.1 * span)
    )
    monkeypatch.setattr(reproduce_two_sources, "_RATES", (0.5,))
    assert failed(reproduce_two_sources.memoryless()) == ["Theorem 3"]


def test_a_hemisphere_that_ignores_time_disagrees(monkeypatch):
    monkeypatch.setattr(Hemisphere, "_delay", lambda self, distance, gap: distance / self.epsilon)
    assert failed(reproduce_hemisphere.theorems()) == ["Lemma 7", "Appendix A"]


def test_a_greedy_dual_with_the_wrong_distances_disagrees(monkeypatch):
    greedy_dual = type(ms.strategy("greedy-dual"))
    monkeypatch.setattr(
        greedy_dual, "_length_per_distance", lambda self: 2 * self.market.distance_cost
    )
    assert {"Lemmas 1, 4 and 6", "Theorem 11"} <= set(failed(dual.pairs()))


def test_a_tree_random_at_half_its_rates_disagrees(monkeypatch):
    right = TreeRandom._rates
    monkeypatch.setattr(TreeRandom, "_rates", lambda *args: [r / 2 for r in right(*args)])
    monkeypatch.setattr(reproduce_trees, "_HEIGHTS", (3,))
    assert "Lemma 15" in failed(reproduce_trees.upper_bounds())


@pytest.mark.parametrize(
    ("measured", "relation", "claimed", "agrees"),
    [
        (3.05, "=", 3, True),
        (2.8, "=", 3, False),
        (1, "≤", 3, True),
        (3.2, "≤", 3, False),
        (9, "≥", 3, True),
        (2.8, "≥", 3, False),
        (float("inf"), "≥", 3, False),
        (float("nan"), "≤", 3, False),
        (1, "≤", float("inf"), False),
    ],
)
def test_a_check_allows_its_tolerance_and_no_more(measured, relation, claimed, agrees):
    assert Check("ratio", "", measured, relation, claimed, 0.1).agrees is agrees


def test_a_disagreement_shows_in_every_output(theorems, tmp_path):
    wrong = Check("ratio", "m = 7", float("inf"), "≤", 3)
    broken = [*theorems[:2], replace(theorems[2], checks=[*theorems[2].checks, wrong])]
    assert ["ratio", "m = 7", "≤ 3", "inf", "NO"] in report.block(broken[2])
    assert "1 of 3 claims disagree with the runs: Theorem 11 of" in report.sections(broken)[-1]
    table, everything, plot = report.save(broken, tmp_path / "out")
    rows = pd.read_csv(table)
    assert len(rows) == sum(len(theorem.checks) for theorem in broken)
    assert rows.loc[~rows["agrees"], "case"].tolist() == ["m = 7"]
    saved = json.loads(everything.read_text(), parse_constant=pytest.fail)
    assert saved == report.as_dict(broken)
    assert [saved["agrees"], *(t["agrees"] for t in saved["theorems"])] == [
        False,
        True,
        True,
        False,
    ]
    assert plot.read_bytes().startswith(b"\x89PNG")
    assert "disagrees" in theorem_plot.ratios_figure(broken).axes[0].get_title()


def test_nothing_is_saved_if_the_plot_fails(theorems, tmp_path, monkeypatch):
    monkeypatch.setattr(theorem_plot, "ratios_figure", lambda _: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        report.save(theorems, tmp_path / "out")
    assert not list(tmp_path.iterdir())
