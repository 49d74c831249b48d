"""The theorems on `greedy-dual` and `greedy-dual-k`."""

import math

from marketsim._experiments.theorems.claims import Check, Curve, Theorem
from marketsim._experiments.theorems.trials import VARIANTS, Trial, random_trials, worst_ratio
from marketsim._model.market import Market
from marketsim._strategies.strategy import Request, Strategy
from marketsim.spaces import Euclidean, Line

_PAIRS_PAPER = (
    "Bienkowski, Kraska, Liu and Schmidt, "
    "A Primal-Dual Online Deterministic Algorithm for Matching with Delays"
)
_LOBBIES_PAPER = (
    "Kakimura and Nakayoshi, "
    "Deterministic Primal-Dual Algorithms for Online k-way Matching with Delays"
)


def pairs() -> list[Theorem]:
    """Bienkowski, Kraska, Liu and Schmidt."""
    markets = {name: Market(Euclidean(), two_sided=two) for name, two in VARIANTS.items()}
    ratios = [
        worst_ratio("greedy-dual", market, 2 * m, f"{name}, m = {m}", 2 * m + 1)
        for name, market in markets.items()
        for m in (1, 4, 20)
    ]
    duals = []
    for name, market in markets.items():
        for number, trial in enumerate(random_trials(market, 60, count=6), start=1):
            run, case = trial.play("greedy-dual"), f"{name}, random instance {number}"
            dual = run.details.get("dual_value", math.nan)
            duals.append(Check("waiting cost / dual value", case, run.waiting_cost / dual, "=", 1))
            duals.append(Check("dual value / optimum", case, trial.ratio_at_most(dual), "≤", 1))
    return [
        Theorem(
            _PAIRS_PAPER,
            "Lemmas 1, 4 and 6",
            "greedy-dual's waiting cost equals its dual value, which is at most the optimum.",
            duals,
        ),
        Theorem(
            _PAIRS_PAPER,
            "Theorem 10",
            "On m pairs, greedy-dual costs at most 2m + 1 times the optimum.",
            ratios,
        ),
        _tight_pairs(),
    ]


def lobbies() -> list[Theorem]:
    """Kakimura and Nakayoshi."""
    m, sizes = 12, (2, 3, 4)
    in_the_plane = [
        worst_ratio(
            "greedy-dual-k",
            Market(Euclidean(), k, group_metric=metric),
            m,
            f"{metric}, k = {k}, m = {m}",
            4 * m * k + k**2,
        )
        for metric in ("diameter", "tour")
        for k in sizes
    ]
    on_a_line = [
        worst_ratio("greedy-dual-k", Market(Line(), k), m, f"k = {k}, m = {m}", 4 * m + k**2)
        for k in sizes
    ]
    claims = {
        "Theorem 3.1": ("(4mk + k²)γ times the optimum; γ = 1 for diameter and tour", in_the_plane),
        "Theorem 3.2": ("4m + k² times the optimum, for diameter on a line", on_a_line),
    }
    return [
        Theorem(
            _LOBBIES_PAPER,
            name,
            f"On m requests, greedy-dual-k costs at most {bound}.",
            checks,
            is_reconstructed=True,
        )
        for name, (bound, checks) in claims.items()
    ] + [_tight_lobbies()]


def _tight_pairs() -> Theorem:
    sizes, checks, curves = (2, 4, 10, 20, 40, 100, 200), [], []
    for name, two_sided in VARIANTS.items():
        ratios = []
        for m in sizes:
            trial = Trial.hard("greedy-dual", pairs=m, two_sided=two_sided)
            run, best, case = trial.play("greedy-dual"), trial.optimum.upper, f"{name}, m = {m}"
            ratios.append(run.total_cost / best)
            checks += [
                Check("connection cost", case, run.connection_cost, "=", 2 * m),
                Check("waiting cost", case, run.waiting_cost, "=", 2 + 2 * (m - 1) / m),
                Check("optimum", case, best, "≤", 6),
            ]
        predicted = [1 + 2 * m / (4 - 2 / m) for m in sizes]
        curves.append(Curve(f"greedy-dual, {name}", [2 * m for m in sizes], ratios, predicted))
    return Theorem(
        _PAIRS_PAPER,
        "Theorem 11",
        "The ratio is Ω(m): on hard-greedy-dual, the first pair waits 1 and the others 1/m, the "
        "connection cost is 2m, and the optimum is under 6.",
        checks,
        note="The optimum there is exactly 4 - 2/m.",
        curves=curves,
    )


class _WithinPoints(Strategy):
    """The solution that the proof of Theorem 4.1 compares with."""

    def on_arrival(self, request: Request) -> None:
        here = [other for other in self.waiting.values() if other.place == request.place]
        if len(here) == self.market.group_size:
            self.match(*here)


def _tight_lobbies() -> Theorem:
    checks, curves = [], []
    for k in (3, 4):
        sizes, ratios, predicted = [s * k**2 for s in (1, 2, 3, 6, 12)], [], []
        for m in sizes:
            trial = Trial.hard("greedy-dual-k", group_size=k, repeats=m // k**2)
            run, case = trial.play("greedy-dual-k"), f"k = {k}, m = {m}"
            rival = trial.play(_WithinPoints).total_cost
            connection, waiting = (k - 1) * m / k, k + (m - k) / m
            within_points = 2 * k - 1 - k / m
            checks += [
                Check("connection cost", case, run.connection_cost, "=", connection),
                Check("waiting cost", case, run.waiting_cost, "=", waiting),
                Check("lobbies within points", case, rival, "=", within_points),
            ]
            ratios.append(run.total_cost / rival)
            predicted.append((connection + waiting) / within_points)
        curves.append(Curve(f"greedy-dual-k, k = {k}", sizes, ratios, predicted))
    return Theorem(
        _LOBBIES_PAPER,
        "Theorem 4.1",
        "The ratio is Ω(m/k): on hard-greedy-dual-k, the connection cost is (k - 1)m/k and the "
        "waiting cost k + (m - k)/m, while lobbies within each point cost 2k - 1 - k/m.",
        checks,
        is_reconstructed=True,
        note="Ratios are against those lobbies, so the true ones are no lower.",
        curves=curves,
    )
