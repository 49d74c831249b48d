"""Who pays, as rows of text."""

from typing import Any

import numpy as np
import pandas as pd

from marketsim._experiments.groups.areas import AREA, ELSEWHERE
from marketsim._experiments.study import AS_PLAYED, Study
from marketsim._reports.studies.phrases import Row, figure_text
from marketsim._reports.studies.summary import groups_by_row, row_heading, row_label
from marketsim._reports.summary import Block, number

_SMALLEST_GROUP = 0.005
_MOST_GROUPS = 24
_HEADINGS = {
    "mean_wait": "Wait (s)",
    "max_wait": "Longest",
    "unserved_share": "Unserved",
    "mean_latency": "Ping",
    "mean_win_chance": "Wins",
    "rematch_share": "Rematch",
}


def worst_off_block(study: Study) -> Block:
    """For each row, grouping and side, the group with the longest waits."""
    names = [name for name in ("mean_wait", "max_wait", "unserved_share") if name in study.who_pays]
    block = [[row_heading(study), "Who waits longest", *(_HEADINGS[name] for name in names)]]
    for key, groups in groups_by_row(study).items():
        for _, own in groups.groupby(["by", "side"], sort=False):
            sizeable = _sizeable(own)
            worst = sizeable.iloc[sizeable["mean_wait"].argmax()]
            figures = (figure_text(name, worst[name]) for name in names)
            block.append([row_label(study, key), _who(worst), *figures])
    return block


def group_blocks(study: Study) -> dict[str, Block]:
    """By heading, a table for each grouping and side: the leading row's groups, and one other's."""
    by_row = groups_by_row(study)
    leading = _leading(study, by_row)
    rows = pd.concat([by_row[key].assign(row=row_label(study, key)) for key in leading])
    names = [name for name in _HEADINGS if name in rows and rows[name].any()]
    headings = [row_heading(study), "Requests", *(_HEADINGS[name] for name in names)]
    blocks = {}
    for (by, side), own in rows.groupby(["by", "side"], sort=False):
        heading = f"By {by}" if side == "all" else f"{str(side).capitalize()}s by {by}"
        groups = own.drop_duplicates("group")
        if len(groups) > _MOST_GROUPS:
            groups = _sizeable(groups).nlargest(_MOST_GROUPS // 2, "mean_wait")
            heading += f": the {len(groups)} sizeable ones that wait longest"
        blocks[heading] = [[str(by).capitalize(), *headings]]
        for _, row in own.set_index("group", drop=False).loc[groups["group"]].iterrows():
            figures = (figure_text(name, row[name]) for name in names)
            blocks[heading].append([row["group"], row["row"], _count(row["requests"]), *figures])
    return blocks


def _sizeable(groups: pd.DataFrame) -> pd.DataFrame:
    """The figures of the others are mostly chance."""
    least = min(_SMALLEST_GROUP * groups["requests"].sum(), groups["requests"].max())
    return groups.iloc[np.flatnonzero(groups["requests"] >= least)]


def _leading(study: Study, by_row: dict[Any, pd.DataFrame]) -> list[Any]:
    if study.kind == "sweep":
        return [study._picked if study.best else next(reversed(by_row))]
    first, *others = by_row
    return [first, *sorted(others, key=lambda key: key != AS_PLAYED)[:1]]


def _count(requests: float) -> str:
    return f"{requests:,.0f}" if requests >= 10 or requests % 1 == 0 else number(requests)


def _who(row: Row) -> str:
    group = row["group"]
    if group == "all":
        return "all" if row["side"] == "all" else f"all {row['side']}s"
    if row["by"] != AREA:
        group = f"{row['by']} {group}" if row["side"] == "all" else f"({row['by']} {group})"
    elif row["side"] != "all" and not group.startswith(("around ", ELSEWHERE)):
        group = f"in {group}"
    return str(group if row["side"] == "all" else f"{row['side']}s {group}")
