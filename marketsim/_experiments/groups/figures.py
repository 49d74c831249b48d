"""The figures of each group of requests: in one run, and as means over several."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from marketsim._base.arrays import Floats, Ints
from marketsim._engine.results.run import Run, waits
from marketsim._experiments.groups.groupings import Grouping
from marketsim._model.market import PASSENGER, SIDE_NAMES

FIGURES = {
    "mean_wait": ("wait", None),
    "p95_wait": ("wait", 0.95),
    "unserved_share": ("unserved", None),
    "mean_distance": ("distance", None),
    "max_wait": ("wait", 1.0),
    "mean_latency": ("latency", None),
    "p95_latency": ("latency", 0.95),
    "mean_win_chance": ("win_chance", None),
    "rematch_share": ("rematch", None),
}
"""The column of each, and its quantile, or None for its mean."""

Sums = dict[tuple[str, str, str], Floats]
"""By grouping, side and group: the count, and each figure's weighted sum and weight."""


def payers(run: Run, warm_up: float) -> pd.DataFrame:
    """The requests that count, with the columns of `FIGURES` that the run has.

    A fleet's passengers wait until pickup. Its drivers idle rather than wait, and are left out.
    """
    is_unserved = ~run.requests["outcome"].isin(["matched", "replaced"])
    requests = run.requests.assign(wait=waits(run), unserved=is_unserved)
    if "region" in run.matches and "region" not in requests:
        requests["region"] = requests["match"].map(run.matches["region"])
    # A user's own column of such a name is not what the match gave.
    own = [name for name in ("latency", "win_chance") if name not in run.matches]
    requests = requests.drop(columns=own, errors="ignore")
    counts = requests["time"] >= requests["time"].min() + warm_up
    if run.legs is not None:
        counts &= requests["side"] == PASSENGER
    return requests.iloc[np.flatnonzero(counts)]


def figures_by(codes: Ints, count: int, requests: pd.DataFrame) -> dict[str, tuple[Floats, Floats]]:
    """Each figure of the groups numbered below `count`, and its weight among other runs'."""
    figures, ordered = {}, {}
    for name, (column, quantile) in FIGURES.items():
        if column not in requests or requests[column].dtype.kind not in "biuf":
            continue
        values = requests[column].to_numpy(dtype=np.float64, na_value=np.nan)
        known, values = codes[~np.isnan(values)], values[~np.isnan(values)]
        sizes = np.bincount(known, minlength=count).astype(np.float64)
        if quantile is None or not len(values):
            figure = np.bincount(known, values, count) / np.maximum(sizes, 1)
        else:
            if column not in ordered:
                ordered[column] = values[np.lexsort((values, known))]
            ranks = np.cumsum(sizes) - sizes + quantile * (sizes - 1)
            figure = np.interp(ranks, np.arange(len(values)), ordered[column])
        weights = np.minimum(sizes, 1) if quantile == 1 else sizes
        figures[name] = np.where(sizes > 0, figure, np.nan), weights
    return figures


def group_sums(groupings: Mapping[str, Grouping], requests: pd.DataFrame) -> list[list[Any]]:
    """One run's `Sums` as plain rows: the key, and then the numbers."""
    rows = []
    is_passenger = "side" in requests and requests["side"].to_numpy() == PASSENGER
    sides = list(SIDE_NAMES.values()) if "side" in requests else ["all"]
    for by, grouping in groupings.items():
        groups = grouping.groups(requests)
        names = groups.categories.tolist()
        codes, count = groups.codes + len(names) * np.int64(is_passenger), len(names) * len(sides)
        figures = figures_by(codes, count, requests)
        sums = np.zeros((count, 1 + 2 * len(FIGURES)))
        sums[:, 0] = np.bincount(codes, minlength=count)
        for position, name in enumerate(FIGURES):
            figure, weight = figures.get(name, (0.0, 0.0))
            sums[:, 2 * position + 1] = np.nan_to_num(figure) * weight
            sums[:, 2 * position + 2] = weight
        for code in np.flatnonzero(sums[:, 0]):
            rows.append(
                [by, sides[code // len(names)], names[code % len(names)], sums[code].tolist()]
            )
    return rows


def no_sums() -> Sums:
    """What the rows of `group_sums` are added to."""
    return defaultdict(lambda: np.zeros(1 + 2 * len(FIGURES)))


def groups_table(groupings: Mapping[str, Grouping], sums: Sums, runs: int) -> pd.DataFrame:
    """A row for each grouping, side and group that had requests in any of `runs` runs."""
    ranked = []
    for (by, side, group), own in sums.items():
        rank, box = groupings[by].describe(group)
        with np.errstate(invalid="ignore"):
            figures = dict(zip(FIGURES, own[1::2] / own[2::2], strict=True))
        row = {"by": by, "side": side, "group": group, **box, "requests": own[0] / runs, **figures}
        ranked.append(((list(groupings).index(by), side, rank), row))
    rows = [row for _, row in sorted(ranked, key=lambda pair: pair[0])]
    return pd.DataFrame(
        rows, columns=None if rows else ["by", "side", "group", "requests", *FIGURES]
    )
