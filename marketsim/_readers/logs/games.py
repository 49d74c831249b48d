"""Games that were played, as the queues that might have led to them."""

import numpy as np
import pandas as pd

from marketsim._base.seeds import Seed, Stream
from marketsim._readers.cells.numbers import read_numbers
from marketsim._readers.cells.table import Table
from marketsim._readers.cells.times import read_times
from marketsim._readers.cells.values import drop_bad, names
from marketsim._readers.columns.names import SEAT_PLAYER, SEAT_RATING
from marketsim._readers.logs.period import keep_period
from marketsim._readers.logs.records import Log, finish
from marketsim._readers.logs.supply import refuse_too_many_requests
from marketsim._readers.notes import Selection

FROM_TOURNAMENTS = "from tournaments, which pair by standings"
BY_CORRESPONDENCE = "without a clock, such as by correspondence"


def games_log(table: Table, seed: Seed) -> Log:
    """An arrival for each seat of each game, in order of time."""
    columns, games = table.columns, table.select("games")
    seats = [role.removeprefix(SEAT_RATING) for role in columns if role.startswith(SEAT_RATING)]
    refuse_too_many_requests(len(table.rows) * len(seats), table.notes)
    times = read_times(table, games)
    drop_bad(columns["time"], times.invalid(), "a date and time", games, strict=False)
    ratings = [read_numbers(columns[SEAT_RATING + seat], table) for seat in seats]
    for seat, rating in zip(seats, ratings, strict=True):
        # Where ratings run into the hundreds, 0 stands for none. On other scales it is a rating.
        bad = ~(rating > 0) if (rating > 100).any() else np.isnan(rating)
        drop_bad(columns[SEAT_RATING + seat], bad, "a rating", games, strict=False)
    _keep_queued_games(table, games)
    keep_period(times.start, times.clock, table.options, games)

    played = pd.DataFrame({"time": times.start, **_queues(table), "source_row": table.rows})
    players = []
    for seat, rating, team in zip(seats, ratings, _teams(seats), strict=True):
        player = (
            {"player": names(columns[SEAT_PLAYER + seat])} if SEAT_PLAYER + seat in columns else {}
        )
        players.append(played.assign(x=rating, **player, **team)[games.kept])
    arrivals = pd.concat(players, ignore_index=True)
    arrivals = arrivals.assign(
        played_match=arrivals["source_row"].astype(str), played_time=arrivals["time"]
    )
    if "player" in arrivals:
        arrivals["player"] = arrivals["player"].mask(
            arrivals["player"].isin(["", "?", "Anonymous"])
        )
    order = [
        "time",
        "x",
        "player",
        "queue",
        "source_row",
        "played_match",
        "played_time",
        "played_team",
    ]
    arrivals = with_modelled_joins(arrivals.filter(order), table, seed)
    gaps = played.assign(gap=np.ptp(ratings, axis=0))[games.kept].reset_index(drop=True)
    return finish(
        Log("games", arrivals, real_gaps=gaps, seats=len(seats)), times.clock, table.notes
    )


def _keep_queued_games(table: Table, games: Selection) -> None:
    if "queue" in table.columns and "control" in table.columns["queue"].label.lower():
        controls = table.columns["queue"]
        # 1/259200 is three days for each move.
        daily = names(controls).str.match(r"1/\d+$|\d+ (move )?in \d+ days?").to_numpy(dtype=bool)
        games.drop(BY_CORRESPONDENCE, controls.missing() | daily)
    if "event" in table.columns and not table.options.keep_tournaments:
        events = names(table.columns["event"])
        organised = events.str.contains("tournament|swiss|arena|simul", case=False)
        games.drop(FROM_TOURNAMENTS, organised.to_numpy(dtype=bool))
    if "tournament" in table.columns and not table.options.keep_tournaments:
        column = table.columns["tournament"]
        denied = names(column).str.lower().isin(["0", "false", "no"]).to_numpy()
        games.drop(FROM_TOURNAMENTS, ~column.missing() & ~denied)


def _queues(table: Table) -> dict[str, pd.Series]:
    """The time control; casual games and variants are paired apart from rated standard chess."""
    if "queue" not in table.columns:
        return {}
    queues = names(table.columns["queue"]).replace("", "(none)")
    if "variant" in table.columns:
        variant = names(table.columns["variant"])
        queues = queues.where(
            variant.str.lower().isin(["", "standard", "chess"]), queues + " " + variant
        )
    if "event" in table.columns:
        casual = names(table.columns["event"]).str.lower().str.startswith("casual")
        queues = queues.where(~casual, queues + " casual")
    return {"queue": queues}


def _teams(seats: list[str]) -> list[dict[str, str]]:
    """Seats such as 'red 1' and 'red 2' are one team's. Those of a duel are each their own."""
    known = len(seats) == 2 or all(" " in seat for seat in seats)
    teams = seats if len(seats) == 2 else [seat.split()[0] for seat in seats]
    return [{"played_team": team} if known else {} for team in teams]


def with_modelled_joins(players: pd.DataFrame, table: Table, seed: Seed) -> pd.DataFrame:
    """Opponents share a time and a row, which would hand any strategy the real pair."""
    window = table.options.join_window
    table.notes.assume(
        "The file records when games start, not when players joined. Each player is taken to have "
        f"joined at a random time up to {window:g} s before the start (--join-window), so waits "
        "are modelled, not measured."
    )
    table.notes.assume(
        "Only players who got a game are in it, each with the real opponent close in time: "
        "close matches are easier to find here than in the live queue."
    )
    random = seed.generator(Stream.ARRIVALS, 2)
    players = players.iloc[random.permutation(len(players))].reset_index(drop=True)
    lead = pd.Series(random.uniform(0, window, len(players)))
    if "party" in players:
        lead = lead.groupby([players["party"], players["time"]]).transform("first").fillna(lead)
    players["time"] -= lead
    if len(players) and players["time"].min() < 0:
        players[["time", "played_time"]] -= players["time"].min()
    return players.sort_values("time", kind="stable", ignore_index=True)
