"""Requests per CPU second under `rule-set`, as a multiple of the bare SimPy loop of speed.py.

Give it a rule set that reads `skill`, `GameMode` and pings. Players come alone or in pairs, play
one or two of three modes, and live near one of five data centres.
"""

import argparse
import time

import numpy as np
import pandas as pd
from speed import SIZE, cpu_seconds, simpy_floor

import marketsim as ms
from marketsim._model.rule_sets.rule_set import RuleSet

MODES = {"Classic": 0.55, "Practice": 0.15, "Survival": 0.15, "Classic|Practice": 0.15}
LOADS = [(700, 0.0), (45, 0.2), (30, 0.0)]
"""Players a second, and the share of them who ask for a mode that the rule set lacks."""


def arrivals(count: int, rate: float) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    party = np.repeat(np.arange(count), rng.choice([1, 2], count, p=[0.85, 0.15]))[:count]
    home = rng.integers(5, size=count)[party]
    pings = {f"ping_{n}": 45 * abs(home - n) + rng.lognormal(3.4, 0.6, count) for n in range(5)}
    skill = rng.normal(1500, 300, count)
    columns = {
        "time": np.sort(rng.uniform(0, count / rate, party[-1] + 1))[party],
        "GameMode": rng.choice(list(MODES), count, p=list(MODES.values()))[party],
    }
    return pd.DataFrame({"party": party, "x": skill, "skill": skill, **columns, **pings})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file")
    parser.add_argument("--requests", type=int, default=10_000)
    arguments = parser.parse_args()
    rule_set, count = RuleSet.load(arguments.file), arguments.requests
    shape = {"group_size": rule_set.max_players, "teams": len(rule_set.team_sizes)}
    market = ms.Market(ms.spaces.Line(), penalty=600, patience=50, rule_set=rule_set, **shape)
    ms.simulate(market, arrivals(200, 1), "rule-set")
    print("| Players a second | Never matchable | Waiting | × floor |\n|--:|--:|--:|--:|")
    for rate, hopeless in LOADS:
        table = arrivals(count, rate)
        table.loc[table["party"] % 100 < 100 * hopeless, "GameMode"] = "Unknown"
        before, start = cpu_seconds(simpy_floor), time.process_time()
        result = ms.simulate(market, table, "rule-set")
        seconds = time.process_time() - start
        floor = (before + cpu_seconds(simpy_floor)) / 2 / SIZE
        waiting = (
            rate * result.requests["wait"].iloc[count // 4 : -count // 4].mean()
        )  # Little's law.
        print(f"| {rate} | {hopeless:.0%} | {waiting:,.0f} | {floor * count / seconds:.3f} |")


if __name__ == "__main__":
    main()
