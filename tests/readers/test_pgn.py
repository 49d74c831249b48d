"""Lichess PGN: a queue for each time control."""

import datetime as dt

import numpy as np
import pytest

from marketsim._base.errors import InputError
from marketsim._readers.log import read_log
from marketsim._readers.options import LogOptions

MOVES = '\n1. e4 {\n[%clk 0:03:00] } e5 { a "remark" } 1-0\n\n'


def game(second, moves=MOVES, **changes):
    tags = {"Event": "Rated Blitz game", "White": f"w{second}", "Black": f"b{second}"}
    tags |= {"UTCDate": "2021.10.01", "UTCTime": f"00:{second // 60:02}:{second % 60:02}"}
    tags |= {"WhiteElo": 1500 + second, "BlackElo": 1490, "TimeControl": "180+0"} | changes
    return "".join(f'[{name} "{value}"]\n' for name, value in tags.items() if value) + moves


@pytest.fixture
def read(tmp_path):
    def read(games, seed=0, **options):
        (tmp_path / "games.pgn").write_text("".join(games))
        return read_log(tmp_path / "games.pgn", LogOptions(**options), seed)

    return read


@pytest.mark.parametrize("moves", [MOVES, ""])
def test_each_game_gives_two_players_and_its_real_gap(read, moves):
    log = read([game(9, moves), game(4, moves)], join_window=0)
    assert (log.kind, log.origin) == ("games", dt.datetime(2021, 10, 1, 0, 0, 4, tzinfo=dt.UTC))
    players = set(log.arrivals[["time", "x", "player"]].itertuples(index=False, name=None))
    assert players == {(0, 1504, "w4"), (0, 1490, "b4"), (5, 1509, "w9"), (5, 1490, "b9")}
    assert list(log.real_gaps["gap"]) == [19, 14]
    assert any("when games start, not when players joined" in line for line in log.assumptions)


def test_games_that_no_queue_paired_are_counted(read):
    games = [
        game(1),
        game(2, Event="Rated Blitz tournament"),
        game(3, TimeControl="-"),
        game(4, WhiteElo="?"),
        game(5, UTCTime=None),
    ]
    log = read(games)
    assert (log.rows_read, len(log.arrivals), list(log.set_aside.values())) == (5, 2, [1] * 4)
    assert log.first_rows["games from tournaments, which pair by standings"] == 13
    assert len(read(games, keep_tournaments=True).arrivals) == 4


def test_a_queue_for_each_time_control(read):
    bullet = [game(second, TimeControl="60+0") for second in (2, 3)]
    games = [game(1), *bullet, game(4, Variant="Atomic"), game(5, Event="Casual Blitz game")]
    queues = read(games).queues()
    assert list(queues) == ["60+0", "180+0", "180+0 Atomic", "180+0 casual"]
    assert list(queues["60+0"].real_gaps["gap"]) == [12, 13]
    assert queues["60+0"].set_aside == {"games in other queues": 3}
    assert read(games, queue="60+0").arrivals.equals(queues["60+0"].arrivals)


def test_players_join_before_their_game_and_independently(read):
    games = [game(second) for second in range(300)]
    log = read(games, join_window=20)
    starts = log.real_gaps.set_index("source_row")["time"]
    leads = starts[log.arrivals["source_row"]].to_numpy() - log.arrivals["time"]
    assert leads.between(0, 20).all()
    assert leads.mean() == pytest.approx(10, abs=1)
    assert (np.diff(log.arrivals["source_row"]) == 0).mean() < 0.1
    assert not log.arrivals.equals(read(games, seed=1, join_window=20).arrivals)


def test_opponents_are_not_adjacent_even_at_one_instant(read):
    log = read([game(0)] * 100, join_window=0)
    assert (np.diff(log.arrivals["source_row"]) == 0).mean() < 0.1


def test_a_pgn_without_start_times_is_refused(read):
    with pytest.raises(InputError, match="no UTCTime"):
        read([game(1, UTCTime=None)])
