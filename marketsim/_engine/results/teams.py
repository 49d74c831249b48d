"""The columns of a finished run that say who played with whom, in which role and where."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from marketsim._base.arrays import Bools, Floats, Ints
from marketsim._base.frames import find_column
from marketsim._model.groups.costs import Charge
from marketsim._model.groups.members import rating_column, uses_pings
from marketsim._model.requests import Requests
from marketsim.spaces import Line

ELO_SCALE = 400.0


def team_columns(
    requests: Requests, matched: Ints, charges: Sequence[Charge]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Columns for the requests and for the matches. `matched` is each match's ids in turn."""
    market = requests.market
    by_request: dict[str, Any] = {}
    by_match: dict[str, Any] = {}
    if market.teams > 1:
        team = np.full(len(requests), -1)
        team[matched] = [own for charge in charges for own in charge.teams]
        by_request["team"] = pd.arrays.IntegerArray(team, team < 0)
        by_match["team_gap"] = gaps = np.array([charge.team_gap for charge in charges])
        scale = rating_scale(requests) or np.nan
        by_match["win_chance"] = _win_chance(gaps, scale)
        by_request["win_chance"] = np.full(len(requests), np.nan)
        leads = [charge.leads[own] for charge in charges for own in charge.teams]
        by_request["win_chance"][matched] = _win_chance(np.array(leads), scale)
    if market.roles:
        roles = np.full(len(requests), None)
        roles[matched] = [role for charge in charges for role in charge.roles]
        by_request["role_played"] = pd.array(roles, dtype="string")
    if uses_pings(market) and (any(c.region for c in charges) or not market.rule_set):
        regions = np.array([charge.region for charge in charges], dtype=object)
        by_match["region"] = pd.array(regions, dtype="string")
        by_match["latency"] = np.array([charge.latency for charge in charges])
        by_request["latency"] = np.full(len(requests), np.nan)
        region_of_each = np.repeat(regions, [len(charge.teams) for charge in charges])
        for region in set(regions) - {None}:
            if (pings := find_column(requests.table, [f"ping_{region}"])) is not None:
                there = matched[region_of_each == region]
                by_request["latency"][there] = pings.iloc[requests.row[there]].astype(float)
    return by_request, by_match


def _win_chance(lead: Floats, scale: float) -> Floats:
    with np.errstate(over="ignore"):
        return np.asarray(1 / (1 + 10 ** (-lead / scale)))


def rating_name(requests: Requests) -> str | None:
    """The column that teams go by, if there is one."""
    market = requests.market
    named = rating_column(market, map(str, requests.table.columns)) if len(requests) else None
    return named or ("the rating" if isinstance(market.space, Line) else None)


def rating_scale(requests: Requests) -> float | None:
    """The gap that gives odds of 10 to 1: the market's, or Elo's if the ratings are that large."""
    if requests.market.rating_scale or not (name := rating_name(requests)):
        return requests.market.rating_scale
    column = find_column(requests.table, [name.strip()])
    ratings = requests.values[:, 0] if column is None else pd.to_numeric(column, errors="coerce")
    return ELO_SCALE if (np.abs(ratings) >= ELO_SCALE).any() else None


def rematches(requests: Requests, groups: Ints, teams: Any) -> Bools:
    """Whether each request faces someone whom its player faced in their previous match."""
    players = requests.members.players or []
    party = np.cumsum(requests.party_size > 0)
    side = (party if teams is None else teams.to_numpy(dtype=int, na_value=-1)).tolist()
    is_rematch = [False] * len(requests)
    last_faced: dict[str, set[str]] = {}
    for group in groups.tolist():
        members = [i for i in group if i >= 0 and players[i]]
        faced = {
            own: {players[i] for i in members if side[i] != own}
            for own in {side[i] for i in members}
        }
        for i in members:
            is_rematch[i] = not faced[side[i]].isdisjoint(last_faced.get(players[i], ()))
            last_faced[players[i]] = faced[side[i]]
    return np.array(is_rematch)
