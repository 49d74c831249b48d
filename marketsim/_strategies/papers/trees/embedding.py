"""A random tree of low height over a finite metric, which never shortens a distance.

The sites are split as in Fakcharoenphol, Rao and Talwar, A Tight Bound on Approximating Arbitrary
Metrics by Tree Metrics: each joins the first site, in a random order, within a radius that halves
from level to level. A cluster is then represented by the site that represents its largest part,
and the other parts' sites hang from that one at their true distances. So:

- no distance shrinks, by the triangle inequality;
- every edge leads to a cluster at least twice as large, so n sites have at most log₂ n edges above
  any one of them;
- the edges between two sites that part at radius r add up to O(r), so the mean stretch is O(log n).
"""

import math
from collections.abc import Iterator

import numpy as np

from marketsim._base.arrays import Floats, Ints

_ROWS_AT_ONCE = 256


def random_tree(table: Floats, rng: np.random.Generator) -> tuple[Ints, Floats]:
    """For a square table of distances, each site's parent (-1 for the root) and the way to it."""
    size = len(table)
    order, unit = rng.permutation(size), 2 ** rng.random()
    clusters = [(np.arange(size), math.inf)]
    parts_of: list[range] = []
    for members, radius in clusters:
        first_part = len(clusters)
        if len(members) > 1:
            clusters.extend(_parts(table, members, radius, order, unit))
        parts_of.append(range(first_part, len(clusters)))

    parent = np.full(size, -1)
    site_of = [int(members[0]) for members, _ in clusters]
    for cluster, parts in reversed(list(enumerate(parts_of))):
        if parts:
            largest = max(parts, key=lambda part: len(clusters[part][0]))
            site_of[cluster] = site_of[largest]
            parent[[site_of[part] for part in parts if part != largest]] = site_of[largest]
    return parent, np.where(parent < 0, 0.0, table[np.arange(size), parent])


def _parts(
    table: Floats, members: Ints, radius: float, order: Ints, unit: float
) -> Iterator[tuple[Ints, float]]:
    """The parts of a cluster of `radius` at the next level, each with that level's radius."""
    extent = table[members[0], members].max()
    if extent == 0:
        yield from ((alone, 0.0) for alone in members[:, None])
        return
    # Levels far above the cluster's own size are skipped, whatever the spread of the distances.
    radius = min(radius / 2, unit * 2.0 ** math.floor(math.log2(extent) - math.log2(unit)))
    chunks = np.array_split(members, 1 + len(members) // _ROWS_AT_ONCE)
    centres = np.concatenate([(table[rows] <= radius)[:, order].argmax(axis=1) for rows in chunks])
    for centre in np.unique(centres):
        yield members[centres == centre], radius
