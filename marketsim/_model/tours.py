"""The shortest closed tour through a small group, by Held and Karp's recurrence."""

import numpy as np

from marketsim._base.arrays import Floats
from marketsim._base.jit import jit


@jit
def shortest_tours(tables: Floats) -> Floats:
    """The tour's length for each square table of distances."""
    stops = tables.shape[1] - 1  # The last member is where the tour starts and ends.
    lengths = np.full(len(tables), np.inf)
    path = np.empty((1 << stops, stops))
    for group in range(len(tables)):
        for visited in range(1, 1 << stops):
            for end in range(stops):
                before = visited & ~(1 << end)
                best = tables[group, stops, end] if before == 0 else np.inf
                if before != visited:
                    for previous in range(stops):
                        if before & (1 << previous):
                            best = min(best, path[before, previous] + tables[group, previous, end])
                path[visited, end] = best
        for end in range(stops):
            lengths[group] = min(lengths[group], path[-1, end] + tables[group, end, stops])
    return lengths
