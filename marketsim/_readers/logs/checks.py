"""Whether a log, as it was read, makes sense. Each doubt is a sentence with its cause and cure."""

from collections.abc import Iterator

import numpy as np

from marketsim._model.market import DRIVER, PASSENGER
from marketsim._readers.logs.events import NOT_REQUESTS
from marketsim._readers.logs.games import BY_CORRESPONDENCE, FROM_TOURNAMENTS
from marketsim._readers.logs.period import OUTSIDE
from marketsim._readers.logs.records import Log
from marketsim._readers.logs.trips import AFTER_THE_LAST_PICKUP, WITHOUT_A_TIME

NO_DRIVERS = "The log has no drivers"
_LARGE_SHARE = 0.1
_LEAST_ROWS = 10
_ASKED_FOR = (
    OUTSIDE,
    "outside the boundary",
    "in other queues",
    NOT_REQUESTS,
    "of comment",
    "repeating the header",
)
_CURES = {
    FROM_TOURNAMENTS: "Keep them with --keep-tournaments.",
    BY_CORRESPONDENCE: "No live queue pairs such games.",
    "no later than the pickup": "If times are rounded, give --column duration=NAME.",
    "of trips over": "Check --duration-unit, or keep them with --keep-strays.",
    WITHOUT_A_TIME: "Check --column to_time=NAME or --column duration=NAME.",
    "zone file lacks": "Check --zones and --zone-id.",
    "from the": "Keep them with --keep-strays.",
    "clock change": "Check --timezone.",
    "": "Look at that row; if its columns are the wrong ones, see --column.",
}


def doubts(log: Log) -> Iterator[str]:
    """What should be said before any figure."""
    yield from _empty_sides(log)
    yield from _large_shares(log)
    if len(log.arrivals) >= _LEAST_ROWS:
        yield from _coarse_times(log)
        if log.kind == "queue":
            yield from _repeated_players(log)
            yield from _placeholder_ratings(log)
            yield from _shared_party_labels(log)


def _empty_sides(log: Log) -> Iterator[str]:
    if "side" not in log.arrivals or log.arrivals.empty:
        return
    sides = set(log.arrivals["side"].unique())
    cure = "Check the column of sides (--column side=NAME)."
    if log.kind != "queue":
        cure = "See what was set aside: --keep-strays keeps drop-offs after the last pickup."
    if DRIVER not in sides:
        yield f"{NO_DRIVERS}, so nobody can be matched. {cure}"
    if PASSENGER not in sides:
        yield f"The log has no passengers, so nobody can be matched. {cure}"


def _large_shares(log: Log) -> Iterator[str]:
    """Of the rows that the user asked for, since a short stretch of a file may be the bad one."""
    asked_for = [reason for reason in log.set_aside if reason.endswith(_ASKED_FOR)]
    total = log.rows_read - sum(
        log.set_aside[r] for r in asked_for if r.startswith(("rows", "games"))
    )
    lost = {
        reason: count
        for reason, count in log.set_aside.items()
        if reason not in asked_for and not reason.endswith(AFTER_THE_LAST_PICKUP)
    }
    ends = [
        sum(n for r, n in lost.items() if not r.startswith(other))
        for other in ("pickups", "drop-offs")
    ]
    reason = max(lost, key=lambda reason: lost[reason], default="")
    # Most files of games have some that no queue paired.
    large = 0.5 if reason.endswith((FROM_TOURNAMENTS, BY_CORRESPONDENCE)) else _LARGE_SHARE
    if lost and lost[reason] > 1 and max(ends) >= large * total:
        cure = next(cure for words, cure in _CURES.items() if words in reason)
        yield (
            f"{max(ends) / total:.0%} of the log is set aside, above all {lost[reason]:,} {reason} "
            f"(first: row {log.first_rows[reason]}). {cure}"
        )


def _coarse_times(log: Log) -> Iterator[str]:
    table = log.arrivals
    real = table["side"] == PASSENGER if log.kind in ("trips", "pickups") else slice(None)
    times = table["played_time" if log.kind == "games" else "time"].to_numpy()[real]
    if log.origin is None or ((times - times[:1]) % 3600).any():
        return
    if 0 < 2 * (count := len(np.unique(times))) <= len(times):
        yield (
            f"The log has only {count:,} different times, in whole hours or days, so its "
            "requests arrive in crowds and its waits mean little. If a column has finer times, "
            "give --column time=NAME."
        )


def _repeated_players(log: Log) -> Iterator[str]:
    if "player" not in log.arrivals:
        return
    pauses = log.arrivals.sort_values("time").groupby("player")["time"].diff()
    if (share := (pauses < 30).mean()) >= 0.4:
        yield (
            f"{share:.0%} of the rows follow another of the same player within 30 s, so they may "
            "be events or repeats, not requests. Pick the requests with --column event=NAME and "
            "--join-event, or give --column player= (no name) if that column is no player's id."
        )


def _shared_party_labels(log: Log) -> Iterator[str]:
    if "party" not in log.arrivals:
        return
    sizes = (
        log.arrivals.groupby(["party", "time"]).size().groupby("party").agg(["sum", "min", "max"])
    )
    odd = sizes[
        (sizes["sum"] >= max(_LEAST_ROWS, len(log.arrivals) / 4)) & (sizes["min"] < sizes["max"])
    ]
    if len(odd):
        yield (
            f"{odd['sum'].iloc[0]:,} rows have the party '{odd.index[0]}', and those of them who "
            "arrive together must play together. If it is the size of a party or stands for none, "
            "empty it, or give --column party= (no name)."
        )


def _placeholder_ratings(log: Log) -> Iterator[str]:
    if "x" not in log.arrivals or "y" in log.arrivals:
        return
    ratings = log.arrivals["x"]
    unrated = ratings.isin([0, -1])
    rest = ratings[~unrated]
    if unrated.sum() > 1 and rest.nunique() >= _LEAST_ROWS and rest.min() > max(100, rest.std()):
        yield (
            f"{unrated.sum():,} ratings are 0 or -1, and no other is below {rest.min():g}. If "
            "those players are unrated, give them a starting rating, or empty the cells and give "
            "--skip-bad-rows."
        )
