"""Play a strategy on the family of markets, and search where it did worst for a small bad input."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from marketsim._base.checks import whole_number
from marketsim._base.errors import InputError, unknown_name
from marketsim._base.seeds import Seed
from marketsim._engine.results.run import Run
from marketsim._engine.simulation import Simulation
from marketsim._experiments.stress.family import KINDS, Case, case_of
from marketsim._experiments.stress.rivals import best_rival
from marketsim._experiments.stress.worst import Search
from marketsim._model.market import SIDE_NAMES, Market
from marketsim._optimum.bracket import Optimum
from marketsim._optimum.solve import solve
from marketsim._scenarios.plan import Plan
from marketsim._strategies.lookup import check_fit, label_of
from marketsim._strategies.strategy import Strategy

_SEARCHED = 3
_FIRST_TRIES, _FURTHER_TRIES = 60, 240


class Worst(NamedTuple):
    """The worst small input found: its kind of market, its scenario, and both matchings of it."""

    kind: str
    plan: Plan
    run: Run
    optimum: Optimum

    @property
    def ratio(self) -> float:
        return self.run.total_cost / self.optimum.upper


@dataclass(frozen=True)
class Stress:
    """What was found."""

    strategy: str
    markets: pd.DataFrame
    """A row for each kind of market, worst first."""
    misfits: list[str]
    """The kinds that the strategy does not fit."""
    worst: Worst


def stress(
    strategy: Strategy,
    kinds: Sequence[str] | None,
    seed: int,
    requests: int,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Stress:
    """`kinds` are names in `KINDS`, or None for all."""
    whole_number("seed", seed, 0)
    whole_number("requests", requests, 300, 1_000_000)
    for kind in kinds or ():
        if kind not in KINDS:
            raise unknown_name("kind of market", kind, KINDS)
    every = {kind: case_of(kind, seed, requests) for kind in kinds or KINDS}
    cases = {kind: case for kind, case in every.items() if _fits(strategy, case)}
    if not cases:
        raise InputError(f"Strategy '{label_of(strategy)}' fits none of these kinds of market.")
    rows: dict[str, dict[str, Any]] = {}
    for kind, case in cases.items():
        progress(len(rows), len(cases) + 1)
        rows[kind] = _against_rivals(strategy, case)
    progress(len(rows), len(cases) + 1)
    markets = pd.DataFrame.from_dict(rows, orient="index").rename_axis("kind")
    markets = markets.sort_values("ratio", ascending=False, kind="stable")
    worst = _worst(strategy, {kind: cases[kind] for kind in markets.index[:_SEARCHED]}, seed)
    return Stress(label_of(strategy), markets, [kind for kind in every if kind not in cases], worst)


def _against_rivals(strategy: Strategy, case: Case) -> dict[str, Any]:
    run = Simulation(case.market, case.arrivals).play(strategy)
    name, cost = best_rival(case)
    return {
        "requests": len(case.arrivals),
        "total_cost": run.total_cost,
        "unserved_share": (run.requests["outcome"] != "matched").mean(),
        "rival": name,
        "rival_cost": cost,
        "ratio": run.total_cost / cost,
    }


def _fits(strategy: Strategy, case: Case) -> bool:
    try:
        check_fit(strategy, case.market, "party" in case.arrivals)
    except InputError:
        return False
    return True


def _worst(strategy: Strategy, cases: dict[str, Case], seed: int) -> Worst:
    rng = np.random.default_rng(seed)
    searches = {kind: Search(case, strategy, rng) for kind, case in cases.items()}
    for search in searches.values():
        search.climb(_FIRST_TRIES)
    kind = max(searches, key=lambda kind: searches[kind].ratio)
    searches[kind].climb(_FURTHER_TRIES)
    description = f"A bad input for {label_of(strategy)}, from a market of the kind '{kind}'."
    keys = scenario_keys(cases[kind].market, searches[kind].shrunk())
    plan = Plan({"name": "worst", "description": description} | keys)
    return Worst(
        kind, plan, plan.play(strategy, Seed(0)), solve(plan.simulation(Seed(0)).requests())
    )


def scenario_keys(market: Market, arrivals: pd.DataFrame) -> dict[str, Any]:
    """A scenario of just these arrivals, each a burst of one, in a market of the family."""
    space, streams = market.space, {}
    # A stream needs places even at a rate of 0.
    anywhere = {"distribution": "sample", "values": [[0] * len(space.columns)]}
    for side in market.sides:
        own = arrivals[arrivals["side"] == side] if side else arrivals
        bursts = [
            {"time": time, "count": 1, "places": {"distribution": "sample", "values": [place]}}
            for time, *place in own[["time", *space.columns]].to_numpy().tolist()
        ]
        name = SIDE_NAMES.get(side, "player")
        streams[f"{name}s"] = {"rate": 0, "places": anywhere, "bursts": bursts}
        streams[f"{name}s"] |= {"side": name} if side else {}
    arguments = {
        k: v.tolist() if isinstance(v, np.ndarray) else v for k, v in space.arguments().items()
    }
    names = ("group_size", "teams", "two_sided", "distance_cost", "penalty", "patience")
    return {
        "duration": arrivals["time"].max() + 1.0,
        "space": {"kind": space.kind} | arguments,
        "market": {name: value for name in names if (value := getattr(market, name)) is not None},
        "arrivals": streams,
    }
