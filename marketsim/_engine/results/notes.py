"""What a run's reader should know of how its arrivals were understood."""

import numpy as np

from marketsim._base.frames import find_column
from marketsim._engine.endings import member_ids
from marketsim._engine.results.run import Run
from marketsim._engine.results.teams import rating_name, rating_scale
from marketsim._model.groups.costs import Costs
from marketsim._model.groups.members import as_text
from marketsim._model.requests import Requests

_MOST_NAMED = 8


def on_parties(requests: Requests) -> list[str]:
    """Say how a `party` column was read, since logs label parties in many ways."""
    labels = find_column(requests.table, ["party"])
    if labels is None:
        return []
    sizes = requests.party_size
    shares_label = (labels.duplicated(keep=False) & labels.notna() & (labels != "")).fillna(False)
    alone = shares_label.to_numpy(dtype=bool)[requests.row[sizes == 1]].sum()
    note = f"Rows with the same party label and time play together: {(sizes > 1).sum():,} parties."
    if alone:
        note += (
            f" {alone:,} rows share their label only with rows at other times, and play alone. "
            "Give a party's members one time, and lone players no label."
        )
    return [note]


def on_the_run(run: Run, requests: Requests) -> None:
    """Add the notes on ratings, replaced tickets and players who could never be matched."""
    if run.market.teams > 1 and len(requests):
        run.notes.append(_on_ratings(requests))
    if requests.members.players and (replaced := (run.requests["outcome"] == "replaced").sum()):
        run.notes.append(
            f"Tickets replaced by the same player's next while they waited: {replaced:,}. "
            "Each pays for its wait, and no penalty."
        )
    if run.market.hard_rules:
        _name_the_unmatchable(run, requests)


def _on_ratings(requests: Requests) -> str:
    market, name = requests.market, rating_name(requests)
    if name is None:
        return "There is no rating, so teams have no balance or win chance. See market.rating."
    note = f"Teams are balanced by {name}"
    if requests.has_parties:
        note += f", with a party at its {market.party_rating}"
    if (scale := rating_scale(requests)) is None:
        return (
            f"{note}. These are no Elo ratings, so a win chance needs market.rating_scale: the "
            "gap that gives odds of 10 to 1."
        )
    source = "market.rating_scale" if market.rating_scale else "as in Elo; see market.rating_scale"
    return f"{note}. A gap of {scale:g} gives odds of 10 to 1 ({source})."


def _name_the_unmatchable(run: Run, requests: Requests) -> None:
    unserved = run.requests["match"].isna().to_numpy()[requests.row]
    ids = []
    if unserved.any():
        from marketsim._model.groups.hopeless import hopeless

        costs = Costs(run.market, requests.members.of, requests.row.item)
        parties = requests.parties()
        ids = member_ids(hopeless(costs, [p for p in parties if unserved[p.id]], parties))
    rows = np.sort(requests.row[ids])
    run.requests["unmatchable"] = np.isin(np.arange(len(requests)), rows)
    run.details["unmatchable"] = float(len(rows))
    if len(rows):
        players = find_column(requests.table, ["player"])
        labels = [""] * len(rows) if players is None else map(as_text, players.iloc[rows])
        names = [*dict.fromkeys(n or f"row {row}" for n, row in zip(labels, rows, strict=True))]
        more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
        run.notes.append(
            f"Under the hard rules, no match of anyone in this run could hold {len(rows):,} of "
            f"the requests: {', '.join(names[:_MOST_NAMED])}{more}. See the column unmatchable."
        )
