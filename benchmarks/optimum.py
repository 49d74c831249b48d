"""The hindsight optimum's speed and tightness, each beside its target.

    python benchmarks/optimum.py [--taxi YELLOW_TRIPS.csv] [PART ...]

The parts are `large`, `rustworkx`, `taxi`, `sizes`, `few`, `lobbies` and `scenarios`. `taxi` needs
a file of trips with coordinates. Seconds are CPU seconds after compilation, and each rival runs in
the same run. Peak memory is that of a fresh process, and needs Linux or macOS.
"""

import argparse
import multiprocessing
import time
from itertools import product

import numpy as np
import pandas as pd
from memory import peak_bytes

from marketsim import spaces
from marketsim._base.seeds import Seed
from marketsim._model.market import Market
from marketsim._model.requests import Requests
from marketsim._optimum.solve import solve
from marketsim._readers.log import read_log
from marketsim._scenarios.plan import Plan

MARKETS = {
    "plane": Market(spaces.Euclidean()),
    "ratings": Market(spaces.Line(), distance_cost=0.1),
    "lobbies": Market(spaces.Line(), distance_cost=0.1, group_size=4),
    "rides": Market(spaces.Euclidean(), two_sided=True, patience=5, penalty=5),
}
RATES = {"plane": 20, "ratings": 1, "lobbies": 2, "rides": 20}
TAXI_RULES = {
    "patience 600 and 300": {
        "patience": {"driver": 600, "passenger": 300},
        "penalty": {"driver": 300, "passenger": 900},
    },
    "patience 300": {"patience": 300, "penalty": 300},
}


def workload(name, count, seed=0):
    market, random = MARKETS[name], np.random.default_rng(seed)
    table = pd.DataFrame({"time": random.exponential(1 / RATES[name], count).cumsum()})
    if isinstance(market.space, spaces.Line):
        table["x"] = random.normal(1500, 300, count)
    else:
        table[["x", "y"]] = random.uniform(0, 3, (count, 2))
    return Requests.from_table(market, table.assign(side=random.choice([1, -1], count)), Seed())


def timed(function, *arguments):
    start = time.process_time()
    return function(*arguments), time.process_time() - start


def report(what, measured, target, met):
    print(f"{what:<42}{measured:<54}{target:<30}{'met' if met else 'MISSED'}", flush=True)


def gap(best):
    return best.upper / best.lower - 1


def solved_in_fresh_process(name, count):
    solve(workload(name, 100))
    best, seconds = timed(solve, workload(name, count))
    return gap(best), seconds, peak_bytes() / 1e9


def large(_):
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for name, most in (("plane", 0.01), ("ratings", 0.02)):
            width, seconds, gb = pool.apply(solved_in_fresh_process, (name, 100_000))
            measured = f"within {width:.3%}, {seconds:.1f} s, {gb:.2f} GB"
            met = width <= most and seconds <= 60 and gb <= 2
            report(f"100,000 of {name}", measured, f"{most:.0%}, 60 s, 2 GB", met)
            growth = pool.apply(solved_in_fresh_process, (name, 400_000))[1] / seconds
            measured = f"{growth:.1f} times as long"
            report(f"400,000 of {name}", measured, "about linear: under 6", growth < 6)


def pair_costs(requests, pairs):
    waits = np.ptp(requests.time[pairs], axis=1)
    return waits + requests.market.distance_cost * requests.distances(pairs)


def race(what, requests, rival, name, target):
    """`rival` gives the optimum, and the seconds of its solver alone."""
    best, seconds = timed(solve, requests)
    optimum, rival_seconds = rival(requests)
    agree = best.exact and np.isclose(best.upper, optimum, rtol=1e-8)
    measured = f"{seconds:.2f} s; {name} {rival_seconds:.1f} s: {rival_seconds / seconds:.0f} times"
    measured += ", same cost" if agree else ", NOT THE SAME COST"
    report(what, measured, f"exact, {target} times", agree and rival_seconds >= target * seconds)


def by_rustworkx(requests):
    import rustworkx

    pairs = np.column_stack(np.triu_indices(len(requests), 1))
    costs = pair_costs(requests, pairs)
    gains = np.rint((costs.max() + 1 - costs) * 1e9).astype(np.int64)
    graph = rustworkx.PyGraph()
    graph.add_nodes_from(range(len(requests)))
    graph.add_edges_from(list(zip(*pairs.T.tolist(), gains.tolist(), strict=True)))
    matching, seconds = timed(rustworkx.max_weight_matching, graph, True, int)
    return pair_costs(requests, np.array(list(matching))).sum(), seconds


