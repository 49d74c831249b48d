"""Streets from a table of edges: with a table of nodes, with lines as WKT, or with both."""

import io
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from marketsim._base.errors import InputError
from marketsim._base.text import read_text
from marketsim.spaces._streets.reading.graphs import stretches_of_graph
from marketsim.spaces._streets.reading.lines import stretches_of_lines
from marketsim.spaces._streets.reading.shapes import Stretches, lengths, lines_from_wkt
from marketsim.spaces._streets.reading.tags import FASTEST, SLOWEST, TagRules, Tags

# Names are compared in lower case, without spaces and underscores.
_EDGE_COLUMNS = {
    "@source": r"(from|source|start|init|a)(node)?(id|index)?|u|tail|node(a|1|from)",
    "@target": r"(to|target|end|term|b)(node)?(id|index)?|v|head|node(b|2|to)",
    "@directed": r"directed",
    "geometry": r"geometry|(the)?geom|wkt|shape",
    "length": r"(length|distance|dist)(\(?m\)?)?|met(re|er)s",
    "travel_time": r"(travel|freeflow)?time(\(?s\)?)?|seconds",
}
_NODE_COLUMNS = {
    "@id": r"node(id|index)?|osmid|id",
    "x": r"lon(g|gitude)?|lng|(pos)?x(coord)?",
    "y": r"lat(itude)?|(pos)?y(coord)?",
}
_MOST_TITLE_LINES = 20
_MOST_DETOUR = 3.0
"""A street is seldom this many times as long as its line, and a foot is 1/3.28 of a metre."""


def read_tables(
    path: Path, nodes_path: Path | None, crs: str | None, rules: TagRules
) -> tuple[Stretches, Tags]:
    """Each row of the table of edges as a stretch, and the table."""
    tags = Tags(_read_table(path, _EDGE_COLUMNS), path, rules)
    if not {"@source", "@target"} <= set(tags.table):
        _require(tags.table, ["geometry"], path, "from and to, or lines as WKT in geometry")
        return stretches_of_lines(lines_from_wkt(tags.text("geometry")), crs, tags), tags
    nodes = _nodes(tags, nodes_path or _nodes_beside(path))
    tags.table["@directed"] = _is_directed(tags)
    stretches = stretches_of_graph(nodes, crs, tags)
    _check_units(stretches, tags)
    return stretches, tags


def _read_table(path: Path, roles: dict[str, str]) -> pd.DataFrame:
    """The cells as text, with the first column that fits each role renamed to it."""
    lines = read_text(path).split("\n", _MOST_TITLE_LINES)
    rows = [re.split("[,;\t|]", line) for line in lines[:_MOST_TITLE_LINES]]
    known = [len(_fitting(cells, "|".join(roles.values()))) for cells in rows]
    lines = lines[known.index(max(known)) :]
    separator = max(",;\t|", key=lines[0].count)
    text = io.StringIO(re.sub(f"[{separator}]$", "", "\n".join(lines), flags=re.MULTILINE))
    try:
        # Read as a row, the header makes any longer row an error instead of shifting the columns.
        table = pd.read_csv(
            text, sep=separator, header=None, dtype=str, na_filter=False, skipinitialspace=True
        )
    except ValueError as error:
        raise InputError(f"Cannot read {path} as a table: {str(error).strip()}.") from None
    table = table.fillna("").apply(lambda column: column.str.strip())
    table = table[1:].set_axis(list(table.iloc[0]), axis=1)
    table = table.loc[:, ~table.columns.duplicated()]
    table = table.loc[(table != "").any(axis=1)].reset_index(drop=True)
    for role, pattern in roles.items():
        if fitting := _fitting(table.columns, pattern):
            table[role] = table.pop(role if role in fitting else fitting[0])
    if separator != ",":
        table = table.replace(r"^(-?\d+),(\d+)$", r"\1.\2", regex=True)
    for role in {"@source", "@target", "@id"} & set(table):
        table[role] = table[role].str.replace(r"^(\d+)\.0*$", r"\1", regex=True)
    return pd.DataFrame(table)


