"""A table of arrivals, checked and put in the order in which it arrives."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from marketsim._base.arrays import Bools, Floats, Ints
from marketsim._base.errors import InputError
from marketsim._base.frames import find_column, finite_numbers, refuse_rows, require_column
from marketsim._base.limits import MAX_REQUESTS
from marketsim._base.seeds import Seed, Stream
from marketsim._model.group_metrics import group_distances
from marketsim._model.groups.costs import Costs
from marketsim._model.market import DRIVER, SIDES_BY_NAME, Market
from marketsim._model.parties import MAX_PARTY_LOBBY
from marketsim._model.request import Request
from marketsim._model.table_members import TableMembers

if TYPE_CHECKING:
    from marketsim._model.table_costs import TableCosts


@dataclass(frozen=True)
class Requests:
    """One entry a request, by time and then input order. A party's members are adjacent."""

    market: Market
    table: pd.DataFrame
    """As the user gave it."""
    row: Ints
    """Its position in the input table."""
    time: Floats
    side: Ints
    values: Floats
    """The space's columns, as the user gave them."""
    place: Floats
    deadline: Floats
    """The last instant at which it can be matched; infinite without patience."""
    party_size: Ints
    """The size of its party for the first member, 0 for the others, and 1 for a lone request."""

    @classmethod
    def from_table(
        cls, market: Market, arrivals: pd.DataFrame, seed: Seed, leader: Ints | None = None
    ) -> "Requests":
        """Check `arrivals`, and draw each request's patience from `seed`.

        `leader` is the first row of each row's party, where a `party` column does not say.
        """
        if not isinstance(arrivals, pd.DataFrame):
            raise InputError(f"arrivals must be a DataFrame, not {type(arrivals).__name__}.")
        if len(arrivals) > MAX_REQUESTS:
            raise InputError(f"{len(arrivals):,} requests is above the limit of {MAX_REQUESTS:,}.")
        time = _times(require_column(arrivals, "time"))
        side = _sides(arrivals) if market.two_sided else np.zeros(len(time), dtype=np.int64)
        values = market.space.read(arrivals)
        leader = _party_leaders(market, arrivals, time) if leader is None else leader
        row = np.lexsort((leader, time))
        patience = _patience(market, arrivals, row, side, seed)
        np.minimum.at(patience, leader, patience)  # A party leaves with its least patient member.
        return cls(
            market=market,
            table=arrivals,
            row=row,
            time=time[row],
            side=side[row],
            values=values[row],
            place=np.ascontiguousarray(market.space.places(values)[row]),
            deadline=(time + patience[leader])[row],
            party_size=np.bincount(leader, minlength=len(row))[row],
        )

    def __len__(self) -> int:
        return len(self.row)

    @property
    def has_parties(self) -> bool:
        """Whether some requests must be matched together."""
        return bool((self.party_size > 1).any())

    @property
    def close_time(self) -> float:
        """The time of the last arrival."""
        return float(self.time[-1]) if len(self) else 0.0

    def penalties(self) -> Floats:
        """Each request's penalty; NaN where its side has none."""
        prices = np.full(len(self), np.nan)
        for side, penalty in self.market.penalties.items():
            prices[self.side == side] = np.nan if penalty is None else penalty
        return prices

    @cached_property
    def members(self) -> TableMembers:
        return TableMembers(self.table, self.row, self.place)

    @cached_property
    def replaced_by(self) -> Ints:
        """The id whose arrival ends each request, being its player's next ticket; or `len(self)`.

        A request that is replaced pays for its wait until then, and no penalty.
        """
        if not (players := self.members.players):
            return np.full(len(self), len(self))
        leader = np.maximum.accumulate(np.where(self.party_size > 0, np.arange(len(self)), 0))
        soonest = np.full(len(self), len(self))
        latest: dict[str, int] = {}
        for player, first in zip(players, leader.tolist(), strict=True):
            if player and (earlier := latest.get(player, first)) != first:
                soonest[earlier] = min(soonest[earlier], first)
            latest[player] = first
        return soonest[leader]

    def parties(self) -> list[Request]:
        """Each lone request and party, at its first member's place."""
        ids = np.flatnonzero(self.party_size)
        fields = (ids, self.time[ids], self.place[ids], self.side[ids], self.party_size[ids])
        return [
            Request(first, time, tuple(place), side, size)
            for first, time, place, side, size in zip(*(f.tolist() for f in fields), strict=True)
        ]

    @cached_property
    def table_costs(self) -> "TableCosts":
        from marketsim._model.table_costs import TableCosts

        return TableCosts(Costs(self.market, self.members.of, self.row.item), self.parties())

    def costs(self, groups: Ints) -> Floats:
        """What each row of ids, padded with -1, costs without its waiting; or infinity.

        It is infinite if a rule forbids the group, or if one has gone before the last arrives.
        Parties are taken to be whole. `rematch_after` depends on other matches, and is left out.
        """
        if self.market.is_plain:
            costs = self.market.distance_cost * self.distances(groups)
        else:
            costs = self.table_costs.of(groups)
        last = groups.max(axis=1, keepdims=True, initial=0)
        return np.where(
            (self._is_there_for(groups, last) | (groups < 0)).all(axis=1), costs, np.inf
        )

    def may_meet(self, a: Ints, b: Ints) -> Bools:
        """False only where no group of finite cost holds both ids. The arrays broadcast."""
        in_time = self._is_there_for(np.minimum(a, b), np.maximum(a, b))
        return in_time if self.market.is_plain else in_time & self.table_costs.may_meet(a, b)

    def _is_there_for(self, earlier: Ints, later: Ints) -> Bools:
        return (self.time[later] <= self.deadline[earlier]) & (later < self.replaced_by[earlier])

    def distances(self, groups: Ints) -> Floats:
        """The distance of each row of ids, padded with -1, in the space's units."""
        if not self.market.two_sided:
            metric, space = self.market.group_metric, self.market.space
            if groups.min(initial=0) >= 0:
                return group_distances(metric, space, self.place[groups])
            distances, sizes = np.zeros(len(groups)), (groups >= 0).sum(axis=1)
            for size in np.unique(sizes[sizes > 1]):
                own = groups[sizes == size]
                places = self.place[own[own >= 0].reshape(-1, size)]
                distances[sizes == size] = group_distances(metric, space, places)
            return distances
        driver_first = np.where(self.side[groups[:, :1]] == DRIVER, groups, groups[:, ::-1])
        driver, passenger = driver_first.T
        return self.market.space.travel(self.place[driver], self.place[passenger])


