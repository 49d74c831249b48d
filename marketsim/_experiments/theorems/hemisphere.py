"""The theorems on `hemisphere`."""

import math

import numpy as np

from marketsim._experiments.theorems.claims import Check, Curve, Theorem
from marketsim._experiments.theorems.trials import VARIANTS, Trial, random_trials, worst_ratio
from marketsim._model.market import Market
from marketsim.spaces import Euclidean

_PAPER = "Azar and Jacob Fanani, Deterministic Min-Cost Matching with Delays"
_EPSILONS = (0.1, 1.0)
_GAP_MARGIN = 1e-5
"""The relative error allowed because the hard instance's gaps lie just under their limits."""


def theorems() -> list[Theorem]:
    """Azar and Jacob Fanani."""
    ratios = [
        worst_ratio(
            f"hemisphere:epsilon={epsilon}",
            Market(Euclidean(), two_sided=two_sided),
            m,
            f"{name}, ε = {epsilon:g}, m = {m}",
            ratio_bound(m, epsilon),
        )
        for name, two_sided in VARIANTS.items()
        for epsilon in _EPSILONS
        for m in (4, 32)
    ]
    claim = (
        "On m requests, hemisphere costs O(m^c / ε) times the optimum, with c = log₂(3/2 + ε/2). "
        "With its constants: (1 + 2/ε)(2(m/2)^c - 1)."
    )
    bound = Theorem(_PAPER, "Theorems 1 and 2", claim, ratios, is_reconstructed=True)
    return [_cost_of_a_pair(), bound, _bad_instance()]


def ratio_bound(requests: int, epsilon: float) -> float:
    """The bound of Theorems 1 and 2, with the constants that the proof's recurrence gives."""
    return (1 + 2 / epsilon) * (2 * math.pow(requests / 2, math.log2(1.5 + epsilon / 2)) - 1)


def _cost_of_a_pair() -> Theorem:
    checks = []
    for epsilon in _EPSILONS:
        factors = []
        for trial in random_trials(Market(Euclidean()), 100, count=3):
            matches = trial.play(f"hemisphere:epsilon={epsilon}").matches
            times = trial.arrivals["time"].to_numpy()[np.array(matches["members"].tolist())]
            apart = matches["connection_cost"] + np.ptp(times, axis=1)
            factors += list((matches["connection_cost"] + matches["waiting_cost"]) / apart)
        claimed = 1 + 2 / epsilon
        farthest = factors[np.abs(np.subtract(factors, claimed)).argmax()]
        case = f"ε = {epsilon:g}, the farthest off of {len(factors)} pairs"
        checks.append(Check("a pair's cost / D", case, farthest, "=", claimed))
    claim = "A pair that is D apart in space and time together costs hemisphere (1 + 2/ε)D."
    return Theorem(_PAPER, "Lemma 7", claim, checks, is_reconstructed=True)


def _bad_instance() -> Theorem:
    checks, curves = [], []
    for epsilon in _EPSILONS:
        sizes, ratios, predicted = [], [], []
        for doublings in range(1, 8):
            trial = Trial.hard("hemisphere", doublings=doublings, epsilon=epsilon)
            ratio = trial.play(f"hemisphere:epsilon={epsilon}").total_cost / trial.optimum.upper
            claimed = (1 + 2 / epsilon) * (2 * (1 + 0.5 / (1 + epsilon)) ** doublings - 1)
            case = f"ε = {epsilon:g}, m = {len(trial.arrivals)}"
            checks.append(Check("ratio", case, ratio, "=", claimed, _GAP_MARGIN * claimed))
            sizes.append(len(trial.arrivals))
            ratios.append(ratio)
            predicted.append(claimed)
        curves.append(Curve(f"hemisphere, ε = {epsilon:g}", sizes, ratios, predicted))
    return Theorem(
        _PAPER,
        "Appendix A",
        "Even on one point the ratio grows as a power of m: on hard-hemisphere it is "
        "(1 + 2/ε)(2(m/2)^b - 1), with b = log₂(1 + 1/(2 + 2ε)).",
        checks,
        is_reconstructed=True,
        note="The paper calls its analysis tight. That is so as ε → 0, where b and c both tend to "
        "0.585; at ε = 1, b is 0.32 and c is 1.",
        curves=curves,
    )
