"""How often the 95% intervals from one log hold the mean of the market that it was drawn from.

Run it as `python benchmarks/intervals.py [LOGS]`.
"""

import sys

import pandas as pd

import marketsim as ms

STRATEGIES = ["nearest", "adaptive"]
MARKETS = {
    "ratings": ("ratings", {"requests": 600}),
    "rides": ("rides", {}),
    "rides, patience 6": ("rides", {"market.patience": 6}),
    "rides, patience 60, penalty 20": ("rides", {"market.patience": 60, "market.penalty": 20}),
    "rides, patience 3, 20% more drivers": ("rides", {"market.patience": 3, "supply": 1.2}),
}


def intervals(scenario: ms.Scenario, seed: int) -> dict[str, tuple[float, float, float]]:
    """Each strategy's total on one log, and the first's less the second's, with their ends."""
    log = ms.Scenario.from_table(scenario.market, scenario.arrivals(seed))
    table = ms.compare(log, STRATEGIES, seed=seed, jobs=1, optimum=False).table
    found = {
        name: tuple(table.loc[name, ["total_cost", "ci_low", "ci_high"]]) for name in STRATEGIES
    }
    gap, low, high = table.iloc[1][["difference", "difference_low", "difference_high"]]
    is_first = table.index[1] == STRATEGIES[0]
    return found | {"difference": (gap, low, high) if is_first else (-gap, -high, -low)}


def main(logs: int) -> None:
    for title, (name, overrides) in MARKETS.items():
        scenario = ms.Scenario.load(name).override(overrides)
        drawn = [intervals(scenario, seed) for seed in range(logs)]
        cells = []
        for figure in drawn[0]:
            table = pd.DataFrame([own[figure] for own in drawn], columns=["mean", "low", "high"])
            given, truth = table.dropna(), table["mean"].mean()
            held = ((given["low"] <= truth) & (truth <= given["high"])).sum()
            cells.append(f"{figure} {held} of {len(given)}")
        print(f"{title}: {', '.join(cells)}", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 100)
