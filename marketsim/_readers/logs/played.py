"""What a queue log says of the matches really made: when, with whom, and in which team."""

import numpy as np
import pandas as pd

from marketsim._base.arrays import Bools, Floats
from marketsim._readers.cells.durations import read_durations
from marketsim._readers.cells.labels import words
from marketsim._readers.cells.table import Table
from marketsim._readers.cells.times import Times
from marketsim._readers.cells.values import group_labels, names
from marketsim._readers.logs.events import Endings

_ONE_MATCH_SECONDS = 60
"""Members of one match may be told of it this far apart."""
_MOST = 0.9


def joins_and_ends(table: Table, times: Times, kept: Bools) -> tuple[Floats, Floats]:
    """When each ticket began and ended; NaN for an end that the row does not give."""
    waits = np.full(len(kept), np.nan)
    if "wait" in table.columns:
        waits, reading = read_durations(table.columns["wait"], table)
        waits = np.where(waits >= 0, waits, np.nan)
        if "match" in table.columns:
            table.notes.assume(reading)
    if not np.isnan(waits).all() and not times.later and _times_are_ends(table, times, waits, kept):
        table.notes.assume(
            f"{table.columns['time'].label} is when a match was made, so each player joined "
            f"{table.columns['wait'].label} before it (--column wait=)."
        )
        table.notes.assume(reading)
        joins = times.start - np.nan_to_num(waits)
        shift = 0 if times.clock.dated else -np.min(joins[kept], initial=0)
        return joins + shift, times.start + shift
    ends = times.later.get("match_time", np.full(len(kept), np.nan))
    for fallback in (times.start + waits, times.later.get("leave_time", np.nan)):
        ends = np.where(ends >= times.start, ends, fallback)
    return times.start, np.where(ends >= times.start, ends, np.nan)


def _times_are_ends(table: Table, times: Times, waits: Floats, kept: Bools) -> bool:
    if "match" not in table.columns:
        return bool({"match", "matched", "game"} & set(words(table.columns["time"].label)))
    matches = group_labels(table.columns["match"], times.start).where(kept)
    return _share_at_one_time(matches, times.start, 0) >= _MOST and (
        _share_at_one_time(matches, times.start + waits, 0) < _MOST
    )


def records_only_starts(table: Table, times: Floats, kept: Bools) -> bool:
    """Whether the rows are the players of games, each with the time at which its game began."""
    if "match" not in table.columns or "lobby" in words(table.columns["match"].label):
        return False
    matches = group_labels(table.columns["match"], times).where(kept)
    together = matches.duplicated(keep=False) & matches.notna()
    return bool(matches.nunique() > 1 and together.sum() >= _MOST * kept.sum()) and (
        _share_at_one_time(matches, times, 0) == 1
    )


def played(
    table: Table, ends: Floats, endings: Endings | None, kept: Bools
) -> dict[str, pd.Series]:
    """The columns `played_match`, `played_time` and `played_team`, as far as the log gives them."""
    if np.isnan(ends[kept]).all():
        return {}
    if "match" in table.columns:
        matches = _of_requests(group_labels(table.columns["match"], ends), endings).where(kept)
    elif endings is not None or "match_time" in table.columns:
        matched = endings.matched if endings else ~table.columns["match_time"].missing()
        matches = _by_instant(np.where(matched & kept, ends, np.nan), table)
    else:
        return {}
    if matches.isna().all():
        return {}
    if _share_at_one_time(matches, ends, _ONE_MATCH_SECONDS) < _MOST:
        table.notes.assume(
            "The matches really made are not shown, since the members of a match do not stop "
            "waiting together. See --column match=NAME, --column wait=NAME and --duration-unit."
        )
        return {}
    by_match = pd.Series(ends).groupby(matches)
    last = by_match.transform("max")
    matches = matches.where(last - by_match.transform("min") <= _ONE_MATCH_SECONDS)
    columns = {"played_match": matches, "played_time": last.where(matches.notna(), ends)}
    if "team" in table.columns:
        teams = names(table.columns["team"]).mask(table.columns["team"].missing())
        columns["played_team"] = _of_requests(teams, endings).where(matches.notna())
    return columns


def _of_requests(labels: pd.Series, endings: Endings | None) -> pd.Series:
    """In a log of events, a request's match is written in the row that ends it."""
    if endings is None:
        return labels
    return (
        labels.iloc[endings.position].reset_index(drop=True).fillna(labels).where(endings.matched)
    )


def _by_instant(ends: Floats, table: Table) -> pd.Series:
    """Without an id, those matched at one instant are one match, if such groups are of one size."""
    codes = pd.factorize(ends, sort=True)[0]
    sizes = pd.Series(np.bincount(codes[codes >= 0]))
    usual = sizes.mode().min() if len(sizes) else 0
    is_clear = usual > 1 and (sizes == usual).mean() >= _MOST
    if is_clear:
        table.notes.assume("Those matched at the same instant are taken to have played together.")
    elif len(sizes):
        table.notes.assume("The log does not show who played whom (--column match=NAME).")
    return pd.Series(codes).astype(str).where((codes >= 0) & is_clear)


def _share_at_one_time(matches: pd.Series, times: Floats, seconds: float) -> float:
    """Of the matches with several members, the share whose times lie this close together."""
    groups = pd.Series(times).groupby(matches).agg(["min", "max", "count"]).query("count > 1")
    return float((groups["max"] - groups["min"] <= seconds).mean()) if len(groups) else 0.0
