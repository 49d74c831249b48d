"""Choosing a tight lobby among waiting requests."""

from collections.abc import Sequence
from itertools import combinations
from math import comb

import numpy as np

from marketsim._model.group_metrics import group_distances
from marketsim._model.market import Market
from marketsim._model.parties import fill_lobby
from marketsim._strategies.strategy import Request
from marketsim.spaces import Line

Lobby = tuple[Request, ...]

_MOST_LOBBIES_TRIED = 300


def lobby_distance(market: Market, lobby: Sequence[Request]) -> float:
    """What the lobby's distance costs, taking each party to be at one place."""
    if is_plain_line(market):
        width = max(r.place for r in lobby)[0] - min(r.place for r in lobby)[0]
        return market.distance_cost * width * (2 if market.group_metric == "tour" else 1)
    places = np.array([[r.place for r in lobby for _ in range(r.size)]])
    return market.distance_cost * float(
        group_distances(market.group_metric, market.space, places)[0]
    )


def lobby_around(market: Market, anchor: Request, others: Sequence[Request]) -> Lobby | None:
    """A tight lobby of `anchor` and some of `others`, or None if they cannot fill one.

    Lone players on a line get the narrowest; otherwise the nearest that fit join the anchor.
    """
    seats = market.group_size
    everyone = [anchor, *others]
    players = sum([request.size for request in everyone])
    if players < seats:
        return None
    lone_players = players == len(everyone)
    if lone_players and is_plain_line(market):
        everyone.sort(key=_along_line)
        position = everyone.index(anchor)
        return _narrowest(everyone[max(0, position - seats + 1) : position + seats], seats)
    everyone[1:] = sorted(others, key=lambda r: (market.space.between(anchor.place, r.place), r.id))
    if lone_players:
        return tuple(everyone[:seats])
    chosen = fill_lobby([request.size for request in everyone], seats, market.teams)
    return tuple(everyone[i] for i in chosen) if chosen and chosen[0] == 0 else None


def tightest_lobby(market: Market, requests: Sequence[Request]) -> Lobby | None:
    """The lobby of least distance: exact on a line or among few, else the best around any one."""
    seats = market.group_size
    if all(request.size == 1 for request in requests):
        if len(requests) <= seats:
            return tuple(requests) if len(requests) == seats else None
        if is_plain_line(market):
            return _narrowest(sorted(requests, key=_along_line), seats)
        if comb(len(requests), seats) <= _MOST_LOBBIES_TRIED:
            choices = np.array(list(combinations(range(len(requests)), seats)))
            places = np.array([request.place for request in requests])[choices]
            best = group_distances(market.group_metric, market.space, places).argmin()
            return tuple(requests[i] for i in choices[best])
        if market.group_metric == "diameter":
            return _tightest_around_any(market, requests)
    around_each = (
        lobby_around(market, anchor, [*requests[:i], *requests[i + 1 :]])
        for i, anchor in enumerate(requests)
    )
    return min(filter(None, around_each), key=lambda x: lobby_distance(market, x), default=None)


def is_plain_line(market: Market) -> bool:
    """Whether a lobby's distance depends only on its two ends."""
    return isinstance(market.space, Line) and isinstance(market.group_metric, str)


def _tightest_around_any(market: Market, requests: Sequence[Request]) -> Lobby:
    from marketsim._strategies.parts.neighbours import tightest_around

    places, rows = np.array([request.place for request in requests]), np.arange(len(requests))
    ids = np.array([request.id for request in requests], dtype=np.float64)
    members, _ = tightest_around(market.space.compiled, places, ids, rows, market.group_size)
    return tuple([requests[row] for row in members.tolist()])


def _along_line(request: Request) -> tuple[float, int]:
    return request.place[0], request.id


def _narrowest(ordered: Sequence[Request], seats: int) -> Lobby:
    start = min(
        range(len(ordered) - seats + 1),
        key=lambda i: ordered[i + seats - 1].place[0] - ordered[i].place[0],
    )
    return tuple(ordered[start : start + seats])
