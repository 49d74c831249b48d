"""Random arrivals with a log's rates, places and attributes."""

import datetime as dt
from typing import Any

import numpy as np
import pandas as pd

from marketsim._base.arrays import Floats, Ints
from marketsim._base.errors import InputError
from marketsim._base.seeds import Seed
from marketsim._model.market import SIDE_NAMES
from marketsim._model.requests import Requests
from marketsim._scenarios.keys import Keys
from marketsim._scenarios.logs.fitted_attributes import attribute_columns, attribute_keys
from marketsim._scenarios.plan import Plan
from marketsim.spaces._finite import TableSpace

DAY = 86_400.0

_ARRIVALS_PER_STEP = 100
_MOST_STEPS = 96
_PLACES_PER_STREAM = 1_000
_MOST_STREAMS_PER_SIDE = 4
_JITTER_ON_A_MAP = 50.0
_JITTER_IN_DEVIATIONS = 0.02


def fitted_plan(plan: Plan) -> Plan:
    """The log's market, with Poisson arrivals in place of the log's own.

    Rates are counted in equal steps of time; a dated log of over two days is folded onto one day.
    Places are resampled, with a little jitter, from those of the same part of the run.
    """
    if plan.log is None:
        raise InputError("Only a log can be fitted.")
    table = plan.source.arrivals(Seed())
    requests = plan.simulation(Seed()).requests()
    if len(requests) < 2 or requests.close_time == requests.time[0]:
        raise InputError("To fit its rates, a log needs arrivals at two different times.")
    times, edges, exposure = _steps(requests, plan.log.origin)
    streams = {}
    kept, dropped = attribute_columns(table, plan.market)
    for side in plan.market.sides:
        own = np.flatnonzero((requests.side == side) & (requests.party_size > 0))
        counts = np.histogram(times[own], edges)[0]
        parts = min(_MOST_STREAMS_PER_SIDE, 1 + len(own) // (2 * _PLACES_PER_STREAM), len(counts))
        for part, steps in enumerate(np.array_split(np.arange(len(counts)), parts), start=1):
            rows = own[np.isin(np.digitize(times[own], edges[1:-1]), steps)]
            if len(rows):
                rates = np.where(np.isin(np.arange(len(counts)), steps), counts / exposure, 0)
                name = f"{SIDE_NAMES.get(side, 'player')}s" + (f"-{part}" if parts > 1 else "")
                streams[name] = _stream(plan, table, requests, rows, _rate_steps(edges, rates))
                players = table.iloc[requests.row[_with_members(requests, rows)]]
                streams[name] |= attribute_keys(players, kept, plan.market, _spread(len(players)))
    keys = {name: value for name, value in plan.keys.items() if name != "log"}
    if plan.settings.fleet and isinstance(speeds := keys["fleet"].get("speed"), list):
        keys["fleet"] = keys["fleet"] | {"speed": _speed_steps(speeds, requests, plan.log.origin)}
    description = (
        f"Random arrivals at the rates and places of {len(requests):,} in {plan.name}."
        + (" Time 0 is midnight." if _is_folded(requests, plan.log.origin) else "")
        + (f" It keeps {', '.join(kept)}." if kept else "")
        + "".join(f" Its {name} column is not carried over." for name in dropped)
        + (" Its patience column is not carried over." if "patience" in table else "")
    )
    own_keys = {"name": f"{plan.name}-fitted", "description": description, "demand": 1.0}
    return Plan(keys | own_keys | {"duration": edges[-1], "arrivals": streams}, like=plan)


def _is_folded(requests: Requests, origin: dt.datetime | None) -> bool:
    return origin is not None and requests.close_time - requests.time[0] > 2 * DAY


def _steps(requests: Requests, origin: dt.datetime | None) -> tuple[Floats, Floats, Floats]:
    """The times on the fitted clock, the steps' edges, and how long the log watched each step."""
    count = int(
        np.clip(len(requests) // _ARRIVALS_PER_STEP // len(requests.market.sides), 1, _MOST_STEPS)
    )
    if not _is_folded(requests, origin):
        times = requests.time - requests.time[0]
        edges = np.linspace(0, times[-1], count + 1)
        return times, edges, np.diff(edges)
    edges = np.linspace(0, DAY, max(24, count // 24 * 24) + 1)
    minutes = np.arange(requests.time[0], requests.close_time, 60.0)
    exposure = 60.0 * np.histogram(_time_of_day(minutes, origin), edges)[0]
    return _time_of_day(requests.time, origin), edges, exposure


def _time_of_day(times: Floats, origin: Any) -> Floats:
    wall_clock = (pd.Timestamp(origin) + pd.to_timedelta(times, unit="s")).tz_localize(None)
    return np.asarray((wall_clock - wall_clock.normalize()).total_seconds())


def _speed_steps(speeds: list[Any], requests: Requests, origin: dt.datetime | None) -> list[Any]:
    """A fleet's `[time, speed]` pairs on the fitted clock. A folded log gives one whole day's."""
    times, values = np.array(speeds, dtype=np.float64).T
    start = requests.time[0]
    changes = np.append(start, times[times > start])
    fitted = changes - start
    if _is_folded(requests, origin):
        midnight = start + DAY - _time_of_day(changes[:1], origin)[0]
        changes = np.append(midnight, times[(times > midnight) & (times < midnight + DAY)])
        fitted = changes - midnight
    speed = values[np.maximum(np.searchsorted(times, changes, side="right") - 1, 0)]
    return list(np.column_stack([fitted, speed]).tolist())


def _rate_steps(edges: Floats, rates: Floats) -> list[list[float]]:
    changes = np.flatnonzero(np.diff(rates, prepend=-1))
    return [[float(f"{edges[i]:.9g}"), float(f"{rates[i]:.5g}")] for i in changes]


def _with_members(requests: Requests, leaders: Ints) -> Ints:
    sizes = requests.party_size[leaders]
    firsts = np.repeat(leaders + sizes - sizes.cumsum(), sizes)
    return np.asarray(firsts + np.arange(len(firsts)))


def _spread(count: int) -> Ints:
    """The positions of an even sample."""
    return np.linspace(0, count - 1, min(count, _PLACES_PER_STREAM)).astype(np.int64)


def _stream(
    plan: Plan, table: pd.DataFrame, requests: Requests, rows: Ints, rate: list[list[float]]
) -> Keys:
    sample = rows[_spread(len(rows))]
    stream: Keys = {"rate": rate, "places": _resampled(plan, requests.values[sample])}
    if plan.market.two_sided:
        stream["side"] = SIDE_NAMES[requests.side[rows[0]]]
    if plan.settings.fleet:
        ends = table[[f"to_{name}" for name in plan.market.space.columns]].to_numpy()
        stream["destinations"] = _resampled(plan, ends[requests.row[sample]])
    if plan.settings.fleet and len(durations := _known_durations(table.iloc[requests.row[rows]])):
        # The mean is kept exactly, since it is what sets the number of cars in use.
        sigma = np.log(durations).std()
        median = durations.mean() / np.exp(sigma**2 / 2)
        shape = {"median": float(f"{median:.4g}"), "sigma": float(f"{sigma:.4g}")}
        stream["trip_time"] = {"distribution": "lognormal", **shape}
    sizes = requests.party_size[rows]
    if sizes.max() > 1:
        stream["party_sizes"] = (np.bincount(sizes)[1:] / len(sizes)).round(4).tolist()
        pairs = rows[sizes > 1]
        differences = requests.values[pairs, 0] - requests.values[pairs + 1, 0]
        stream["party_spread"] = float(f"{np.sqrt(np.mean(differences**2) / 2):.3g}")
    return stream


def _known_durations(trips: pd.DataFrame) -> Floats:
    durations = np.asarray(trips.get("duration", ()), dtype=np.float64)
    return np.asarray(durations[durations > 0])


def _resampled(plan: Plan, values: Floats) -> Keys:
    space = plan.market.space
    jitter: Any = [float(f"{sd:.2g}") for sd in _JITTER_IN_DEVIATIONS * values.std(axis=0)]
    if space.columns == ("lon", "lat"):
        jitter, values = _JITTER_ON_A_MAP, values.round(5)
    elif isinstance(space, TableSpace):
        jitter = 0.0
    rows = values[:, 0] if values.shape[1] == 1 else values
    return {"distribution": "sample", "jitter": jitter, "values": rows.tolist()}
