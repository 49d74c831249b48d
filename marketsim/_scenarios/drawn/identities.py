"""Giving a stream's players their ids and their attributes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from marketsim._base.arrays import Bools, Floats, Ints
from marketsim._base.errors import InputError
from marketsim._model.market import Market
from marketsim._scenarios.drawn.attributes import Attribute, Columns, Players, parse_attribute
from marketsim._scenarios.drawn.places import Generator
from marketsim._scenarios.sections import Table

_TAKEN = ("time", "side", "party", "player", "duration")
_MOST_REDRAWS = 200


class Identities:
    """Each attribute has its own random numbers, so adding one leaves all else as it was."""

    def __init__(self, stream: str, attributes: Table, market: Market) -> None:
        self._stream, self._market = stream, market
        self._attributes = []
        for name, given in attributes.items():
            if "." in name:
                raise InputError(f"arrivals.{stream}.attributes: '{name}' must not have a dot.")
            if given is not None:
                self._attributes.append(
                    parse_attribute(f"arrivals.{stream}.attributes.{name}", given)
                )
        # Finds faults in the keys before a run begins.
        one_place = np.zeros((1, len(market.space.columns)))
        self.draw(np.random.default_rng(0), np.zeros(1, dtype=np.int64), one_place)

    def draw(self, rng: Generator, party: Ints, places: Floats) -> pd.DataFrame:
        """A row for each player. `party` numbers their parties, in rising order."""
        ids = np.array([f"{self._stream}-{number}" for number in range(len(party))], dtype=object)
        players = Players(ids, np.searchsorted(party, party), places)
        columns: Columns = {"player": ids}
        root = int(rng.integers(2**63))
        for attribute in self._attributes:
            own = np.random.default_rng([root, *attribute.name.encode()])
            for name, values in self._fitting(attribute, own, players).items():
                if name in (*columns, *_TAKEN, *self._market.space.columns):
                    raise InputError(f"{attribute.key}: there is already a column '{name}'.")
                columns[name] = values
        return pd.DataFrame(columns)

    def _fitting(self, attribute: Attribute, rng: Generator, players: Players) -> Columns:
        """A game lets no party queue that it cannot seat, so such a party's roles are redrawn."""
        columns, roles = self._columns(attribute, rng, players), self._market.roles
        if not roles or "role" not in columns:
            return columns
        columns["role"] = columns["role"].astype(object)
        rows = np.flatnonzero(np.bincount(players.leader)[players.leader] > 1)
        for _ in range(_MOST_REDRAWS):
            rows = rows[~_fit_a_team(columns["role"][rows], players.leader[rows], roles)]
            if not len(rows):
                break
            leader = np.searchsorted(rows, players.leader[rows])
            again = Players(players.ids[rows], leader, players.places[rows])
            columns["role"][rows] = self._columns(attribute, rng, again)["role"]
        return columns

    def _columns(self, attribute: Attribute, rng: Generator, players: Players) -> Columns:
        return {
            name: values[players.leader]
            if attribute.same_in_party or name in self._market.same
            else values
            for name, values in attribute.draw(rng, players).items()
        }


def _fit_a_team(role_lists: NDArray[Any], party: Ints, seats: Mapping[str, int]) -> Bools:
    """For each player, whether its party can be seated.

    By Hall's theorem it can, unless some roles have fewer seats than members who take no other.
    """
    kind, texts = pd.factorize(role_lists, use_na_sentinel=False)
    bits = {role: 1 << position for position, role in enumerate(seats)}
    listed = [sum(bits.get(role, 0) for role in set(str(text).split("|"))) for text in texts]
    takes, fits = np.array(listed, dtype=np.int64)[kind], np.ones(len(party), dtype=bool)
    for subset in range(1, 1 << len(seats)):
        room = sum(count for role, count in seats.items() if bits[role] & subset)
        fits &= np.bincount(party, (takes > 0) & (takes & ~subset == 0))[party] <= room
    return fits
