"""Who pays, as rows of text."""

from typing import Any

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
            sizeable = own[
                own["requests"] >= min(_SMALLEST_GROUP, 1 / len(own)) * own["requests"].sum()
            ]
            worst = sizeable.iloc[sizeable["mean_wait"].argmax()]
            figures = (figure_text(name, worst[name]) for name in names)
            block.append([row_label(study, key), _who(worst), *figures])
    return block


def group_blocks(study: Study) -> dict[str, Block]:
    """By heading, a table for each grouping: its groups under the leading row, and one other."""
    by_row = groups_by_row(study)
    rows = pd.concat(
        [by_row[key].assign(row=row_label(study, key)) for key in _leading(study, by_row)]
    )
    names = [name for name in _HEADINGS if name in rows and rows[name].any()]
    blocks = {}
    for by, own in rows.groupby("by", sort=False):
        groups = own.groupby(["side", "group"], sort=False)
        waits, heading = groups["mean_wait"].first(), f"By {by}"
        if len(waits) > _MOST_GROUPS:
            waits = waits[groups["requests"].first().rank(pct=True) > 0.2].nlargest(_MOST_GROUPS)
            heading += f": the {len(waits)} that wait longest, apart from the smallest fifth"
        block = [
            [
                str(by).capitalize(),
                row_heading(study),
                "Requests",
                *map(_HEADINGS.__getitem__, names),
            ]
        ]
        for side, group in waits.index:
            for _, row in groups.get_group((side, group)).iterrows():
                who = group if own["side"].nunique() == 1 else f"{group}, {side}s"
                figures = (figure_text(name, row[name]) for name in names)
                block.append([who, row["row"], _count(row["requests"]), *figures])
        blocks[heading] = block
    return blocks


def _leading(study: Study, by_row: dict[Any, pd.DataFrame]) -> list[Any]:
    if study.kind == "sweep":
        return [study.picked if study.best else next(reversed(by_row))]
    first, *others = by_row
    return [first, *sorted(others, key=lambda key: key != AS_PLAYED)[:1]]


def _count(requests: float) -> str:
    return f"{requests:,.0f}" if requests >= 10 or requests % 1 == 0 else number(requests)


def _who(row: Row) -> str:
    group = row["group"]
    if group == "all":
        return "all" if row["side"] == "all" else f"all {row['side']}s"
    if row["by"] != AREA:
        group = f"{row['by']} {group}"
    elif row["side"] != "all" and not group.startswith(("around ", ELSEWHERE)):
        group = f"in {group}"
    return str(group if row["side"] == "all" else f"{row['side']}s {group}")
