"""What a street network costs: speed beside straight lines, and memory at 50,000 nodes.

    python benchmarks/streets.py [--strategy NAME ...] [--requests 50000]

The networks are square grids, which have no narrow cuts and so are harder than real streets; a
third of their streets are one-way. Each is read from GraphML. Seconds are CPU seconds, and a run on
streets includes finding its driving times. Peak memory needs Linux or macOS.
"""

import argparse
import multiprocessing
import sys
import tempfile
import time
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
from memory import peak_bytes

import marketsim as ms

SMALL_SIDE, LARGE_SIDE = 45, 224
BLOCK_DEGREES = 0.001
METRES_A_SECOND = 7


def write_grid(side, path):
    rng, graph = np.random.default_rng(0), nx.MultiDiGraph(crs="epsg:4326")
    for row, column in np.ndindex(side, side):
        graph.add_node((row, column), x=column * BLOCK_DEGREES, y=row * BLOCK_DEGREES)
    for a, b in nx.grid_2d_graph(side, side).edges:
        street = a[0] if a[0] == b[0] else a[1]
        ways = {1: [(a, b)], 4: [(b, a)]}.get(street % 6, [(a, b), (b, a)])
        graph.add_edges_from(ways, maxspeed=str(rng.choice([20, 30, 50])), highway="residential")
    nx.write_graphml(graph, path)


def run_seconds(space, side, strategy, count):
    """Ten requests a second, in a market that prices a drive alike in either space."""
    rng = np.random.default_rng(1)
    lon, lat = rng.uniform(0, (side - 1) * BLOCK_DEGREES, (2, count))
    times, sides = rng.exponential(0.1, count).cumsum(), rng.choice([1, -1], count)
    arrivals = pd.DataFrame({"time": times, "side": sides, "lon": lon, "lat": lat})
    cost = 1 if space.unit == "s" else 1 / METRES_A_SECOND
    market = ms.Market(space, two_sided=True, distance_cost=cost, patience=300, penalty=600)
    start = time.process_time()
    ms.simulate(market, arrivals, strategy)
    return time.process_time() - start


def measure(side, path, strategies, count):
    start = time.process_time()
    streets, straight = ms.spaces.Streets.from_file(path), ms.spaces.Geographic()
    read = time.process_time()
    streets.between((0,), (1,))
    finding = time.process_time() - read
    print(f"{streets}: read in {read - start:.1f} s, driving times found in {finding:.1f} s")
    for strategy in strategies:
        run_seconds(straight, side, strategy, 200)  # Compiles.
        floor, own = (run_seconds(space, side, strategy, count) for space in (straight, streets))
        print(
            f"  {strategy:12} straight {floor:5.2f} s, streets {own + finding:5.2f} s: "
            f"{(own + finding) / floor:.2f} times, or {own / floor:.2f} once the times are found"
        )
    print(f"  peak memory {peak_bytes() / 1e9:.2f} GB", flush=True)


def in_fresh_process(function, *arguments):
    process = multiprocessing.get_context("spawn").Process(target=function, args=arguments)
    process.start()
    process.join()
    if process.exitcode:
        sys.exit(process.exitcode)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--strategy", action="append")
    parser.add_argument("--requests", type=int, default=50_000)
    options = parser.parse_args()
    strategies = options.strategy or ["nearest", "widening", "batch"]
    print("Targets: at most 2 times on 2,000 nodes; at most 2 GB on 50,000 nodes.", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "grid.graphml"
        for side in (SMALL_SIDE, LARGE_SIDE):
            in_fresh_process(write_grid, side, path)
            in_fresh_process(measure, side, path, strategies, options.requests)


if __name__ == "__main__":
    main()
