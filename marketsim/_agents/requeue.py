"""Players who play their game and then queue again."""

from dataclasses import dataclass
from math import nan

import numpy as np
from simpy.events import Event, ProcessGenerator

from marketsim._base.frames import find_column
from marketsim._base.seeds import Stream
from marketsim._engine.agents import Agents
from marketsim._engine.results.run import Run
from marketsim._model.durations import Duration
from marketsim._model.market import NO_SIDE
from marketsim._model.request import Members, Request
from marketsim._model.requests import Requests
from marketsim._model.table_members import TableMembers


@dataclass(frozen=True)
class RequeuePlan:
    """After a game of `game_length`, each player or party queues again with `chance`."""

    chance: float
    game_length: Duration


class Players(Agents):
    """A queue that players return to, with their columns. It closes after the last new player."""

    _runs_on = True

    def __init__(self, plan: RequeuePlan) -> None:
        self._plan = plan
        self._first_ids: list[int] = []
        """For each request, the id that its player has among the scenario's arrivals."""
        self._times: list[float] = []
        self._game_ends: dict[int, float] = {}

    def start(self) -> None:
        newcomers = self._requests
        if find_column(self.arrivals, ["player"]) is None:
            self.arrivals = self.arrivals.assign(player=np.arange(len(newcomers)))
        self._newcomers = TableMembers(self.arrivals, newcomers.row, newcomers.place)
        self.rng = self._seed.generator(Stream.AGENTS, 0)
        # Drawn ahead, so that a player wants the same number of games under every strategy.
        games = self._seed.generator(Stream.AGENTS, 1)
        wanted = games.geometric(1 - self._plan.chance, len(newcomers))
        self.env.process(self._arrive(wanted.tolist()))

    def _arrive(self, games_wanted: list[int]) -> ProcessGenerator:
        for player, deadline, _ in self._scenario_arrivals():
            yield self._clock.at(player.time)
            ended = self._queue_up(player, deadline)
            if games_wanted[player.id] > 1:
                patience = deadline - player.time
                self.env.process(self._play(player, patience, games_wanted[player.id], ended))
        self.close()

    def _play(self, player: Request, patience: float, games: int, ended: Event) -> ProcessGenerator:
        for _ in range(games - 1):
            group = yield ended
            if group is None:
                return
            yield self._clock.at(self._game_end(group))
            if self.closed:
                return
            ended = self._queue_up(player, self._clock.now + patience)

    def _queue_up(self, player: Request, deadline: float) -> Event:
        self._first_ids.extend(range(player.id, player.id + player.size))
        self._times.extend([self._clock.now] * player.size)
        if names := self._newcomers.players:
            self._matcher.replace_tickets(names[player.id : player.id + player.size], self._next_id)
        ended = self._ending(self._next_id)
        self._post(player.place, NO_SIDE, deadline, player.size)
        return ended

    def _game_end(self, group: tuple[Request, ...]) -> float:
        """One end for everyone in the game."""
        if group[0].id not in self._game_ends:
            length = self._plan.game_length.draw(self.rng, 1).item()
            self._game_ends[group[0].id] = self._clock.now + length
        return self._game_ends[group[0].id]

    def _members(self, request: Request) -> Members:
        first_id = self._first_ids[request.id]
        rows, places = self._newcomers.of(Request(first_id, *request[1:]))
        return [{**row, "time": request.time} for row in rows], places

    def _posted(self) -> Requests:
        table = self.arrivals.iloc[self._requests.row[self._first_ids]].reset_index(drop=True)
        table["time"] = np.array(self._times)
        return Requests.from_table(self.market, table, self._seed)

    def _amend(self, run: Run) -> None:
        players, games = len(self._requests), run.requests["match"].count()
        run.details["players"] = float(players)
        run.details["games_per_player"] = float(games / players) if players else nan
