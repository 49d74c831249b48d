"""Splitting a log into a part to tune on and a part to report on."""

import copy

import numpy as np

from marketsim._base.arrays import Floats, Ints
from marketsim._base.errors import InputError
from marketsim._base.frames import require_column
from marketsim._base.seeds import Seed
from marketsim._scenarios.plan import Plan
from marketsim._scenarios.source import Source

_FEWEST_REQUESTS = 20
_SHORTEST_STRETCH = 500
_MOST_STRETCHES = 10


def split(plan: Plan) -> tuple[Plan, Plan, str]:
    """The part for tuning, the held-out part, and the latter in words.

    Stretches go to each in turn, so that both have their share of the quiet and the busy hours.
    A fleet's shifts go by the clock, so its log is cut once, and keeps its times.
    """
    requests = plan.simulation(Seed()).requests()
    time, is_fleet = requests.time, plan.settings.fleet is not None
    pairs = np.clip(
        len(time) // (2 * _SHORTEST_STRETCH), 1, 1 if is_fleet else _MOST_STRETCHES // 2
    )
    if len(time) < _FEWEST_REQUESTS or time[len(time) // 2] == time[0]:
        raise InputError(
            f"Tuning holds out half of a log, so it needs at least {_FEWEST_REQUESTS} requests, "
            "spread over time."
        )
    starts = np.unique(time[np.arange(2 * pairs) * len(time) // (2 * pairs)])
    stretch = np.searchsorted(starts, time, side="right") - 1
    lengths = np.diff(starts, append=time[-1])
    parts = []
    for turn in (0, 1):
        own = stretch % 2 == turn
        left_out = np.cumsum(np.where(np.arange(len(starts)) % 2 == turn, 0.0, lengths))
        closed_up = time if is_fleet else np.maximum(time - left_out[stretch], 0.0)
        parts.append(_with_rows(plan, requests.row[own], closed_up[own]))
    words = f"every second one of {len(starts)} stretches" if len(starts) > 2 else "the second half"
    return parts[0], parts[1], f"{words} of the log"


def _with_rows(plan: Plan, rows: Ints, times: Floats) -> Plan:
    table = plan.source.arrivals(Seed()).iloc[rows].reset_index(drop=True)
    table[require_column(table, "time").name] = times
    part = copy.copy(plan)
    vars(part).pop("fingerprint", None)
    part.source = Source(table)
    part.source.notes = plan.source.notes
    return part
