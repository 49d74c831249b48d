"""The figures of docs/fleets.md: `python benchmarks/fleets.py SECTION [TRIPS STREETS]`.

The sections are `default`, `repositioning`, `pooling`, `speed` and `taxi`. With a trip file and its
streets, those that can also run on them. The rules' constants were chosen on seeds from 100.
"""

import sys
from collections.abc import Mapping, Sequence
from statistics import mean, median, stdev
from typing import Any

import numpy as np
import pandas as pd
from memory import peak_bytes
from speed import SIZE, cpu_seconds, simpy_floor

import marketsim as ms

SEEDS = range(4)
IMPATIENT = {"requests": 2000, "market.patience": 0.5, "market.penalty": 3}


def costs(scenario: ms.Scenario, strategy: str, seeds: Sequence[int] = SEEDS) -> list[float]:
    return [ms.run(scenario, strategy, seed).total_cost for seed in seeds]


def change(ours: Sequence[float], theirs: Sequence[float]) -> str:
    """The mean change in cost over paired seeds, and its standard error."""
    changes = [a / b - 1 for a, b in zip(ours, theirs, strict=True)]
    return f"{mean(changes):+.1%} ± {stdev(changes) / len(changes) ** 0.5:.1%}"


def default(_: ms.Scenario | None) -> None:
    """`adaptive` against `nearest`, and the `batch` that is best at each size on another seed."""
    square, city = ms.Scenario.load("fleet"), ms.Scenario.load("manhattan-fleet")
    near = [f"batch:period={p},max_distance={d}" for p in (0.01, 0.05) for d in (0.15, 0.3, 1.5)]
    across = [f"batch:period={p},max_distance={d}" for p in (3, 15) for d in (200, 400, 800)]
    patient = [f"batch:period={period}" for period in (0.002, 0.02, 0.1)]
    for name, scenario, sizes, batches in (
        ("fleet, impatient", square.override(IMPATIENT), (5, 20, 34, 60, 300), near),
        ("fleet", square.override({"requests": 1000}), (10, 32, 100), patient),
        ("manhattan-fleet", city, (100, 400, 900), across),
    ):
        for size in sizes:
            sized = scenario.override({"fleet.size": size})
            batch = min(batches, key=lambda batch: costs(sized, batch, [100]))
            ours = costs(sized, "adaptive")
            rivals = [change(ours, costs(sized, rival)) for rival in ("nearest", batch)]
            print(name, size, *rivals, batch, sep=" | ", flush=True)


def to_recent_pickups(now: float, cars: pd.DataFrame, pickups: pd.DataFrame) -> Mapping[int, Any]:
    """A plain rule: every idle car goes to the nearest of three of the last 200 pickups."""
    recent = pickups[["lon", "lat"]].tail(200).to_numpy()
    drawn = np.random.default_rng(int(now)).choice(recent, (len(cars), 3))
    offsets = (drawn - cars.to_numpy()[:, None]) * [np.cos(np.radians(recent[0, 1])), 1]
    nearest = np.square(offsets).sum(axis=2).argmin(axis=1)
    return dict(zip(cars.index, drawn[np.arange(len(cars)), nearest], strict=True))


def repositioning(log: ms.Scenario | None) -> None:
    """The built-in rule against none, and against the plain rule."""
    city = ms.Scenario.load("manhattan-fleet")
    cases = [(city, 400, 600, "adaptive"), (city, 400, 600, "nearest"), (city, 600, 120, "nearest")]
    for scenario, size, after, strategy in cases + ([(log, 1300, 300, "nearest")] if log else []):
        moving = scenario.override({"fleet.size": size, "fleet.reposition_after": after})
        still = moving.override({"fleet.reposition_after": None})
        plain = moving.override({"fleet.reposition": f"{__file__}:to_recent_pickups"})
        ours, *others = (costs(s, strategy, range(6)) for s in (moving, still, plain))
        rivals = [change(ours, other) for other in others]
        print(scenario.keys["name"], size, after, strategy, *rivals, sep=" | ", flush=True)


def pooling(log: ms.Scenario | None) -> None:
    """`adaptive` against `insertion`."""
    cases = [ms.Scenario.load(name) for name in ("pooling", "manhattan-pool")]
    cases += [log.override({"fleet.size": 400, "fleet.seats": 4})] if log else []
    names = ["served_share", "driving_saved_share", "served_length_ratio", "mean_time_to_pickup"]
    for scenario in cases:
        for strategy in ("insertion", "adaptive"):
            runs = pd.DataFrame([ms.run(scenario, strategy, seed).details for seed in SEEDS])
            print(scenario.keys["name"], strategy, runs[names].mean().round(3).to_dict())


def speed(_: ms.Scenario | None) -> None:
    """Passengers per CPU second over the SimPy floor, and the time for ten times the fleet."""
    tenfold = {"fleet.size": 300, "demand": 10, "requests": 50_000}
    for strategy in ("insertion", "adaptive"):
        ms.run("pooling", strategy, overrides={"requests": 100})  # Loads or compiles the kernels.

        def seconds(overrides: Mapping[str, Any]) -> float:
            return cpu_seconds(lambda: ms.run("pooling", strategy, overrides=overrides))  # noqa: B023

        small, floor = median(seconds({}) for _ in range(3)), cpu_seconds(simpy_floor)
        multiple, growth = 5000 / small / (SIZE / floor), seconds(tenfold) / small
        print(f"{strategy}: {multiple:.3f} × the floor; ten times takes {growth:.1f} ×", flush=True)


def taxi(log: ms.Scenario | None) -> None:
    """CPU seconds on a real file, and the peak memory of all of it."""
    if log is None:
        sys.exit("Give a trip file and its streets.")
    pooled = log.override({"fleet.size": 1000, "fleet.seats": 4})
    everywhere = ms.Scenario.from_log(log.keys["log"]["path"], {"fleet.size": 1})
    for name, work in (
        ("insertion, 1,000 cars of 4 seats", lambda: ms.run(pooled, "insertion")),
        ("adaptive, 1,000 cars of 4 seats", lambda: ms.run(pooled, "adaptive")),
        ("minimum fleet on the streets", lambda: print(ms.minimum_fleet(log))),
        ("minimum fleet of all trips", lambda: print(ms.minimum_fleet(everywhere))),
    ):
        print(f"{name}: {cpu_seconds(work):.1f} s", flush=True)
    print(f"{peak_bytes() / 1e6:,.0f} MB")


if __name__ == "__main__":
    section, *files = sys.argv[1:]
    keys = {"fleet.size": 1, "space.kind": "streets", "space.file": files[-1]} if files else {}
    sections = {f.__name__: f for f in (default, repositioning, pooling, speed, taxi)}
    sections[section](ms.Scenario.from_log(files[0], keys) if files else None)