def _times(column: pd.Series) -> Floats:
    if pd.api.types.is_datetime64_any_dtype(column):
        column = (column - column.min()).dt.total_seconds()
    if (
        column.dtype.kind == "O"
        and len(column)
        and pd.to_numeric(column, errors="coerce").isna().all()
    ):
        refuse_rows(column, np.ones(len(column), bool), "seconds, or made a date by pd.to_datetime")
    times = finite_numbers(_in_seconds(column))
    refuse_rows(column, times < 0, "0 or more")
    return times


def _in_seconds(column: pd.Series) -> pd.Series:
    return column.dt.total_seconds() if column.dtype.kind == "m" else column


def _sides(arrivals: pd.DataFrame) -> Ints:
    column = require_column(arrivals, "side")
    numbers = column
    if not pd.api.types.is_numeric_dtype(column):
        numbers = column.astype(str).str.strip().str.lower().map(SIDES_BY_NAME)
    sides = numbers.to_numpy(dtype=np.float64, na_value=np.nan)
    refuse_rows(column, np.abs(sides) != 1, "+1 or 'driver', or -1 or 'passenger'")
    return sides.astype(np.int64)


def _party_leaders(market: Market, arrivals: pd.DataFrame, time: Floats) -> Ints:
    """For each row, the first row of its party: those with its `party` label and its time."""
    leader = np.arange(len(time))
    column = find_column(arrivals, ["party"])
    if column is None:
        return leader
    labels = pd.factorize(column.mask(column == ""))[0]
    members = pd.Series(leader)[labels >= 0].groupby([labels[labels >= 0], time[labels >= 0]])
    size = np.ones_like(leader)
    leader[labels >= 0], size[labels >= 0] = members.transform("min"), members.transform("size")
    if market.two_sided or market.group_size > MAX_PARTY_LOBBY:
        expected = f"empty: parties need one side and a group_size up to {MAX_PARTY_LOBBY}"
        refuse_rows(column, size > 1, expected)
    team_size = market.team_size
    refuse_rows(column, size > team_size, f"a party that fits a team of {team_size}")
    return leader


def _patience(market: Market, arrivals: pd.DataFrame, row: Ints, side: Ints, seed: Seed) -> Floats:
    """Each input row's patience: its own from a `patience` column, or else its side's."""
    patience = np.full(len(row), np.inf)
    for own_side, duration in market.patiences.items():
        if duration is not None:
            rows = row[side[row] == own_side]
            patience[rows] = duration.draw(seed.generator(Stream.PATIENCE, own_side + 1), len(rows))
    column = find_column(arrivals, ["patience"])
    if column is not None:
        given = column.notna().to_numpy()
        own = finite_numbers(_in_seconds(column).fillna(0))
        refuse_rows(column, own < 0, "0 or more")
        unpriced = [s for s, penalty in market.penalties.items() if penalty is None]
        refuse_rows(column, given & np.isin(side, unpriced), "empty, unless market.penalty is set")
        patience[given] = own[given]
    return patience
