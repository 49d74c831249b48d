"""Waits as the pictures show them: a fleet's passenger waits until the car has come."""

from copy import copy

import pandas as pd

from marketsim._engine.results.run import Run, waits


def knows_pickups(run: Run) -> bool:
    """Whether the run is a fleet's, with pickup times. One saved in format 1 has none."""
    return run.legs is not None and "pickup_time" in run.requests


def until_pickup(run: Run) -> Run:
    """`run`, with each served passenger's `wait` and `end_time` carried on to the pickup."""
    if not knows_pickups(run):
        return run
    requests, shown = run.requests, copy(run)
    ends = requests["pickup_time"].astype(float).fillna(requests["end_time"])
    shown.requests = requests.assign(end_time=ends, wait=waits(run))
    return shown


def wait_name(run: Run) -> str:
    """What a served request's wait is called."""
    return "wait until pickup" if knows_pickups(run) else "wait until matched"


def is_replaced(requests: pd.DataFrame) -> pd.Series:
    """Whether each ticket gave way to a newer one of the same player."""
    return requests["outcome"] == "replaced"


def is_unserved(requests: pd.DataFrame) -> pd.Series:
    """Whether each request ended with neither a match nor a newer ticket."""
    return requests["match"].isna() & ~is_replaced(requests)
