"""Intervals from one log: its consecutive stretches stand in for replications (batch means).

That holds only while the market forgets one stretch's luck before the next is far along.
"""

import math

import numpy as np
import pandas as pd

from marketsim._base.arrays import Floats
from marketsim._engine.results.run import Run, costs_since

_FEWEST, _FEWEST_JOINED = 5, 3
_USUAL_REQUESTS, _FEWEST_REQUESTS = 100, 10
_MEMORIES_IN_A_STRETCH = 5
_SHORT_MEMORY = 0.01
"""Of the log. A surplus that wanders freely hardly ever stays as small as this implies."""
_MANY, _LITTLE_ROOM = 2.5, 2.0
"""Times the square root of the number of requests, which is how far a free surplus wanders."""


def cuts_of(times: Floats) -> Floats:
    """The times that cut a log into stretches with equally many requests; none if it is short."""
    count = next((n for n in (20, 10) if len(times) >= n * _USUAL_REQUESTS), _FEWEST)
    cuts: Floats = np.unique(times[np.arange(1, count) * len(times) // count])
    cuts = cuts[cuts > times[0]]
    is_enough = len(times) >= count * _FEWEST_REQUESTS and len(cuts) + 1 >= _FEWEST
    return np.asarray(cuts if is_enough else cuts[:0])


def stretch_costs(run: Run, start: float, cuts: Floats) -> Floats:
    """The cost that accrues in each stretch, the first of which begins at `start`."""
    since = [sum(costs_since(run, time).values()) for time in (start, *cuts)]
    return -np.diff(since, append=0.0)


def independent_count(run: Run, payers: pd.DataFrame, cuts: Floats) -> int:
    """Into how many stretches the run can be cut, so that each outlasts its memory; 1 if too few.

    That is the time for which requests wait; with two sides, also the time that a chance surplus
    of one side takes to fade.
    """
    if not len(cuts):
        return 1
    count = len(cuts) + 1
    duration = float(np.median(np.diff(cuts))) * count
    memory = wait = float(payers["wait"].quantile(0.95))
    if run.market.two_sided and run.legs is None:
        memory = max(wait, _surplus_memory(payers, duration))
        if memory == math.inf:
            return 1
    while count > _FEWEST_JOINED and duration / count < _MEMORIES_IN_A_STRETCH * memory:
        count = max(count // 2, _FEWEST_JOINED)
    return count if duration / count > wait else 1


def joined(costs: Floats, count: int) -> Floats:
    """`count` samples whose mean is the total of `costs`, each from a run of its stretches."""
    samples = np.array([part.mean() * len(costs) for part in np.array_split(costs, count)])
    return np.asarray(samples - samples.mean() + costs.sum())


def _surplus_memory(requests: pd.DataFrame, duration: float) -> float:
    """How long a chance surplus lasts. Only the unserved take it away, so it may last for ever."""
    waits = requests["wait"][requests["outcome"].isin(["abandoned", "rejected"])]
    patience, free = float(waits.quantile(0.95)), math.sqrt(len(requests))
    fading = _surplus_variance(requests) / len(requests) * duration
    if len(waits) > _MANY * free:
        return min(patience, fading)
    has_little_room = patience * len(requests) / duration < _LITTLE_ROOM * free
    return fading if has_little_room or fading < _SHORT_MEMORY * duration else math.inf


def _surplus_variance(requests: pd.DataFrame) -> float:
    """Of the waiting drivers less the waiting passengers, as arrivals find them."""
    times, sides = requests["time"].to_numpy(), requests["side"].to_numpy()
    events = np.concatenate([times, requests["end_time"].to_numpy()])
    order = np.argsort(events, kind="stable")
    return float(np.cumsum(np.concatenate([sides, -sides])[order])[order < len(times)].var())
