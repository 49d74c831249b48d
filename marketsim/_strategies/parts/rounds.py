"""Matching everyone who waits at once: the most groups, and among those the least distance."""

from collections.abc import Sequence
from math import inf

import numpy as np

from marketsim._base.arrays import Floats
from marketsim._matching.pairs import cheapest_largest_matching
from marketsim._model.market import DRIVER, PASSENGER, Market
from marketsim._strategies.parts.lobbies import Lobby, is_plain_line, lobby_distance, tightest_lobby
from marketsim._strategies.strategy import Request

LARGEST_EXACT_ROUND = 4_000


def match_round(market: Market, requests: Sequence[Request], limit: float = inf) -> list[Lobby]:
    """Groups of `requests`, none with a distance above `limit`.

    Pairs, and lobbies of lone players on a line, are exact. Other lobbies are taken tightest
    first. Off a line, a round too large for a table of all distances is matched in halves.
    """
    lone_players = all(request.size == 1 for request in requests)
    if lone_players and is_plain_line(market) and not market.two_sided:
        return _along_a_line(market, sorted(requests, key=lambda r: r.place), limit)
    if len(requests) > LARGEST_EXACT_ROUND:
        return _in_halves(market, requests, limit)
    if market.two_sided:
        return _across_sides(market, requests, limit)
    if lone_players and market.group_size == 2:
        return _pairs(market, requests, limit)
    return _tightest_first(market, list(requests), limit)


def closing_round(market: Market, requests: Sequence[Request]) -> list[Lobby]:
    """What is left to match when nobody else will come: all that is cheaper than the penalties."""
    penalties = [market.penalties[side] or 0.0 for side in market.sides]
    worth = sum(penalties) * market.group_size / len(penalties)
    return match_round(market, requests, inf if market.must_match else worth)


def _table(market: Market, rows: Sequence[Request], columns: Sequence[Request]) -> Floats:
    a, b = np.array([r.place for r in rows]), np.array([r.place for r in columns])
    return market.cost_per_distance * market.space.distances(a[:, None], b)


def _pairs(market: Market, requests: Sequence[Request], limit: float) -> list[Lobby]:
    if len(requests) < 2:
        return []
    table = _table(market, requests, requests)
    first, second = np.nonzero(np.triu(table <= limit, 1))
    pairs = cheapest_largest_matching(len(requests), first, second, table[first, second])
    return [(requests[a], requests[b]) for a, b in pairs.tolist()]


def _across_sides(market: Market, requests: Sequence[Request], limit: float) -> list[Lobby]:
    from scipy.optimize import linear_sum_assignment

    drivers = [request for request in requests if request.side == DRIVER]
    passengers = [request for request in requests if request.side == PASSENGER]
    if not drivers or not passengers:
        return []
    table = _table(market, drivers, passengers)
    allowed = table <= limit
    # A forbidden pair costs more than any matching of allowed ones, so the fewest are used.
    forbidden = 1 + table.max(where=allowed, initial=0.0) * len(requests)
    rows, columns = linear_sum_assignment(np.where(allowed, table, forbidden))
    chosen = zip(rows.tolist(), columns.tolist(), strict=True)
    return [(drivers[row], passengers[column]) for row, column in chosen if allowed[row, column]]


def _along_a_line(market: Market, ordered: Sequence[Request], limit: float) -> list[Lobby]:
    """Some best answer has only groups of neighbours, so one pass over the line finds it."""
    seats = market.group_size
    best = [(0, 0.0)] * seats
    for end in range(seats, len(ordered) + 1):
        distance = lobby_distance(market, (ordered[end - seats], ordered[end - 1]))
        minus_groups, total = best[end - seats]
        with_group = (minus_groups - 1, total + distance)
        best.append(with_group if distance <= limit and with_group < best[-1] else best[-1])
    groups = []
    end = len(ordered)
    while end >= seats:
        if best[end] == best[end - 1]:
            end -= 1
        else:
            groups.append(tuple(ordered[end - seats : end]))
            end -= seats
    return groups


def _tightest_first(market: Market, requests: list[Request], limit: float) -> list[Lobby]:
    lobbies = []
    while (lobby := tightest_lobby(market, requests)) and lobby_distance(market, lobby) <= limit:
        lobbies.append(lobby)
        requests = [request for request in requests if request not in lobby]
    return lobbies


def _in_halves(market: Market, requests: Sequence[Request], limit: float) -> list[Lobby]:
    places = np.array([request.place for request in requests])
    along = np.argsort(places[:, np.ptp(places, axis=0).argmax()], kind="stable")
    halves = [[requests[i] for i in half] for half in np.array_split(along, 2)]
    groups = [group for half in halves for group in match_round(market, half, limit)]
    matched = {request.id for group in groups for request in group}
    left = [request for request in requests if request.id not in matched]
    if len(left) <= LARGEST_EXACT_ROUND:
        return groups + match_round(market, left, limit)
    # Too many are left for one table, so the oldest of each side meet until they find nobody.
    share = LARGEST_EXACT_ROUND // len(market.sides)
    while oldest := [
        r for side in market.sides for r in [r for r in left if r.side == side][:share]
    ]:
        if not (more := match_round(market, oldest, limit)):
            break
        groups += more
        matched = {request.id for group in more for request in group}
        left = [request for request in left if request.id not in matched]
    return groups
