"""Requests per CPU second through `ms.simulate`, as multiples of a bare SimPy loop.

Each measurement runs in a process of its own, between runs of the floor, so that its peak
memory is its own and a change in the machine's load affects both sides of the ratio.
"""

import argparse
import os
import random
import subprocess
import sys
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from statistics import mean, median
from threading import Barrier
from typing import NamedTuple

import simpy
from memory import peak_bytes

import marketsim as ms

SIZE, LARGE = 100_000, 1_000_000
SPAWN = get_context("spawn")
PAIRS = ("ratings", "plane", "rides")
TARGETS = [
    (("nearest", "widening", "hemisphere", "radius", "adaptive"), PAIRS, 0.5),
    (("greedy-dual", "batch", "tree-random", "tree-counters"), PAIRS, 0.2),
    (("greedy-dual-k", "batch"), ("lobbies",), 0.2),
    (("widening", "adaptive", "greedy-dual"), ("crowd",), 0.1),
    (("nearest",), ("fleet",), 0.25),
    (("batch", "widening", "adaptive"), ("battle-royale",), 0.1),
    (("batch", "widening", "adaptive"), ("team-5v5",), 0.15),
    (("adaptive",), ("role-queue",), 0.03),
]
GROWTH_ONLY = [
    ("waves", "ratings"),
    ("penalty-reduction", "rides"),
    ("dm2", "two-sources"),
    ("memoryless", "two-sources"),
]
MOST_GROWTH, MOST_MEGABYTES, MOST_HELP_SECONDS = 12, 1500, 0.4


class Measurement(NamedTuple):
    floor: float
    """Agents per CPU second."""
    multiple: float
    """Requests per CPU second, over `floor`."""
    megabytes: float


def cpu_seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def simpy_floor() -> None:
    """One process per Poisson arrival, each waiting on one event, released in pairs."""
    env, rng = simpy.Environment(), random.Random(0)
    queue: deque[simpy.Event] = deque()

    def agent() -> Iterator[simpy.Event]:
        queue.append(matched := env.event())
        if len(queue) > 100:
            queue.popleft().succeed()
            queue.popleft().succeed()
        yield matched

    def arrivals() -> Iterator[simpy.Event]:
        for _ in range(SIZE):
            yield env.timeout(rng.expovariate(1))
            env.process(agent())

    env.process(arrivals())
    env.run()


def simulation(strategy: str, workload: str, size: int) -> Callable[[], object]:
    """The run to time. A fleet counts its passengers only, and includes drawing them."""
    scenario = ms.Scenario.load(workload).override({"requests": size, "duration": None})
    if "fleet" in scenario.keys:
        return lambda: ms.run(scenario, strategy)
    arrivals = scenario.arrivals()
    parameters = scenario.keys.get("strategies", {}).get(strategy, {})
    return lambda: ms.simulate(scenario.market, arrivals, ms.strategy(strategy, **parameters))


def warm_simulation(strategy: str, workload: str, size: int) -> Callable[[], object]:
    simulation(strategy, workload, 5_000)()  # Loads or compiles the kernels.
    return simulation(strategy, workload, size)


def measure(strategy: str, workload: str) -> Measurement:
    run = warm_simulation(strategy, workload, SIZE)
    # A short run is repeated, as the machine's speed wanders from one second to the next.
    floors, runs = [cpu_seconds(simpy_floor)], []
    for _ in range(3):
        runs.append(cpu_seconds(run))
        floors.append(cpu_seconds(simpy_floor))
    return Measurement(SIZE / median(floors), median(floors) / median(runs), peak_bytes() / 1e6)


def in_own_process(strategy: str, workload: str) -> Measurement:
    with ProcessPoolExecutor(1, SPAWN) as pool:
        return pool.submit(measure, strategy, workload).result()


def on_shared_core(strategy: str, workload: str, size: int, start: Barrier) -> tuple[float, float]:
    """The mean CPU seconds of runs that add up to `LARGE` requests, and the peak megabytes."""
    run = warm_simulation(strategy, workload, size)
    if sys.platform == "linux":
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    start.wait(timeout=300)
    return mean(cpu_seconds(run) for _ in range(LARGE // size)), peak_bytes() / 1e6


def growth_and_megabytes(strategy: str, workload: str) -> tuple[float, float]:
    """One large run beside ten small ones. Taking turns on a core, both meet the same machine."""
    with SPAWN.Manager() as manager, ProcessPoolExecutor(2, SPAWN) as pool:
        timed = partial(on_shared_core, strategy, workload, start=manager.Barrier(2))
        (small, _), (large, megabytes) = pool.map(timed, (SIZE, LARGE))
    return large / small, megabytes


def growth_with_a_surplus(strategy: str) -> float:
    """Two drivers to a passenger and no patience, so that a third of all requests pile up."""
    keys = {"supply": 2, "market.patience": None, "market.penalty": None}

    def seconds(size: int) -> float:
        return cpu_seconds(partial(ms.run, "rides", strategy, overrides=keys | {"requests": size}))

    seconds(5_000)  # Loads or compiles the kernels.
    small = [seconds(SIZE // 10) for _ in range(3)]
    large = seconds(SIZE)
    return large / mean(small + [seconds(SIZE // 10) for _ in range(3)])


def help_seconds() -> float:
    def once() -> float:
        start = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "marketsim", "--help"], capture_output=True, check=True
        )
        return time.perf_counter() - start

    return median(once() for _ in range(5))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help="strategies, workloads or surplus; or else all")
    parser.add_argument("--quick", action="store_true", help="leave out the 1,000,000-request runs")
    arguments = parser.parse_args()
    cases = [(s, w, target) for names, loads, target in TARGETS for s in names for w in loads]
    cases += [(strategy, workload, 0.0) for strategy, workload in GROWTH_ONLY]
    floors = []
    print("| Strategy | Workload | × floor | Target | MB | 1,000,000: × time | MB | Missed |")
    print("|---|---|--:|--:|--:|--:|--:|---|")
    for strategy, workload, target in cases:
        if arguments.only and not {strategy, workload} & set(arguments.only):
            continue
        small = in_own_process(strategy, workload)
        floors.append(small.floor)
        missed, at_scale = ["speed"] * (small.multiple < target), "|"
        if not arguments.quick:
            growth, megabytes = growth_and_megabytes(strategy, workload)
            missed += ["growth"] * (growth > MOST_GROWTH)
            missed += ["memory"] * (megabytes > MOST_MEGABYTES)
            at_scale = f"{growth:.1f} | {megabytes:.0f}"
        print(
            f"| `{strategy}` | `{workload}` | {small.multiple:.2f} | {target or ''} "
            f"| {small.megabytes:.0f} | {at_scale} | {', '.join(missed)} |",
            flush=True,
        )
    if not arguments.only or "surplus" in arguments.only:
        for strategy in ("batch", "adaptive"):
            growth = growth_with_a_surplus(strategy)
            print(
                f"With a surplus, ten times the requests take {strategy} {growth:.1f} × the time."
            )
    if floors:
        print(f"\nThe floor ran {min(floors):,.0f} to {max(floors):,.0f} agents per CPU second.")
    print(f"marketsim --help took {help_seconds():.2f} s (target {MOST_HELP_SECONDS}).")


if __name__ == "__main__":
    main()
