"""The tables of a finished run: who waited how long, and what each request and match cost."""

from itertools import takewhile
from typing import Any

import numpy as np
import pandas as pd

from marketsim._base.arrays import Floats, Ints
from marketsim._engine.ledger import Ledger
from marketsim._engine.run import OUTCOMES
from marketsim._model.requests import Requests
from marketsim._model.teams import balanced_teams, win_chance


def tables(
    arrivals: pd.DataFrame, requests: Requests, ledger: Ledger
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The table of requests, in input order, and the table of matches, in order of time."""
    market = requests.market
    groups = np.sort(np.asarray(ledger.members).reshape(-1, market.group_size))
    match_times = np.array(ledger.match_times)
    distances = requests.distances(groups)
    by_request = _request_columns(requests, ledger, groups, match_times, distances)
    members = list(zip(*np.sort(requests.row[groups]).T.tolist(), strict=True))
    by_match: dict[str, Any] = {
        "time": match_times,
        "members": pd.Series(members, dtype=object),
        "distance": distances,
        "waiting_cost": by_request["wait"][groups].sum(axis=1),
        "connection_cost": market.distance_cost * distances,
    }
    if market.teams > 1:
        team, by_match["team_gap"] = _teams(requests, groups)
        by_match["win_chance"] = win_chance(by_match["team_gap"])
        by_request["team"] = pd.arrays.IntegerArray(team, team < 0)
    # A column at a time, so that a long run never holds two copies of the table.
    input_order = np.argsort(requests.row)
    for name, column in by_request.items():
        by_request[name] = column[input_order]
    request_table = _with_own_columns(pd.DataFrame(by_request, copy=False), arrivals)
    return request_table, pd.DataFrame(by_match, copy=False)


def _request_columns(
    requests: Requests, ledger: Ledger, groups: Ints, match_times: Floats, distances: Floats
) -> dict[str, Any]:
    market = requests.market
    outcome, end_time = _endings(requests, ledger, groups, match_times)
    wait = end_time - requests.time
    match = _of_members(np.arange(len(groups)), groups, len(requests), -1)
    distance = _of_members(distances, groups, len(requests), np.nan)
    penalty = np.where(match < 0, np.nan_to_num(requests.penalties()), 0.0)
    connection_share = np.nan_to_num(distance) * (market.distance_cost / market.group_size)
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
    outcome[groups] = OUTCOMES.index("matched")
    for name, record in (("rejected", ledger.rejected), ("abandoned", ledger.abandoned)):
        ids, times = np.array(record, dtype=np.float64).reshape(-1, 2).T
        outcome[ids.astype(np.int64)] = OUTCOMES.index(name)
        end_time[ids.astype(np.int64)] = times
    return outcome, end_time


def _of_members(per_match: Any, groups: Ints, count: int, otherwise: float) -> Any:
    """For each request, the value of its match."""
    values = np.full(count, otherwise, dtype=per_match.dtype)
    values[groups] = per_match[:, None]
    return values


def _teams(requests: Requests, groups: Ints) -> tuple[Ints, Floats]:
    """Each request's team, and each match's gap between its best and worst team's mean rating."""
    market, rating = requests.market, requests.values[:, 0]
    team = np.full(len(requests), -1)
    gaps = np.zeros(len(groups))
    for match, members in enumerate(groups):
        starts = np.flatnonzero(requests.party_size[members])
        sizes = requests.party_size[members[starts]]
        totals = np.add.reduceat(rating[members], starts)
        seats = balanced_teams(totals, tuple(sizes.tolist()), market.teams)
        team[members] = np.repeat(seats, sizes)
        gaps[match] = np.ptp(np.bincount(seats, totals)) * market.teams / market.group_size
    return team, gaps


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
