"""What `marketsim stress` prints and saves."""

from pathlib import Path
from typing import Any

from marketsim._base.files import whole_folder
from marketsim._experiments.stress.stress import Stress
from marketsim._scenarios.keys import as_toml

FILES = ("markets.csv", "markets.png", "worst.toml", "worst.png")
LOSS = 1.1
"""A strategy loses a market if it costs more than this many times the best simple rule."""
_DOTS_AN_INCH = 150


def table(stress: Stress) -> list[list[str]]:
    """The header, then a row for each kind of market."""
    rows = [["Market", "Best rival", "Requests", "Unserved", "Cost / rival's"]]
    for kind, row in stress.markets.iterrows():
        # The rule's whole setting would not fit on a line, and is in markets.csv.
        rule, unserved = row["rival"].partition(":")[0], f"{row['unserved_share']:.1%}"
        rows.append([str(kind), rule, f"{row['requests']:,}", unserved, f"{row['ratio']:,.2f}"])
    return rows


def remarks(stress: Stress) -> list[str]:
    worst, ratios = stress.worst, stress.markets["ratio"]
    lines = [
        f"{stress.strategy} costs over {LOSS - 1:.0%} more than the best simple rule, tuned on the "
        f"same arrivals, in {(ratios > LOSS).sum()} of {len(ratios)} markets.",
        f"The worst small input found has {len(worst.run.requests)} requests ({worst.kind}). It "
        f"costs {worst.run.total_cost:,.5g} where {worst.optimum.upper:,.5g} was possible in "
        f"hindsight: {worst.ratio:,.1f} times as much.",
    ]
    if stress.misfits:
        lines.insert(1, f"It does not fit: {', '.join(stress.misfits)}.")
    return lines


def as_dict(stress: Stress) -> dict[str, Any]:
    worst = stress.worst
    return {
        "strategy": stress.strategy,
        "markets": stress.markets.reset_index().to_dict("records"),
        "misfits": stress.misfits,
        "worst": {
            "kind": worst.kind,
            "requests": len(worst.run.requests),
            "total_cost": worst.run.total_cost,
            "optimum": worst.optimum.upper,
            "ratio": worst.ratio,
        },
    }


def save(stress: Stress, folder: Path) -> None:
    """Write `FILES`, all or none."""
    from marketsim._reports.stress_plot import markets_figure, worst_figure

    with whole_folder(folder) as draft:
        rows, bars, scenario, timeline = (draft / name for name in FILES)
        stress.markets.to_csv(rows)
        scenario.write_text(as_toml(stress.worst.plan.keys), encoding="utf-8")
        markets_figure(stress, LOSS).savefig(bars, dpi=_DOTS_AN_INCH, facecolor="white")
        worst_figure(stress).savefig(timeline, dpi=_DOTS_AN_INCH, facecolor="white")
