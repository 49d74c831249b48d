"""What a fleet's operator asks of a run."""

from collections.abc import Sequence
from math import nan

import numpy as np
import pandas as pd

from marketsim._base.arrays import Floats

LEG_KINDS = ("pickup", "trip", "reposition")


def fleet_figures(
    request_times: Floats,
    times_to_pickup: Floats,
    legs: pd.DataFrame,
    shifts: Sequence[tuple[float, float]],
) -> dict[str, float]:
    """Service, use and empty driving.

    Utilisation is the share of time on shift, between the first passenger and the last, that
    drivers spend fetching or carrying one.
    """
    window = (request_times[0], request_times[-1]) if len(request_times) else (0.0, 0.0)
    starts, ends = np.clip(np.array(shifts, dtype=np.float64).reshape(-1, 2), *window).T
    driver = legs["driver"].to_numpy()
    bounds = starts[driver], ends[driver]
    worked = legs["end_time"].clip(*bounds) - legs["start_time"].clip(*bounds)
    empty_distance = legs["distance"][legs["kind"] != "trip"].sum()
    served = len(times_to_pickup)
    return {
        "fleet_size": len(shifts),
        "served_share": _share(served, len(request_times)),
        "mean_time_to_pickup": _share(times_to_pickup.sum(), served),
        "p95_time_to_pickup": float(np.quantile(times_to_pickup, 0.95)) if served else nan,
        "utilisation": _share(worked[legs["kind"] != "reposition"].sum(), (ends - starts).sum()),
        "empty_distance": float(empty_distance),
        "empty_share": _share(empty_distance, legs["distance"].sum()),
    }


def _share(part: float, whole: float) -> float:
    return float(part / whole) if whole else nan
