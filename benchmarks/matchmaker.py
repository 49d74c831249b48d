"""The time of a call to a live matchmaker, and its memory, over ten million tickets.

Players of `ratings` arrive, one in ten cancels, and `advance` follows each. Calls are timed in the
thread's CPU time, and set beside one agent of the SimPy floor.
"""

import argparse
import time

import numpy as np
from memory import peak_bytes
from speed import SIZE, cpu_seconds, simpy_floor

import marketsim as ms

CHUNK = 100_000
MICROSECONDS = np.geomspace(0.1, 1e7, 2000)


def serve(live: ms.Matchmaker, rng: np.random.Generator, start: float) -> tuple[np.ndarray, float]:
    """How many of a chunk's calls fell in each bin of `MICROSECONDS`, and the time at its end."""
    times = (start + rng.exponential(1, CHUNK).cumsum()).tolist()
    clock, calls = time.thread_time_ns, []
    for now, rating in zip(times, rng.normal(1500, 300, CHUNK).tolist(), strict=True):
        began = clock()
        ticket = live.submit(now, x=rating)
        submitted = clock()
        live.advance(now)
        calls += [submitted - began, clock() - submitted]
        if ticket % 10 == 9:
            began = clock()
            live.cancel(now, ticket - 2)
            calls.append(clock() - began)
    return np.histogram(np.array(calls) / 1e3, MICROSECONDS)[0], times[-1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("strategy", nargs="?", default="adaptive")
    parser.add_argument("--tickets", type=int, default=10_000_000)
    arguments = parser.parse_args()
    market, rng = ms.Scenario.load("ratings").market, np.random.default_rng(0)
    serve(ms.Matchmaker(market, arguments.strategy), rng, 0.0)  # Compiles.
    live, now = ms.Matchmaker(market, arguments.strategy), 0.0
    counts, megabytes, floors = np.zeros(len(MICROSECONDS) - 1), [], [cpu_seconds(simpy_floor)]
    for _ in range(arguments.tickets // CHUNK):
        more, now = serve(live, rng, now)
        counts += more
        megabytes.append(peak_bytes() / 1e6)
    floor = np.mean([*floors, cpu_seconds(simpy_floor)]) / SIZE * 1e6
    for name, share in (("median", 0.5), ("99.9th percentile", 0.999)):
        call = MICROSECONDS[1 + np.searchsorted(counts.cumsum(), share * counts.sum())]
        print(f"A call's {name}: {call:.0f} µs, or {call / floor:.1f} agents of the floor")
    print(
        f"Peak memory: {megabytes[0]:.0f} MB after {CHUNK:,} tickets, "
        f"and {megabytes[-1]:.0f} MB after {arguments.tickets:,}"
    )


if __name__ == "__main__":
    main()
