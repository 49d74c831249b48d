"""The theorems on the random lower-bound instance, `tree-random` and `tree-counters`."""

import math
from itertools import product

import numpy as np
import pandas as pd

from marketsim._base.arrays import Floats
from marketsim._engine.results.run import Run
from marketsim._experiments.theorems.claims import Check, Curve, Theorem
from marketsim._experiments.theorems.trials import VARIANTS, Trial, random_trials
from marketsim._model.market import Market
from marketsim._scenarios.lower_bound import later_phases, phases
from marketsim.spaces import Line, Tree

PAPER = "Ashlagi et al., Min-cost Bipartite Perfect Matching with Delays"
_DETERMINISTIC = ("nearest", "widening", "greedy-dual")
_THINNINGS = {"one-sided": (2, 4, 6, 8, 10), "two-sided": (2, 4, 8)}
_HEIGHTS = (2, 4, 6)
_RUNS = 30

_Draws = dict[tuple[tuple[int, int], ...], Trial]
"""Every instance that the coins can give, by each phase's coin and leftmost side."""


def lower_bounds() -> list[Theorem]:
    """Section 3. The means are over every outcome of the coins, so they are exact."""
    by_phase, in_all, optima, curves = [], [], {}, []
    for name, thinnings in _THINNINGS.items():
        sizes, ratios = [], []
        for thinning in thinnings:
            draws, last = _all_draws(thinning, VARIANTS[name]), later_phases(thinning)
            best = optima[name, thinning] = [trial.optimum.upper for trial in draws.values()]
            means = []
            for strategy in _DETERMINISTIC:
                case = f"{strategy}, {name}, L = {thinning}"
                costs = np.array([_phase_costs(trial.play(strategy)) for trial in draws.values()])
                means.append(costs.sum(axis=1).mean())
                in_all.append(Check("mean cost", case, means[-1], "≥", last / 4))
                cheapest = _cheapest_phase(draws, costs)
                by_phase.append(Check("least mean cost of a phase", case, cheapest, "≥", 1 / 4))
            sizes.append(len(next(iter(draws.values())).arrivals))
            ratios.append(min(means) / float(np.mean(best)))
        curves.append(Curve(f"best strategy tried, {name}", sizes, ratios))
    return [
        Theorem(
            PAPER,
            "Lemma 4 and Corollary 5",
            "On hard-lower-bound, a deterministic strategy pays on average at least 1/4 in each "
            "phase, whatever came before, and so at least r/4 in all, with r = ⌊L / log₂ L⌋.",
            by_phase + in_all,
            note="The ratio grows as log n / log log n, too slowly to confirm at these sizes: r "
            "is 2 or 3, and even the optimum costs more than r/4. Lemma 4 is the sharper test.",
            curves=curves,
        ),
        *_cheap_solutions(optima),
    ]


def upper_bounds() -> list[Theorem]:
    """Sections 5 and 6, on random arrivals at the vertices of full binary trees."""
    counters, random, waits = [], [], []
    ratios: dict[str, list[float]] = {"tree-random": [], "tree-counters": []}
    for height in _HEIGHTS:
        trials = list(random_trials(Market(binary_tree(height), two_sided=True), 60, count=3))
        for own in ratios.values():
            own.append(0.0)
        for number, trial in enumerate(trials, start=1):
            case = f"h = {height}, random instance {number}"
            cost = trial.play("tree-counters").total_cost
            counters.append(Check("cost", case, cost, "≤", trial.least_mix(10, 10 * height)))
            runs = [trial.play("tree-random", replication) for replication in range(_RUNS)]
            costs, bound = [run.total_cost for run in runs], trial.least_mix(3, 6 * height + 1)
            random.append(Check.of_mean("mean cost", case, costs, "≤", bound))
            spare = [run.waiting_cost - 2 * run.connection_cost for run in runs]
            unavoidable = runs[0].summary()["unavoidable_wait"]
            waits.append(Check.of_mean("mean wait - 2 × connection", case, spare, "=", unavoidable))
            for name, paid in (("tree-random", random[-1].measured), ("tree-counters", cost)):
                ratios[name][-1] = max(ratios[name][-1], trial.ratio_at_most(paid))
    return [
        Theorem(
            PAPER,
            "Theorem 13",
            "On a tree of height h, tree-random costs on average at most 3 times the connection "
            "cost plus 6h + 1 times the waiting cost of any solution.",
            random,
        ),
        Theorem(
            PAPER,
            "Lemma 15",
            "tree-random waits on average at most twice its connection cost, plus the wait of any "
            "solution. By the proof, the excess is exactly the wait that none can avoid.",
            waits,
        ),
        Theorem(
            PAPER,
            "Theorem 16",
            "tree-counters costs at most 10 times the connection cost plus 10h times the waiting "
            "cost of any solution.",
            counters,
            curves=[Curve(f"{name}, worst seen", _HEIGHTS, own) for name, own in ratios.items()],
            size_label="height of the tree",
        ),
    ]


def _cheap_solutions(optima: dict[tuple[str, int], list[float]]) -> list[Theorem]:
    one_sided, two_sided = [], []
    for (name, thinning), best in optima.items():
        case, last = f"L = {thinning}", later_phases(thinning)
        if VARIANTS[name]:
            bound = math.sqrt(last + 1) + 2 * last / (thinning - 1)
            two_sided.append(Check("mean optimum", case, float(np.mean(best)), "≤", bound))
        else:
            bound = 1 + 2 / math.log2(thinning)
            one_sided.append(Check("dearest optimum", case, max(best), "≤", bound))
    return [
        Theorem(
            PAPER,
            "Lemma 6",
            "Every draw of hard-lower-bound has a solution that costs at most 1 + 2 / log₂ L.",
            one_sided,
        ),
        Theorem(
            PAPER,
            "Lemma 7",
            "With two sides the mean optimum is O(√r): by the proof, up to √(r + 1) + 2r/(L - 1).",
            two_sided,
        ),
    ]


def _all_draws(thinning: int, two_sided: bool) -> _Draws:
    last, market = later_phases(thinning), Market(Line(), two_sided=two_sided)
    return {
        tuple(zip((0, *coins), sides, strict=True)): Trial(
            market, phases(thinning, coins, sides if two_sided else ())
        )
        for coins in product((0, 1), repeat=last)
        for sides in product((1, -1) if two_sided else (0,), repeat=last + 1)
    }


def _phase_costs(run: Run) -> Floats:
    """What a run paid from each instant of arrivals until the next; for the last, until its end."""
    arrived, ended = run.requests["time"].to_numpy(), run.requests["end_time"].to_numpy()
    starts = np.unique(arrived)
    ends = np.append(starts[1:], np.inf)
    waits = np.minimum(ended[:, None], ends) - np.maximum(arrived[:, None], starts)
    phase = np.searchsorted(starts, run.matches["time"], side="right") - 1
    connection = np.bincount(phase, run.matches["connection_cost"], len(starts))
    return np.asarray(waits.clip(0).sum(axis=0) + connection)


def _cheapest_phase(draws: _Draws, costs: Floats) -> float:
    """The least mean cost of any phase, given any outcome of the coins before it."""
    return min(
        float(pd.Series(paid).groupby([str(draw[:phase]) for draw in draws]).mean().min())
        for phase, paid in enumerate(costs.T)
    )


def binary_tree(height: int) -> Tree:
    """With `height` vertices from the root to each leaf, and edges that halve on the way."""
    vertices = np.arange(2**height - 1)
    return Tree((vertices - 1) // 2, 2 / 2 ** np.floor(np.log2(vertices + 1)))
