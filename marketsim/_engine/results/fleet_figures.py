"""What a fleet's operator asks of a run, from its tables. docs/fleets.md defines each figure."""

from math import inf, nan

import numpy as np
import pandas as pd

from marketsim._model.market import PASSENGER

LEG_KINDS = ("pickup", "trip", "reposition")


def fleet_figures(
    requests: pd.DataFrame, legs: pd.DataFrame, start: float = -inf
) -> dict[str, float]:
    """Service to the passengers who ask from `start` on, and the driving from then on."""
    is_counted = (requests["side"] == PASSENGER) & (requests["time"] >= start)
    is_served = is_counted & requests["pickup_time"].notna()
    to_pickup = (requests["pickup_time"] - requests["time"])[is_served]
    detour, direct = requests["detour"][is_served], requests["direct_distance"]
    length = legs["length"] * _driven_since(legs, start)
    driven, empty = length.sum(), length[legs["load"] == 0].sum()
    # Those under way at `start` count in part, as their driving does.
    carried = direct * _part_after(requests["pickup_time"], requests["dropoff_time"], start)
    return {
        "served_share": _share(is_served.sum(), is_counted.sum()),
        "mean_time_to_pickup": float(to_pickup.mean()),
        "p95_time_to_pickup": float(to_pickup.quantile(0.95)),
        "served_length_ratio": _share(direct[is_served].mean(), direct[is_counted].mean()),
        "utilisation": _utilisation(requests, legs, start),
        "driven_distance": float(driven),
        "loaded_distance": float(driven - empty),
        "empty_distance": float(empty),
        "empty_share": _share(empty, driven),
        "direct_distance": float(carried.sum()),
        "driving_saved_share": 1 - _share(driven, carried.sum()),
        "mean_load": _share((length * legs["load"]).sum(), driven),
        "shared_share": _share(requests["shared"][is_served].sum(), is_served.sum()),
        "mean_detour": float(detour.mean()),
        "worst_detour": float(detour.max()),
    }


def fleet_costs(
    requests: pd.DataFrame,
    legs: pd.DataFrame,
    distance_cost: float,
    shift_cost: float | None,
    start: float,
) -> dict[str, float]:
    """The parts of the cost that accrue from `start` on. `shift_cost` is the whole run's."""
    is_passenger = requests["side"] == PASSENGER
    until = requests["pickup_time"].fillna(requests["end_time"])
    waiting = (until - requests["time"].clip(lower=start)).clip(lower=0)[is_passenger].sum()
    detours = requests["detour"][requests["dropoff_time"] >= start].sum()
    is_lost = is_passenger & requests["pickup_time"].isna() & (until >= start)
    lost = requests.loc[is_lost, ["cost", "wait", "penalty"]].sum()
    driving = distance_cost * (legs["distance"] * _driven_since(legs, start)).sum()
    as_if_driven = lost["cost"] - lost["wait"] - lost["penalty"]
    costs = {
        "waiting_cost": float(waiting + detours),
        "connection_cost": float(driving + as_if_driven),
        "penalty_cost": float(lost["penalty"]),
    }
    if shift_cost:
        share = time_on_shift(requests, start).sum() / time_on_shift(requests).sum()
        costs["shift_cost"] = float(shift_cost * share)
    return costs


def time_on_shift(requests: pd.DataFrame, start: float = -inf) -> pd.Series:
    """Each driver's, from `start` on, between the first passenger and the last."""
    shifts = _shifts(requests, start)
    return shifts["end"] - shifts["start"]


def _shifts(requests: pd.DataFrame, start: float) -> pd.DataFrame:
    asked = requests["time"][requests["side"] == PASSENGER]
    shifts = requests.groupby("driver")[["time", "shift_end"]].first()
    first = min(max(asked.min(), start), asked.max())
    return shifts.set_axis(["start", "end"], axis=1).clip(first, asked.max())


def _utilisation(requests: pd.DataFrame, legs: pd.DataFrame, start: float) -> float:
    shifts = _shifts(requests, start)
    low, high = shifts.to_numpy()[shifts.index.get_indexer(pd.Index(legs["driver"]))].T
    ends, starts = (
        np.clip(legs[name].to_numpy(), low, high) for name in ("end_time", "start_time")
    )
    worked = (ends - starts)[legs["kind"] != "reposition"].sum()
    return _share(worked, (shifts["end"] - shifts["start"]).sum())


def _driven_since(legs: pd.DataFrame, start: float) -> pd.Series:
    return _part_after(legs["start_time"], legs["end_time"] - legs["stop_time"], start)


def _part_after(starts: pd.Series, ends: pd.Series, start: float) -> pd.Series:
    part = (starts >= start).astype(np.float64)
    is_split = (starts < start) & (start < ends)
    return part.mask(is_split, (ends - start) / (ends - starts)) if is_split.any() else part


def _share(part: float, whole: float) -> float:
    return float(part / whole) if whole else nan
