"""The theorems on two sources: `dm2`, the adversary and `memoryless`."""

import math

import numpy as np
import pandas as pd

from marketsim._base.seeds import Seed
from marketsim._experiments.theorems.claims import Check, Curve, Theorem
from marketsim._experiments.theorems.trials import Trial, hard_plan, worst_ratio
from marketsim._model.market import Market
from marketsim._strategies.lookup import make_strategy
from marketsim.spaces import Finite

_PAPER = "Emek, Shapiro and Wang, Minimum Cost Perfect Matching with Delays for Two Sources"
_RATES = (0.25, 0.5, 1.0, 2.0, 4.0)
_EPSILON = 0.05
_PAUSE = 1000.0


def upper_bounds() -> list[Theorem]:
    """`dm2` on two points, and on one with a penalty: directly, and through the reduction."""
    two, one = Market(Finite([[0, 1], [1, 0]])), Market(Finite([[0]]), penalty=0.5)
    return [
        Theorem(_PAPER, "Theorem 1", "dm2 costs at most 3 times the optimum.", _thrice("dm2", two)),
        Theorem(
            _PAPER,
            "Theorem 1, with a penalty",
            "So it does on one point with a penalty p.",
            _thrice("dm2", one),
            note="The paper gives no rule for this case. dm2 rejects when its counter reaches 2p.",
        ),
        Theorem(
            _PAPER,
            "Theorem 1, by the reduction",
            "One point with a penalty reduces to two sources, so penalty-reduction around dm2 also "
            "costs at most 3 times the optimum.",
            _thrice("penalty-reduction:inner=dm2", one),
        ),
    ]


def _thrice(strategy: str, market: Market) -> list[Check]:
    """That `strategy` costs up to 3 times the optimum, and can be made to."""
    bot = not market.must_match
    checks = [worst_ratio(strategy, market, m, f"{m} requests", 3) for m in (4, 20, 100)]
    interrupted = Trial(market, _interrupted_waits(bot))
    ratio = interrupted.ratio_at_most(interrupted.play(strategy).total_cost)
    checks.append(Check("ratio when waits are cut short", "20 times", ratio, "≤", 3))
    ratio = _against_adversary(strategy, delta=0.1, bot=bot)[1]
    return [*checks, Check("ratio against the adversary", "δ = 0.1", ratio, "=", 3)]


def adversary() -> list[Theorem]:
    """Deterministic strategies, hasty and patient, against the adversary."""
    hasty = ("dm2:tau=0.5", "dm2:tau=0.9")
    others = ("dm2", "dm2:tau=2", "nearest", "widening", "batch:period=0.7", "greedy-dual")
    cases = [(strategy, False) for strategy in (*hasty, *others, "hemisphere", "tree-counters")]
    cases += [(strategy, True) for strategy in (*hasty, "dm2", "nearest", "penalty-reduction")]
    checks, curves = [], []
    for strategy, bot in cases:
        deltas = (0.5, 0.2, 0.1, 0.05, 0.025) if strategy in hasty and not bot else (0.1,)
        sizes, ratios = zip(*(_against_adversary(strategy, d, bot) for d in deltas), strict=True)
        quantity = "ratio on one point with a penalty" if bot else "ratio"
        checks += [
            Check(quantity, f"{strategy}, δ = {delta:g}", ratio, "≥", 3 - delta)
            for delta, ratio in zip(deltas, ratios, strict=True)
        ]
        if len(deltas) > 1:
            curves.append(Curve(strategy, sizes, ratios))
    claim = "On hard-adversary, any deterministic strategy costs 3 - δ times the optimum or more."
    return [Theorem(_PAPER, "Theorem 2", claim, checks, curves=curves)]


def memoryless() -> list[Theorem]:
    """Both instances, at rates on both sides of 1."""
    slow = Trial.hard("memoryless-slow", rounds=200, pause=_PAUSE)
    fast = Trial.hard("memoryless-fast", rounds=100, pause=_PAUSE, epsilon=_EPSILON)
    on_slow, on_fast, bounds = [], [], []
    for rate in _RATES:
        case, strategy = f"λ = {rate:g}", f"memoryless:rate={rate}"
        ratios = _ratios(slow, strategy, runs=30)
        on_slow.append(Check.of_mean("mean ratio, slow instance", case, ratios, "=", 1 + 2 / rate))
        ratios = _ratios(fast, strategy, runs=120 if rate >= 1 else 40)
        exact = -math.expm1(-rate * _EPSILON) / _EPSILON * (1 + 2 / rate)
        on_fast.append(Check.of_mean("mean ratio, fast instance", case, ratios, "=", exact))
        if rate > 1:
            printed = (1 - rate * _EPSILON) * (rate + 2)
            bounds.append(Check.of_mean("the same, and its bound", case, ratios, "≥", printed))
    theorem = Theorem(
        _PAPER,
        "Theorem 3",
        "memoryless at a rate λ other than 1 costs more than 3 times the optimum: 1 + 2/λ on "
        "hard-memoryless-slow, and at least (1 - λε)(λ + 2) on hard-memoryless-fast.",
        on_slow + on_fast + bounds,
        note=f"ε is {_EPSILON:g}. The fast instance's exact mean is (1 - exp(-λε))(1 + 2/λ)/ε.",
        curves=[
            Curve(label, _RATES, [c.measured for c in checks], [c.claimed for c in checks])
            for label, checks in (("slow instance", on_slow), ("fast instance", on_fast))
        ],
        size_label="memoryless rate λ",
    )
    return [theorem]


def _interrupted_waits(bot: bool) -> pd.DataFrame:
    """Two more come to one point whenever a wait is nearly over: fatal to a counter that resets."""
    one_point = pd.DataFrame({"time": 0.9 * (np.arange(1, 42) // 2), "point": 0})
    return one_point if bot else pd.concat([one_point, one_point[:1].assign(point=1)])


def _against_adversary(strategy: str, delta: float, bot: bool) -> tuple[int, float]:
    """How many requests the adversary made, and the ratio."""
    plan = hard_plan("adversary", rounds=2, delta=delta, bot=bot)
    run = plan.play(make_strategy(strategy), Seed())
    best = Trial(plan.market, run.requests[["time", "point"]]).optimum.upper
    return len(run.requests), run.total_cost / best


def _ratios(trial: Trial, strategy: str, runs: int) -> list[float]:
    return [trial.play(strategy, run).total_cost / trial.optimum.upper for run in range(runs)]
