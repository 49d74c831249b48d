"""What of a run goes into the page: a stretch of time, thinned if it holds too much."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from marketsim._base.arrays import Bools
from marketsim._engine.results.run import Run
from marketsim._model.market import DRIVER
from marketsim._reports.drawing import cars, links, style


@dataclass(frozen=True)
class Selection:
    """Whole matches, and a fleet's whole cars with all whom they serve."""

    requests: pd.DataFrame
    """Without a fleet's drivers, for whom `movements` stand."""
    movements: pd.DataFrame | None
    remark: str
    """What was thinned, or nothing."""


def select(run: Run, start: float, end: float, most: int) -> Selection:
    """About `most` requests at most, of those that wait or ride between `start` and `end`."""
    requests = run.requests
    last = requests.filter(["end_time", "dropoff_time"]).max(axis=1)
    present = ((last >= start) & (requests["time"] <= end)).to_numpy()
    # One draw for each row, so that two runs on the same arrivals keep much the same ones.
    draws = np.random.default_rng(0).random(len(requests))
    if run.legs is None:
        rows = links.member_rows(run, run.matches)
        members, match = rows[rows >= 0], np.nonzero(rows >= 0)[0]
        draws[members] = draws[rows[match, -1 if run.market.two_sided else 0]]
        present = present.copy()
        present[members] = np.bincount(match, present[members], len(rows))[match] > 0
        kept = present & (draws < most / max(present.sum(), 1))
        return Selection(requests[kept], None, _remark(kept, present, "request"))
    present = present & (requests["side"] != DRIVER).to_numpy()
    movements = cars.movements(run)
    movements = movements[(movements["end_time"] >= start) & (movements["start_time"] <= end)]
    share = most / max(present.sum(), 1)
    if share >= 1:
        return Selection(requests[present], movements, "")
    fleet, serving = movements["driver"].unique(), cars.serving(run)
    chosen = np.random.default_rng(0).permutation(fleet)[: max(1, int(share * len(fleet)))]
    share = len(chosen) / len(fleet) if len(fleet) else share
    kept = present & np.where(serving < 0, draws < share, np.isin(serving, chosen))
    which = f", and their {len(chosen):,} of {style.counted(len(fleet), 'car')}"
    if kept.sum() > 1.5 * most:
        # Even one car is too much.
        end = np.sort(requests["time"][kept])[most]
        kept &= (requests["time"] <= end).to_numpy()
        which += ", for the first part of the time only"
    movements = movements[movements["driver"].isin(chosen) & (movements["start_time"] <= end)]
    return Selection(requests[kept], movements, _remark(kept, present, "passenger", which))


def _remark(kept: Bools, present: Bools, name: str, which: str = "") -> str:
    if kept.sum() == present.sum():
        return ""
    return f"a random {kept.sum():,} of {style.counted(int(present.sum()), name)}{which}"
