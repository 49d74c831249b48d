"""Games that were played, as the queues that might have led to them."""

import numpy as np
import pandas as pd

from marketsim._base.seeds import Seed, Stream
from marketsim._readers.cells.numbers import read_numbers
from marketsim._readers.cells.table import Table
from marketsim._readers.cells.times import read_times
from marketsim._readers.cells.values import drop_bad, names
from marketsim._readers.logs.period import keep_period
from marketsim._readers.logs.records import Log, finish
from marketsim._readers.notes import Notes
from marketsim._readers.options import LogOptions

_COLOURS = ("white", "black")


def games_log(table: Table, options: LogOptions, notes: Notes, seed: Seed) -> Log:
    """Two arrivals a game, in order of time, with a queue for each time control."""
    columns, games = table.columns, table.sieve(notes, "games")
    if columns["time"].missing().all():
        raise notes.error("its games have no UTCTime tag, so it does not say when they started.")
    times = read_times(table, options, games)
    drop_bad(columns["time"], np.isnan(times.start), "a time, with a UTCDate", games, strict=False)
    ratings = [read_numbers(columns[f"{c}_rating"], table, options, notes) for c in _COLOURS]
    for colour, rating in zip(_COLOURS, ratings, strict=True):
        drop_bad(columns[f"{colour}_rating"], ~(rating > 0), "a rating", games, strict=False)
    games.drop("without a clock, such as by correspondence", columns["control"].missing())
    if not options.keep_tournaments:
        organised = names(columns["event"]).str.contains("tournament|swiss|arena|simul", case=False)
        games.drop("from tournaments, which pair by standings", organised.to_numpy(dtype=bool))
    keep_period(times.start, times.clock, options, games)

    played = pd.DataFrame({"time": times.start, "queue": _queues(table), "source_row": table.rows})
    players = [
        played.assign(x=rating, player=names(columns[colour]))[games.kept]
        for colour, rating in zip(_COLOURS, ratings, strict=True)
    ]
    arrivals = _joined(pd.concat(players), options.join_window, seed, notes)
    gaps = played.assign(gap=np.abs(ratings[0] - ratings[1]))[games.kept].reset_index(drop=True)
    return finish("games", arrivals, times.clock, notes, real_gaps=gaps)


def _queues(table: Table) -> pd.Series:
    """The time control; casual games and variants are paired apart from rated standard chess."""
    variant = names(table.columns["variant"])
    standard = variant.str.lower().isin(["", "standard"])
    casual = names(table.columns["event"]).str.lower().str.startswith("casual")
    queues = names(table.columns["control"])
    queues = queues.where(standard, queues + " " + variant)
    return queues.where(~casual, queues + " casual")


def _joined(players: pd.DataFrame, window: float, seed: Seed, notes: Notes) -> pd.DataFrame:
    """Opponents share a time and a row, which would hand any strategy the real pair."""
    notes.assume(
        "A PGN records when games start, not when players joined. Each player is taken to have "
        f"joined at a random time up to {window:g} s before the start (--join-window), so waits "
        "are modelled, not measured."
    )
    notes.assume(
        "Only players who got a game are in a PGN, each with the real opponent close in time: "
        "close matches are easier to find here than in the live queue."
    )
    random = seed.generator(Stream.ARRIVALS, 2)
    players = players.iloc[random.permutation(len(players))]
    players = players.assign(time=players["time"] - random.uniform(0, window, len(players)))
    if len(players) and players["time"].min() < 0:
        players["time"] -= players["time"].min()
    in_order = players.sort_values("time", kind="stable", ignore_index=True)
    return in_order[["time", "x", "player", "queue", "source_row"]]
