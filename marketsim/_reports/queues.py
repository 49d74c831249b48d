"""Every queue of a log that has several, beside the pairings really made."""

from pathlib import Path

import pandas as pd

from marketsim._base.seeds import Seed
from marketsim._engine.results.run import Run
from marketsim._reports.summary import Block, number
from marketsim._scenarios.plan import Plan
from marketsim._strategies.strategy import Strategy

_FIGURES = ("requests", "matched", "total_cost", "mean_wait", "mean_distance", "median_distance")
_ROWS_SHOWN = 12


def queue_table(plan: Plan, run: Run, strategy: Strategy) -> pd.DataFrame | None:
    """A row for each queue under `strategy`, the first being `run`; None for a log of one."""
    if plan.log is None or plan.whole_log is None or len(plan.log.queue_sizes()) > 1:
        return None
    chosen_by_user = (plan.settings.log or {}).get("queue") is not None
    names = list((plan.log if chosen_by_user else plan.whole_log).queue_sizes())
    if not names or (len(names) == 1 and plan.log.real_gaps is None):
        return None
    rows = []
    for name in names:
        own = plan if name == names[0] else plan.override({"log.queue": name})
        figures = (run if own is plan else own.play(strategy, Seed(run.seed))).summary()
        rows.append({"queue": name} | {key: figures[key] for key in _FIGURES})
        if own.log is not None and own.log.real_gaps is not None:
            gaps = own.log.real_gaps["gap"]
            rows[-1] |= {"real_mean_gap": gaps.mean(), "real_median_gap": gaps.median()}
    return pd.DataFrame(rows).astype({"requests": int, "matched": int})


def queue_block(table: pd.DataFrame) -> Block:
    """The busiest queues. All are in queues.csv."""
    titles = {
        "mean_wait": "Mean wait",
        "mean_distance": "Mean gap",
        "real_mean_gap": "Really made",
        "median_distance": "Median gap",
        "real_median_gap": "Really made",
    }
    shown = [key for key in titles if key in table]
    block = [["Queue", "Players", *(titles[key] for key in shown)]]
    for row in table[:_ROWS_SHOWN].to_dict("records"):
        block.append([row["queue"], f"{row['requests']:,}", *(number(row[key]) for key in shown)])
    if len(table) > _ROWS_SHOWN:
        block.append([f"{len(table) - _ROWS_SHOWN} more"])
    return block


def save_gaps(run: Run, real_gaps: pd.Series, folder: Path) -> Path:
    """Write gaps.png: the run's rating gaps beside those of the pairings really made."""
    from matplotlib.figure import Figure

    from marketsim._reports.drawing import charts, style

    figure = Figure(style.CHART_SIZE)
    charts.plot_gaps(run, real_gaps, figure.add_subplot())
    figure.savefig(folder / "gaps.png", dpi=200, bbox_inches="tight", facecolor="white")
    return folder / "gaps.png"