def _fitting(names: Iterable[str], pattern: str) -> list[str]:
    return [name for name in names if re.fullmatch(pattern, re.sub(r'[\s_"]', "", name.lower()))]


def _require(table: pd.DataFrame, roles: Sequence[str], path: Path, wanted: str) -> None:
    if not set(roles) <= set(table):
        found = ", ".join(name.lstrip("@") for name in table.columns)
        raise InputError(f"{path} needs the columns {wanted}. It has: {found:.300}.")


def _nodes_beside(path: Path) -> Path | None:
    """nodes.csv beside edges.csv, and the like."""
    for word, other in (("edge", "node"), ("link", "node"), ("Edge", "Node"), ("Link", "Node")):
        before, found, after = path.name.rpartition(word)
        if found and (beside := path.with_name(before + other + after)).is_file():
            return beside
    return None


def _nodes(tags: Tags, path: Path | None) -> pd.DataFrame:
    if path is not None:
        nodes = _read_table(path, _NODE_COLUMNS)
        _require(nodes, list(_NODE_COLUMNS), path, "id, lon and lat (or x and y)")
        tags.notes.append(f"Nodes from {path.name} (space.nodes).")
        return nodes
    if "geometry" not in tags.table:
        raise InputError(
            f"{tags.path} does not say where its nodes are. Name their table with nodes=FILE "
            "(--set space.nodes=FILE)."
        )
    return _line_ends(tags)


def _line_ends(tags: Tags) -> pd.DataFrame:
    """Each node where most of its lines say that it is, since some may be drawn backwards."""
    lines = shapely.line_merge(lines_from_wkt(tags.text("geometry")), directed=True)
    tags.keep(shapely.get_num_points(lines) > 1, "rows, whose geometry is not one readable line")
    if tags.table.empty:
        raise InputError(f"{tags.path} holds no streets. {' '.join(tags.notes)}".strip())
    lines = lines[tags.table.index]
    ends = shapely.get_coordinates(shapely.get_point(lines[:, None], [0, -1]))
    ids = tags.table[["@source", "@target"]].to_numpy().ravel()
    votes = pd.DataFrame({"@id": ids, "x": ends[:, 0], "y": ends[:, 1]}).value_counts()
    return votes.reset_index().drop_duplicates("@id")


def _is_directed(tags: Tags) -> pd.Series:
    """A row is one direction, unless it says otherwise and the way back has no row of its own."""
    if "@directed" in tags.table:
        stated = tags.text("@directed").isin(["0", "0.0", "false", "no", "n", "f"])
        return stated.map({True: "false", False: "true"})
    if not tags.has_directions():
        tags.notes.append("Each row is one direction (see the columns directed and oneway).")
        return pd.Series("true", tags.table.index)
    ends = pd.MultiIndex.from_frame(tags.table[["@source", "@target"]])
    return pd.Series(np.where(ends.isin(ends.swaplevel()), "true", "false"), tags.table.index)


def _check_units(stretches: Stretches, tags: Tags) -> None:
    """Tables seldom name their units, so lengths and times must fit the map."""
    drawn = lengths(stretches.lon_lat, stretches.point_counts).sum()
    if drawn and not 0.9 < (ratio := stretches.metres.sum() / drawn) < _MOST_DETOUR:
        raise InputError(
            f"{tags.path}: its lengths are {ratio:.3g} times those on the map. Give them in metres "
            "or remove their column; or, if the map is wrong, give its crs."
        )
    kmh = 3.6 * drawn / max(stretches.seconds.sum(), 1e-9)
    if not SLOWEST <= kmh <= FASTEST:
        raise InputError(
            f"{tags.path}: its travel times mean {kmh:,.3g} km/h. Give them in seconds; or, if "
            "the map is wrong, give its crs."
        )
