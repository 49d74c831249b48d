"""`adaptive` against the best tuned rival, on every named scenario and on logs of your own.

    python benchmarks/adaptive.py [SCENARIO_OR_LOG ...] [--zones PATH] [--tuned FILE] [--jobs N]

Prints Markdown. Without arguments it covers every named scenario. Tuning takes most of the time;
`--tuned` keeps each rival's best setting in a JSON file, and reads it back on the next run.
"""

import argparse
import json
import math
from pathlib import Path

import marketsim as ms
from marketsim._api.scenario import plan_of

TUNING_SEED, REPORT_SEED = 0, 1000
REPLICATIONS = 10
LARGE_LOBBY = 10
MOST_LOG_REQUESTS_TO_TUNE_ON = 20_000
LONG_RUNS = {"ratings": 20_000, "plane": 20_000}
# A ninth of the area at the same density, for the same ten seconds.
SMALL_CROWD = {"requests": 2222} | {
    f"arrivals.{side}.{key}": value
    for side in ("drivers", "passengers")
    for key, value in (("rate", 1000 / 9), ("places.high", 100 / 3))
}


def scenario_of(source, zones):
    if source in ms.scenarios():
        scenario = ms.Scenario.load(source)
        return scenario.override({"requests": LONG_RUNS[source]} if source in LONG_RUNS else {})
    try:
        return ms.Scenario.from_log(source)
    except ms.InputError:
        if zones is None:
            raise
        return ms.Scenario.from_log(source, zones=zones)


def training_ground(scenario):
    """The scenario, or a part of it where tuning on the whole would take hours."""
    if scenario.name in LONG_RUNS:
        return ms.Scenario.load(scenario.name)
    if scenario.name == "crowd":
        return scenario.override(SMALL_CROWD)
    if scenario.name == "battle-royale":
        # One table, of which `tune` trains on a half, in place of four runs for each trial.
        arrivals = scenario.override({"duration": 2 * scenario.keys["duration"]}).arrivals()
        return ms.Scenario.from_table(scenario.market, arrivals)
    if "log" in scenario.keys and len(scenario.arrivals()) > 2 * MOST_LOG_REQUESTS_TO_TUNE_ON:
        arrivals = scenario.arrivals().sort_values("time", kind="stable")
        return ms.Scenario.from_table(scenario.market, arrivals[:MOST_LOG_REQUESTS_TO_TUNE_ON])
    return scenario


def rivals_of(scenario):
    return [name for name in plan_of(scenario).fitting_strategies() if name != "adaptive"]


def search_of(name, scenario):
    """The ranges and the number of trials, kept away from settings that take minutes a run."""
    seats = scenario.market.group_size
    if name == "widening" and seats >= LARGE_LOBBY:
        return {"ranges": {"rate": (0.4, 12), "clock": ["sum", "max"]}, "trials": 12}
    if name != "batch":
        return {"trials": 24 if name == "widening" else 10}
    run = ms.run(scenario, "widening", TUNING_SEED)
    cost = run.total_cost / len(run.requests)
    if seats >= LARGE_LOBBY:
        ranges = {"period": (cost / 4, cost), "max_distance": (seats * cost / 4, seats * cost)}
        return {"ranges": ranges, "trials": 8}
    # Where hundreds wait, a round at every arrival is very slow, and gains under 1%.
    shortest = cost / (50 if run.queue_length()["waiting"].mean() > 50 else 1000)
    ranges = {"period": (shortest, 4 * cost), "max_distance": (cost / 2, 5 * seats * cost)}
    return {"ranges": ranges, "trials": 30}


def tuned_rivals(scenario, jobs):
    """The best setting of each tunable rival, cheapest first on the arrivals it was tuned on."""
    ground, costs = training_ground(scenario), {}
    for name in rivals_of(scenario):
        if ms.strategy(name).tunable:
            search = search_of(name, ground)
            study = ms.tune(ground, name, 1, TUNING_SEED, jobs, optimum=False, **search)
            costs[study.best] = study.trials["objective"].min()
    return sorted(costs, key=costs.get)


def kept_tuning(scenario, file, jobs):
    def read():
        return json.loads(file.read_text()) if file and file.exists() else {}

    settings = read().get(scenario.name) or tuned_rivals(scenario, jobs)
    if file:
        file.write_text(json.dumps(read() | {scenario.name: settings}, indent=1))
    return settings


def duel(scenario, rivals, jobs):
    """The cells of one row: `adaptive` against whichever of `rivals` does best on fresh seeds."""
    runs = None if "log" in scenario.keys else REPLICATIONS
    everyone = ms.compare(scenario, ["adaptive", *rivals], runs, REPORT_SEED, jobs).table
    name = everyone["total_cost"].drop("adaptive").idxmin()
    own, rival = everyone.loc["adaptive"], everyone.loc[name]
    # The table gives each strategy's paired difference from the cheapest.
    columns = ["difference", "difference_low", "difference_high"]
    wins = own["standing"] == "best"
    change, *ends = (-rival[columns] if wins else own[columns]) * 100 / rival["total_cost"]
    verdict = "tie" if min(ends) <= 0 <= max(ends) else "win" if wins else "**loss**"
    return [
        f"`{scenario.name}`",
        f"`{name}`",
        f"{own['total_cost']:,.0f}",
        f"{change:+.1f}% ({min(ends):+.1f} to {max(ends):+.1f})",
        verdict,
        f"{ratio(own)} / {ratio(rival)}",
        f"{own['unserved_share']:.1%} / {rival['unserved_share']:.1%}",
        f"{own['rejected'] / own['requests']:.1%}",
    ]


def hard_case(scenario, jobs):
    """The cells of one row: `adaptive`, and the strategy of the instance's paper."""
    target = scenario.keys["strategy"]
    table = ms.compare(scenario, ["adaptive", target], REPLICATIONS, REPORT_SEED, jobs).table
    return [
        f"`{scenario.name}`",
        ratio(table.loc["adaptive"]),
        f"`{target}`",
        ratio(table.loc[target]),
    ]


def ratio(row):
    """Cost over the optimum; a range where the optimum is only bracketed."""
    if math.isnan(row["ratio"]):
        return "–"
    least, most = f"{row['ratio_at_least']:.2f}", f"{row['ratio']:.2f}"
    return most if least == most else f"{least}–{most}"


def print_table(header, rows):
    print("| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")
    for row in rows:
        print("| " + " | ".join(row) + " |", flush=True)
    print()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sources", nargs="*", default=ms.scenarios())
    parser.add_argument("--zones", help="zone polygons, for logs that give zone ids")
    parser.add_argument("--tuned", type=Path, help="a JSON file that keeps the tuned settings")
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    scenarios = [scenario_of(source, options.zones) for source in options.sources]
    usual = [scenario for scenario in scenarios if "instance" not in scenario.keys]
    hard = [scenario for scenario in scenarios if "instance" in scenario.keys]

    def rivals(scenario):
        # The runner-up gets a second chance, except where runs are long.
        finalists = 1 if scenario.name in (*LONG_RUNS, "crowd") else 2
        return [*kept_tuning(scenario, options.tuned, options.jobs)[:finalists], "nearest"]

    if usual:
        header = ["Scenario", "Best tuned rival", "Total cost", "Against the rival", ""]
        header += ["Over the optimum", "Unserved", "Rejected"]
        print_table(header, (duel(each, rivals(each), options.jobs) for each in usual))
    if hard:
        header = ["Instance", "`adaptive`", "The paper's strategy", "Its ratio"]
        print_table(header, (hard_case(each, options.jobs) for each in hard))


if __name__ == "__main__":
    main()
