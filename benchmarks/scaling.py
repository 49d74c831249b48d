"""How a long study scales with workers, and its memory with replications.

    python benchmarks/scaling.py [--replications 400]

Each figure is a ratio of two studies made in this run, each in a process of its own. The speed-up
is in wall time, so it needs two idle cores. The exit status is 1 if a target is missed.
"""

import argparse
import hashlib
import json
import os
import resource
import subprocess
import sys
import time

from memory import peak_bytes

STRATEGIES = ["nearest", "batch", "widening", "greedy-dual"]
LEAST_SPEED_UP = 1.7
MOST_MEMORY_GROWTH = 1.1


def study(replications, jobs):
    import marketsim as ms

    compare = ms.compare  # Loads its modules before the clock starts.
    start = time.perf_counter()
    runs = compare("chess-blitz", STRATEGIES, replications, jobs=jobs, optimum=False).runs
    seconds = time.perf_counter() - start
    whose = resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN
    return {
        "seconds": seconds,
        "megabytes": [peak_bytes(who) / 1e6 for who in whose],
        "results": hashlib.sha256(runs.to_csv().encode()).hexdigest(),
    }


def in_own_process(replications, jobs):
    command = [sys.executable, __file__, f"--replications={replications}", f"--only-jobs={jobs}"]
    return json.loads(subprocess.check_output(command, env=os.environ | {"OMP_NUM_THREADS": "1"}))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--replications", type=int, default=400)
    parser.add_argument("--only-jobs", type=int, help=argparse.SUPPRESS)
    options = parser.parse_args()
    count = options.replications
    if options.only_jobs:
        print(json.dumps(study(count, options.only_jobs)))
        return 0
    in_own_process(1, 1)  # Fills Numba's cache.
    few = max(2, count // 10)
    short, one, two = in_own_process(few, 2), in_own_process(count, 1), in_own_process(count, 2)
    speed_up, is_same = one["seconds"] / two["seconds"], one["results"] == two["results"]
    print(f"chess-blitz, {len(STRATEGIES)} strategies, {count} replications")
    print(f"one worker {one['seconds']:.1f} s, two {two['seconds']:.1f} s")
    print(f"speed-up: {speed_up:.2f} (target: at least {LEAST_SPEED_UP})")
    print(f"identical results: {is_same}")
    met = [speed_up >= LEAST_SPEED_UP, is_same]
    peaks = zip(("main process", "worker"), short["megabytes"], two["megabytes"], strict=True)
    for who, before, after in peaks:
        print(
            f"peak memory of the {who}: {before:.0f} MB at {few} replications, {after:.0f} MB at "
            f"{count}: {after / before:.2f} times (target: at most {MOST_MEMORY_GROWTH})"
        )
        met.append(after / before <= MOST_MEMORY_GROWTH)
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
