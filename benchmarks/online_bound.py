"""How close the online bound comes to `adaptive`, and what it costs beside the study around it.

    python benchmarks/online_bound.py [--replications 20] [SCENARIO ...]

Costs are totals over the same replications, as multiples of the hindsight optimum's. The study is
every strategy that fits, and the optimum, in CPU seconds after compilation.
"""

import argparse
import time

from marketsim._base.seeds import Seed
from marketsim._experiments.online_bound.bound import online_floor
from marketsim._optimum.solve import solve
from marketsim._scenarios.plan import Plan

SCENARIOS = ("ratings", "plane", "rides", "chess-blitz", "bot-backfill", "manhattan-rush")


def study(plan, seeds):
    """The total of the optimum, and of each strategy."""
    totals = {"optimum": sum(solve(plan.simulation(seed).requests()).lower for seed in seeds)}
    for name in plan.fitting_strategies():
        totals[name] = sum(plan.play(plan.strategy(name), seed).total_cost for seed in seeds)
    return totals


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("scenarios", nargs="*", metavar="SCENARIO", default=SCENARIOS)
    parser.add_argument("--replications", type=int, default=20)
    options = parser.parse_args()
    seeds = [Seed(0, replication) for replication in range(options.replications)]
    print(f"{'':<16}{'bound':>8}{'adaptive':>10}{'left to save':>14}{'time / study':>14}")
    for name in options.scenarios:
        short = Plan.load(name, {"requests": 200})
        study(short, seeds[:1]), online_floor(short, seeds[0])
        plan, start = Plan.load(name), time.process_time()
        totals = study(plan, seeds)
        between = time.process_time()
        bound = sum(online_floor(plan, seed) for seed in seeds)
        share = (time.process_time() - between) / (between - start)
        optimum, adaptive = totals["optimum"], totals["adaptive"]
        figures = f"{bound / optimum:8.3f}{adaptive / optimum:10.3f}{1 - bound / adaptive:14.1%}"
        print(f"{name:<16}{figures}{share:14.2f}", flush=True)


if __name__ == "__main__":
    main()
