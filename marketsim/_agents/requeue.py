"""Players who play their game and then queue again."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import nan

import numpy as np
import pandas as pd
from simpy.events import Event, ProcessGenerator

from marketsim._base.seeds import Seed, Stream
from marketsim._engine.agents import Door
from marketsim._engine.sources import Progress, in_order
from marketsim._model.durations import Duration
from marketsim._model.market import NO_SIDE
from marketsim._model.requests import Requests
from marketsim._strategies.strategy import Request


@dataclass(frozen=True)
class RequeuePlan:
    """After a game of `game_length`, each player or party queues again with `chance`."""

    chance: float
    game_length: Duration


class Players:
    """The `Agents` of a queue that players return to. It closes after the last new player."""

    def __init__(self, plan: RequeuePlan, arrivals: pd.DataFrame, requests: Requests) -> None:
        self._plan = plan
        self._table = arrivals
        self._players = requests
        self._posted: list[int] = []
        self._times: list[float] = []
        self._game_ends: dict[int, float] = {}

    def start(self, door: Door, seed: Seed, progress: Progress | None) -> None:
        self._door = door
        self._rng = seed.generator(Stream.AGENTS, 0)
        # Drawn ahead, so that a player wants the same number of games under every strategy.
        wanted = seed.generator(Stream.AGENTS, 1).geometric(
            1 - self._plan.chance, len(self._players)
        )
        door.clock.process(self._newcomers(wanted.tolist(), progress))

    def arrivals(self) -> pd.DataFrame:
        rows = self._players.row[self._posted]
        table = self._table.iloc[rows].reset_index(drop=True)
        table["time"] = np.array(self._times)
        return table if "player" in table else table.assign(player=rows)

    def report(self, requests: pd.DataFrame) -> tuple[Mapping[str, float], None]:
        players, games = len(self._players), requests["match"].count()
        return {"players": players, "games_per_player": games / players if players else nan}, None

    def _newcomers(self, games_wanted: list[int], progress: Progress | None) -> ProcessGenerator:
        for player, deadline, _ in in_order(self._players, progress):
            yield self._door.clock.at(player.time)
            ended = self._door.ending(self._door.next_id)
            self._queue_up(player, deadline)
            patience = deadline - player.time
            self._door.clock.process(self._play(player, patience, games_wanted[player.id], ended))
        self._door.close()

    def _play(self, player: Request, patience: float, games: int, ended: Event) -> ProcessGenerator:
        door = self._door
        for _ in range(games - 1):
            group = yield ended
            if group is None:
                return
            yield door.clock.at(self._game_end(group))
            if door.closed:
                return
            ended = door.ending(door.next_id)
            self._queue_up(player, door.clock.now + patience)

    def _queue_up(self, player: Request, deadline: float) -> None:
        self._posted.extend(range(player.id, player.id + player.size))
        self._times.extend([self._door.clock.now] * player.size)
        self._door.post(player.place, NO_SIDE, deadline, player.size)

    def _game_end(self, group: tuple[Request, ...]) -> float:
        """One end for everyone in the game."""
        if group[0].id not in self._game_ends:
            length = self._plan.game_length.draw(self._rng, 1).item()
            self._game_ends[group[0].id] = self._door.clock.now + length
        return self._game_ends[group[0].id]
