"""The lemmas on the counters of `tree-counters`, which are rebuilt here from a run's tables.

The theorem's constants are so loose that even `nearest` meets them. The lemmas are not.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from marketsim._base.arrays import Floats
from marketsim._engine.results.run import Run
from marketsim._experiments.theorems.claims import Check, Theorem
from marketsim._experiments.theorems.trees import PAPER, binary_tree
from marketsim._experiments.theorems.trials import random_trials
from marketsim._model.market import Market
from marketsim.spaces import Tree

_ROUNDING = 1e-9


class _Phases(NamedTuple):
    """An edge's phase ends when a match uses it."""

    paid: float
    """The sum of y⁺ and y⁻: all that any counter has risen."""
    least_full: float
    """The least share of twice its length that an edge had been paid as a phase ended."""
    late: int
    """Matches made neither as a request arrived, nor as a counter filled."""


def lemmas() -> list[Theorem]:
    """Section 6."""
    connection, waiting, tree = [], [], binary_tree(4)
    for number, trial in enumerate(random_trials(Market(tree, two_sided=True), 60, 4), start=1):
        run, case = trial.play("tree-counters"), f"random instance {number}"
        paid, least_full, late = _phases(tree, run)
        connection += [
            Check("connection cost", case, run.connection_cost, "≤", paid / 2),
            Check("least counter at the end of a phase / 2d", case, least_full, "=", 1),
        ]
        waiting += [
            Check("waiting cost", case, run.waiting_cost, "≤", 2 * paid),
            Check("matches made later than due", case, late, "=", 0),
        ]
    claims = {
        "Lemma 17": (
            "tree-counters' connection cost is at most half of all that its counters rise, since "
            "one of an edge's counters reaches twice its length d before each use.",
            connection,
        ),
        "Lemma 18": (
            "Its waiting cost is at most twice that rise, since it matches as soon as it may.",
            waiting,
        ),
    }
    return [Theorem(PAPER, name, claim, checks) for name, (claim, checks) in claims.items()]


def _phases(tree: Tree, run: Run) -> _Phases:
    arrived, ended = run.requests["time"].to_numpy(), run.requests["end_time"].to_numpy()
    under = _under_edge(tree)[run.requests["point"].to_numpy(dtype=int)]
    pairs, match_times = np.array(run.matches["members"].tolist()), run.matches["time"].to_numpy()
    uses = under[pairs[:, 0]] != under[pairs[:, 1]]
    signed = run.requests["side"].to_numpy()[:, None] * under
    price = np.where(tree.parent >= 0, 2 * tree.weight, np.inf)
    counters, paid, least_full, late = np.zeros((2, len(price))), 0.0, 1.0, 0
    times = np.unique(np.concatenate([arrived, ended]))
    for start, now in pairwise(times):
        surplus = signed[(arrived <= start) & (start < ended)].sum(axis=0)
        risen = counters + np.maximum([surplus, -surplus], 0) * (now - start)
        has_just_filled = (np.abs(risen / price - 1) < _ROUNDING) & (risen > counters)
        paid += (np.minimum(risen, price) - counters).sum()
        counters = np.minimum(risen, price)
        for used in uses[match_times == now]:
            least_full = (counters.max(axis=0) / price)[used].min(initial=least_full)
            late += not (now in arrived or has_just_filled.any())
            counters[:, used] = 0
    return _Phases(paid, least_full, late)


def _under_edge(tree: Tree) -> Floats:
    """At [a, b], 1 if vertex a is b or below it. Parents come before their children."""
    under = np.eye(len(tree.parent))
    for vertex, parent in enumerate(tree.parent):
        if parent >= 0:
            under[vertex] += under[parent]
    return under
