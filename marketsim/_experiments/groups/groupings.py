"""From what a user asks for, such as `role`, `rating:99%` or `zones.shp`, to a grouping."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from marketsim._base.errors import InputError, unknown_name
from marketsim._base.frames import find_column
from marketsim._experiments.groups.areas import AREA, Cells, Zones, manhattan
from marketsim._experiments.groups.columns import DERIVED, Column, round_edges
from marketsim._model.requests import Requests
from marketsim._scenarios.plan import Plan

Grouping = Column | Zones | Cells
"""Each has a `name`, gives the requests' `groups`, and can `describe` one."""

GroupingsLike = str | Path | Sequence[str | Path] | None

PLACE = "place"

_MOST_VALUES, _MOST_NUMBERS = 1_000, 12


def listed(by: GroupingsLike) -> list[str]:
    """One text for each grouping."""
    given = [] if by is None else by if isinstance(by, list | tuple) else [by]
    if not all(isinstance(text, str | Path) for text in given):
        raise InputError(f"by is a text or a list, such as ['role', 'rating:99%'], not {by!r}.")
    return [str(text).strip() for text in given]


def names_file(text: str) -> bool:
    """Whether a grouping is written as a file's name, rather than as a column and its edges."""
    return "." in text.partition(":")[0] or "/" in text or "\\" in text


def sample_table(arrivals: pd.DataFrame, requests: Requests) -> pd.DataFrame:
    """Arrivals with their times and places under the names that a run's table gives them."""
    own = dict(zip(requests.market.space.columns, requests.values.T, strict=True))
    table = arrivals.iloc[requests.row].rename(columns=lambda name: str(name).strip().lower())
    table = table.loc[:, ~table.columns.duplicated()].reset_index(drop=True)
    return table.assign(time=requests.time, **own)


def groupings(by: Sequence[str], plan: Plan, sample: pd.DataFrame) -> dict[str, Grouping]:
    """By their names. Bands and cells come from `sample`, and hold for every replication."""
    found: dict[str, Grouping] = {}
    for text in by or [PLACE, *(["role"] if plan.market.roles else [])]:
        made = grouping(text, plan, sample)
        if found.setdefault(made.name, made) is not made:
            raise InputError(f"Two of the groupings are by {made.name}. Keep one.")
    return found


def grouping(text: str, plan: Plan, sample: pd.DataFrame) -> Grouping:
    """`place`, `COLUMN`, `COLUMN:EDGE,EDGE,...`, or a file of polygons, perhaps `FILE=COLUMN`."""
    name, _, edges = text.partition(":")
    if find_column(sample, [name.strip()]) is None:
        if text in (PLACE, AREA):
            return _by_place(plan, sample)
        if names_file(text):
            if "lon" not in plan.market.space.columns:
                raise InputError(f"The polygons of {text} need a market in longitude and latitude.")
            return Zones(*text.rsplit("=", 1)) if not Path(text).exists() else Zones(text)
    made = column(name, plan, sample)
    if edges:
        cuts = {made.edge(edge, sample) for edge in edges.split(",")}
        return replace(made, edges=tuple(sorted(cuts)))
    values = made.values(sample)
    is_label = made.name in ("hour", "zone", "player", "party", "queue")
    if pd.api.types.is_numeric_dtype(values) and values.nunique() > _MOST_NUMBERS and not is_label:
        return replace(made, edges=round_edges(made.numbers(sample)))
    if values.nunique() > _MOST_VALUES:
        raise InputError(
            f"'{made.name}' has {values.nunique():,} values, and a study shows at most "
            f"{_MOST_VALUES:,} groups."
        )
    return made


def column(name: str, plan: Plan, sample: pd.DataFrame) -> Column:
    """A column of the arrivals, one that follows from them, or one that the match decides."""
    name, market = name.strip().lower(), plan.market
    roles = {label.lower(): role for label, role in plan.log.columns.items()} if plan.log else {}
    if name not in sample and roles.get(name) in sample:
        return Column(name, source=roles[name])
    if name == "rating" and name not in sample:
        return Column(name, source=market.rating or market.space.columns[0])
    decided = {
        "region": any(own.startswith("ping_") for own in sample.columns),
        "role_played": market.roles,
    }
    known = [*sample.columns, *DERIVED, *(own for own, applies in decided.items() if applies)]
    # Agents add columns of their own as they go.
    if name not in known and len(sample):
        raise unknown_name("column to group by:", name, {*known, PLACE})
    return Column(name, origin=plan.log.origin if plan.log else None)


def _by_place(plan: Plan, sample: pd.DataFrame) -> Grouping:
    """The log's own zones, Manhattan's neighbourhoods, a grid, or bands of the first column."""
    columns = plan.market.space.columns
    if columns[:2] == ("lon", "lat"):
        zones = (plan.settings.log or {}).get("zones")
        return Zones(zones) if zones else manhattan(sample) or Cells(sample[["lon", "lat"]])
    if columns[:2] == ("x", "y"):
        return Cells(sample[["x", "y"]])
    is_rating = plan.market.space.kind == "line" and not plan.market.two_sided
    name = "rating" if is_rating else columns[0]
    edges = round_edges(sample[columns[0]].to_numpy(), 1.0 if name == "point" else 0.0)
    return Column(name, edges, columns[0])
