"""`adaptive` against the best tuned rival: on named scenarios, on logs, and on unfamiliar markets.

    python benchmarks/adaptive.py [SCENARIO_OR_LOG ...] [--zones PATH] [--tuned FILE]
    python benchmarks/adaptive.py --family SEED ... [--tuned FILE]

Prints Markdown. Without arguments it covers the named scenarios. Tuning takes most of the time;
`--tuned` keeps each best rival in a JSON file, and reads it back on the next run.
"""

import argparse
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import stats

import marketsim as ms
from marketsim._experiments.stress.family import KINDS, Case, case_of
from marketsim._experiments.stress.rivals import best_rival
from marketsim._strategies.parts.surplus_cap import can_cap_surplus

TUNING_SEED, REPORT_SEEDS = 0, range(1000, 1010)
CONTENDERS = (5, 3, 1)
FAMILY_REQUESTS, MOST_LOG_REQUESTS = 5000, 10_000
# Where one run is too noisy to tune on, or too slow. `crowd` keeps its density and its ten seconds.
TRAINING = {
    "rides": {"requests": 10_000},
    "global-shooter": {"duration": 900},
    "crowd": {"requests": 2222}
    | {
        f"arrivals.{side}.{key}": value
        for side in ("drivers", "passengers")
        for key, value in (("rate", 1000 / 9), ("places.high", 100 / 3))
    },
}
# What `ms.tune` finds in minutes, where it differs from the quick search. The cheaper is shown.
ALSO = {
    "`chess-blitz`": "radius:scale=0.831",
    "`two-sources`": "nearest",
    "`bot-backfill`": "dm2:tau=1.22",
    "`lobbies`": "radius:scale=0.952",
    "`mahjong-lobby`": "radius",
    "`team-5v5`": "widening:rate=1.16",
    "`battle-royale`": "radius:scale=1.22",
    "`crowd`": "radius:scale=0.916",
}
# The best of a few settings of `nearest`, `widening` and `batch`, as a search takes too long.
GIVEN = {"`role-queue`": "widening:rate=2"}


def kept_rival(name, case, file):
    """The best rival's setting."""
    kept = GIVEN | (json.loads(file.read_text()) if file and file.exists() else {})
    if name not in kept:
        kept[name] = best_rival(case, CONTENDERS)[0]
        if file:
            file.write_text(json.dumps(kept, indent=1))
    return kept[name]


def duel(name, rival, runs):
    """The cells of one row. `runs` gives a strategy's results, one for each replication."""
    costs, unserved = {}, {}
    for strategy in ("adaptive", rival, *filter(None, [ALSO.get(name)])):
        figures = np.array([(run.total_cost, share_unserved(run)) for run in runs(strategy)])
        costs[strategy], unserved[strategy] = figures[:, 0], figures[:, 1].mean()
    rival = min(list(costs)[1:], key=lambda strategy: costs[strategy].mean())
    changes = 100 * (costs["adaptive"] - costs[rival]) / costs[rival].mean()
    change, verdict = f"{changes.mean():+.1f}%", ""
    if len(changes) > 1:
        low, high = stats.ttest_1samp(changes, 0).confidence_interval(0.95)
        change += f" ({low:+.1f} to {high:+.1f})"
        verdict = "win" if high < 0 else "**loss**" if low > 0 else "tie"
    return [
        name,
        f"`{rival}`",
        change,
        verdict,
        f"{unserved['adaptive']:.1%} / {unserved[rival]:.1%}",
    ]


def share_unserved(run):
    return (~run.requests["outcome"].isin(["matched", "replaced"])).mean()


def with_and_without_rejection(name, market):
    yield f"`{name}`", True
    if can_cap_surplus(market):
        yield f"`{name}`, no rejection", False


def scenario_rows(name, file):
    whole = ms.Scenario.load(name)
    for label, may_reject in with_and_without_rejection(name, whole.market):
        scenario = whole.override({} if may_reject else {"market.may_reject": False})
        training = scenario.override(TRAINING.get(name, {}))
        rival = kept_rival(label, Case(training.market, training.arrivals(TUNING_SEED)), file)
        yield duel(label, rival, lambda s, own=scenario: (ms.run(own, s, n) for n in REPORT_SEEDS))


def log_rows(path, zones, file):
    try:
        scenario = ms.Scenario.from_log(path)
    except ms.InputError:
        if zones is None:
            raise
        scenario = ms.Scenario.from_log(path, zones=zones)
    arrivals = scenario.arrivals().sort_values("time", kind="stable")[:MOST_LOG_REQUESTS]
    for label, may_reject in with_and_without_rejection(scenario.name, scenario.market):
        market = replace(scenario.market, may_reject=may_reject)
        rival = kept_rival(label, Case(market, arrivals), file)
        yield duel(label, rival, lambda s, own=market: [ms.simulate(own, arrivals, s)])


def family_row(kind, seeds, file):
    ratios = []
    for seed in seeds:
        case = case_of(kind, seed, FAMILY_REQUESTS)
        rival = kept_rival(f"{kind}, {seed}", case, file)
        own, theirs = (ms.simulate(*case[:2], s).total_cost for s in ("adaptive", rival))
        ratios.append(f"{own / theirs:.2f} (`{rival.partition(':')[0]}`)")
    return [kind, *ratios]


def hard_row(name):
    """Cost over the optimum, for `adaptive` and for the strategy of the instance's paper."""
    paper = ms.Scenario.load(name).keys["strategy"]
    table = ms.compare(name, ["adaptive", paper], len(REPORT_SEEDS), REPORT_SEEDS[0], 1).table
    own, theirs = (f"{table.loc[strategy, 'ratio']:.2f}" for strategy in ("adaptive", paper))
    return [f"`{name}`", own, f"`{paper}`", theirs]


def print_table(header, rows):
    print("| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")
    for row in rows:
        print("| " + " | ".join(row) + " |", flush=True)
    print()


def main():
    named = [name for name in ms.scenarios() if "fleet" not in ms.Scenario.load(name).keys]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sources", nargs="*", default=named)
    parser.add_argument("--family", nargs="+", type=int, help="seeds of the markets of `stress`")
    parser.add_argument("--zones", help="zone polygons, for logs that give zone ids")
    parser.add_argument("--tuned", type=Path, help="a JSON file that keeps the tuned settings")
    options = parser.parse_args()
    if options.family:
        rows = (family_row(kind, options.family, options.tuned) for kind in KINDS)
        print_table(["Market", *(f"Seed {seed}" for seed in options.family)], rows)
        return

    def rows_of(source):
        if source in named:
            return scenario_rows(source, options.tuned)
        return log_rows(source, options.zones, options.tuned)

    hard = [source for source in options.sources if source in named and source.startswith("hard-")]
    if usual := [source for source in options.sources if source not in hard]:
        header = ["Scenario", "Best tuned rival", "`adaptive`'s cost against it", "", "Unserved"]
        print_table(header, (row for source in usual for row in rows_of(source)))
    if hard:
        print_table(["Instance", "`adaptive`", "Its paper's strategy", ""], map(hard_row, hard))


if __name__ == "__main__":
    main()
