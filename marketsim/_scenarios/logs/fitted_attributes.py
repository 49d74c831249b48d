"""A log's attributes as the keys that draw others like them."""

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from marketsim._base.arrays import Ints
from marketsim._model.market import Market
from marketsim._scenarios.keys import Keys

_NO_ATTRIBUTES = r"time|side|party|player|patience|queue|source_row|duration|(played|to)_.*"
_MOST_CATEGORIES = 50
_SAME_IN_NEARLY_ALL = 0.9


def attribute_columns(table: pd.DataFrame, market: Market) -> tuple[list[str], list[str]]:
    """The columns that a fit keeps; and those that it drops, as they differ in most rows."""
    own = table.drop(columns=[*market.space.columns, market.blocked], errors="ignore")
    own = own.loc[:, ~own.columns.str.fullmatch(_NO_ATTRIBUTES)]
    if market.two_sided:
        own = own.filter(items=list(market.same))
    # Such text is an id or a name. A scenario that is passed around should not hold any.
    ids = [
        name
        for name, column in own.items()
        if not pd.api.types.is_numeric_dtype(column)
        and name not in (*market.same, "role")
        and column.dropna().astype(str).str.split("|").explode().nunique()
        > max(_MOST_CATEGORIES, len(column) / 2)
    ]
    return [name for name in own.columns if name not in ids], list(map(str, ids))


def attribute_keys(players: pd.DataFrame, columns: list[str], market: Market, sample: Ints) -> Keys:
    """A stream's `attributes` and `population`, from its players and a `sample` of their rows."""
    attributes: Keys = {}
    if columns:
        rows = players.iloc[sample]
        places = rows[list(market.space.columns)].to_numpy(np.float64)
        attributes["as_logged"] = {
            "distribution": "rows",
            "party_columns": _party_columns(players, columns),
            "places": (places[:, 0] if places.shape[1] == 1 else places).tolist(),
            "columns": {name: _values(rows[name]) for name in columns},
        }
    if market.blocked and market.blocked in players:
        blocks = players[market.blocked].dropna().astype(str).str.count(r"[^|]+").sum()
        mean = float(f"{min(blocks / len(players), 100):.3g}")
        attributes[market.blocked] = {"distribution": "players", "mean": mean}
    keys: Keys = {"attributes": attributes} if attributes or "player" in players else {}
    if "player" in players and (market.rematch_after is not None or market.blocked):
        keys |= _population(players)
    return keys


def _values(column: pd.Series) -> list[str | float | None]:
    kind = float if pd.api.types.is_numeric_dtype(column) else str
    return [None if pd.isna(value) else kind(value) for value in column]


def _party_columns(players: pd.DataFrame, columns: list[str]) -> list[str]:
    """Those on which a party's members agree; and pings, since friends live near each other."""
    if "party" not in players:
        return []
    parties = players.groupby(["time", "party"])
    agree = parties[columns].nunique()[parties.size() > 1] <= 1
    return [
        name
        for name in columns
        if name.startswith("ping_") or (len(agree) and agree[name].mean() >= _SAME_IN_NEARLY_ALL)
    ]


def _population(players: pd.DataFrame) -> Keys:
    """The size at which random arrivals would show as many different players as the log does."""
    tickets, different = int(players["player"].count()), players["player"].nunique()
    if different == tickets:
        return {}
    size = brentq(lambda n: -n * np.expm1(-tickets / n) - different, different / 2, tickets**2)
    in_parties = players.dropna(subset="party") if "party" in players else players[:0]
    followers = in_parties.duplicated(["time", "party"]).sum() if len(in_parties) else 0
    return {"population": max(1, round(size * (1 - followers / len(players))))}
