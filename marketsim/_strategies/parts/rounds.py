"""Matching everyone who waits at once: the most groups, and among those the least distance."""

import sys
from collections.abc import Mapping, Sequence
from math import inf
from operator import attrgetter

import numpy as np

from marketsim._base.arrays import Floats
from marketsim._matching.pairs import cheapest_largest_matching
from marketsim._model.market import DRIVER, PASSENGER, Market
from marketsim._strategies.parts.lobbies import Lobby, is_plain_line, lobby_distance, tightest_lobby
from marketsim._strategies.strategy import Request, Strategy

LARGEST_EXACT_ROUND = 4_000
_SIZE = attrgetter("size")
_FINITE = sys.float_info.max


class LastRound(Strategy):
    """A strategy with a limit of its own, which it must break in the end if there is no penalty."""

    _forced = 0

    def on_start(self) -> None:
        super().on_start()
        self._forced = 0

    def _force_the_rest(self) -> None:
        if self.market.must_match and self._ledger.can_form_group():
            for group in match_round(self, list(self.waiting.values())):
                self.match(*group)
                self._forced += 1

    def details(self) -> Mapping[str, float]:
        return {"forced_matches": self._forced} if self._forced else {}

    def _remarks(self) -> Sequence[str]:
        note = (
            f"Matches forced at the close, beyond the strategy's own limit: {self._forced:,}. "
            "Without a penalty, all who can be matched must be. Set market.penalty to leave them "
            "unserved, and market.max_gap for a limit that nothing breaks."
        )
        return [note] if self._forced else []


def match_round(strategy: Strategy, requests: Sequence[Request], limit: float = inf) -> list[Lobby]:
    """Allowed groups of `requests`, none of which costs the strategy's market more than `limit`.

    Pairs, and lobbies of lone players on a line, are exact. Other lobbies are taken cheapest
    first. Off a line, a round too large for a table of all costs is matched in halves.
    """
    market = strategy.market
    by_distance = market.is_plain and sum(map(_SIZE, requests)) == len(requests)
    if by_distance and is_plain_line(market) and not market.two_sided:
        return _along_a_line(market, sorted(requests, key=lambda r: r.place), limit)
    if len(requests) > LARGEST_EXACT_ROUND:
        return _in_halves(strategy, requests, limit)
    if market.two_sided:
        return _across_sides(strategy, requests, limit)
    if market.least_size == market.group_size == 2:
        if by_distance:
            return _pairs(strategy, requests, limit)
        whole: list[Lobby] = [
            (r,) for r in requests if r.size > 1 and strategy._ledger.costs.of([r]) < inf
        ]
        return whole + _pairs(strategy, [r for r in requests if r.size == 1], limit)
    if by_distance:
        return _tightest_first(market, list(requests), limit)
    from marketsim._strategies.parts.searching.cheapest_first import cheapest_first

    return cheapest_first(strategy, requests, limit)


def closing_round(strategy: Strategy, requests: Sequence[Request]) -> list[Lobby]:
    """What is left to match when nobody else will come: all that is cheaper than the penalties."""
    market = strategy.market
    penalties = [market.penalties[side] or 0.0 for side in market.sides]
    each = sum(penalties) / len(penalties)
    if market.must_match:
        return match_round(strategy, requests)
    groups = match_round(strategy, requests, each * market.group_size)
    if market.least_size == market.group_size:
        return groups
    return [g for g in groups if strategy._ledger.costs.of(g) <= each * sum(r.size for r in g)]


def _table(strategy: Strategy, rows: Sequence[Request], columns: Sequence[Request]) -> Floats:
    """The cost of each pair. In a two-sided market the rows are the drivers."""
    market = strategy.market
    if not market.is_plain:
        pair_costs, now = strategy._ledger.costs.pair_costs, strategy.now
        if len(columns) < len(rows):
            return np.array([pair_costs(request, rows, now) for request in columns]).T
        return np.array([pair_costs(request, columns, now) for request in rows])
    a, b = np.array([r.place for r in rows]), np.array([r.place for r in columns])
    measure = market.space.travel if market.two_sided else market.space.distances
    return market.cost_per_distance * measure(a[:, None], b)


def _pairs(strategy: Strategy, requests: Sequence[Request], limit: float) -> list[Lobby]:
    if len(requests) < 2:
        return []
    table = _table(strategy, requests, requests)
    first, second = np.nonzero(np.triu(table <= min(limit, _FINITE), 1))
    pairs = cheapest_largest_matching(len(requests), first, second, table[first, second])
    return [(requests[a], requests[b]) for a, b in pairs.tolist()]


def _across_sides(strategy: Strategy, requests: Sequence[Request], limit: float) -> list[Lobby]:
    from scipy.optimize import linear_sum_assignment

    drivers = [request for request in requests if request.side == DRIVER]
    passengers = [request for request in requests if request.side == PASSENGER]
    if not drivers or not passengers:
        return []
    table = _table(strategy, drivers, passengers)
    allowed = table <= min(limit, _FINITE)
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
        taken = {request.id for request in lobby}
        requests = [request for request in requests if request.id not in taken]
    return lobbies


def _in_halves(strategy: Strategy, requests: Sequence[Request], limit: float) -> list[Lobby]:
    market = strategy.market
    places = np.array([request.place for request in requests])
    along = np.argsort(places[:, np.ptp(places, axis=0).argmax()], kind="stable")
    halves = [[requests[i] for i in half] for half in np.array_split(along, 2)]
    groups = [group for half in halves for group in match_round(strategy, half, limit)]
    matched = {request.id for group in groups for request in group}
    left = [request for request in requests if request.id not in matched]
    if len(left) <= LARGEST_EXACT_ROUND:
        return groups + match_round(strategy, left, limit)
    # Too many are left for one table, so the oldest of each side meet until they find nobody.
    share = LARGEST_EXACT_ROUND // len(market.sides)
    while oldest := [
        r for side in market.sides for r in [r for r in left if r.side == side][:share]
    ]:
        if not (more := match_round(strategy, oldest, limit)):
            break
        groups += more
        matched = {request.id for group in more for request in group}
        left = [request for request in left if request.id not in matched]
    return groups