def by_scipy(requests):
    """Each driver takes an allowed passenger, or a column of its own that stands for none."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import min_weight_full_bipartite_matching

    time, deadline, penalty = requests.time, requests.deadline, requests.penalties()
    drivers, passengers = np.flatnonzero(requests.side > 0), np.flatnonzero(requests.side < 0)
    lift = 2 * penalty.max() + 1  # SciPy reads a weight of 0 as no edge.
    columns, weights = [], []
    for row, driver in enumerate(drivers):
        met = (time[passengers] <= deadline[driver]) & (time[driver] <= deadline[passengers])
        pairs = np.column_stack([np.full(met.sum(), driver), passengers[met]])
        columns.append(np.append(np.flatnonzero(met), len(passengers) + row))
        weights.append(np.append(pair_costs(requests, pairs) - penalty[pairs].sum(1), 0) + lift)
    starts = np.cumsum([0, *map(len, columns)], dtype=np.int32)
    table = csr_array((np.concatenate(weights), np.concatenate(columns, dtype=np.int32), starts))
    chosen, seconds = timed(min_weight_full_bipartite_matching, table)
    return penalty.sum() + (table[chosen] - lift).sum(), seconds


def against_rustworkx(_):
    race("1,000 of plane", workload("plane", 1000), by_rustworkx, "rustworkx", 20)


def taxi(path):
    if path is None:
        print("taxi: not measured; give a file of trips with --taxi")
        return
    arrivals = read_log(path).arrivals
    for name, rules in TAXI_RULES.items():
        market = Market(spaces.Geographic(), two_sided=True, distance_cost=0.2, **rules)
        requests = Requests.from_table(market, arrivals, Seed())
        race(f"{len(requests):,} of taxi, {name}", requests, by_scipy, "SciPy", 5)


def sizes(_):
    for name, count in (("plane", 2000), ("ratings", 2000), ("rides", 30_000)):
        best, seconds = timed(solve, workload(name, count))
        measured = f"{'exact' if best.exact else 'not exact'}, {seconds:.2f} s"
        report(f"{count:,} of {name}", measured, "exact", best.exact)


def few(_):
    """Sixty requests or fewer, in lobbies."""
    random = np.random.default_rng(0)
    for size in (3, 4, 5, 6, 10):
        outcomes = []
        for space, metric in product((spaces.Line(), spaces.Euclidean()), ("diameter", "tour")):
            count = random.integers(25, 61)
            party = np.repeat(np.arange(count), random.choice([1, 1, 1, 2, 3], count))[:count]
            party = party if random.random() < 0.5 else np.arange(count)
            table = pd.DataFrame(random.normal(0, 10, (count, 2)), columns=["x", "y"])
            table = table.assign(party=party, time=random.uniform(0, count / 2, count)[party])
            market = Market(space, size, group_metric=metric, penalty=random.choice([None, 20]))
            outcomes.append(timed(solve, Requests.from_table(market, table, Seed())))
        exact, widest = sum(b.exact for b, _ in outcomes), max(gap(b) for b, _ in outcomes)
        slowest = max(seconds for _, seconds in outcomes)
        measured = f"{exact} of 4 exact, all within {widest:.1%}, at most {slowest:.1f} s"
        report(f"25 to 60 in lobbies of {size}", measured, "exact", exact == 4)


def scenarios(_):
    for name in ("battle-royale", "global-shooter", "role-queue"):
        best, seconds = timed(solve, Plan.load(name).simulation(Seed()).requests())
        report(name, f"within {gap(best):.0%}, {seconds:.1f} s", "10%", gap(best) <= 0.1)


def lobbies(_):
    found, seconds = zip(
        *(timed(solve, workload("lobbies", 2000, s)) for s in range(5)), strict=True
    )
    gaps = [gap(best) for best in found]
    measured = f"within {min(gaps):.1%} to {max(gaps):.1%}, at most {max(seconds):.1f} s"
    report(
        "2,000 of lobbies, 5 seeds", measured, "3%, 60 s", max(gaps) <= 0.03 and max(seconds) <= 60
    )


PARTS = {
    "large": large,
    "rustworkx": against_rustworkx,
    "taxi": taxi,
    "sizes": sizes,
    "few": few,
    "lobbies": lobbies,
    "scenarios": scenarios,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--taxi", metavar="FILE")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    solve(workload("plane", 100))
    solve(workload("lobbies", 100))
    print(f"{'':<42}{'measured':<54}target")
    # `large` always goes first: a child process inherits its parent's peak memory.
    for name, part in PARTS.items():
        if name in (options.parts or PARTS):
            part(options.taxi)


if __name__ == "__main__":
    main()
