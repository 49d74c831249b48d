"""One evening of matches, logged in many ways: each gives the same joins and the same matches."""

import numpy as np
import pandas as pd
import pytest

from marketsim._base.errors import InputError
from marketsim._base.notes import warnings_in
from marketsim._readers.log import read_log
from marketsim._readers.options import LogOptions

START = pd.Timestamp("2024-03-14 23:30")


def evening(count=240):
    """Every fifth player leaves after 9 s; the others are paired in order of arrival."""
    random = np.random.default_rng(0)
    joins = np.cumsum(random.integers(10, 30, count)).astype(float)
    frame = pd.DataFrame({"join": joins - joins[0], "mmr": random.integers(900, 2000, count)})
    frame["player"], stays = [f"p{at % 50}" for at in range(count)], frame.index % 5 != 4
    frame["match"] = pd.Series(np.cumsum(stays) - 1).floordiv(2).map("m{}".format).where(stays)
    frame["team"] = pd.Series(np.where(np.cumsum(stays) % 2, "red", "blue")).where(stays)
    ends = frame.groupby("match")["join"].transform("max") + 3
    return frame.assign(end=ends.fillna(frame["join"] + 9))


TRUTH = evening()
MATCHED, WAITS = TRUTH["match"].notna(), TRUTH["end"] - TRUTH["join"]
WHO = {"player_id": TRUTH["player"], "mmr": TRUTH["mmr"]}


def dated(seconds):
    return START + pd.to_timedelta(seconds, "s")


def events(join, leave, match, label="event", key="player_id", with_ids=True):
    ids = TRUTH["player"] if key == "player_id" else TRUTH.index
    joins = pd.DataFrame({"ts": dated(TRUTH["join"]), label: join, key: ids, "mmr": TRUTH["mmr"]})
    ends = pd.DataFrame(
        {"ts": dated(TRUTH["end"]), label: np.where(MATCHED, match, leave), key: ids}
    )
    if with_ids:
        ends["match_id"] = TRUTH["match"]
    noise = joins.assign(ts=dated(TRUTH["join"] + 1), **{label: "heartbeat"})
    return pd.concat([joins, ends, noise]).sort_values("ts", kind="stable")


@pytest.fixture
def read(tmp_path):
    def read(columns, **options):
        pd.DataFrame(columns).to_csv(tmp_path / "log.csv", index=False)
        return read_log(tmp_path / "log.csv", LogOptions(**options))

    return read


def check(log, truth=TRUTH):
    arrivals = log.arrivals.sort_values("time", ignore_index=True)
    assert list(arrivals["time"]) == list(truth["join"])
    assert list(arrivals["x"]) == list(truth["mmr"])
    assert list(arrivals["played_time"]) == list(truth["end"])
    assert list(pd.factorize(arrivals["played_match"])[0]) == list(pd.factorize(truth["match"])[0])
    assert warnings_in(log.assumptions) == []
    assert not any("has no number" in line for line in log.assumptions)


LOGS = {
    "seconds": {
        "time": TRUTH["join"],
        "match_time": TRUTH["end"],
        "match_id": TRUTH["match"],
        **WHO,
    },
    "waits": {
        "queued_at": dated(TRUTH["join"]),
        "wait_ms": WAITS * 1000,
        "game_id": TRUTH["match"].fillna("0"),
        **WHO,
    },
    "two ends": {
        "enqueued": dated(TRUTH["join"]),
        "matched_at": dated(TRUTH["end"].where(MATCHED)),
        "cancelled_at": dated(TRUTH["end"].mask(MATCHED)),
        "match_end": dated(TRUTH["end"] + 900),
        **WHO,
    },
    "logged at the end": {
        "timestamp": dated(TRUTH["end"]),
        "queue_time": WAITS,
        "match": TRUTH["match"],
        **WHO,
    },
    "a join beside a timestamp": {
        "timestamp": dated(TRUTH["join"] + 5),
        "joined_at": dated(TRUTH["join"]),
        "wait": WAITS,
        "match": TRUTH["match"],
        **WHO,
    },
    "events": events("join", "leave", "matched"),
    "newest first": events("QUEUE_ENTER", "QUEUE_TIMEOUT", "MATCH_FOUND", "kind").iloc[::-1],
    "tickets": events(
        "MatchmakingSearching", "MatchmakingCancelled", "MatchmakingSucceeded", "type", "ticketId"
    ),
    "no match ids": events("search_started", "search_stopped", "match_start", with_ids=False),
}


@pytest.mark.parametrize("layout", LOGS)
def test_real_matches(read, layout):
    check(read(LOGS[layout]))


def test_teams_and_a_part_of_the_log(read):
    arrivals = read(LOGS["waits"] | {"team": TRUTH["team"]}, start="00:00").arrivals
    later = TRUTH[TRUTH["join"] >= 1800]
    assert list(arrivals["played_team"].dropna()) == list(later["team"].dropna())
    assert list(arrivals["played_time"] - arrivals["time"]) == list(WAITS[later.index])


def test_events_in_unknown_words_need_the_flag(read):
    frame = events("rein", "leave", "matched")
    with pytest.raises(InputError, match=r"events of several kinds.*--join-event, from: .*rein"):
        read(frame)
    check(read(frame, join_event="Rein"))
    with pytest.raises(InputError, match="Did you mean 'rein'"):
        read(frame, join_event="reni")


def test_a_column_of_outcomes_does_not_make_rows_events(read):
    states = np.where(TRUTH.index > 235, "searching", np.where(MATCHED, "matched", "cancelled"))
    frame = pd.DataFrame(LOGS["seconds"] | {"status": states}).iloc[::-1]
    check(read(frame))


def test_rows_that_share_their_game_s_start_get_modelled_joins(read):
    games = TRUTH[MATCHED]
    log = read({"time": dated(games["end"]), "match_id": games["match"], "mmr": games["mmr"]})
    waits = log.arrivals["played_time"] - log.arrivals["time"]
    assert waits.between(0, 10).all() and log.arrivals["time"].is_unique


def test_waits_in_the_wrong_unit_give_no_matches(read):
    log = read(LOGS["seconds"] | {"wait": WAITS * 1000}, ignore=["match_time"])
    assert "played_match" not in log.arrivals
    assert any("--duration-unit" in line and "not shown" in line for line in log.assumptions)
    check(read(LOGS["seconds"] | {"wait": WAITS * 1000}, ignore=["match_time"], duration_unit="ms"))
