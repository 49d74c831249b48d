"""The tables of a finished run: who waited how long, and what each request and match cost."""

from itertools import takewhile
from typing import Any

import numpy as np
import pandas as pd

from marketsim._base.arrays import Floats, Ints
from marketsim._engine.ledger import Ledger
from marketsim._engine.results.run import OUTCOMES
from marketsim._engine.results.teams import rematches, team_columns
from marketsim._model.requests import Requests


def tables(requests: Requests, ledger: Ledger) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The table of requests, in input order, and the table of matches, in order of time."""
    market = requests.market
    # Empty seats are -1, and so come first.
    groups = np.sort(np.asarray(ledger.members).reshape(-1, market.group_size))
    distances = requests.distances(groups)
    is_by_distance = market.is_plain or not ledger.charges
    by_match: dict[str, Any] = {
        "time": np.array(ledger.match_times),
        "members": pd.Series(_input_rows(requests, groups), dtype=object),
        "distance": distances,
        "waiting_cost": None,
        "connection_cost": market.distance_cost * distances
        if is_by_distance
        else np.array([charge.cost for charge in ledger.charges]),
    }
    by_request = _request_columns(requests, ledger, groups, by_match)
    by_match["waiting_cost"] = np.where(groups < 0, 0.0, by_request["wait"][groups]).sum(axis=1)
    if ledger.needs_charges:
        of_requests, of_matches = team_columns(requests, groups[groups >= 0], ledger.charges)
        by_request |= of_requests
        by_match |= of_matches
    if requests.members.players and not market.two_sided:
        by_request["rematch"] = rematches(requests, groups, by_request.get("team"))
    # A column at a time, so that a long run never holds two copies of the table.
    input_order = np.argsort(requests.row)
    for name, column in by_request.items():
        by_request[name] = column[input_order]
    request_table = _with_own_columns(pd.DataFrame(by_request, copy=False), requests.table)
    return request_table, pd.DataFrame(by_match, copy=False)


def _input_rows(requests: Requests, groups: Ints) -> list[tuple[int, ...]]:
    rows = np.sort(np.where(groups < 0, -1, requests.row[groups]))
    members = list(zip(*rows.T.tolist(), strict=True))
    if rows.min(initial=0) >= 0:
        return members
    return [group[group.count(-1) :] for group in members]


def _request_columns(
    requests: Requests, ledger: Ledger, groups: Ints, by_match: dict[str, Any]
) -> dict[str, Any]:
    market, count = requests.market, len(requests)
    outcome, end_time = _endings(requests, ledger, groups, by_match["time"])
    wait = end_time - requests.time
    match = _of_members(np.arange(len(groups)), groups, count, -1)
    distance = _of_members(by_match["distance"], groups, count, np.nan)
    is_lost = (match < 0) & (outcome != OUTCOMES.index("replaced"))
    penalty = np.where(is_lost, np.nan_to_num(requests.penalties()), 0.0)
    shares = by_match["connection_cost"] / (groups >= 0).sum(axis=1)
    connection_share = _of_members(shares, groups, count, 0.0)
    return {
        "time": requests.time,
        **({"side": requests.side} if market.two_sided else {}),
        **dict(zip(market.space.columns, requests.values.T, strict=True)),
        "outcome": pd.Index(OUTCOMES).take(outcome).array,
        "end_time": end_time,
        "wait": wait,
        "match": pd.arrays.IntegerArray(match, match < 0),
        "distance": distance,
        "penalty": penalty,
        "cost": wait + penalty + connection_share,
    }


def _endings(
    requests: Requests, ledger: Ledger, groups: Ints, match_times: Floats
) -> tuple[Ints, Floats]:
    outcome = np.full(len(requests), OUTCOMES.index("unmatched"))
    end_time = _of_members(match_times, groups, len(requests), requests.close_time)
    outcome[groups[groups >= 0]] = OUTCOMES.index("matched")
    for name, record in ledger.unserved.items():
        if name == "unmatched":
            continue  # They pay for their wait up to the last arrival only.
        ids, times = np.array(record, dtype=np.float64).reshape(-1, 2).T
        outcome[ids.astype(np.int64)] = OUTCOMES.index(name)
        end_time[ids.astype(np.int64)] = times
    return outcome, end_time


def _of_members(per_match: Any, groups: Ints, count: int, otherwise: float) -> Any:
    """For each request, the value of its match."""
    values = np.full(count + 1, otherwise, dtype=per_match.dtype)
    values[groups] = per_match[:, None]
    return values[:count]  # Empty seats wrote to the last.


def _with_own_columns(table: pd.DataFrame, arrivals: pd.DataFrame) -> pd.DataFrame:
    """`table` with the user's other columns, such as a player's name, after its own."""
    inputs = {name.lower() for name in takewhile("outcome".__ne__, table.columns)}
    for position, label in enumerate(arrivals.columns):
        column = arrivals.iloc[:, position]
        name = str(label)
        if name.strip().lower() in inputs or column.dtype.name == "geometry":
            continue
        while name in table:
            name = f"input_{name}"
        table[name] = column.array
    return table
